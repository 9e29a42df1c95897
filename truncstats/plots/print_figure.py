"""A chart for print, drawn by matplotlib: SVG, PDF or PNG."""

import io
import textwrap
from dataclasses import dataclass
from threading import Lock
from typing import Any

import numpy as np
from matplotlib import style
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path
from matplotlib.ticker import MaxNLocator

from truncstats.plots.at_risk import censoring_marks, numbers_at_risk
from truncstats.plots.chart import BAND_OPACITY, Band, Chart, Layer, Line, Points, Surface
from truncstats.plots.style import NEUTRAL
from truncstats.wording import printable

_WIDTH, _ROW = 6.7, 0.19  # inches: two columns of a journal, and a line of text
_DASHES = {"solid": "-", "dashed": (0, (4, 2.5)), "dotted": (0, (1, 2))}
_LOOKS: Any = {
    "font.size": 9,
    "font.family": "sans-serif",
    "font.sans-serif": ["Arial", "Helvetica", "Liberation Sans", "DejaVu Sans"],
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.limits": (-6, 7),
    "axes.formatter.useoffset": False,
    "text.parse_math": False,  # users' text may hold a dollar sign
    "text.usetex": False,
    "svg.fonttype": "none",  # text stays text, which a publisher can edit
    "svg.hashsalt": "truncstats",
    "pdf.fonttype": 42,
}
_ONE_AT_A_TIME = Lock()  # matplotlib's settings belong to the whole process


@dataclass(frozen=True)
class Finish:
    """What the author chooses. A label of None is the chart's own."""

    title: str = ""
    xlabel: str | None = None
    ylabel: str | None = None
    at_risk: bool = True
    censoring: bool = True


def _draw(axes: Any, layer: Layer) -> Any:
    if isinstance(layer, Line):
        looks = {"ls": _DASHES[layer.dash], "lw": 0.65 * layer.width, "alpha": layer.opacity}
        return axes.plot(layer.x, layer.y, color=layer.colour, **looks)[0]
    if isinstance(layer, Band):
        looks = {"color": layer.colour, "alpha": BAND_OPACITY, "lw": 0}
        return axes.fill_between(layer.x, layer.lower, layer.upper, **looks)
    if isinstance(layer, Points):
        looks = {"ms": 0.65 * layer.size, "alpha": layer.opacity, "color": layer.colour}
        return axes.plot(layer.x, layer.y, "o", mfc="none" if layer.hollow else None, **looks)[0]
    if isinstance(layer, Surface):
        (low, high), edges = layer.limits, (*layer.edges(0), *layer.edges(1))
        looks = {"cmap": ListedColormap(list(layer.shades)), "vmin": low, "vmax": high}
        return axes.imshow(layer.values, origin="lower", extent=edges, aspect="auto", **looks)
    rule = axes.axvline if layer.vertical else axes.axhline
    return rule(layer.position, color=NEUTRAL, lw=0.7, ls=_DASHES["dotted"])


def _add_rows(axes: Any, chart: Chart) -> None:
    axes.set_yticks(-np.arange(len(chart.rows)), list(map(printable, chart.rows)))
    axes.tick_params("y", length=0)
    axes.spines["left"].set_visible(False)
    heading, *values = chart.row_values or [""]
    beside = {"transform": axes.get_yaxis_transform(), "va": "center"}
    for position, text in enumerate(values):
        axes.text(1.02, -position, printable(text), **beside)
    axes.text(1.02, 1, printable(heading), transform=axes.transAxes, va="bottom", weight="bold")


def _add_at_risk(table: Any, axes: Any, chart: Chart) -> None:
    """Each count stands under its own tick, since both share one axis."""
    low, high = chart.limits(0)
    ticks = np.asarray(MaxNLocator(7, steps=[1, 2, 2.5, 5, 10]).tick_values(low, high))
    slack = 1e-9 * (high - low)
    axes.set_xticks(ticks := ticks[(ticks >= low - slack) & (ticks <= high + slack)])
    for position, counted in enumerate(chart.counted):
        for time, text in zip(ticks, numbers_at_risk(counted.curve, ticks), strict=True):
            table.text(time, -position, text, ha="center", va="center", size=8)
    labels = [printable(counted.label) for counted in chart.counted]
    table.set_yticks(-np.arange(len(labels)), labels, size=8)
    for text, counted in zip(table.get_yticklabels(), chart.counted, strict=True):
        text.set_color(counted.colour)
    table.set(xlim=(low, high), ylim=(0.5 - len(labels), 0.5), xticks=[], frame_on=False)
    table.tick_params(length=0, pad=16)
    table.set_title("Number at risk", loc="left", size=8, weight="bold", pad=2)


def _title_lines(title: str) -> list[str]:
    """matplotlib's own wrapping would read the text between two dollar signs as mathematics."""
    font = FontProperties(size="large", weight="bold")

    def fits(line: str) -> bool:
        points = text_to_path.get_text_width_height_descent(line, font, ismath=False)[0]
        return points <= 0.97 * 72 * _WIDTH

    ways = (textwrap.wrap(printable(title), letters) for letters in range(120, 0, -4))
    return next(lines for lines in ways if all(map(fits, lines)))


def _figure(chart: Chart, finish: Finish) -> Figure:
    counted = len(chart.counted) if finish.at_risk else 0
    keys = chart.legend()
    columns = 2 if sum(len(key.label) for key in keys) > 70 else 4
    heights = [0.5 + 1.3 * _ROW * len(chart.rows) if chart.rows else 3.3, _ROW * counted]
    title = _title_lines(finish.title)
    extra = 0.5 + 0.3 * bool(title) + 0.3 * bool(counted)
    extra += _ROW * (len(title[1:]) - (-len(keys) // columns))
    figure: Any = Figure((_WIDTH, sum(heights) + extra), layout="constrained")
    if counted:
        axes, table = figure.subplots(2, height_ratios=heights)
        _add_at_risk(table, axes, chart)
    else:
        axes = figure.subplots()
    drawn = {layer: _draw(axes, layer) for layer in chart.layers}
    for each in chart.counted if finish.censoring else ():
        axes.plot(*censoring_marks(each.curve), "|", color=each.colour, ms=4, mew=0.6)
    if chart.rows:
        _add_rows(axes, chart)
    if chart.yticks:
        axes.set_yticks(list(chart.yticks), list(chart.yticks.values()))
    if chart.xticks:
        axes.set_xticks(list(chart.xticks), list(chart.xticks.values()))
    xlabel, ylabel = (
        printable(own if given is None else given)
        for given, own in [(finish.xlabel, chart.xlabel), (finish.ylabel, chart.ylabel)]
    )
    axes.set(xlim=chart.limits(0), ylim=chart.limits(1), xlabel=xlabel, ylabel=ylabel)
    if title:
        figure.suptitle("\n".join(title), x=0.01, ha="left", weight="bold")
    if keys:
        handles, place = [drawn[key] for key in keys], "outside lower center"
        # The labels are set afterwards, since one that starts with an underscore would be dropped.
        legend = figure.legend(handles, ["."] * len(keys), loc=place, ncols=columns, frameon=False)
        for text, key in zip(legend.get_texts(), keys, strict=True):
            text.set_text(printable(key.label))
    return figure


def figure_file(chart: Chart, kind: str, finish: Finish) -> bytes:
    with _ONE_AT_A_TIME, style.context(["default", _LOOKS]):  # and none of the user's own
        undated = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}.get(kind)
        _figure(chart, finish).savefig(
            contents := io.BytesIO(), format=kind, dpi=300, metadata=undated
        )
    return contents.getvalue()
