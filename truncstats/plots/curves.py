"""Survival curves with their bands."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from truncstats.advice import curve_estimator
from truncstats.arrays import Floats
from truncstats.errors import check_choice, muted
from truncstats.first_look import Verdict
from truncstats.inference.curves import Curve, GroupedCurves
from truncstats.plots import style
from truncstats.plots.chart import Band, Chart, Counted, Layer, Line
from truncstats.plots.entry import plot_delays
from truncstats.samples.base import Sample
from truncstats.wording import group_name, probability_axis

_CORRECTED = "Corrected for truncation"


@dataclass(frozen=True, eq=False)
class Trace:
    """A step curve reduced to what is drawn. It may take a bootstrap to get, so it is made apart
    from the figure."""

    times: Floats
    values: Floats
    limits: tuple[Floats, Floats] | None = None
    label: str = ""
    colour: str = style.CORRECTED
    dash: str = "solid"
    curve: Curve | None = None  # that it was taken from


def trace(curve: Curve, *, band: bool = True, cdf: bool | None = None, **looks: Any) -> Trace:
    start, end = curve._span
    steps = curve._times[style.spread_out(curve._times.size, style.MOST_STEPS)]
    times = np.concatenate([[start], steps[(steps >= start) & (steps <= end)], [end]])
    # The first point is just before any step at the very start.
    lookup = np.append(-np.inf, times[1:]) if start in curve._times[:1] else times
    values = curve.survival(lookup)
    limits = curve._limits_at(lookup, 0.95) if band and curve._has_errors else None
    if curve._of_cdf if cdf is None else cdf:
        values, limits = 1 - values, limits and (1 - limits[1], 1 - limits[0])
    return Trace(times, values, limits, curve=curve if cdf is None else None, **looks)


def group_traces(curves: GroupedCurves, *, band: bool = True) -> list[Trace]:
    return [
        trace(
            curve,
            band=band,
            label=group_name(curves.by, label),
            colour=style.group_colour(position),
        )
        for position, (label, curve) in enumerate(curves.items())
    ]


def traces_from(overall: Curve, curves: GroupedCurves) -> list[Trace]:
    """Each group's curve from the overall one's height at the time when the group is first seen.

    A group that enters late starts at 1 on its own, and would look different for that alone.
    """
    traces = []
    for drawn, curve in zip(group_traces(curves, band=False), curves.values(), strict=True):
        first, last = curve._span
        height = overall.cdf(last) if overall._of_cdf else overall.survival(first)
        traces.append(
            replace(
                drawn,
                curve=None,
                values=drawn.values * (height if curve.sample._follow_up.truncated else 1),
            )
        )
    return traces


def beside_naive(corrected: Curve, naive: Curve, band: bool = True) -> list[Trace]:
    return [
        trace(corrected, band=band, label=_CORRECTED),
        trace(naive, band=False, label="Naive", colour=style.NAIVE, dash="dashed"),
    ]


def plot_verdict(verdict: Verdict, kind: str = "curves") -> Chart:
    check_choice("kind", kind, ["curves", "tau", "risk"])
    if kind != "curves":
        return plot_delays(verdict._delays, kind, verdict.lag)
    corrected, naive = verdict._curves
    return curves_chart(beside_naive(corrected, naive, band=False), *axes_of(corrected))


def axes_of(curve: Curve) -> tuple[str, str]:
    return style.axis_label(*curve._axis), curve._probability_label


def sample_axes(sample: Sample) -> tuple[str, str]:
    return style.time_axis(sample), probability_axis(sample._follow_up.reverse)


def step_layers(traces: Sequence[Trace]) -> list[Layer]:
    bands, lines = [], []
    for drawn in traces:
        x = np.repeat(drawn.times, 2)[1:]
        if drawn.limits is not None:
            lower, upper = (np.repeat(limit, 2)[:-1] for limit in drawn.limits)
            known = np.isfinite(lower)  # a curve has no band where it is zero
            bands.append(Band(x[known], lower[known], upper[known], drawn.colour))
        y = np.repeat(drawn.values, 2)[:-1]
        lines.append(Line(x, y, drawn.colour, drawn.label, drawn.dash))
    return [*bands, *lines]


def curves_chart(traces: Sequence[Trace], xlabel: str, ylabel: str, **options: Any) -> Chart:
    counted = [
        Counted(drawn.curve, "" if drawn.label == _CORRECTED else drawn.label, drawn.colour)
        for drawn in traces
        if drawn.dash == "solid" and hasattr(drawn.curve, "at_risk")
    ]
    layers = step_layers(traces)
    return Chart(layers, xlabel, ylabel, ylim=(-0.02, 1.02), counted=counted, **options)


def with_naive(curves: Any, naive: Any, band: bool = True) -> list[Trace]:
    """One curve or each group's, with the naive ones dashed if there are any."""
    if not isinstance(curves, GroupedCurves):
        return [trace(curves, band=band)] if naive is None else beside_naive(curves, naive, band)
    ignoring = [
        replace(drawn, label=f"{drawn.label}, naive", dash="dashed")
        for drawn in (group_traces(naive, band=False) if naive else [])
    ]
    return [*group_traces(curves, band=band), *ignoring]


def _naive_of(curve: Curve) -> Curve:
    if not curve.sample.truncated:
        raise ValueError("This sample has no truncation, so its curve is the naive one.")
    with muted():
        sample = curve.sample.ignore_truncation()
        return curve_estimator(sample)(sample, given=getattr(curve, "given", None))


def plot_curve(curve: Curve, band: bool = True, naive: bool = False) -> Chart:
    traces = with_naive(curve, _naive_of(curve) if naive else None, band)
    return curves_chart(traces, *axes_of(curve))


def plot_grouped_curves(curves: GroupedCurves, band: bool = True, naive: bool = False) -> Chart:
    ignoring = None
    if naive:
        ignoring = replace(curves, _curves={k: _naive_of(curve) for k, curve in curves.items()})
    return curves_chart(with_naive(curves, ignoring, band), *axes_of(next(iter(curves.values()))))
