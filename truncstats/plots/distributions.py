"""A parametric fit over its data: the curve, the hazard, the residuals and referral."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from truncstats.arrays import Floats
from truncstats.distributions.checks import ReferralCheck, expected_curve
from truncstats.distributions.curve import ParametricCurve
from truncstats.distributions.families import FAMILIES
from truncstats.distributions.fit import ParametricFit
from truncstats.distributions.selection import DistributionSelection
from truncstats.errors import check_choice, muted
from truncstats.inference.results import critical_value
from truncstats.nonparametric.product_limit import product_limit
from truncstats.plots import curves, style
from truncstats.plots.chart import Band, Chart, Layer, Line, Points, Rule, segments
from truncstats.plots.estimates import plot_fit, row_chart
from truncstats.samples.doubly import windows_of
from truncstats.samples.follow_up import FollowUp
from truncstats.wording import number, per_unit

FITTED = style.GROUPS[0]
_BEYOND = 0.25  # how far a curve is drawn past the data, as a share of their range
_ENOUGH_AT_RISK = 10


def smooth_layers(
    x: Floats, y: Floats, observed: tuple[float, float], colour: str, label: str
) -> list[Layer]:
    """Solid over the ``observed`` times, and dotted outside them."""
    inside = (x >= observed[0]) & (x <= observed[1])
    layers: list[Layer] = [Line(x[inside], y[inside], colour, label)]
    if not inside.all():
        outside = np.convolve(~inside, [1, 1, 1], "same") > 0  # with a point more, so they join
        layers.append(Line(x, np.where(outside, y, np.nan), colour, "Extrapolated", "dotted"))
    return layers


def _grid(curve: ParametricCurve) -> Floats:
    times = curve.times
    if curve._of_cdf and curve.given is not None:
        return times
    return np.append(times, times[-1] + np.ptp(times) * np.linspace(0, _BEYOND, 41)[1:])


def curve_layers(
    curve: ParametricCurve, colour: str, label: str = "", band: bool = True
) -> list[Layer]:
    x = _grid(curve)
    values = np.array([curve.survival(x), *curve.conf_int(x).to_numpy().T])
    y, *limits = 1 - values[[0, 2, 1]] if curve._of_cdf else values
    shading: list[Layer] = [Band(x, limits[0], limits[1], colour)] if band else []
    return [*shading, *smooth_layers(x, y, curve.observed_range, colour, label)]


def plot_parametric_curve(curve: ParametricCurve, band: bool = True) -> Chart:
    layers = curve_layers(curve, style.CORRECTED, band=band)
    return Chart(layers, *curves.axes_of(curve), ylim=(-0.02, 1.02))


def hazard_chart(drawn: list[tuple[ParametricCurve, str, str]]) -> Chart:
    """Each curve comes with its colour and label."""
    layers, top = [], 0.0
    for curve, colour, label in drawn:
        x = _grid(curve)[1:-1]
        y, limits = curve.hazard(x), curve.hazard_conf_int(x).to_numpy().T
        layers += [
            Band(x, limits[0], limits[1], colour),
            *smooth_layers(x, y, curve.observed_range, colour, label),
        ]
        # A hazard may be unbounded at an end, and a band far wider than its curve.
        top = max(top, 1.3 * np.nanquantile(y, 0.95))
    sample = drawn[0][0].sample
    ylabel = f"Hazard {style.plain(per_unit(sample.unit))}"
    return Chart(layers, style.time_axis(sample), ylabel, ylim=(0, top))


def _over_the_data(fit: ParametricFit) -> Chart:
    data = fit._solution.data
    given = data.steady_condition
    label = (
        "Inverse-weighted"
        if data.referred
        else "Efron-Petrosian"
        if data.double
        else "Product-limit"
    )
    steps: list[Layer] = []
    # Windows that do not link the times give no curve, though they do give a parametric fit.
    if not (data.double and windows_of(fit.sample).components().any()):
        with muted():
            observed = product_limit(fit.sample, given=given)
        band = not (data.referred or data.double)  # theirs would start a bootstrap
        steps = curves.step_layers([curves.trace(observed, band=band, label=label)])
    ends = list(data.span)
    if given is not None:
        ends[data.reverse] = given
    reach = 0 if data.reverse or data.double else _BEYOND * (ends[1] - ends[0])
    x = np.linspace(ends[0], ends[1] + reach, 300)
    fitted = smooth_layers(x, expected_curve(fit._solution, x), data.span, FITTED, "Fitted")
    xlabel, ylabel = curves.sample_axes(fit.sample)
    if given is not None:
        condition = "the event by" if data.reverse else "survival to"
        xlabel += f", given {condition} {number(given, 3)}"
    return Chart([*steps, *fitted], xlabel, ylabel, ylim=(-0.02, 1.02))


def _hazard(fit: ParametricFit) -> Chart:
    data = fit._solution.data
    curve = fit.curve(given=None if data.reverse else data.condition)
    return hazard_chart([(curve, FITTED, "Fitted")])


def _residuals(fit: ParametricFit) -> Chart:
    """Nelson and Aalen's estimate from the residuals, each at risk only after its own entry."""
    entry, exit, event, weight = (column.to_numpy() for _, column in fit.residuals().items())
    follow_up = FollowUp.from_times(
        np.minimum(entry, exit), exit, event, weight, at_risk_on_entry=True
    )
    at_risk = follow_up.risk_sum(weight)
    enough = np.flatnonzero(at_risk >= min(_ENOUGH_AT_RISK, at_risk.max() / 2))
    kept = slice(enough[0], enough[-1] + 1)
    x, events, at_risk = (
        follow_up.grid[kept],
        follow_up.event_sum(weight)[kept],
        np.maximum(at_risk[kept], 1e-12),
    )
    y = x[0] + np.cumsum(events / at_risk)
    margin = critical_value(0.95) * np.sqrt(np.cumsum(events / at_risk**2))
    x, y, margin = np.array([x, y, margin])[:, style.spread_out(x.size, style.MOST_STEPS)]
    steps = curves.Trace(x, y, (np.maximum(y - margin, 0), y + margin), "Residuals")
    diagonal = Line(x[[0, -1]], x[[0, -1]], style.NEUTRAL, "If the model holds", "dashed")
    return Chart(
        [*curves.step_layers([steps]), diagonal], "Cox-Snell residual", "Cumulative hazard"
    )


def plot_referral_check(check: ReferralCheck) -> Chart:
    table = check.fractions
    layers = [
        Line(table.index, table["observed"], style.CORRECTED, "Events"),
        Line(table.index, table["fitted"], FITTED, "Fitted, allowing for selection"),
    ]
    return Chart(layers, "Time of referral / time of the event", "Share of events up to there")


_KINDS: dict[str, Callable[..., Chart]] = {
    "curve": _over_the_data,
    "hazard": _hazard,
    "residuals": _residuals,
    "effects": plot_fit,
}


def plot_parametric(fit: ParametricFit, kind: str = "curve") -> Chart:
    check_choice("kind", kind, _KINDS)
    return _KINDS[kind](fit)


def plot_ranking(selection: DistributionSelection) -> Chart:
    table = selection.table
    y, gap, sound = (
        -np.arange(len(table)),
        table["delta_aic"].to_numpy(),
        table["status"].eq("ok").to_numpy(),
    )
    dots = Points(gap[sound], y[sound], style.CORRECTED, size=9)
    layers: list[Layer] = [Rule(0), segments(0, y, gap, y, style.NEUTRAL), dots]
    if not sound.all():
        layers.append(
            replace(dots, x=gap[~sound], y=y[~sound], label="Cannot be chosen", hollow=True)
        )
    return row_chart(
        layers, [FAMILIES[name].title for name in table.index], "AIC above the chosen model's"
    )
