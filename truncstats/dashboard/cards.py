"""The pieces that a view is laid out from."""

from collections.abc import Callable, Iterable
from typing import Any

from truncstats.dashboard import markup
from truncstats.dashboard.panes import Box, ChartPane
from truncstats.dashboard.text import Text
from truncstats.plots.chart import Chart

_FLEX = {"display": "flex", "width": "100%", "min-width": "0"}


def stack(*parts: Any, visible: bool = True, css: dict[str, str] | None = None) -> Box:
    return Box(*parts, visible=visible, styles=_FLEX | {"flex-direction": "column"} | (css or {}))


def row(*parts: Any, visible: bool = True, css: dict[str, str] | None = None) -> Box:
    return Box(*parts, visible=visible, styles=_FLEX | {"align-items": "center"} | (css or {}))


def group(*parts: Any) -> Box:
    """Parts that take their places in the layout around them."""
    return Box(*parts, styles={"display": "contents"})


def control_bar(*controls: Any, visible: bool = True, css: dict[str, str] | None = None) -> Box:
    return row(*controls, visible=visible, css={"flex-wrap": "wrap"} | (css or {}))


def flow(*cards: "Card") -> Box:
    """Cards side by side, as many to a line as there is room for."""
    return control_bar(*(card.layout for card in cards), css={"align-items": "flex-start"})


class Deck:
    """Shows one of several named sets of parts. The others stay in the page, hidden, so that
    returning to them is instant."""

    def __init__(self, names: Iterable[str]) -> None:
        self._places = {name: group() for name in names}
        self.layout = group(*self._places.values())

    def show(self, name: str, *parts: Any) -> None:
        if self._places[name].objects != list(parts):
            self._places[name].objects = list(parts)
        for other, place in self._places.items():
            place.visible = other == name


class Card:
    """A heading over a chart, some HTML, or both; hidden until it has something to show."""

    def __init__(
        self,
        *controls: Any,
        width: int = 400,
        on_tap: Callable[[float, float], None] | None = None,
    ) -> None:
        self.heading, self._pane, self.body = Text(), ChartPane(on_tap), Text()
        self.layout = stack(
            self.heading,
            self._pane,
            self.body,
            *map(row, controls),
            visible=False,
            css={"flex": f"1 1 {width}px", "width": "auto", "margin": "6px 0"},
        )

    @property
    def chart(self) -> Chart | None:
        return self._pane.object

    def show(
        self, title: str, aside: str = "", *, chart: Chart | None = None, html: str = ""
    ) -> None:
        self.heading.object = markup.heading(title, aside)
        self.body.object = html if chart is None else markup.legend(chart.legend()) + html
        self._pane.object = chart
        self.layout.visible = True

    def hide(self) -> None:
        self.layout.visible = False
