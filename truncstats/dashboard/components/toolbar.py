"""Show code, the pin and the downloads, for whichever view is open."""

import io
from typing import Any

from truncstats.dashboard.components import widgets
from truncstats.dashboard.components.layout import change
from truncstats.dashboard.components.text import Text
from truncstats.dashboard.sharing.report import shown_code
from truncstats.dashboard.sharing.saved import as_json
from truncstats.dashboard.views import markup
from truncstats.io.export import to_csv


class Toolbar:
    def __init__(self, live: Any) -> None:
        self._live = live
        self.code = Text(visible=False)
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
            lambda: io.BytesIO(live.report().encode()),
        )
        self.save_button = widgets.download(
            "Save",
            "Download the roles, settings and pins, without the data, to open again later",
            "truncstats-analysis.json",
            lambda: io.BytesIO(as_json(live.analysis).encode()),
        )
        downloads = [self.table_button, self.report_button, self.save_button]
        self.buttons = [self.code_button, self.pin_button, *downloads]
        # After two quick changes a busy browser can send the first one back.
        for button in (self.pin_button, self.table_button):
            button.param.watch(lambda _: self.update(), "disabled")

    def update(self) -> None:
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
        if self.code.visible:
            source = shown_code(done)
            self.code.object = (
                markup.code(source) if source else markup.aside("There is no result.")
            )

    def _toggle_code(self) -> None:
        self.code.visible = not self.code.visible
        self.code_button.label = "Hide code" if self.code.visible else "Show code"
        self.update()
