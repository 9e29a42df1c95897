"""One Bokeh figure that shows chart after chart.

All the marks of a kind share one data source, with their looks in its columns. A new chart is then
only new data, which takes a tenth of the time of updating a HoloViews figure.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from bokeh import models
from bokeh.plotting import figure

from truncstats.plots import style
from truncstats.plots.chart import BAND_OPACITY, Band, Chart, Line, Points, Rule, Surface

TOOLS = ["box_zoom", "save", "reset"]
_Columns = dict[str, Any]
_TIP = "tip"  # Bokeh shows a column's text as text, never as markup
# 0.002 reads better than 2.000e-3. Left to choose its precision, Bokeh labels 0.0005 as 0.001.
_PLAIN: dict[str, Any] = {"power_limit_low": -6, "power_limit_high": 7, "precision": 8}
_NAMED_TICK = 'return texts[places.indexOf(tick)] ?? ""'
COORDINATES = "$snap_x{0,0.[0000]}, $snap_y{0,0.[0000]}"


def tidy(plot: Any) -> None:
    """The looks that every Bokeh figure of ours shares."""
    plot.update(output_backend="canvas", min_border_top=8)  # WebGL is slower at this size
    plot.toolbar.update(logo=None, autohide=True)
    for axis in (*plot.below, *plot.left):
        if isinstance(axis, models.Axis):
            axis.update(axis_label_text_font_style="normal", major_label_text_font_size="12px")
            if isinstance(axis.formatter, models.BasicTickFormatter):
                axis.formatter.update(**_PLAIN)


def _rgba(colour: str, opacity: float) -> int:
    return int(colour[1:], 16) << 8 | round(255 * opacity)


def _surfaces(layers: Sequence[Surface]) -> _Columns:
    def pixels(layer: Surface) -> Any:
        (low, high), steps = layer.limits, len(layer.shades)
        shade = np.clip((layer.values - low) / (high - low) * steps, 0, steps - 1)
        palette = bytes.fromhex("".join(layer.shades).replace("#", "")) + bytes(4)
        return np.frombuffer(palette, np.uint32)[np.nan_to_num(shade, nan=steps).astype(int)]

    return {
        "image": [pixels(layer) for layer in layers],
        "x": [layer.edges(0)[0] for layer in layers],
        "y": [layer.edges(1)[0] for layer in layers],
        "dw": [np.ptp(layer.edges(0)) for layer in layers],
        "dh": [np.ptp(layer.edges(1)) for layer in layers],
    }


def _bands(layers: Sequence[Band]) -> _Columns:
    known = [(layer, np.isfinite(layer.lower + layer.upper)) for layer in layers]
    known = [(layer, rows) for layer, rows in known if rows.any()]
    return {
        "xs": [np.append(band.x[rows], band.x[rows][::-1]) for band, rows in known],
        "ys": [np.append(band.lower[rows], band.upper[rows][::-1]) for band, rows in known],
        "fill_color": [band.colour for band, _ in known],
    }


def _lines(layers: Sequence[Line]) -> _Columns:
    layers = [layer for layer in layers if layer.x.size]
    return {
        "xs": [layer.x for layer in layers],
        "ys": [layer.y for layer in layers],
        "line_color": [layer.colour for layer in layers],
        "line_dash": [layer.pattern for layer in layers],
        "line_width": [layer.width for layer in layers],
        "line_alpha": [layer.opacity for layer in layers],
        _TIP: [layer.label for layer in layers],
    }


def _points(layers: Sequence[Points]) -> _Columns:
    def each(values: list[Any], kind: type) -> Any:
        return np.repeat(np.array(values, dtype=kind), [layer.x.size for layer in layers])

    return {
        "x": np.concatenate([[], *(layer.x for layer in layers)]),
        "y": np.concatenate([[], *(layer.y for layer in layers)]),
        _TIP: [tip for layer in layers for tip in layer.tips or [layer.label] * layer.x.size],
        "size": each([layer.size for layer in layers], np.float32),
        "line_width": each([layer.outline_width for layer in layers], np.float32),
        "line_color": each([_rgba(p.colour, p.opacity) for p in layers], np.uint32),
        "fill_color": each(
            [_rgba(p.colour, p.opacity * (not p.hollow)) for p in layers], np.uint32
        ),
    }


# From the bottom up: the glyph, its columns, and its fixed looks.
_KINDS: dict[str, tuple[Any, Any, dict[str, Any]]] = {
    "surfaces": (models.ImageRGBA, _surfaces, {}),
    "bands": (models.Patches, _bands, {"fill_alpha": BAND_OPACITY, "line_color": None}),
    "points under lines": (models.Scatter, _points, {}),
    "lines": (models.MultiLine, _lines, {}),
    "points": (models.Scatter, _points, {}),
}


def _rule_as_line(rule: Rule, chart: Chart) -> Line:
    at, across = [rule.position] * 2, chart.limits(rule.vertical)
    x, y = (at, across) if rule.vertical else (across, at)
    return Line(x, y, style.NEUTRAL, dash="dotted", width=1)


def _by_kind(chart: Chart) -> dict[str, list[Any]]:
    kinds: dict[str, list[Any]] = {kind: [] for kind in _KINDS}
    for layer in chart.layers:
        if isinstance(layer, Line | Rule):
            if not kinds["lines"]:
                kinds["points under lines"], kinds["points"] = kinds["points"], []
            kinds["lines"].append(_rule_as_line(layer, chart) if isinstance(layer, Rule) else layer)
        else:
            kind = {Surface: "surfaces", Band: "bands", Points: "points"}[type(layer)]
            kinds[kind].append(layer)
    return kinds


def _same(old: Any, new: Any) -> bool:
    if isinstance(new, list) and not (new and isinstance(new[0], np.ndarray)):
        return list(old) == new
    if isinstance(new, list):
        return len(old) == len(new) and all(map(_same, old, new))
    return np.array_equal(old, new, equal_nan=not isinstance(new, str))


def new_figure(chart: Chart) -> Any:
    """It has no legend, which would be cut off in a narrow figure: put one in the page."""
    plot = figure(
        tools=[*TOOLS, models.HoverTool(line_policy="nearest", limit=1, visible=False)],
        active_drag=None,
        title=None,
        x_range=(0, 1),
        y_range=(0, 1),
        sizing_mode="stretch_width",
    )
    tidy(plot)
    redraw(plot, chart)
    return plot


def redraw(plot: Any, chart: Chart) -> None:
    """Change only what differs, since the browser pays for every change."""
    renderers = {renderer.name: renderer for renderer in plot.renderers}
    for kind, layers in _by_kind(chart).items():
        glyph, columns_of, looks = _KINDS[kind]
        if kind in renderers:
            source, columns = renderers[kind].data_source, columns_of(layers)
            if not all(_same(source.data[name], column) for name, column in columns.items()):
                source.data = columns
        elif layers:
            columns = columns_of(layers)
            renderers[kind] = models.GlyphRenderer(
                name=kind,
                data_source=models.ColumnDataSource(columns),
                glyph=glyph(**{name: name for name in columns if name != _TIP}, **looks),
            )
    plot.update(height=chart.height, renderers=[renderers[k] for k in _KINDS if k in renderers])
    for axis, shown in enumerate([plot.x_range, plot.y_range]):
        start, end = chart.limits(axis)
        shown.update(start=start, end=end, reset_start=start, reset_end=end)
    _label(plot, chart)
    hovered = ["points"] if chart.rows else ["points under lines", "lines", "points"]
    named = chart.rows and all(
        p.tips or not p.x.size for p in chart.layers if isinstance(p, Points)
    )
    next(tool for tool in plot.tools if isinstance(tool, models.HoverTool)).update(
        renderers=[renderers[kind] for kind in hovered if kind in renderers],
        tooltips=f"@{_TIP}"
        if named
        else f"@{_TIP} &emsp;{COORDINATES.split(', ')[0] if chart.rows else COORDINATES}",
    )


def _label(plot: Any, chart: Chart) -> None:
    [below], [left] = plot.below, plot.left
    below.axis_label, left.axis_label = chart.xlabel, chart.ylabel
    _set_ticks(below, dict(chart.xticks))
    _set_ticks(left, chart.short_rows)
    if not chart.xticks:
        below.ticker.desired_num_ticks = 3 if chart.rows else 6


def _set_ticks(axis: Any, labels: dict[Any, str]) -> None:
    """By a formatter: the browser goes on drawing a label override after it has been removed."""
    named = {"places": list(labels), "texts": list(labels.values())} if labels else {}
    if named == getattr(axis.formatter, "args", {}):
        return
    if not labels:
        axis.update(ticker=models.BasicTicker(), formatter=models.BasicTickFormatter(**_PLAIN))
        return
    axis.update(
        ticker=models.FixedTicker(ticks=list(labels)),
        formatter=models.CustomJSTickFormatter(args=named, code=_NAMED_TICK),
    )
