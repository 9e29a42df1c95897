"""A covariate's effect, and adjusted curves."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from truncstats.errors import DataError
from truncstats.inference.effects import Effect, behind
from truncstats.inference.ratios import in_words
from truncstats.inference.regression import RegressionFit
from truncstats.nonparametric.adjusted_curves import (
    AdjustedCurve,
    AdjustedCurves,
    SmoothAdjustedCurve,
)
from truncstats.plots import style
from truncstats.plots.chart import Band, Chart, Layer, Line, Points, Rule
from truncstats.plots.curves import Trace, axes_of, curves_chart, trace
from truncstats.plots.estimates import forest, plot_fit, ratio_ticks
from truncstats.wording import group_name, stated

_CURVE_POINTS = 120


def _axis_label(effect: Effect, level: float) -> str:
    fit = effect._fit
    return f"{fit._ratio_name or style.plain(fit._scale.label)}, with {level:.0%} interval"


def _series_names(effect: Effect) -> list[str]:
    return [stated({name: at[name] for name in effect._varied}) for at in effect._settings]


def _points(effect: Effect, table: pd.DataFrame, names: list[str], level: float) -> Chart:
    """A row for each comparison; a row without an interval is a reference."""
    chart = forest({"": table.reset_index(drop=True)}, _axis_label(effect, level))
    fixed, y = table["lower"].isna().to_numpy() & (table["estimate"] == 0), -np.arange(len(table))
    texts = list(chart.row_values[1:])
    if ratio := effect._fit._ratio_name:
        ratios = np.exp(table[["estimate", "lower", "upper"]]).rename(columns={"estimate": "ratio"})
        texts = list(map(in_words, ratios.assign(kind="effect").itertuples()))
    texts = np.where(fixed, f"{1 if ratio else 0} (reference)", texts).tolist()
    tips = np.array([f"{name}: {text}" for name, text in zip(names, texts, strict=True)])
    dots = [
        Points(
            table["estimate"][rows],
            y[rows],
            style.CORRECTED,
            size=8,
            opacity=1,
            hollow=hollow,
            tips=tips[rows].tolist(),
        )
        for hollow, rows in [(False, ~fixed), (True, fixed)]
    ]
    heading = f"{ratio or 'Estimate'} ({level:.0%} CI)"
    chart = replace(chart, layers=[*chart.layers[:-1], *dots], rows=names)
    ticks = ratio_ticks(*chart.limits(0)) if ratio else {}
    return replace(chart, xticks=ticks, row_values=[heading, *texts])


def _factor(effect: Effect, level: float) -> Chart:
    table, column = effect.to_frame(level).reset_index(drop=True), effect.column
    if effect._varied:
        versus = [f"{stated({column: value})} vs {effect.reference}" for value in effect.values]
        if len(versus) == 1:
            chart = _points(effect, table, _series_names(effect), level)
            return replace(chart, xlabel=f"{style.plain(versus[0])}: {chart.xlabel}")
        names = [f"{at}: {pair}" for at in _series_names(effect) for pair in versus]
        return _points(effect, table, names, level)
    table = pd.concat([pd.DataFrame({"estimate": [0.0]}), table], ignore_index=True)
    names = [stated({column: value}) for value in (effect.reference, *effect.values)]
    chart = _points(effect, table, names, level)
    return replace(chart, xlabel=f"{chart.xlabel}{_held(effect)}")


def _held(effect: Effect) -> str:
    fixed = {name: value for name, value in effect.at.items() if name not in effect._varied}
    return f", at {style.plain(stated(fixed))}" if fixed else ""


def _curve_values(effect: Effect) -> list[Any]:
    """All but the outermost hundredths of the subjects, unless the user chose the values."""
    profiles, column = effect._profiles, effect.column
    ends = [effect.reference, *effect.values]
    ends += [] if effect._chosen else profiles.quantiles(column, [0.01, 0.99])
    if profiles.only_seen(column):
        grid = np.array(profiles.probes(column, _CURVE_POINTS))
    else:
        grid = np.linspace(min(ends), max(ends), _CURVE_POINTS)
    return np.union1d(grid[(grid >= min(ends)) & (grid <= max(ends))], ends).tolist()


def _curve(effect: Effect, level: float) -> Chart:
    x, names = _curve_values(effect), _series_names(effect)
    layers: list[Layer] = [Rule(0, vertical=False)]
    for position, contrasts in enumerate(effect._contrasts(x)):
        colour = style.group_colour(position) if effect._varied else style.CORRECTED
        y, lower, upper = effect._estimated(contrasts, level)[
            ["estimate", "lower", "upper"]
        ].T.values
        # An unbounded score interval has no band.
        known = np.isfinite(lower + upper)
        layers += [Band(np.array(x)[known], lower[known], upper[known], colour)]
        layers += [Line(x, y, colour, names[position])]
    reference = stated({effect.column: effect.reference})
    layers.append(
        Points(
            [effect.reference], [0], style.NEUTRAL, f"Reference: {reference}", size=8, hollow=True
        )
    )
    xlabel = f"{style.plain(effect.column)}{_held(effect)}"
    chart = Chart(layers, xlabel, _axis_label(effect, level), padding=(0.02, 0.05))
    return (
        replace(chart, yticks=ratio_ticks(*chart.limits(1))) if effect._fit._ratio_name else chart
    )


def plot_effect(effect: Effect, level: float = 0.95) -> Chart:
    """A curve with a band for a number, and points for a factor. Ratios are on a log axis."""
    return _factor(effect, level) if effect._is_factor else _curve(effect, level)


def plot_regression(fit: RegressionFit, level: float = 0.95, ratios: bool = True) -> Chart:
    """The forest plot or, if every term is a spline and so has no one ratio, the first curve."""
    if ratios and fit._blocks and all(block.is_curve for block in fit._blocks):
        with suppress(DataError):  # The fit has no effects.
            if effect := behind(fit, fit._design.names[0]):
                return plot_effect(effect, level)
    return plot_fit(fit, level, ratios)


def _trace(curve: AdjustedCurve, band: bool, **looks: Any) -> Trace:
    if not isinstance(curve, SmoothAdjustedCurve):
        return trace(curve, band=band, **looks)
    limits = curve._limits_at(curve._times, 0.95) if band else None
    return Trace(curve._times, curve.survival(curve._times), limits, curve=curve, **looks)


def _adjusted_chart(traces: list[Trace], curve: AdjustedCurve) -> Chart:
    xlabel, ylabel = axes_of(curve)
    chart = curves_chart(traces, xlabel, f"Adjusted {ylabel[0].lower()}{ylabel[1:]}")
    if not isinstance(curve, SmoothAdjustedCurve):
        return chart
    bands = [Band(t.times, *t.limits, t.colour) for t in traces if t.limits]
    lines = [Line(t.times, t.values, t.colour, t.label) for t in traces]
    return replace(chart, layers=[*bands, *lines])


def plot_adjusted_curve(curve: AdjustedCurve, band: bool = True) -> Chart:
    return _adjusted_chart([_trace(curve, band)], curve)


def plot_adjusted_curves(curves: AdjustedCurves, band: bool = True) -> Chart:
    traces = [
        _trace(curve, band, label=group_name(curves.by, label), colour=style.group_colour(position))
        for position, (label, curve) in enumerate(curves.items())
    ]
    return _adjusted_chart(traces, curves._first)
