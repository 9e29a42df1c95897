"""What print adds to a curve: the numbers at risk, and a mark for each censored time."""

from typing import Any

import numpy as np

from truncstats.arrays import Floats
from truncstats.plots.style import spread_out

_MOST_MARKS = 1500  # more would run into one line


def counts_at_risk(curve: Any, times: Floats) -> Floats:
    """At the very start of follow-up nobody is at risk yet, so there it counts those who enter."""
    follow_up, times = curve.sample._follow_up, np.asarray(times, dtype=float)
    first, second = follow_up.flip(follow_up.grid[[0, min(1, follow_up.grid.size - 1)]])
    counts = curve.at_risk(times)
    at_start = (counts == 0) & (np.abs(times - first) <= 1e-9 * np.ptp(times))
    return (
        np.where(at_start, curve.at_risk((first + second) / 2), counts)
        if at_start.any()
        else counts
    )


def numbers_at_risk(curve: Any, times: Floats) -> list[str]:
    return [f"{count:,.0f}" for count in counts_at_risk(curve, times)]


def censoring_marks(curve: Any) -> tuple[Floats, Floats]:
    follow_up, (start, end) = curve.sample._follow_up, curve._span
    last = follow_up.subjects.last
    censored = last[~follow_up.event[last] & (curve.sample._cause_codes()[last] == 0)]
    times = np.unique(follow_up.flip(follow_up.exit[censored]))
    times = times[(times >= start) & (times <= end)]
    times = times[spread_out(times.size, _MOST_MARKS)]
    return times, curve.cdf(times) if curve._of_cdf else curve.survival(times)
