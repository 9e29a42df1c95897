"""The pieces that a view is laid out from."""

from collections.abc import Callable
from typing import Any

import holoviews as hv
import panel as pn

from truncstats.dashboard import markup
from truncstats.dashboard.text import Text
from truncstats.plots.style import legend_entries

_STRETCH = {"sizing_mode": "stretch_width"}
# Not a FlexBox, whose later children fetch their stylesheets from the network in a notebook.
_WRAPPING = {"flex-flow": "row wrap", "align-items": "flex-start", "align-content": "flex-start"}


def stack(*parts: Any, **options: Any) -> Any:
    return pn.Column(*parts, **_STRETCH | options)


def row(*parts: Any, **options: Any) -> Any:
    return pn.Row(*parts, **_STRETCH | options)


def control_group(*controls: Any) -> Any:
    """Controls that take their places in the layout around them, be that a column or a bar."""
    return row(*controls, styles={"display": "contents"})


def control_bar(*controls: Any, **options: Any) -> Any:
    return row(*controls, styles=_WRAPPING | {"align-items": "center"}, **options)


def flow(*cards: "Card") -> Any:
    """Cards side by side, as many to a line as there is room for."""
    return row(*(card.layout for card in cards), styles=_WRAPPING)


def _structure(figure: Any) -> tuple[Any, ...]:
    """All that a drawn figure cannot change when it is sent new data."""
    options = figure.opts.get("plot").kwargs
    fixed = [options.get(name) for name in ("xlabel", "ylabel", "height", "yticks")]
    layers = [(type(layer), layer.label, layer.opts.get("style").kwargs) for layer in figure]
    return (fixed, layers)


class FigureHolder(pn.Column):
    """Remembers the figure that it shows, for the report."""

    figure: Any = None


class Card:
    """A heading over a figure, some HTML, or both; hidden until it has something to show."""

    def __init__(
        self,
        *controls: Any,
        width: int = 400,
        on_tap: Callable[[float, float], None] | None = None,
    ) -> None:
        self.heading, self.legend, self.body = Text(), Text(margin=(0, 8)), Text()
        self._plot = FigureHolder(margin=(0, 8), **_STRETCH)
        self._on_tap = on_tap
        self._pipe: Any = None
        self._structure: Any = None
        self.layout = stack(
            self.heading,
            self._plot,
            self.legend,
            self.body,
            *map(row, controls),
            visible=False,
            margin=(6, 0),
            styles={"flex": f"1 1 {width}px", "min-width": "0", "width": "auto"},
        )

    @property
    def figure(self) -> Any:
        return self._plot.figure

    def show(self, title: str, aside: str = "", *, figure: Any = None, html: str = "") -> None:
        self.heading.object = markup.heading(title, aside)
        self.body.object = html
        self.layout.visible = True
        if figure is not None:
            self.draw(figure)
        elif self.figure is not None:
            self._plot.figure, self._structure, self._plot.objects = None, None, []
            self.legend.object = ""

    def hide(self) -> None:
        self.layout.visible = False

    def draw(self, figure: Any) -> None:
        """Send new data to the figure on screen if it can take them; that is much the faster."""
        # A legend in the page wraps to fit; one in the figure is cut off.
        self.legend.object = markup.legend(legend_entries(figure))
        self._plot.figure, structure = figure.opts(show_legend=False), _structure(figure)
        if structure == self._structure:
            self._pipe.send(figure)
            return
        self._structure, self._pipe = structure, hv.streams.Pipe(data=figure)
        streams = [self._pipe]
        if self._on_tap is not None:
            streams.append(hv.streams.Tap(subscribers=[self._on_tap]))
        live = hv.DynamicMap(lambda data, **_: data, streams=streams)
        self._plot.objects = [pn.pane.HoloViews(live, linked_axes=False, margin=0, **_STRETCH)]
