"""Show code, the pin and the Export menu, for whichever view is open."""

import io
from typing import Any

from truncstats.caching import cached_property
from truncstats.dashboard.components import widgets
from truncstats.dashboard.components.board import Board
from truncstats.dashboard.components.controls import Controls
from truncstats.dashboard.components.layout import change, flow, place
from truncstats.dashboard.components.text import Text
from truncstats.dashboard.sharing.link import START
from truncstats.dashboard.sharing.report import shown_code
from truncstats.dashboard.state.live import Live
from truncstats.dashboard.views import markup

_CODE = "code"
_PANEL = {"align-items": "flex-start", "border-bottom": "1px solid #8886", "padding": "6px 0"}
_HALF = {"flex": "1 1 420px", "width": "auto"}


class _ExportMenu:
    """What to export and how, beside a preview of it."""

    def __init__(self, live: Live) -> None:
        self._live, self._options = live, live.analysis.export
        self._controls = Controls(self._options, ["what", *self._options.controls, "views", "rows"])
        self._download = widgets.download("Download", "Save it as a file", self._contents)
        # After two quick changes a busy browser can send the first one back.
        self._download.param.watch(lambda _: self._update_button(), "disabled")
        self._form, self._preview = flow(css=_HALF), Board(live.preview)
        self._preview.body.styles |= _HALF
        self.layout = flow(self._form, self._preview.body, css=_PANEL)

    def _contents(self) -> io.BytesIO:
        return io.BytesIO(self._live.exported())

    def _update_button(self) -> None:
        ready = self._options.is_ready(self._live.current)
        change(self._download, filename=self._options.filename, disabled=not ready)

    def update(self, overdue: bool) -> None:
        self._update_button()
        place(self._form, self._controls.parts(self._options.in_use) | {self._download: True})
        self._preview.update(overdue)


class Toolbar:
    def __init__(self, live: Live) -> None:
        self._live, self._analysis = live, live.analysis
        self.buttons = flow(css={"width": "auto", "margin-left": "auto"})
        self._panels: dict[Any, bool] = {}

    @cached_property
    def _buttons(self) -> list[Any]:
        def toggle_export() -> None:
            self._analysis.export.unfold ^= True

        code = "Python that gives the numbers on screen"
        export = "Figures and tables for a paper, a report, or this analysis to open again"
        pin = widgets.button("Pin", "Keep this result for the Compare view", self._live.pin)
        pin.param.watch(lambda _: self._update_pin(), "disabled")  # as for the download
        return [
            widgets.button("Show code", code, lambda: self._analysis.toggle(_CODE)),
            pin,
            widgets.button("Export", export, toggle_export),
        ]

    @cached_property
    def _menu(self) -> _ExportMenu:
        return _ExportMenu(self._live)

    @cached_property
    def _code(self) -> Text:
        return Text()

    def _update_pin(self) -> None:
        done = self._live.current
        result = done.output("result")
        pinned = result is not None and any(pin.result is result for pin in self._analysis.pins)
        # It waits for a running fit by itself, and need not flicker.
        failed = result is None and not done.pending("result")
        change(self._buttons[1], disabled=failed or pinned, label="Pinned" if pinned else "Pin")

    def update(self, overdue: bool) -> dict[Any, bool]:
        """Returns the panels that go above the view, and whether each is open."""
        analysis, self._panels = self._analysis, dict.fromkeys(self._panels, False)
        change(self.buttons, visible=(has_results := analysis.view != START and not analysis.held))
        if not has_results:
            return self._panels
        (code, pin, export), coding = self._buttons, _CODE in analysis.unfolded
        self._update_pin()
        change(code, label="Hide code" if coding else "Show code")
        change(export, label="Hide export" if analysis.export.unfold else "Export")
        place(self.buttons, {code: True, pin: analysis.current.can_pin, export: True})
        if analysis.export.unfold:
            self._menu.update(overdue)
            self._panels[self._menu.layout] = True
        if coding:
            if not self._live.current.pending("result"):
                source = shown_code(self._live.current)
                self._code.object = markup.code(source or "# There is no result.")
            self._panels[self._code] = True
        return self._panels
