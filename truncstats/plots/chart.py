"""What a figure shows, apart from how it is drawn.

A chart takes microseconds to make. `holoviews_figure` turns it into what ``plot()`` returns, and
`live_figure` sends it to a Bokeh figure that is already on screen.
"""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from truncstats.arrays import Floats
from truncstats.plots.style import plain

Limits = tuple[float, float]
BAND_OPACITY = 0.18
_LONGEST_LABEL = 90


@dataclass(eq=False)
class _Series:
    x: Any
    y: Any
    colour: str
    label: str = ""

    def __post_init__(self) -> None:
        self.x, self.y = _floats(self.x), _floats(self.y)
        self.label = plain(self.label, _LONGEST_LABEL)


@dataclass(eq=False)
class Line(_Series):
    """A NaN leaves a gap."""

    dash: str = "solid"
    _: KW_ONLY
    width: float = 2
    opacity: float = 1

    @property
    def pattern(self) -> str:
        """Bokeh's own dashes are too short to tell from a solid line."""
        return {"solid": "solid", "dashed": "8 5", "dotted": "2 4"}[self.dash]


@dataclass(eq=False)
class Band:
    x: Any
    lower: Any
    upper: Any
    colour: str
    label: str = ""

    def __post_init__(self) -> None:
        self.x, self.lower, self.upper = map(_floats, (self.x, self.lower, self.upper))
        self.label = plain(self.label, _LONGEST_LABEL)


@dataclass(eq=False)
class Points(_Series):
    _: KW_ONLY
    size: float = 4
    opacity: float = 0.7
    hollow: bool = False
    tips: Sequence[str] = ()  # what each says on hover, in place of its coordinates

    @property
    def outline_width(self) -> float:
        return max(self.size / 6, 1)


@dataclass(eq=False)
class Surface:
    """``values[j, i]`` is at ``x[i]`` and ``y[j]``, both evenly spaced. NaN is left blank."""

    x: Floats
    y: Floats
    values: Floats
    shades: Sequence[str]  # "#RRGGBBAA", for equal steps between the limits
    limits: Limits

    def edges(self, axis: int) -> Floats:
        centres = (self.x, self.y)[axis]
        return centres[[0, -1]] + np.array([-0.5, 0.5]) * (centres[1] - centres[0])


@dataclass(eq=False)
class Rule:
    """A dotted line right across the figure."""

    position: float
    vertical: bool = True


class Counted(NamedTuple):
    """A curve whose numbers at risk and censored times are shown in print."""

    curve: Any
    label: str
    colour: str


Layer = Line | Band | Points | Surface | Rule


def _floats(values: Any) -> Floats:
    return np.asarray(values, dtype=float)


def segments(x0: Any, y0: Any, x1: Any, y1: Any, colour: str, **looks: Any) -> Line:
    """Separate strokes, as one line broken by gaps."""
    ends = np.broadcast_arrays(*map(np.atleast_1d, (x0, x1, np.nan, y0, y1, np.nan)))
    x, y = np.column_stack(ends[:3]).ravel(), np.column_stack(ends[3:]).ravel()
    return Line(x, y, colour, **looks)


def _range(name: str, ends: Sequence[float] | None) -> Limits | None:
    if ends is None:
        return None
    if np.shape(ends) != (2,) or not -np.inf < ends[0] < ends[1] < np.inf:
        raise ValueError(f"{name} must be two numbers, the lower first, not {ends!r}.")
    return float(ends[0]), float(ends[1])


def _coordinates(layer: Layer, axis: int) -> Floats:
    if isinstance(layer, Surface):
        return layer.edges(axis)
    if isinstance(layer, Rule):
        return np.array([layer.position] if layer.vertical == (axis == 0) else [])
    if axis == 0:
        return layer.x
    return np.append(layer.lower, layer.upper) if isinstance(layer, Band) else layer.y


@dataclass(frozen=True, eq=False)
class Chart:
    layers: Sequence[Layer]
    xlabel: str
    ylabel: str
    _: KW_ONLY
    height: int = 300
    xlim: Limits | None = None
    ylim: Limits | None = None
    padding: Limits = (0, 0.05)  # the share added at each end of x and of y, without a limit
    rows: Sequence[str] = ()  # labels for y = 0, -1, -2, ...
    row_values: Sequence[str] = ()  # a heading, then a text to print beside each row
    xticks: Mapping[float, str] = field(default_factory=dict)  # in place of the plain numbers
    yticks: Mapping[float, str] = field(default_factory=dict)
    counted: Sequence[Counted] = ()

    @property
    def short_rows(self) -> dict[float, str]:
        """The rows' labels, shortened for a screen, by their positions on the axis."""
        rows: dict[float, str] = {-place: plain(row, 28) for place, row in enumerate(self.rows)}
        return rows or dict(self.yticks)

    def limits(self, axis: int) -> Limits:
        """The range of x if ``axis`` is 0, and of y if it is 1."""
        values, padding = (self.xlim, self.ylim)[axis], 0.0
        if values is None:
            padding = self.padding[axis]
            drawn = np.concatenate([_coordinates(layer, axis) for layer in self.layers])
            drawn = drawn[np.isfinite(drawn)]
            values = (drawn.min(), drawn.max()) if drawn.size else (0, 1)
        low, high = map(float, values)
        margin = padding * (high - low) if high > low else abs(low) / 10 or 1
        return low - margin, high + margin

    @property
    def names(self) -> list[str]:
        """What its curves and its rows are called."""
        return list(
            dict.fromkeys([*(key.label for key in self.legend()), *filter(None, self.rows)])
        )

    def restyled(
        self,
        xlim: Sequence[float] | None = None,
        ylim: Sequence[float] | None = None,
        labels: Mapping[str, str] | None = None,
    ) -> "Chart":
        """With the author's own ranges for the axes, and ``labels`` in place of its `names`."""
        new = dict(labels or {})
        if unknown := [name for name in new if name not in self.names]:
            raise ValueError(
                f"Nothing in this figure is called {unknown[0]!r}. "
                f"Its names are: {', '.join(map(repr, self.names)) or 'none'}."
            )

        def renamed(item: Any) -> Any:
            name = plain(getattr(item, "label", ""), _LONGEST_LABEL)
            if name not in new:
                return item
            label = new[name]
            return (
                item._replace(label=label)
                if isinstance(item, Counted)
                else replace(item, label=label)
            )

        return replace(
            self,
            layers=list(map(renamed, self.layers)),
            counted=list(map(renamed, self.counted)),
            rows=[new.get(row, row) for row in self.rows],
            xlim=_range("xlim", xlim) or self.xlim,
            ylim=_range("ylim", ylim) or self.ylim,
        )

    def legend(self) -> list[Line | Band | Points]:
        """One layer for each label."""
        marks = (layer for layer in self.layers if isinstance(layer, Line | Band | Points))
        return list({layer.label: layer for layer in marks if layer.label}.values())
