"""The baseline hazard of every proportional hazards model."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from truncstats.arrays import Floats, Ints
from truncstats.samples.follow_up import count_up_to


@dataclass(frozen=True, eq=False)
class Baseline:
    """The hazard of someone with the ``centre`` covariates, which cannot overflow as zero's can."""

    times: Floats  # (m,) in analysis time, by stratum and then by time
    jumps: Floats  # (m,)
    centre: Floats  # (p,)
    reverse: bool = False
    strata: Ints | None = None  # (m,) ascending

    def windows(self, strata: Ints, times: Floats, given: Floats | None) -> Ints:
        """(rows, times, 2): the first step of each row's stratum after ``given``, and one past the
        last by each time. Times are on the user's axis; they are a row, and ``given`` a column."""
        windows, sign = np.empty((strata.size, times.size, 2), np.intp), -1 if self.reverse else 1
        for stratum in np.unique(strata).tolist():
            low, high = 0, self.times.size
            if self.strata is not None:
                low, high = np.searchsorted(self.strata, [stratum, stratum + 1]).tolist()
            passed = partial(count_up_to, self.times[low:high], inclusive=not self.reverse)
            start, rows = 0 if given is None else passed(sign * given), strata == stratum
            for side, step in enumerate([start, np.maximum(passed(sign * times), start)]):
                windows[rows, :, side] = np.broadcast_to(low + step, windows.shape[:2])[rows]
        return windows

    def accrued(self, steps: Floats, windows: Ints) -> Floats:
        """(rows, times, k): the sums of the steps' k values over each window."""
        # Restarted in each stratum, so that a large hazard in one cannot round away another's.
        edges = np.flatnonzero(np.diff([0] if self.strata is None else self.strata)) + 1
        through = np.vstack([np.cumsum(part, axis=0) for part in np.split(steps, edges)])
        start, end = np.minimum(windows[..., 0], len(steps) - 1), windows[..., 1]
        before = np.vstack([np.zeros(steps.shape[1]), through[:-1]])
        before[edges] = 0
        return np.where((end > windows[..., 0])[..., None], through[end - 1] - before[start], 0)

    def cumulative(self, strata: Ints, times: Floats, given: Floats | None = None) -> Floats:
        """(rows, times): the hazard at the centre, from ``given`` to each time."""
        return self.accrued(self.jumps[:, None], self.windows(strata, times, given))[..., 0]
