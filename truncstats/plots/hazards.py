"""The checks of the Cox, additive and single-index models."""

import numpy as np

from truncstats.errors import check_choice
from truncstats.hazards.additive import AdditiveFit
from truncstats.hazards.additive_paths import AdditivityCheck
from truncstats.hazards.hausman import HausmanTest
from truncstats.hazards.partial_rank import ObjectiveProfile
from truncstats.hazards.schoenfeld import SchoenfeldTest
from truncstats.plots import style
from truncstats.plots.chart import Band, Chart, Layer, Line, Points, Rule, segments
from truncstats.plots.curves import Trace, curves_chart, sample_axes
from truncstats.plots.estimates import row_chart


def plot_schoenfeld(test: SchoenfeldTest, term: str | None = None) -> Chart:
    """Scaled residuals with their means in up to ten runs of time, around the fitted value."""
    fit, times, weight, scaled = (test._fit, test._times, test._weight, test._scaled)
    term = fit._names[0] if term is None else term
    check_choice("term", term, fit._names)
    order = np.argsort(times)
    times, weight = times[order], weight[order]
    values = scaled[order, fit._names.index(term)]
    runs = np.array_split(np.arange(times.size), np.clip(times.size // 20, 1, 10))
    middles, means = (
        [np.average(v[run], weights=weight[run]) for run in runs] for v in (times, values)
    )
    sampling = test._sampling
    squares = weight if sampling is None else weight * sampling[order]
    sizes = [weight[run].sum() ** 2 / squares[run].sum() for run in runs]
    margins = 1.96 * values.std() / np.sqrt(sizes)
    drawn = style.spread_out(times.size, 1500)
    layers: list[Layer] = [
        Points(times[drawn], values[drawn], style.NEUTRAL, "Event", size=3, opacity=0.4),
        Band(middles, means - margins, means + margins, style.CORRECTED),
        Line(middles, means, style.CORRECTED, "Local mean"),
        Line(times[[0, -1]], [fit.params[term]] * 2, style.NEUTRAL, "Fitted", "dashed"),
    ]
    ylabel = f"Effect of {style.plain(fit._label(term), 26)}"
    return Chart(layers, style.time_axis(test.sample), ylabel, padding=(0.03, 0.03))


def plot_additivity(check: AdditivityCheck) -> Chart:
    table = check.to_frame()
    time, observed, predicted = table.iloc[style.spread_out(len(table), 600)].to_numpy().T
    traces = [
        Trace(time, observed, None, f"Observed ({check.group})"),
        Trace(time, predicted, None, "Predicted from the rest", style.GROUPS[0], "dashed"),
    ]
    return curves_chart(traces, *sample_axes(check.sample))


def plot_baseline(fit: AdditiveFit) -> Chart:
    follow_up, grid = fit.sample._follow_up, fit._path.grid
    times = follow_up.flip(np.linspace(grid[0], grid[-1], 400))
    layer = Line(times, fit.baseline_hazard(times), style.CORRECTED)
    ylabel = f"Cumulative {fit.sample._hazard_name}"
    return Chart([layer], style.time_axis(fit.sample), ylabel)


def plot_objective(profile: ObjectiveProfile) -> Chart:
    table, (label, estimate) = profile.to_frame(), (profile._label, profile._estimate)
    layers: list[Layer] = [
        Line(table["ratio"], table["concordance"], style.CORRECTED),
        Rule(estimate),
    ]
    return Chart(layers, f"Ratio of {style.plain(label)}", "Share of pairs in order")


def plot_hausman(test: HausmanTest) -> Chart:
    table = test.estimates
    y, (ours, theirs) = -np.arange(len(table)), table.to_numpy().T
    layers: list[Layer] = [
        segments(ours, y, theirs, y, style.NEUTRAL),
        Points(ours, y, style.CORRECTED, "Partial rank", size=9),
        Points(theirs, y, style.GROUPS[0], test.against.capitalize(), size=9, hollow=True),
    ]
    return row_chart(layers, list(table.index), "Ratio to the first covariate")
