"""Time the served dashboard in Chromium: starting up, answering a control, and ten visitors."""

import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from tests.browser import driver

_SERVE = ["truncstats", "serve", "--port", "{port}"]
_CHANGES = 12
_Action = Callable[[driver.Visitor, int], None]
_FIRST_PLOT = """() => window.Bokeh?.index && [...Bokeh.index.all_views()].some(
    view => view.model.type == "Figure" && view.has_finished())"""
# From the last click or key to the end of each frame in which a figure painted new data.
_STOPWATCH = """() => {
    window.watch = {}
    for (const name of ["click", "keydown"])
        document.addEventListener(name, event => {
            if (event.key != "Escape") window.watch = {start: performance.now(), paints: []}
        }, true)
    Bokeh.documents[0].on_change(event => {
        watch.fresh ||= (event.events ?? [event]).some(change => change.attr == "data")
    })
    const figure = [...Bokeh.index.all_views()].find(view => view.model.type == "Figure")
    const view = Object.getPrototypeOf(figure), paint = view.paint
    view.paint = function() {
        paint.call(this)
        if (watch.fresh) setTimeout(() => watch.paints?.push(performance.now() - watch.start))
    }
}"""


def _switch(label: str) -> _Action:
    return lambda visitor, _: visitor.toggle(label)


def _slider(label: str) -> _Action:
    return lambda visitor, turn: visitor.slide(label, ["ArrowRight", "ArrowLeft"][turn // 3 % 2])


def _menu(label: str, *options: str) -> _Action:
    return lambda visitor, turn: visitor.choose(label, options[turn % len(options)])


_REAL_DATA = {
    "Channing, conditioning": ("view=survival", _switch("Condition on a time")),
    "Channing, β slider": ("view=regression", _slider("β")),
    "Channing, dependent truncation": ("view=regression", _switch("Dependent truncation")),
    "Channing, model": ("view=regression", _menu("Model", "Cox", "Rank AFT")),
    "AIDS, conditioning": ("view=survival&data=aids", _switch("Condition on a time")),
    "AIDS, tau slider": ("view=dependence&data=aids", _slider("Kendall's tau")),
    "AIDS, copula": ("view=dependence&data=aids", _menu("Copula", "Frank", "Plackett")),
}
_LAB = "view=lab&lesson=dependent-entry", _slider("Never observed")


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


def _latencies(browser: Any, url: str, query: str, act: _Action) -> list[tuple[float, float]]:
    """Milliseconds to the first figure's repaint, and to the last's."""
    visitor, times = driver.Visitor(browser), []
    visitor.page.goto(f"{url}?{query}")
    visitor.page.wait_for_function(_FIRST_PLOT, polling=100)
    visitor.settle()
    visitor.page.evaluate(_STOPWATCH)
    for turn in range(_CHANGES):
        act(visitor, turn)
        time.sleep(0.8)  # asking the page anything would slow it down
        visitor.page.wait_for_function("watch.paints.length", polling=200)
        visitor.settle()
        paints = visitor.page.evaluate("watch.paints")
        times.append((paints[0], paints[-1]))
    visitor.leave()
    return times


def _report(name: str, times: list[tuple[float, float]]) -> None:
    (median, last), (high, _) = np.percentile(times, [50, 95], axis=0)
    print(
        f"{name}: median {median:.0f} ms, 95th percentile {high:.0f} ms; last figure {last:.0f} ms",
        flush=True,
    )


def _ten_visitors(browser: Any, url: str) -> float:
    visitors, started = [driver.Visitor(browser) for _ in range(10)], time.perf_counter()
    for visitor in visitors:
        visitor.page.goto(url, wait_until="commit")
    for visitor in visitors:
        visitor.page.get_by_text("95% bootstrap band").wait_for(timeout=5 * driver.PATIENCE)
    seconds = time.perf_counter() - started
    for visitor in visitors:
        visitor.leave()
    return seconds


def main() -> None:
    print(f"import truncstats: {_import_seconds():.2f} s")
    with tempfile.TemporaryDirectory() as folder, driver.chromium() as browser:
        log = Path(folder) / "server.log"
        first, *later = (_first_plot(browser, log, NUMBA_CACHE_DIR=folder) for _ in range(4))
        print(
            f"First plot: {first:.1f} s, then {statistics.median(later):.1f} s with kernels cached"
        )
        with driver.server(_SERVE, log) as url:
            pooled = []
            for name, step in _REAL_DATA.items():
                _report(name, times := _latencies(browser, url, *step))
                pooled += times
            _report("All of those", pooled)
            _report("Lab, a slider", _latencies(browser, url, *_LAB))
            print(f"Ten visitors at once, all served: {_ten_visitors(browser, url):.0f} s")


if __name__ == "__main__":
    main()
