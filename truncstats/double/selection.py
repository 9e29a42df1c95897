"""G, the chance of being seen under right or double truncation, and each row's part in it."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.special import digamma, polygamma

from truncstats.arrays import Floats, Ints
from truncstats.double.cautions import linked_windows
from truncstats.double.npmle import Masses, maximise
from truncstats.errors import DataError
from truncstats.samples.base import Sample
from truncstats.samples.doubly import DoublyTruncated, Windows
from truncstats.samples.follow_up import FollowUp


@dataclass(frozen=True, eq=False)
class WindowSelection:
    """G from the estimator of Efron and Petrosian."""

    windows: Windows
    masses: Masses

    @property
    def chance(self) -> Floats:
        """At each distinct time."""
        return self.masses.chance_seen

    def influence(self, slopes: Floats) -> Floats:
        return self.masses.influence(slopes)

    def on(self, windows: Windows) -> Self:
        if windows.components().any():
            raise DataError("The windows of the resampled rows do not link their times.")
        return type(self)(windows, maximise(windows))


@dataclass(frozen=True, eq=False)
class LimitSelection:
    """G as the survival curve of the limits, which the times truncate from the left.

    It is exp(-Nelson-Aalen), which is never zero. Tied limits leave one after another (Fleming and
    Harrington 1984), for otherwise G would be too high on rounded data.
    """

    windows: Windows

    def _steps(self) -> tuple[Floats, Floats]:
        """For each time: the windows that hold it, and those that close before the next."""
        windows, size = self.windows, self.windows.times.size
        closing = np.bincount(windows.stop - 1, windows.weight, size)
        return np.maximum(np.cumsum(windows.counts - closing), 0) + closing, closing

    @property
    def chance(self) -> Floats:
        # No subject comes under observation between two times, so limits there are as good as tied.
        at_risk, closing = self._steps()
        hazard = digamma(at_risk + 1) - digamma(at_risk - closing + 1)
        return np.exp(-np.append(0, np.cumsum(hazard[:-1])))

    def influence(self, slopes: Floats) -> Floats:
        """As `Masses.influence`."""
        (at_risk, closing), windows = self._steps(), self.windows
        later = (slopes.sum(axis=0) - np.cumsum(slopes, axis=0)).T
        of_closing = polygamma(1, at_risk - closing + 1)
        exposed = np.cumsum(later * (polygamma(1, at_risk + 1) - of_closing), axis=1)
        exposed = np.pad(exposed, [(0, 0), (1, 0)])
        own = (later * of_closing)[:, windows.stop - 1]
        return -(own + exposed[:, windows.stop] - exposed[:, windows.rank]).T

    def on(self, windows: Windows) -> Self:
        return type(self)(windows)


Selection = WindowSelection | LimitSelection


def forward_times(windows: Windows) -> FollowUp:
    """The times alone, as if nothing were truncated."""
    grid, events = np.append(-np.inf, windows.times), np.ones(windows.rank.size, dtype=bool)
    return FollowUp(grid, 0 * windows.rank, windows.rank + 1, events, windows.weight, False)


def bounds_of(sample: Sample) -> tuple[Floats, Floats]:
    """Each row's lower and upper bound."""
    times = sample._times_by_role()
    if isinstance(sample, DoublyTruncated):
        return times["lower"], times["upper"]
    return np.full(len(sample), -np.inf), times["limit"]


def selection_of(sample: Sample) -> Selection:
    """Of a doubly truncated sample, or of a right-truncated one without censoring."""
    if isinstance(sample, DoublyTruncated):
        windows = linked_windows(sample)
        return WindowSelection(windows, maximise(windows))
    backward = sample._follow_up
    ranks, first, stop = backward.event_steps()
    times, size = backward.flip(backward.grid[ranks])[::-1], ranks.size
    return LimitSelection(Windows(times, size - stop, 0 * first, size - first, backward.weight))


def rows_of_windows(windows: Windows, rows: Ints, weight: Floats) -> Windows:
    """Some of the rows, with new weights and without the times that none of them has."""
    used = np.zeros(windows.times.size, dtype=bool)
    used[windows.rank[rows]] = True
    before = np.append(0, np.cumsum(used))
    rank, first, stop = (before[edge[rows]] for edge in (windows.rank, windows.first, windows.stop))
    return replace(
        windows, times=windows.times[used], rank=rank, first=first, stop=stop, weight=weight
    )
