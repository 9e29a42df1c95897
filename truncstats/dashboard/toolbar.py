"""Show code, the downloads and the pin, for whichever view is open."""

import io
from collections.abc import Callable, Iterator, Mapping
from datetime import date
from typing import Any

from truncstats import __version__
from truncstats.dashboard import markup, widgets
from truncstats.dashboard.panes import ChartPane
from truncstats.dashboard.text import Text
from truncstats.dashboard.view import View
from truncstats.dashboard.workspace import Pin
from truncstats.io.export import to_csv
from truncstats.io.report import html_report
from truncstats.plots.live_figure import new_figure


def _contents(layout: Any) -> Iterator[Any]:
    """The text and the figures on screen, without the controls."""
    if not layout.visible:
        return
    if isinstance(layout, Text):
        yield layout.object
    elif isinstance(layout, ChartPane):
        yield from [] if layout.object is None else [new_figure(layout.object)]
    else:
        for part in getattr(layout, "objects", []):
            yield from _contents(part)


def report(views: Mapping[str, View]) -> str:
    """Each view that has a result for the data now chosen."""
    sections = {
        view.title: [*_contents(view.body), markup.code(view.code())]
        for view in views.values()
        if view.result is not None
    }
    made = markup.aside(f"Made with truncstats {__version__} on {date.today():%Y-%m-%d}.")
    sample = next(iter(views.values())).workspace.sample
    return html_report(
        sample.name or "Analysis", sections | {"Software": [made]}, markup.STYLESHEET
    )


class Toolbar:
    def __init__(
        self, current: Callable[[], View], all_views: Callable[[], Mapping[str, View]]
    ) -> None:
        self._current = current
        self.code = Text(visible=False)
        self.code_button = widgets.button("Show code", "Python that gives the numbers on screen")
        self.pin_button = widgets.button("Pin", "Keep this result for the Compare view")
        self.table_button = widgets.download(
            "Table",
            "Download this view's table as CSV",
            "table.csv",
            lambda: io.BytesIO(to_csv(current().table())),
        )
        self.report_button = widgets.download(
            "Report",
            "Download the views that you have opened as one HTML file",
            "truncstats-report.html",
            lambda: io.BytesIO(report(all_views()).encode()),
        )
        self.buttons = [self.code_button, self.pin_button, self.table_button, self.report_button]
        self.code_button.on_click(self._toggle_code)
        self.pin_button.on_click(self._pin)
        # After two quick changes a busy browser can send the first one back.
        for button in (self.pin_button, self.table_button):
            button.param.watch(lambda _: self.update(), "disabled")

    def update(self) -> None:
        view = self._current()
        ready = view.result is not None
        pinned = any(pin.result is view.result for pin in view.workspace.pins)
        self.pin_button.param.update(
            visible=view.can_pin, disabled=not ready or pinned, label="Pinned" if pinned else "Pin"
        )
        self.table_button.param.update(
            disabled=not ready, filename=f"truncstats-{view.title.lower()}.csv"
        )
        if self.code.visible:
            self.code.object = (
                markup.code(view.code()) if ready else markup.aside("There is no result yet.")
            )

    def _toggle_code(self, _: Any) -> None:
        self.code.visible = not self.code.visible
        self.code_button.label = "Hide code" if self.code.visible else "Show code"
        self.update()

    def _pin(self, _: Any) -> None:
        view = self._current()
        if view.result is not None:
            view.workspace.pins.append(Pin(view.result, view.own_code(), view.workspace.scope))
        self.update()
