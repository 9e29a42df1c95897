"""Colours, labels and the options that every figure shares."""

from collections.abc import Sequence
from typing import Any

import holoviews as hv
import holoviews.plotting.bokeh
import numpy as np
from bokeh.models import BasicTickFormatter

from truncstats.arrays import Ints
from truncstats.samples.base import Sample

hv.Store.set_current_backend("bokeh")

# Okabe and Ito's colours for the three roles, Paul Tol's for groups: all safe for colour-blind
# readers and visible on white and on black.
CORRECTED, NAIVE, TRUTH, NEUTRAL = "#1B86C9", "#E69F00", "#009E73", "#8A8A8A"
GROUPS = ("#AA4499", "#44AA99", "#7B6FD0", "#CC6677", "#999933", "#66AACC", "#B5651D", "#8A8A8A")
# Ever more opaque, so that they fade into a light or a dark page alike.
SHADES = [f"{CORRECTED}{opacity:02X}" for opacity in (6, 24, 44, 68, 96, 128)]


def group_colour(position: int) -> str:
    return GROUPS[position % len(GROUPS)]


def plain(text: object, most: int = 60) -> str:
    """A user's text for a figure: of bounded length, and not read as LaTeX."""
    shown = str(text).replace("$$", "$\u200b$")
    return shown if len(shown) <= most else f"{shown[: most - 1]}…"


def axis_label(name: object, unit: str | None) -> str:
    return f"{plain(name)} ({plain(unit)})" if unit else plain(name)


def time_axis(sample: Sample) -> str:
    return axis_label(sample.time_label, sample.unit)


def spread_out(size: int, most: int) -> Ints:
    """At most ``most`` evenly spaced positions, with both ends: what is drawn of a long array."""
    return np.unique(np.linspace(0, size - 1, min(size, most)).round().astype(np.intp))


def _tidy(plot: Any, _: Any) -> None:
    figure = plot.state
    if plot.handles.get("tidied"):
        return
    plot.handles["tidied"] = True
    figure.output_backend = "canvas"  # WebGL is slower for figures this small
    figure.toolbar.logo = None
    figure.toolbar.autohide = True
    figure.axis.axis_label_text_font_style = "normal"
    figure.min_border_top = 8
    for formatter in figure.select(BasicTickFormatter):
        formatter.update(power_limit_low=-6, power_limit_high=7)  # 0.002 reads better than 2.000e-3
    for legend in figure.legend:
        legend.update(border_line_alpha=0, background_fill_alpha=0, padding=2, margin=2, spacing=8)


LAYER: dict[str, Any] = {"framewise": True, "default_tools": ["box_zoom", "save", "reset"]}
_SHARED = {
    "responsive": True,
    "toolbar": "right",
    "active_tools": [],
    "title": "",
    "show_grid": True,
    "fontsize": {"labels": "13px", "ticks": "12px"},
    "hooks": [_tidy],
}


def figure(
    layers: Sequence[Any], xlabel: str, ylabel: str, height: int = 300, **options: Any
) -> Any:
    """Overlay the layers. Those with a label go into a legend below the axes."""
    labels = {layer.label for layer in layers if layer.label}
    legend = {
        "show_legend": bool(labels),
        "legend_position": "bottom",
        "legend_cols": 2 if sum(map(len, labels)) > 44 else 4,
    }
    settings = _SHARED | legend | {"xlabel": xlabel, "ylabel": ylabel, "height": height}
    return hv.Overlay(list(layers)).opts(hv.opts.Overlay(framewise=True, **settings | options))


def legend_entries(overlay: Any) -> list[tuple[str, str, str]]:
    """The label, colour and kind of mark of each labelled layer."""
    entries = {}
    for layer in (layer for layer in overlay if layer.label):
        looks = layer.opts.get("style").kwargs
        kind = "ring" if looks.get("fill_alpha") == 0 else "dot"
        if isinstance(layer, hv.Curve):
            kind = "area" if isinstance(layer, hv.Area) else looks["line_dash"]
        entries[layer.label] = (layer.label, looks["color"], kind)
    return list(entries.values())


def _layer(kind: Any, columns: tuple[Any, ...], heights: list[str], label: str) -> Any:
    """As plain arrays: a DataFrame for each layer would slow every redraw."""
    arrays = tuple(np.asarray(column, dtype=float) for column in columns)
    return kind(arrays, "x", heights, label=plain(label), datatype=["dictionary"])


def line(x: Any, y: Any, colour: str, label: str = "", dash: str = "solid", **options: Any) -> Any:
    style = {"color": colour, "line_dash": dash, "line_width": 2, "nonselection_alpha": 1}
    return _layer(hv.Curve, (x, y), ["y"], label).opts(**LAYER | style | options)


def band(x: Any, lower: Any, upper: Any, colour: str, label: str = "") -> Any:
    area = _layer(hv.Area, (x, lower, upper), ["y", "upper"], label)
    return area.opts(color=colour, fill_alpha=0.18, line_alpha=0, show_legend=bool(label), **LAYER)


def points(x: Any, y: Any, colour: str, label: str = "", **options: Any) -> Any:
    style = {"color": colour, "size": 4, "alpha": 0.7, "nonselection_alpha": 0.7}
    return _layer(hv.Scatter, (x, y), ["y"], label).opts(**LAYER | style | options)


def segments(
    x0: Any, y0: Any, x1: Any, y1: Any, colour: str, label: str = "", **options: Any
) -> Any:
    """Separate strokes, as one line broken by gaps."""
    ends = np.broadcast_arrays(*map(np.atleast_1d, (x0, x1, np.nan, y0, y1, np.nan)))
    x, y = np.column_stack(ends[:3]).ravel(), np.column_stack(ends[3:]).ravel()
    return line(x, y, colour, label, **options)


def horizontal_rule(y: float = 0) -> Any:
    return hv.HLine(y).opts(color=NEUTRAL, line_width=1, line_dash="dotted", **LAYER)


def vertical_rule(x: float = 0) -> Any:
    return hv.VLine(x).opts(color=NEUTRAL, line_width=1, line_dash="dotted", **LAYER)
