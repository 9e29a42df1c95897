"""Servers on the loopback address, and a Chromium page that may talk to nothing else."""

import contextlib
import os
import re
import shutil
import socket
import subprocess
import sys
import time
from pathlib import Path
from urllib.parse import urljoin, urlsplit

import nbformat
import psutil
from playwright.sync_api import expect, sync_playwright

ROOT = Path(__file__).parents[2]
BIN = Path(sys.executable).parent
PATIENCE = 60_000  # milliseconds; the first fit may have to compile
WHAT = [
    "A figure or table for a paper",
    "This view's numbers, as CSV",
    "A report of several views",
    "This analysis, to open again",
]
expect.set_options(timeout=PATIENCE)


def find_chromium():
    return shutil.which("chromium") or shutil.which("chromium-browser")


@contextlib.contextmanager
def chromium():
    quiet = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
    with sync_playwright() as playwright:
        # Without a graphics card Chromium would emulate one, which is slower than using none.
        yield playwright.chromium.launch(
            executable_path=find_chromium(), args=[*quiet, "--disable-gpu"]
        )


@contextlib.contextmanager
def server(command, log, cwd=ROOT, **environment):
    """Run a command on a free port, given to it in place of {port}, and yield its address."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    program, *arguments = (str(word).format(port=port) for word in command)
    with open(log, "w") as output:
        process = subprocess.Popen(
            [BIN / program, *arguments],
            stdout=output,
            stderr=subprocess.STDOUT,
            cwd=cwd,
            env=os.environ | environment,
        )
    try:
        for _ in range(2400):
            assert process.poll() is None, Path(log).read_text()
            with socket.socket() as probe:
                if probe.connect_ex(("127.0.0.1", port)) == 0:
                    break
            time.sleep(0.05)
        yield f"http://localhost:{port}"
    finally:
        workers = psutil.Process(process.pid).children() if process.poll() is None else []
        process.terminate()
        for worker in workers:  # those of `panel serve` outlive their parent
            with contextlib.suppress(psutil.NoSuchProcess):
                worker.terminate()
        try:
            process.wait(20)
        except subprocess.TimeoutExpired:
            process.kill()


def listener(address):
    """The server that this process started at that address."""
    port = str(urlsplit(address).port)
    return next(child for child in psutil.Process().children() if port in child.cmdline())


def is_running(process):
    with contextlib.suppress(psutil.NoSuchProcess):
        return process.status() != psutil.STATUS_ZOMBIE
    return False


class Visitor:
    """One browser tab. It records console errors and blocked outside requests."""

    def __init__(self, browser, width=1366, height=768):
        self.context = browser.new_context(viewport={"width": width, "height": height})
        self.context.set_default_timeout(PATIENCE)
        self.errors, self.outside = [], []
        self.context.route(
            lambda url: urlsplit(url).hostname not in ("localhost", None), self._block
        )
        self.page = self.context.new_page()
        self._heard = 0.0
        self.page.on(
            "websocket",
            lambda socket: [socket.on(e, self._hear) for e in ("framesent", "framereceived")],
        )
        self.page.on("pageerror", lambda error: self.errors.append(str(error)))
        self.page.on("console", lambda m: m.type == "error" and self.errors.append(m.text))

    def _hear(self, _):
        self._heard = time.monotonic()

    def _block(self, route):
        self.outside.append(route.request.url)
        route.abort()

    def sees(self, text):
        expect(self.page.get_by_text(text).filter(visible=True).first).to_be_visible()

    def settle(self, quiet=0.7):
        """Wait until the server has been silent for a while and nothing is being computed."""
        deadline = time.monotonic() + 2 * PATIENCE / 1000
        while (
            time.monotonic() - self._heard < quiet
            or self._server_is_occupied()
            or self.page.get_by_role("button").filter(has_text="Stop").count()
        ):
            assert time.monotonic() < deadline
            self.page.wait_for_timeout(100)

    def _server_is_occupied(self):
        """A server is also silent while it builds a view, but then it answers nothing."""
        if not self.page.url.startswith("http") or self.page.get_by_text("(ipykernel) |").count():
            return self.page.get_by_text("(ipykernel) | Busy").count() > 0
        asked = time.monotonic()
        self.context.request.get(urljoin(self.page.url, "/favicon.ico"))
        return time.monotonic() - asked > 0.15 or self._heard > asked

    def leave(self):
        """Tornado logs a traceback if a tab closes in the middle of a message."""
        self.settle()
        self.context.close()

    def open_tab(self, name):
        self.page.get_by_role("tab", name=name, exact=True).last.click()

    def _field(self, label):
        title = self.page.locator("label", has_text=re.compile(f"^{re.escape(label)}"))
        return self.page.locator(".MuiFormControl-root", has=title).filter(visible=True).first

    def menu(self, label):
        """Opens a list, and gives its items."""
        box = self._field(label).get_by_role("combobox")
        box.click(position={"x": 3, "y": 3})  # the middle may hold a chip's delete button
        return self.page.locator(".MuiMenuItem-root").filter(visible=True)

    def choose(self, label, *options):
        menu = self.menu(label)
        for option in options:
            menu.get_by_text(option, exact=True).click()
        self.page.keyboard.press("Escape")
        try:  # a click while the list is closing could open it again
            expect(menu).to_have_count(0, timeout=1000)
        except AssertionError:
            # A redrawn list has lost the focus, and JupyterLab keeps Escape to itself.
            self.page.mouse.click(2, 2)
            expect(menu).to_have_count(0)

    def enter(self, label, value):
        field = self._field(label).locator("input").first
        field.fill(str(value))
        field.press("Enter")

    def toggle(self, label):
        self.page.locator("label", has_text=label).filter(visible=True).first.locator(
            "input"
        ).click()

    def slide(self, label, key):
        self.page.locator(".MuiFormControl-root", has_text=label).get_by_role("slider").first.press(
            key
        )

    def press(self, label):
        self.page.get_by_role("button").filter(has_text=re.compile(f"^{re.escape(label)}")).filter(
            visible=True
        ).first.click()

    def export(self, what=None):
        """The file that the Export menu gives, for the choice that starts with these words."""
        if not self.page.get_by_text("Hide export").count():
            self.press("Export")
        if what:
            self.choose("What to export", next(label for label in WHAT if label.startswith(what)))
        self.settle()
        with self.page.expect_download() as started:
            self.press("Download")
        return started.value.path().read_bytes()

    def cell(self, row, column=0):
        """A number in the first table that has this row."""
        found = self.page.locator("tr", has=self.page.get_by_text(row, exact=True)).first
        return float(found.locator("td").nth(column).inner_text().replace(",", ""))

    def drawn(self, axis, part="y"):
        """The sum of the heights, or of the image, in the figures with this axis label."""
        return self.page.evaluate(_DRAWN, [axis, part])

    def ticks(self, axis):
        """The labels that are drawn along the first axis with this label."""
        return self.page.evaluate(_TICKS, axis)

    def click_figure(self, axis):
        """Click left of the middle of the figure with this axis label."""
        self.page.mouse.click(*self.page.evaluate(_POINT_IN, axis))

    def waits_for_redraw(self, axis, before, part="y"):
        script = f"([before, ...which]) => ![0, before].includes(({_DRAWN})(which))"
        self.page.wait_for_function(script, arg=[before, axis, part])


_TICKS = """axis => {
    const view = [...Bokeh.index.all_views()].find(({model}) => model.axis_label?.includes(axis))
    return view.compute_labels(view.tick_coords.major[view.dimension]).items.map(box => box.text)
}"""

_POINT_IN = """axis => {
    const view = [...Bokeh.index.all_views()].find(({model}) =>
        model.type == "Figure" && model.below.some(a => String(a.axis_label).includes(axis)))
    view.el.scrollIntoView({block: "center"})
    const box = view.el.getBoundingClientRect()
    return [box.x + 0.35 * box.width, box.y + 0.3 * box.height]
}"""

_DRAWN = """([axis, part]) => {
    let total = 0
    for (const model of Bokeh.documents.flatMap(document => [...document.all_models]))
        if (model.type == "Figure" && model.below.some(a => String(a.axis_label).includes(axis)))
            for (const {data_source: source} of model.renderers)
                for (const y of (source.data[part == "y" ? "ys" : part] ?? []).flatMap(v => [...v]))
                    total += Number.isFinite(y) ? y : 0
    return total
}"""


def jupyter_lab(folder, cells, theme="light"):
    """Write a notebook. Returns the server's command, its options and the page."""
    content = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, cells)))
    content.metadata.kernelspec = {"name": "python3", "display_name": "Python 3"}
    nbformat.write(content, folder / "test.ipynb")
    command = [
        *("jupyter-lab", "--no-browser", "--allow-root", "--ip=127.0.0.1", "--port={port}"),
        "--IdentityProvider.token=test",
        "--LabApp.news_url=None",
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
        "--LabApp.extension_manager=readonly",
    ]
    settings = folder / ".JUPYTER_CONFIG_DIR/lab/user-settings/@jupyterlab/apputils-extension"
    settings.mkdir(parents=True)
    (settings / "notification.jupyterlab-settings").write_text('{"fetchNews": "false"}')
    (settings / "themes.jupyterlab-settings").write_text(
        f'{{"theme": "JupyterLab {theme.title()}"}}'
    )
    homes = ["JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "IPYTHONDIR"]
    options = {"cwd": folder, **{name: str(folder / f".{name}") for name in homes}}
    return command, options, "/doc/tree/test.ipynb?token=test"


def run_cell(page, containing):
    expect(page.get_by_text("(ipykernel) | Idle")).to_be_visible()
    page.locator(".jp-CodeCell .cm-content", has_text=containing).first.click()
    page.keyboard.press("Control+Enter")
