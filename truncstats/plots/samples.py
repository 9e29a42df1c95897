"""Pictures of the data themselves."""

from typing import Any

import numpy as np

from truncstats.arrays import Ints
from truncstats.plots import style
from truncstats.plots.chart import Band, Chart, Layer, Points, segments
from truncstats.plots.curves import Trace, step_layers
from truncstats.samples.base import Sample
from truncstats.samples.follow_up import FollowUp
from truncstats.samples.referred import Referred

MOST_LINES, MOST_POINTS = 200, 3000


def _drawn_subjects(follow_up: FollowUp, most: int) -> Ints:
    """Subjects spread evenly over the order of entry."""
    subjects = follow_up.subjects
    entry, exit = follow_up.entry_rank[subjects.first], follow_up.exit_rank[subjects.last]
    return np.argsort(entry * follow_up.grid.size + exit)[style.spread_out(entry.size, most)]


def drawn_rows(sample: Sample, most: int) -> np.ndarray:
    """The last row of each subject who is drawn."""
    follow_up = sample._follow_up
    return follow_up.subjects.last[_drawn_subjects(follow_up, most)]


def _outcome_layers(
    x: Any, y: Any, sample: Sample, rows: Ints, size: int, colour: str = style.CORRECTED
) -> list[Layer]:
    event, competing = sample._follow_up.event[rows], sample._cause_codes()[rows] > 0
    censored = ~event & ~competing
    label = "Censored" if censored.any() else ""
    layers: list[Layer] = [
        Points(x[censored], y[censored], style.NEUTRAL, label, size=size, hollow=True),
        Points(x[event], y[event], colour, "Event", size=size),
    ]
    if sample.competing_value is not None:
        other = style.group_colour(0)
        layers.append(Points(x[competing], y[competing], other, "Competing event", size=size))
    return layers


def follow_up_lines(sample: Sample) -> Chart:
    """A line for each subject, broken where their follow-up is."""
    follow_up = sample._follow_up
    subjects, drawn = follow_up.subjects, _drawn_subjects(follow_up, MOST_LINES)
    height = np.zeros(subjects.last.size)
    height[drawn] = np.arange(1, drawn.size + 1)
    rows = np.flatnonzero(height[subjects.codes])
    rows = rows[np.argsort(height[subjects.codes[rows]], kind="stable")]
    start, end = follow_up.flip(follow_up.entry[rows]), follow_up.flip(follow_up.exit[rows])
    start = np.where(np.isfinite(start), start, np.minimum(end, 0))
    if isinstance(sample, Referred):
        start = sample._times_by_role()["referral"][rows]
    y, last = height[subjects.codes[rows]], subjects.last[drawn]
    strokes = segments(start, y, end, y, style.NEUTRAL, width=1, opacity=0.5)
    ends = _outcome_layers(follow_up.flip(follow_up.exit[last]), height[drawn], sample, last, 3)
    order = follow_up.bound_name if follow_up.truncated else "time"
    return Chart(
        [strokes, *ends],
        style.time_axis(sample),
        f"Subjects in order of {order}",
        padding=(0.03, 0.03),
    )


def pair_axes(sample: Sample) -> tuple[str, str]:
    """Labels for the earlier and the later of a subject's two times."""
    label, unit = sample.time_label, sample.unit
    if isinstance(sample, Referred):
        return style.axis_label("Time to referral", unit), style.axis_label(
            "Recruitment limit", unit
        )
    if sample._follow_up.reverse:
        return style.axis_label(label, unit), style.axis_label("Truncation limit", unit)
    label = sample._time_name
    return style.axis_label(f"{label} at entry", unit), style.axis_label(f"{label} at exit", unit)


def _pairs(sample: Sample) -> np.ndarray:
    """The two times that must be in order for a subject to be seen."""
    pairs = np.sort(list(sample._times_by_role().values())[:2], axis=0)
    subjects = sample._follow_up.subjects
    pairs[0] = subjects.at_start(pairs[0])
    return pairs


def pair_layers(sample: Sample, size: int = 4, colour: str = style.CORRECTED) -> list[Layer]:
    rows = drawn_rows(sample, MOST_POINTS)
    x, y = _pairs(sample)[:, rows]
    return _outcome_layers(x, y, sample, rows, size, colour)


def entry_against_exit(sample: Sample) -> Chart:
    low, high = _pairs(sample).min(), _pairs(sample).max()
    margin = 0.03 * (high - low) or 1
    ends = np.array([low - margin, high + margin])
    hidden = Band(ends, ends[[0, 0]], ends, style.NEUTRAL, "Cannot be observed")
    layers: list[Layer] = [hidden, *pair_layers(sample)]
    return Chart(layers, *pair_axes(sample), xlim=(ends[0], ends[1]), ylim=(ends[0], ends[1]))


def referral_against_exit(sample: Sample) -> Chart:
    rows = drawn_rows(sample, MOST_POINTS)
    referral, exit = sample.times[["referral", "exit"]].to_numpy()[rows].T
    layers = _outcome_layers(referral, exit, sample, rows, 5)
    return Chart(layers, pair_axes(sample)[0], style.time_axis(sample))


def number_at_risk(sample: Sample) -> Chart:
    follow_up = sample._follow_up.counted()
    finite = np.sort(follow_up.flip(follow_up.grid[np.isfinite(follow_up.grid)]))
    times = finite[style.spread_out(finite.size, 600)]
    between = np.append((times[:-1] + times[1:]) / 2, times[-1])
    traces = [Trace(times, follow_up.at_risk(between), label="At risk")]
    if follow_up.truncated:
        naive = follow_up.untruncated().at_risk(between)
        traces.append(Trace(times, naive, None, "Ignoring truncation", style.NAIVE, "dashed"))
    return Chart(step_layers(traces), style.time_axis(sample), "Subjects", padding=(0, 0.04))
