"""A chart as a HoloViews overlay, which users can restyle, compose and save."""

from typing import Any

import holoviews as hv
import holoviews.plotting.bokeh
from bokeh.models import HoverTool

from truncstats.plots import style
from truncstats.plots.chart import BAND_OPACITY, Band, Chart, Layer, Line, Points, Surface
from truncstats.plots.live_figure import COORDINATES, TOOLS, tidy

_MARKS = ("Line", "Scatter")

hv.Store.set_current_backend("bokeh")


def _element(layer: Layer) -> Any:
    if isinstance(layer, Line):
        return hv.Curve((layer.x, layer.y), label=layer.label).opts(
            color=layer.colour, line_dash=layer.pattern, line_width=layer.width, alpha=layer.opacity
        )
    if isinstance(layer, Band):
        # An empty band is there for the legend, which shows no key unless it has a point.
        columns = (layer.x, layer.lower, layer.upper) if layer.x.size else ([0], [0], [0])
        area = hv.Area(columns, "x", ["y", "upper"], label=layer.label)
        return area.opts(
            color=layer.colour, fill_alpha=BAND_OPACITY, line_alpha=0, show_legend=bool(layer.label)
        )
    if isinstance(layer, Points):
        values = {"y": layer.y} | ({"tip": list(layer.tips)} if layer.tips else {})
        return hv.Scatter({"x": layer.x, **values}, "x", list(values), label=layer.label).opts(
            color=layer.colour,
            size=layer.size,
            line_alpha=layer.opacity,
            line_width=layer.outline_width,
            fill_alpha=0 if layer.hollow else layer.opacity,
        )
    if isinstance(layer, Surface):
        image = hv.Image((layer.x, layer.y, layer.values))
        return image.opts(cmap=list(layer.shades), clim=layer.limits)
    rule = (hv.VLine if layer.vertical else hv.HLine)(layer.position)
    return rule.opts(color=style.NEUTRAL, line_width=1, line_dash="2 4")


def _finish(plot: Any, _: Any) -> None:
    tidy(plot.state)
    marks = [r for r in plot.state.renderers if type(getattr(r, "glyph", None)).__name__ in _MARKS]
    named = [mark for mark in marks if "tip" in mark.data_source.data]
    tips = "@tip" if named else COORDINATES
    plot.state.add_tools(
        HoverTool(renderers=named or marks, tooltips=tips, line_policy="nearest", visible=False)
    )
    for legend in plot.state.legend:
        legend.update(border_line_alpha=0, background_fill_alpha=0, padding=2, margin=2, spacing=8)


def to_holoviews(chart: Chart) -> Any:
    labels = [layer.label for layer in chart.legend()]
    columns = 2 if sum(map(len, labels)) > 44 else 4
    ticks = list(chart.short_rows.items())
    elements = [_element(layer).opts(default_tools=TOOLS) for layer in chart.layers]
    return hv.Overlay(elements).opts(
        title="",
        xlabel=chart.xlabel,
        ylabel=chart.ylabel,
        xlim=chart.limits(0),
        ylim=chart.limits(1),
        **({"yticks": ticks} if ticks else {}),
        **({"xticks": list(chart.xticks.items()) or 3} if chart.rows else {}),
        height=chart.height + 25 * -(-len(labels) // columns),
        responsive=True,
        show_grid=True,
        show_legend=bool(labels),
        legend_position="bottom",
        legend_cols=columns,
        toolbar="right",
        active_tools=[],
        shared_axes=False,
        hooks=[_finish],
    )
