"""Copula fits: the density over the data, the curves, the ranking and the profile likelihood."""

from dataclasses import replace
from typing import Any

import numpy as np

from truncstats.copulas.goodness_of_fit import CopulaGoodnessOfFit
from truncstats.copulas.profile import TauProfile
from truncstats.copulas.results import CopulaFit
from truncstats.copulas.selection import CopulaSelection
from truncstats.errors import check_choice
from truncstats.inference.curves import Curve
from truncstats.inference.results import critical_value
from truncstats.plots import style
from truncstats.plots.chart import Band, Chart, Layer, Line, Points, Rule, Surface, segments
from truncstats.plots.curves import Trace, axes_of, curves_chart, sample_axes, trace
from truncstats.plots.estimates import row_chart
from truncstats.plots.samples import pair_axes, pair_layers

_CELLS = 70
_LESS, _MORE = "#B5651D", style.CORRECTED
_OPACITIES = (25, 60, 100, 140)
# Nine bands of a factor of 2^0.5 each, clear in the middle where the density is near 1.
_RATIO_SHADES = [
    *(f"{_LESS}{opacity:02X}" for opacity in _OPACITIES[::-1]),
    f"{_MORE}00",
    *(f"{_MORE}{opacity:02X}" for opacity in _OPACITIES),
]


def plot_density(fit: CopulaFit) -> Chart:
    """The copula density on the data's own axes, where data can be observed."""
    low, high = fit.curve._span
    earlier = fit.curve if fit.sample._follow_up.reverse else fit.truncation_curve
    latest = min(earlier._times[-1] + 0.02 * (high - low), high)
    x, y = np.linspace(low, latest, _CELLS), np.linspace(low, high, _CELLS)
    ratio = np.log2(np.clip(fit.density(x, y), 1e-3, 1e3))
    ratio[x[:, None] > y[None, :]] = 0
    none, ends = np.empty(0), np.array([low, high])
    layers: list[Layer] = [
        Surface(x, y, ratio.T, _RATIO_SHADES, (-2.25, 2.25)),
        Band(ends, ends[[0, 0]], ends, style.NEUTRAL),
        Band(none, none, none, _MORE, "More likely than if independent"),
        Band(none, none, none, _LESS, "Less likely"),
        *pair_layers(fit.sample, size=3, colour=style.NEUTRAL),
    ]
    return Chart(layers, *pair_axes(fit.sample), xlim=(low, latest), ylim=(low, high))


def plausible_band(selection: CopulaSelection) -> Band:
    """The range of the curve over the plausible fits."""
    drawn = trace(selection.best.curve, band=False)
    ends = selection.survival_range(drawn.times).to_numpy().T
    lower, upper = 1 - ends[::-1] if selection.best.curve._of_cdf else ends
    x, label = np.repeat(drawn.times, 2)[1:], "Range of the plausible fits"
    return Band(x, np.repeat(lower, 2)[:-1], np.repeat(upper, 2)[:-1], style.GROUPS[0], label)


def beside_independence(curve: Curve, independent: Curve) -> list[Trace]:
    looks: dict[str, Any] = {"colour": style.NAIVE, "dash": "dashed", "band": False}
    return [
        trace(curve, label="Under the copula"),
        trace(independent, label="Assuming independence", **looks),
    ]


def plot_plausible_curves(selection: CopulaSelection, fit: CopulaFit) -> Chart:
    traces = beside_independence(fit.curve, selection.independence.curve)
    chart = curves_chart(traces if fit._names else traces[1:], *axes_of(fit.curve))
    return replace(chart, layers=[plausible_band(selection), *chart.layers])


def plot_goodness_of_fit(test: CopulaGoodnessOfFit) -> Chart:
    traces = []
    for position, (label, rows) in enumerate(test.to_frame().groupby("group", sort=False)):
        rows, colour = (
            rows[np.isfinite(rows["time"])].sort_values("time"),
            style.group_colour(position),
        )
        time, observed, fitted = rows[["time", "observed", "fitted"]].to_numpy().T
        traces += [
            Trace(time, observed, None, label, colour),
            Trace(time, fitted, None, "", colour, "dashed"),
        ]
    chart = curves_chart([drawn for drawn in traces if drawn.times.size], *sample_axes(test.sample))
    key = Line([], [], style.NEUTRAL, "The fit, for the same subjects", "dashed")
    return replace(chart, layers=[*chart.layers, key])


def plot_selection(selection: CopulaSelection, kind: str = "ranking") -> Chart:
    """The "ranking" by deviance, or the "curves": the best one within the plausible range."""
    check_choice("kind", kind, ["ranking", "curves"])
    if kind == "curves":
        return plot_plausible_curves(selection, selection.best)
    table = selection.table.dropna(subset="deviance")
    y = -np.arange(len(table))
    stems = segments(0, y, table["deviance"], y, style.CORRECTED)
    layers: list[Layer] = [stems, Points(table["deviance"], y, style.CORRECTED, size=8, opacity=1)]
    return row_chart(layers, list(table.index), "Deviance against independence", per_row=22)


def plot_profile(profile: TauProfile, at: float | None = None) -> Chart:
    """``at`` marks a value of tau, which is the estimate by default."""
    table = profile.to_frame()
    limit = critical_value(0.95) ** 2
    layers: list[Layer] = [
        Line(table["tau"], -table["drop"] / 2, style.CORRECTED, "Profile"),
        Line(table["tau"].iloc[[0, -1]], [-limit / 2] * 2, style.NEUTRAL, "95% limit", "dashed"),
        Rule(profile.fit.tau if at is None else at),
    ]
    depth = min(max(table["drop"].max() / 2, limit), 15)
    return Chart(layers, "Kendall's tau", "Log-likelihood, from its maximum", ylim=(-depth, 0.5))


def plot_sensitivity(profile: TauProfile, at: float | None = None) -> Chart:
    """The quartiles of the time of interest against tau."""
    taus = [fit.tau for fit in profile.fits]
    times = np.array([fit.curve.quantile([0.25, 0.5, 0.75]) for fit in profile.fits])
    times[~np.isfinite(times)] = np.nan
    layers: list[Layer] = [
        Line(taus, times[:, 1], style.CORRECTED, "Median"),
        Line(taus, times[:, 0], style.CORRECTED, "Quartiles", "dotted"),
        Line(taus, times[:, 2], style.CORRECTED, "", "dotted"),
        Rule(profile.fit.tau if at is None else at),
    ]
    ylabel = style.time_axis(profile.sample)
    return Chart(layers, "Kendall's tau", ylabel)
