"""The checks of the Cox, additive and single-index models."""

from typing import Any

import numpy as np

from truncstats.errors import check_choice
from truncstats.hazards.additive import AdditiveFit
from truncstats.hazards.additive_paths import AdditivityCheck
from truncstats.hazards.hausman import HausmanTest
from truncstats.hazards.partial_rank import ObjectiveProfile
from truncstats.hazards.schoenfeld import SchoenfeldTest
from truncstats.plots import style
from truncstats.plots.curves import Trace, curves_figure, probability_axis
from truncstats.plots.estimates import row_figure
from truncstats.wording import hazard_name


def plot_schoenfeld(test: SchoenfeldTest, term: str | None = None) -> Any:
    """Scaled residuals with their means in up to ten runs of time, around the fitted value."""
    fit = test._fit
    term = fit._names[0] if term is None else term
    check_choice("term", term, fit._names)
    order = np.argsort(test._times)
    times, weight = test._times[order], test._weight[order]
    values = test._scaled[order, fit._names.index(term)]
    runs = np.array_split(np.arange(times.size), np.clip(times.size // 20, 1, 10))
    middles, means = (
        [np.average(v[run], weights=weight[run]) for run in runs] for v in (times, values)
    )
    margins = 1.96 * values.std() / np.sqrt([weight[run].sum() for run in runs])
    drawn = style.spread_out(times.size, 1500)
    layers = [
        style.points(times[drawn], values[drawn], style.NEUTRAL, "Event", size=3, alpha=0.4),
        style.band(middles, means - margins, means + margins, style.CORRECTED),
        style.line(middles, means, style.CORRECTED, "Local mean"),
        style.line(times[[0, -1]], [fit.params[term]] * 2, style.NEUTRAL, "Fitted", "dashed"),
    ]
    ylabel = f"Effect of {style.plain(fit._label(term), 26)}"
    return style.figure(layers, style.time_axis(test.sample), ylabel, padding=0.03)


def plot_additivity(check: AdditivityCheck) -> Any:
    table = check.to_frame()
    time, observed, predicted = table.iloc[style.spread_out(len(table), 600)].to_numpy().T
    traces = [
        Trace(time, observed, None, f"Observed ({check.group})"),
        Trace(time, predicted, None, "Predicted from the rest", style.GROUPS[0], "dashed"),
    ]
    reverse = check.sample._follow_up.reverse
    return curves_figure(traces, style.time_axis(check.sample), probability_axis(reverse))


def plot_baseline(fit: AdditiveFit) -> Any:
    follow_up = fit.sample._follow_up
    times = follow_up.flip(np.linspace(fit._path.grid[0], fit._path.grid[-1], 400))
    layer = style.line(times, fit.baseline_hazard(times), style.CORRECTED)
    ylabel = f"Cumulative {hazard_name(follow_up.reverse)}"
    return style.figure([layer], style.time_axis(fit.sample), ylabel)


def plot_objective(profile: ObjectiveProfile) -> Any:
    table = profile.to_frame()
    layers = [
        style.line(table["ratio"], table["concordance"], style.CORRECTED),
        style.vertical_rule(profile._estimate),
    ]
    return style.figure(
        layers, f"Ratio of {style.plain(profile._label)}", "Share of pairs in order"
    )


def plot_hausman(test: HausmanTest) -> Any:
    table = test.estimates
    y, (ours, theirs) = -np.arange(len(table)), table.to_numpy().T
    layers = [
        style.segments(ours, y, theirs, y, style.NEUTRAL),
        style.points(ours, y, style.CORRECTED, "Partial rank", size=9),
        style.points(
            theirs, y, style.GROUPS[0], test.against.capitalize(), size=9, marker="square"
        ),
    ]
    return row_figure(layers, list(table.index), "Ratio to the first covariate")
