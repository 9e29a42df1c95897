"""Time the served dashboard in Chromium: starting up, answering a control, and ten visitors."""

import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from tests.browser import driver

_SERVE = ["truncstats", "serve", "--port", "{port}"]
_CHANGES = 12
_FIRST_PLOT = """() => window.Bokeh?.index && [...Bokeh.index.all_views()].some(
    view => view.model.type == "Figure" && view.has_finished())"""
# From the last click or key to the frame after a figure's first new data.
_STOPWATCH = """() => {
    window.watch = {}
    for (const name of ["click", "keydown"])
        document.addEventListener(name, () => { watch.start = performance.now() }, true)
    Bokeh.documents[0].on_change(event => {
        const events = event.events ?? [event]
        if (watch.start && events.some(e => e.attr == "data" || e.attr == "renderers"))
            requestAnimationFrame(() => setTimeout(() => {
                watch.took ??= performance.now() - watch.start
            }))
    })
}"""
_ACTIONS = {
    "Channing, dependent truncation": (
        "view=regression&bootstrap=None",
        lambda visitor, _: visitor.toggle("Dependent truncation"),
    ),
    "Channing, conditioning": (
        "view=survival",
        lambda visitor, _: visitor.toggle("Condition on a time"),
    ),
    "AIDS, tau slider": (
        "view=dependence&data=aids",
        lambda visitor, _: visitor.slide("Kendall's tau", "ArrowRight"),
    ),
    "Lab, truncation slider": (
        "view=lab&lesson=dependent-entry",
        lambda visitor, turn: visitor.slide(
            "Never observed", ["ArrowRight", "ArrowLeft"][turn % 2]
        ),
    ),
}


def _import_seconds() -> float:
    code = "import time; t = time.time(); import truncstats; print(time.time() - t)"
    runs = [subprocess.check_output([sys.executable, "-c", code]) for _ in range(3)]
    return statistics.median(map(float, runs))


def _first_plot(browser: Any, log: Path, **environment: str) -> float:
    visitor, started = driver.Visitor(browser), time.perf_counter()
    with driver.server(["panel", "serve", "app", "--port", "{port}"], log, **environment) as url:
        visitor.page.goto(url)
        visitor.page.wait_for_function(_FIRST_PLOT, polling=100)
        seconds = time.perf_counter() - started
        visitor.leave()
    return seconds


def _latencies(browser: Any, url: str, act: Any) -> Iterator[float]:
    visitor = driver.Visitor(browser)
    visitor.page.goto(url)
    visitor.page.wait_for_function(_FIRST_PLOT, polling=100)
    visitor.settle()
    visitor.page.evaluate(_STOPWATCH)
    for turn in range(_CHANGES):
        visitor.page.evaluate("window.watch = {}")
        act(visitor, turn)
        yield visitor.page.wait_for_function("watch.took", polling=200).json_value()
        visitor.settle()
    visitor.leave()


def _ten_visitors(browser: Any, url: str) -> float:
    visitors, started = [driver.Visitor(browser) for _ in range(10)], time.perf_counter()
    for visitor in visitors:
        visitor.page.goto(url, wait_until="commit")
    for visitor in visitors:
        visitor.sees("95% bootstrap band")
    seconds = time.perf_counter() - started
    for visitor in visitors:
        visitor.leave()
    return seconds


def main() -> None:
    print(f"import truncstats: {_import_seconds():.2f} s")
    with tempfile.TemporaryDirectory() as folder, driver.chromium() as browser:
        log = Path(folder) / "server.log"
        for kernels in ("compiled first", "cached"):
            seconds = _first_plot(browser, log, NUMBA_CACHE_DIR=folder)
            print(f"First plot, kernels {kernels}: {seconds:.1f} s", flush=True)
        with driver.server(_SERVE, log) as url:
            for name, (query, act) in _ACTIONS.items():
                median, high = np.percentile(
                    [*_latencies(browser, f"{url}?{query}", act)], [50, 95]
                )
                print(f"{name}: median {median:.0f} ms, 95th percentile {high:.0f} ms", flush=True)
            print(f"Ten visitors at once, all served: {_ten_visitors(browser, url):.0f} s")


if __name__ == "__main__":
    main()
