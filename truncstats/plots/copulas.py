"""Copula fits: the density over the data, the curves, the ranking and the profile likelihood."""

from typing import Any

import holoviews as hv
import numpy as np

from truncstats.copulas.profile import TauProfile
from truncstats.copulas.results import CopulaFit
from truncstats.copulas.selection import CopulaSelection
from truncstats.inference.results import critical_value
from truncstats.plots import style
from truncstats.plots.estimates import row_figure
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


def plot_density(fit: CopulaFit) -> Any:
    """The copula density on the data's own axes, where data can be observed."""
    low, high = fit.curve._span
    times = np.linspace(low, high, _CELLS)
    ratio = np.log2(np.clip(fit.density(times, times), 1e-3, 1e3))
    ratio[times[:, None] > times[None, :]] = 0
    image = hv.Image((times, times, ratio.T), ["x", "y"], "log_ratio")
    none, ends = np.empty(0), np.array([low, high])
    layers = [
        image.opts(**style.LAYER, cmap=_RATIO_SHADES, clim=(-2.25, 2.25)),
        style.band(ends, ends[[0, 0]], ends, style.NEUTRAL),
        style.band(none, none, none, _MORE, "More likely than if independent"),
        style.band(none, none, none, _LESS, "Less likely"),
        *pair_layers(fit.sample, size=3, colour=style.NEUTRAL),
    ]
    return style.figure(layers, *pair_axes(fit.sample), xlim=(low, high), ylim=(low, high))


def plot_selection(selection: CopulaSelection) -> Any:
    table = selection.table.dropna(subset="deviance")
    y = -np.arange(len(table))
    stems = style.segments(0, y, table["deviance"], y, style.CORRECTED)
    layers = [stems, style.points(table["deviance"], y, style.CORRECTED, size=8, alpha=1)]
    return row_figure(layers, list(table.index), "Deviance against independence", per_row=22)


def plot_profile(profile: TauProfile, at: float | None = None) -> Any:
    """``at`` marks a value of tau, which is the estimate by default."""
    table = profile.to_frame()
    limit = critical_value(0.95) ** 2
    layers = [
        style.line(table["tau"], -table["drop"] / 2, style.CORRECTED, "Profile"),
        style.line(
            table["tau"].iloc[[0, -1]], [-limit / 2] * 2, style.NEUTRAL, "95% limit", "dashed"
        ),
        style.vertical_rule(profile.fit.tau if at is None else at),
    ]
    depth = min(max(table["drop"].max() / 2, limit), 15)
    return style.figure(
        layers, "Kendall's tau", "Log-likelihood, from its maximum", ylim=(-depth, 0.5)
    )


def plot_sensitivity(profile: TauProfile, at: float | None = None) -> Any:
    """The quartiles of the time of interest against tau."""
    taus = [fit.tau for fit in profile.fits]
    times = np.array([fit.curve.quantile([0.25, 0.5, 0.75]) for fit in profile.fits])
    times[~np.isfinite(times)] = np.nan
    layers = [
        style.line(taus, times[:, 1], style.CORRECTED, "Median"),
        style.line(taus, times[:, 0], style.CORRECTED, "Quartiles", "dotted"),
        style.line(taus, times[:, 2], style.CORRECTED, "", "dotted"),
        style.vertical_rule(profile.fit.tau if at is None else at),
    ]
    ylabel = style.time_axis(profile.sample)
    return style.figure(layers, "Kendall's tau", ylabel, padding=(0, 0.05))
