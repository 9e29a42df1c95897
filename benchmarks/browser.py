"""Time the served dashboard in Chromium, beside an earlier release and an empty Panel page.

    python -m benchmarks.browser [--against COMMIT] [--write]

It prints the table of docs/performance.md, and with --write it also puts it there.
"""

import argparse
import compileall
import io
import os
import re
import subprocess
import tarfile
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from statistics import median
from typing import Any

import psutil

from benchmarks import serving
from tests.browser import driver

_MANUAL = driver.ROOT / "docs/performance.md"
_SERVE = "from truncstats.cli import main; main()"
_UNSHARED = f"import truncstats.dashboard.state.computation as c; c._MOST_SHARED = 0; {_SERVE}"
_EMPTY = """
import sys, panel as pn, panel_material_ui as pmui
from bokeh.plotting import figure
def page():
    plot = figure()
    plot.line([0, 1], [0, 1])
    return pmui.Page(main=[plot])
pn.serve(page, port=int(sys.argv[-1]), address="localhost", show=False)
"""
_PAGES = {"the opening page": "", "a Lab lesson": "view=lab&lesson=immortal-time"}
_VISITS, _CHANGES = 3, 4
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
        watch.fresh ||= (event.events ?? [event]).some(
            change => ["data", "elements"].includes(change.attr))
    })
    const figure = [...Bokeh.index.all_views()].find(view => view.model.type == "Figure")
    const view = Object.getPrototypeOf(figure), paint = view.paint
    view.paint = function() {
        paint.call(this)
        if (watch.fresh) setTimeout(() => watch.paints?.push(performance.now() - watch.start))
    }
}"""
_Action = Callable[[driver.Visitor, int], None]


def _switch(label: str) -> _Action:
    return lambda visitor, _: visitor.toggle(label)


def _slider(label: str) -> _Action:
    return lambda visitor, _: visitor.slide(label, "ArrowRight")


def _menu(label: str, *options: str) -> _Action:
    def choose(visitor: driver.Visitor, turn: int) -> None:
        visitor.menu(label).get_by_text(options[turn % len(options)], exact=True).click()

    return choose


_MODEL = "a change of model"
_CONTROLS: dict[str, dict[str, _Action]] = {
    "view=survival": {"Channing House, conditioning": _switch("Condition on a time")},
    "view=regression": {
        "Channing House, dependent truncation": _switch("Dependent truncation"),
        _MODEL: _menu("Model", "Cox", "Rank AFT"),
    },
    "view=dependence&data=aids": {
        "AIDS, copula": _menu("Copula", "Frank", "Plackett"),
        "AIDS, Kendall's tau": _slider("Kendall's tau"),
    },
    _PAGES["a Lab lesson"]: {"the Lab, share never observed": _slider("Never observed")},
}


@dataclass
class Version:
    """One column of the table: a folder with the source, and a Numba cache that starts empty."""

    name: str
    source: Path
    scratch: Path
    browser: Any
    figures: dict[str, str] = field(default_factory=dict)
    starts: list[float] = field(default_factory=list)

    def note(self, row: str, figure: str) -> None:
        self.figures[row] = figure
        print(f"{self.name}: {row}: {figure}", flush=True)

    @contextmanager
    def served(self, code: str = _SERVE) -> Iterator[tuple[str, psutil.Process]]:
        """Starts a server, and times that until a browser has its first plot."""
        self.scratch.mkdir(exist_ok=True)
        command = ["python", "-c", code, "serve", "--port", "{port}"]
        paths = {"PYTHONPATH": str(self.source), "NUMBA_CACHE_DIR": str(self.scratch)}
        visitor, started = driver.Visitor(self.browser), time.perf_counter()
        with driver.server(command, self.scratch / "server.log", self.source, **paths) as url:
            visitor.page.goto(url)
            visitor.page.wait_for_function(_FIRST_PLOT, polling=100)
            self.starts.append(time.perf_counter() - started)
            visitor.leave()
            yield url, driver.listener(url)

    def opened(self, address: str, visitor: driver.Visitor | None = None) -> driver.Visitor:
        visitor = visitor or driver.Visitor(self.browser)
        visitor.page.goto(address)
        visitor.page.wait_for_function(_FIRST_PLOT, polling=100)
        visitor.settle()
        return visitor


def _repaints(visitor: driver.Visitor, act: _Action, changes: int) -> list[float]:
    """Milliseconds from each change to the first figure's repaint."""
    times = []
    for turn in range(changes):
        act(visitor, turn)
        time.sleep(0.5)  # Asking the page anything would slow it down.
        visitor.page.wait_for_function("watch.paints.length", polling=200)
        times.append(visitor.page.evaluate("watch.paints[0]"))
        visitor.settle(0.3)
    return times


def _compiling(server: psutil.Process) -> bool:
    return any(map(driver.is_running, server.children()))


def _wait_for_the_compiler(server: psutil.Process) -> None:
    for compiler in server.children():
        with suppress(psutil.Error):  # It gives way to all other work, and could take very long.
            compiler.nice(0)
    while _compiling(server):
        time.sleep(0.1)


def _first_ever(version: Version) -> None:
    with version.served() as (url, server):
        version.note("First plot, the first time ever", f"{version.starts.pop():.1f} s")
        if _compiling(server):
            visitor = version.opened(f"{url}?{_PAGES['a Lab lesson']}")
            visitor.page.evaluate(_STOPWATCH)
            times = _repaints(visitor, _slider("Sample size"), 8)
            row = "Repaint while the other kernels compile: median, longest"
            version.note(row, f"{median(times):,.0f} ms, {max(times):,.0f} ms")
            visitor.leave()
        _wait_for_the_compiler(server)


def _visit(version: Version, address: str, server: psutil.Process) -> tuple[float, float]:
    """The server's processor time, and the megabytes that a browser with no cache receives."""
    visitor, sizes = driver.Visitor(version.browser), list[int]()
    network = visitor.context.new_cdp_session(visitor.page)
    network.send("Network.enable")
    network.on("Network.loadingFinished", lambda event: sizes.append(event["encodedDataLength"]))
    visitor.page.on("websocket", lambda s: s.on("framereceived", lambda f: sizes.append(len(f))))
    before = sum(server.cpu_times()[:2])
    version.opened(address, visitor)
    seconds = sum(server.cpu_times()[:2]) - before
    visitor.context.close()
    return seconds, sum(sizes) / 1e6


def _costs(version: Version, code: str = _SERVE, pages: dict[str, str] = _PAGES) -> None:
    with version.served(code) as (url, server):
        _wait_for_the_compiler(server)
        for name, query in pages.items():
            visits = [_visit(version, f"{url}?{query}", server) for _ in range(_VISITS)]
            seconds, megabytes = map(median, zip(*visits, strict=True))
            version.note(f"Processor time for {name}", f"{seconds:.2f} s")
            version.note(f"Sent for {name}", f"{megabytes:.2f} MB")
        started = time.perf_counter()
        with ThreadPoolExecutor(30) as pool:
            list(pool.map(serving.load, [url] * 30))
        version.note("Thirty loads at once", f"{time.perf_counter() - started:.1f} s")


def _controls(version: Version) -> None:
    times = {}
    with version.served(_UNSHARED) as (url, server):
        _wait_for_the_compiler(server)
        for query, controls in _CONTROLS.items():
            visitor = version.opened(f"{url}?{query}")
            visitor.page.evaluate(_STOPWATCH)
            for name, act in controls.items():
                times[name] = _repaints(visitor, act, _CHANGES * (2 if name == _MODEL else 1))
            visitor.context.close()
    pooled = [each for found in times.values() for each in found[:_CHANGES]]
    for name, found in {"median of all controls": pooled, **times}.items():
        version.note(f"Repaint: {name}", f"{median(found):,.0f} ms")


def _unpacked(commit: str, folder: Path) -> Path:
    archive = subprocess.check_output(["git", "archive", commit], cwd=driver.ROOT)
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder)
    return folder


_COMPILED = "First plot, once compiled"
_TARGETS = {
    "First plot, the first time ever": "15 s",
    _COMPILED: "5 s",
    **{f"Processor time for {name}": "0.35 s" for name in _PAGES},
    **{f"Sent for {name}": "2 MB" for name in _PAGES},
    "Thirty loads at once": "12 s",
    "Repaint: median of all controls": "150 ms",
    f"Repaint: {_MODEL}": "300 ms",
}


def _table(versions: list[Version]) -> str:
    rows = [["Measure", "Aim", *(each.name for each in versions)], ["---"] + ["--:"] * 4]
    for row in {**_TARGETS, **versions[0].figures}:
        rows.append([row, _TARGETS.get(row, ""), *(v.figures.get(row, "") for v in versions)])
    return "".join(f"| {' | '.join(cells)} |\n" for cells in rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--against", default="a039a71", help="default: %(default)s")
    parser.add_argument("--write", action="store_true", help=f"put the table in {_MANUAL.name}")
    options, started, load = parser.parse_args(), time.perf_counter(), os.getloadavg()[0]
    with tempfile.TemporaryDirectory() as name, driver.chromium() as browser:
        folder = Path(name)
        earlier = _unpacked(options.against, folder / "source")
        versions = [
            Version("Now", driver.ROOT, folder / "now", browser),
            Version(f"`{options.against}`", earlier, folder / "earlier", browser),
            Version("Empty page", folder, folder / "empty", browser),
        ]
        for version in versions[:2]:
            compileall.compile_dir(version.source / "truncstats", quiet=1)
        for measure in (_first_ever, _costs, _controls):
            for version in versions[:2]:
                measure(version)
        _costs(versions[2], _EMPTY, {"the opening page": ""})
        for version in versions:
            version.note(_COMPILED, f"{median(version.starts):.1f} s")
    table = _table(versions)
    minutes = (time.perf_counter() - started) / 60
    print(f"\n{table}\nThis took {minutes:.1f} minutes. The load before it was {load:.1f}.")
    if options.write:
        old = r"^\| Measure \| Aim .*\n(?:\|.*\n)+"
        _MANUAL.write_text(re.sub(old, table, _MANUAL.read_text(), count=1, flags=re.MULTILINE))


if __name__ == "__main__":
    main()
