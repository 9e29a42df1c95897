"""Pictures of the data themselves."""

from typing import Any

import numpy as np

from truncstats.plots import style
from truncstats.plots.chart import Band, Chart, Layer, Points, segments
from truncstats.plots.curves import Trace, step_layers
from truncstats.samples.access import follow_up_of, times_by_role
from truncstats.samples.base import Sample
from truncstats.samples.referred import Referred

MOST_LINES, MOST_POINTS = 200, 3000


def drawn_rows(sample: Sample, most: int) -> np.ndarray:
    """Rows spread evenly over the order of entry."""
    follow_up = follow_up_of(sample)
    order = np.argsort(follow_up.entry_rank * follow_up.grid.size + follow_up.exit_rank)
    return order[style.spread_out(len(sample), most)]


def _outcome_layers(
    x: Any, y: Any, event: Any, size: int, colour: str = style.CORRECTED
) -> list[Layer]:
    censored = "" if event.all() else "Censored"
    return [
        Points(x[~event], y[~event], style.NEUTRAL, censored, size=size, hollow=True),
        Points(x[event], y[event], colour, "Event", size=size),
    ]


def follow_up_lines(sample: Sample) -> Chart:
    follow_up, rows = follow_up_of(sample), drawn_rows(sample, MOST_LINES)
    end = follow_up.flip(follow_up.exit[rows])
    start = np.minimum(end, 0)
    if follow_up.truncated:
        start = follow_up.flip(follow_up.entry[rows])
    elif isinstance(sample, Referred):
        start = times_by_role(sample)["referral"][rows]
    y = np.arange(1, rows.size + 1)
    strokes = segments(start, y, end, y, style.NEUTRAL, width=1, opacity=0.5)
    layers: list[Layer] = [strokes, *_outcome_layers(end, y, follow_up.event[rows], 3)]
    order = follow_up.bound_name if follow_up.truncated else "time"
    return Chart(
        layers, style.time_axis(sample), f"Subjects in order of {order}", padding=(0.03, 0.03)
    )


def pair_axes(sample: Sample) -> tuple[str, str]:
    """Labels for the earlier and the later of a subject's two times."""
    label, unit = sample.time_label, sample.unit
    if isinstance(sample, Referred):
        return style.axis_label("Time to referral", unit), style.axis_label(
            "Recruitment limit", unit
        )
    if follow_up_of(sample).reverse:
        return style.axis_label(label, unit), style.axis_label("Truncation limit", unit)
    return style.axis_label(f"{label} at entry", unit), style.axis_label(f"{label} at exit", unit)


def _pairs(sample: Sample) -> np.ndarray:
    """The two times that must be in order for a subject to be seen."""
    return np.sort(list(times_by_role(sample).values())[:2], axis=0)


def pair_layers(sample: Sample, size: int = 4, colour: str = style.CORRECTED) -> list[Layer]:
    follow_up, rows = follow_up_of(sample), drawn_rows(sample, MOST_POINTS)
    x, y = _pairs(sample)[:, rows]
    return _outcome_layers(x, y, follow_up.event[rows], size, colour)


def entry_against_exit(sample: Sample) -> Chart:
    low, high = _pairs(sample).min(), _pairs(sample).max()
    margin = 0.03 * (high - low) or 1
    ends = np.array([low - margin, high + margin])
    hidden = Band(ends, ends[[0, 0]], ends, style.NEUTRAL, "Cannot be observed")
    layers: list[Layer] = [hidden, *pair_layers(sample)]
    return Chart(layers, *pair_axes(sample), xlim=(ends[0], ends[1]), ylim=(ends[0], ends[1]))


def number_at_risk(sample: Sample) -> Chart:
    follow_up = follow_up_of(sample)
    finite = np.sort(follow_up.flip(follow_up.grid[np.isfinite(follow_up.grid)]))
    times = finite[style.spread_out(finite.size, 600)]
    between = np.append((times[:-1] + times[1:]) / 2, times[-1])
    traces = [Trace(times, follow_up.at_risk(between), label="At risk")]
    if follow_up.truncated:
        naive = follow_up.untruncated().at_risk(between)
        traces.append(Trace(times, naive, None, "Ignoring truncation", style.NAIVE, "dashed"))
    return Chart(step_layers(traces), style.time_axis(sample), "Subjects", padding=(0, 0.04))
