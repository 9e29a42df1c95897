"""Time the explorer's first appearance in JupyterLab, and weigh the saved notebook."""

import tempfile
import time
from pathlib import Path

from tests.browser import driver
from tests.browser.test_notebook import saved_size

_CELLS = [
    "import truncstats as ts\nsample = ts.datasets.load('channing')\nsample",
    "ts.explore(sample)",
]


def _once(browser: object, folder: Path) -> None:
    command, options, path = driver.jupyter_lab(folder, _CELLS)
    with driver.server(command, folder / "server.log", **options) as url:
        visitor = driver.Visitor(browser)
        visitor.page.goto(url + path)
        driver.run_cell(visitor.page, "import truncstats")
        visitor.sees("462 subjects")
        seconds = []
        for _ in range(2):
            driver.run_cell(visitor.page, "ts.explore")
            started = time.perf_counter()
            visitor.page.get_by_text("Time ratios").wait_for(state="detached")
            visitor.page.get_by_text("Time ratios").wait_for()
            seconds.append(time.perf_counter() - started)
            visitor.settle()
        size = saved_size(visitor.page, folder / "test.ipynb") / 1e6
        print(
            "It appears in {:.1f} s, and again in {:.1f} s.".format(*seconds),
            f"Saved: {size:.2f} MB",
        )
        visitor.leave()


def main() -> None:
    with driver.chromium() as browser:
        for _ in range(2):
            with tempfile.TemporaryDirectory() as folder:
                _once(browser, Path(folder))


if __name__ == "__main__":
    main()
