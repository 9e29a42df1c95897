"""What print adds to a curve: the numbers at risk, and a mark for each censored time."""

from typing import Any

import numpy as np

from truncstats.arrays import Floats
from truncstats.plots.style import spread_out

_MOST_MARKS = 1500  # more would run into one line


def numbers_at_risk(curve: Any, times: Floats) -> list[str]:
    return [f"{count:,.0f}" for count in curve.at_risk(times)]


def censoring_marks(curve: Any) -> tuple[Floats, Floats]:
    follow_up, (start, end) = curve.sample._follow_up, curve._span
    last = follow_up.subjects.last
    censored = last[~follow_up.event[last] & (curve.sample._cause_codes()[last] == 0)]
    times = np.unique(follow_up.flip(follow_up.exit[censored]))
    times = times[(times >= start) & (times <= end)]
    times = times[spread_out(times.size, _MOST_MARKS)]
    return times, curve.cdf(times) if curve._of_cdf else curve.survival(times)
