"""Show code, the pin and the downloads, for whichever view is open."""

import io
from typing import Any

from truncstats.dashboard.components import widgets
from truncstats.dashboard.components.controls import Controls
from truncstats.dashboard.components.layout import change, flow, stack
from truncstats.dashboard.components.text import Text
from truncstats.dashboard.sharing.report import shown_code
from truncstats.dashboard.sharing.saved import as_json
from truncstats.dashboard.views import markup
from truncstats.io.export import to_csv

_PANEL = {"border-bottom": "1px solid #8886", "padding": "6px 0"}


class Toolbar:
    def __init__(self, live: Any) -> None:
        self._live = live
        self.code, self._coding = Text(), False
        self.code_button = widgets.button(
            "Show code", "Python that gives the numbers on screen", self._toggle_code
        )
        self.pin_button = widgets.button("Pin", "Keep this result for the Compare view", live.pin)
        self.table_button = widgets.download(
            "Table",
            "Download this view's table as CSV",
            "table.csv",
            lambda: io.BytesIO(to_csv(live.analysis.current.table(live.finished("result")))),
        )
        self.report_button = widgets.download(
            "Report",
            "Download the views that you have opened as one HTML file",
            "truncstats-report.html",
            lambda: io.BytesIO(live.report(live.analysis.export.rows).encode()),
        )
        self.save_button = widgets.download(
            "Save",
            "Download the roles, settings and pins, without the data, to open again later",
            "truncstats-analysis.json",
            lambda: io.BytesIO(as_json(live.analysis).encode()),
        )
        self.export_button = widgets.button(
            "Export",
            "Figures and tables for a paper, and what the report holds",
            self._toggle_export,
        )
        self.export, self._exporting = stack(), list[Controls]()
        downloads = [self.table_button, self.export_button, self.report_button, self.save_button]
        css = {"width": "auto", "margin-left": "auto"}
        self.buttons = flow(self.code_button, self.pin_button, *downloads, css=css)
        # After two quick changes a busy browser can send the first one back.
        for button in (self.pin_button, self.table_button):
            button.param.watch(lambda _: self.update(), "disabled")

    def _toggle_export(self) -> None:
        self._live.analysis.export.unfold ^= True

    def _update_export(self) -> None:
        options = self._live.analysis.export
        if fresh := options.unfold and not self._exporting:
            self._exporting = [
                Controls(options, names) for names in (options.controls, options.unsaved)
            ]
            self.file_button = widgets.download(
                "Download",
                "Save the chosen figure or table",
                "",
                lambda: io.BytesIO(self._live.exported()),
            )
        if options.unfold:
            for controls in self._exporting:
                controls.update()
            change(self.file_button, filename=options.filename, disabled=options.item is None)
        if fresh:
            files, report = (controls.layout for controls in self._exporting)
            self.export.objects = [
                flow(files, self.file_button, css=_PANEL),
                flow(report, css=_PANEL),
            ]
        change(self.export_button, label="Hide export" if options.unfold else "Export")

    def update(self) -> dict[Any, bool]:
        """Returns the panels that go above the view, and whether each is open."""
        self._update()
        return {self.export: self._live.analysis.export.unfold, self.code: self._coding}

    def _update(self) -> None:
        self._update_export()
        done = self._live.current
        view, result = done.view, done.output("result")
        if done.pending("result") and result is None and not self.table_button.disabled:
            return  # the buttons wait for the result themselves, and need not flicker
        pinned = result is not None and any(pin.result is result for pin in view.root.pins)
        label = "Pinned" if pinned else "Pin"
        change(
            self.pin_button, visible=view.can_pin, disabled=result is None or pinned, label=label
        )
        filename = f"truncstats-{view.title.lower()}.csv"
        change(self.table_button, disabled=result is None, filename=filename)
        if self._coding:
            source = shown_code(done)
            self.code.object = (
                markup.code(source) if source else markup.aside("There is no result.")
            )

    def _toggle_code(self) -> None:
        with self._live.analysis.editing():
            self._coding ^= True
            self.code_button.label = "Hide code" if self._coding else "Show code"
