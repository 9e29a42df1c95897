"""Windows, the chance of being seen, and what rests on the times that cannot be."""

import numpy as np

from truncstats.arrays import Floats
from truncstats.double.curve import DoubleCurve
from truncstats.double.independence import WindowIndependenceTest
from truncstats.double.pairs import same_width
from truncstats.errors import check_choice
from truncstats.hazards.weighted_cox import WeightedCoxFit
from truncstats.hazards.weighted_cox_sensitivity import HiddenShareSensitivity
from truncstats.inference.results import critical_value
from truncstats.plots import style
from truncstats.plots.chart import Band, Chart, Layer, Line, Points, Rule, segments
from truncstats.plots.curves import plot_curve
from truncstats.plots.effects import plot_regression
from truncstats.plots.estimates import forest
from truncstats.plots.samples import MOST_LINES, MOST_POINTS
from truncstats.samples.base import Sample
from truncstats.simulation.design import Cohort


def _drawn(sample: Sample, most: int) -> tuple[Floats, Floats, Floats]:
    """The times and bounds of rows spread evenly over the order of the windows."""
    time, lower, upper = sample._times_by_role().values()
    rows = np.lexsort([time, lower, upper])[style.spread_out(len(sample), most)]
    return time[rows], lower[rows], upper[rows]


def window_lines(sample: Sample) -> Chart:
    """Each subject's window, with their time in it. Windows may run on past the figure's edge."""
    time, lower, upper = _drawn(sample, MOST_LINES)
    margin = 0.15 * np.ptp(time) or 1
    left, right = np.clip([lower, upper], time.min() - margin, time.max() + margin)
    y = np.arange(1, time.size + 1)
    layers: list[Layer] = [
        segments(left, y, right, y, style.NEUTRAL, label="Window", width=1, opacity=0.5),
        Points(time, y, style.CORRECTED, "Event", size=3),
    ]
    ylabel = "Subjects in order of window"
    return Chart(layers, style.time_axis(sample), ylabel, padding=(0, 0.03))


def time_against_window(sample: Sample) -> Chart:
    """Each time against the close of its window, or against its opening if few windows close."""
    time, lower, upper = _drawn(sample, MOST_POINTS)
    closes = np.isfinite(upper).sum() >= np.isfinite(lower).sum()
    bound = upper if closes else lower
    shown = np.isfinite(bound)
    layers: list[Layer] = [
        Line(bound[shown], edge[shown], style.NEUTRAL, width=1)
        for edge in (lower, upper)
        # The other bound is a line only if the windows are of one width.
        if edge is bound or same_width(lower, upper)
    ]
    layers.append(Points(bound[shown], time[shown], style.CORRECTED, "Event"))
    xlabel = style.axis_label(f"Window {'closes' if closes else 'opens'}", sample.unit)
    margin = 0.05 * np.ptp(time) or 1
    ylim = (time.min() - margin, time.max() + margin)
    return Chart(layers, xlabel, style.time_axis(sample), ylim=ylim, padding=(0.03, 0))


CHANCE_ASIDE = "A time with little chance stands for many people."


def _chance_chart(sample: Sample, times: Floats, chance: Floats) -> Chart:
    line = Line(times, chance, style.CORRECTED)
    top = 1.05 * chance.max()
    return Chart([line], style.time_axis(sample), "Chance of being seen", ylim=(0, top))


def plot_chance_seen(result: DoubleCurve | WeightedCoxFit) -> Chart:
    if isinstance(result, DoubleCurve):
        times = np.linspace(*result._span, style.MOST_STEPS)
        return _chance_chart(result.sample, times, result.chance_seen(times))
    chance = result.chance_seen
    chance = chance.iloc[style.spread_out(len(chance), style.MOST_STEPS)]
    return _chance_chart(result.sample, chance.index.to_numpy(), chance.to_numpy())


def plot_double_curve(
    curve: DoubleCurve, band: bool = True, naive: bool = False, kind: str = "curve"
) -> Chart:
    check_choice("kind", kind, ["curve", "seen"])
    return plot_curve(curve, band, naive) if kind == "curve" else plot_chance_seen(curve)


def plot_weighted_cox(fit: WeightedCoxFit, level: float = 0.95, kind: str = "effects") -> Chart:
    check_choice("kind", kind, ["effects", "seen"])
    return plot_regression(fit, level) if kind == "effects" else plot_chance_seen(fit)


def plot_window_test(test: WindowIndependenceTest, level: float = 0.95) -> Chart:
    table = test.to_frame().rename(
        index=lambda bound: f"{bound} bound", columns={"tau": "estimate"}
    )
    margin = critical_value(level) * table["std_error"]
    table = table.assign(lower=table["estimate"] - margin, upper=table["estimate"] + margin)
    return forest({"": table}, f"Conditional Kendall's tau, with {level:.0%} interval")


def plot_sensitivity(result: HiddenShareSensitivity, term: str | None = None) -> Chart:
    """One coefficient (default: the first) against the hidden share."""
    term = result.fit._names[0] if term is None else term
    check_choice("term", term, result.fit._names)
    rows = result.to_frame().xs(term, level="term").dropna()
    layers: list[Layer] = [
        Rule(0, vertical=False),
        Band(rows.index, rows["lower"], rows["upper"], style.CORRECTED),
        Line(rows.index, rows["estimate"], style.CORRECTED),
        Points(rows.index, rows["estimate"], style.CORRECTED, size=6, opacity=1),
    ]
    ylabel = f"Log hazard ratio of {style.plain(result.fit._label(term), 28)}"
    return Chart(layers, "Assumed share that outlasts every window", ylabel, padding=(0.03, 0.05))


def population(cohort: Cohort) -> Chart:
    """Everyone's true event time against the close of their window."""
    seen, ghosts = cohort.sample.frame, cohort.unobserved.head(style.MOST_UNSEEN)
    right = float(np.quantile(np.append(seen["upper"], ghosts["upper"]), 0.95))
    top, width = 1.05 * seen["life"].max(), (seen["upper"] - seen["lower"]).iloc[0]
    layers: list[Layer] = [
        segments([0, width], 0, [top, top + width], top, style.NEUTRAL, width=1),
        Points(ghosts["upper"], ghosts["life"], style.NEUTRAL, "Never observed", hollow=True),
        Points(seen["upper"], seen["life"], style.CORRECTED, "In the sample"),
    ]
    labels = "Window closes", "True event time"
    return Chart(layers, *labels, height=260, xlim=(0, right), ylim=(0, top))
