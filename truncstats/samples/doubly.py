"""Samples in which a time is seen only if it falls in its own window."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd
import scipy

from truncstats.arrays import Bools, Floats, Ints
from truncstats.errors import DataError
from truncstats.kernels.jit import kernel
from truncstats.samples import dates
from truncstats.samples.base import Sample
from truncstats.samples.columns import Problem
from truncstats.samples.designs import RightCensored
from truncstats.samples.follow_up import FollowUp, count_up_to, tie_slack, typical_size
from truncstats.samples.groups import split
from truncstats.samples.screening import Screening


@kernel
def _nearest_reaching(stop: Ints) -> Ints:
    """For each k, the last j < k with stop[j] > k; k itself if there is none."""
    nearest, stack, size = np.arange(stop.size), np.empty(stop.size, dtype=np.intp), 0
    for place in range(stop.size):
        while size and stop[stack[size - 1]] <= place:
            size -= 1
        if size:
            nearest[place] = stack[size - 1]
        stack[size] = place
        size += 1
    return nearest


@dataclass(frozen=True, eq=False)
class Windows:
    """Row i has the time ``times[rank[i]]``, and could have had any of
    ``times[first[i]:stop[i]]``."""

    times: Floats  # (m,) distinct, ascending
    rank: Ints  # (n,)
    first: Ints
    stop: Ints
    weight: Floats

    @classmethod
    def of(cls, follow_up: FollowUp, lower: Floats, upper: Floats) -> Self:
        """``follow_up`` holds the times alone, so that its grid is -inf and then those."""
        times, rank = follow_up.grid[1:], follow_up.exit_rank - 1
        first = np.minimum(count_up_to(times, lower, inclusive=False), rank)
        stop = np.maximum(count_up_to(times, upper), rank + 1)
        return cls(times, rank, first, stop, follow_up.weight)

    @property
    def counts(self) -> Floats:
        """The weight at each time."""
        return np.bincount(self.rank, self.weight, self.times.size)

    def merged(self) -> Self:
        """One row of each kind, in an order that depends on neither the input's nor its unit."""
        order = np.lexsort([self.stop, self.first, self.rank])
        rank, first, stop = columns = np.array([self.rank, self.first, self.stop])[:, order]
        starts = np.flatnonzero(np.append(True, np.diff(columns).any(axis=0)))
        weight = np.add.reduceat(self.weight[order], starts)
        return replace(
            self, rank=rank[starts], first=first[starts], stop=stop[starts], weight=weight
        )

    def components(self) -> Ints:
        """Each row's strong component in the graph "i's window holds j's time", numbered from 0
        in order of falling weight and then of time.

        A window that reaches a time also holds every time on the way. So the edges from the nearest
        such window on either side, two for each time, leave all paths as they are.
        """
        size, places = self.times.size, np.arange(self.times.size)
        first, stop = places.copy(), places.copy()
        np.minimum.at(first, self.rank, self.first)
        np.maximum.at(stop, self.rank, self.stop)
        from_later = size - 1 - _nearest_reaching(size - first[::-1])[::-1]
        edges = np.append(_nearest_reaching(stop), from_later), np.tile(places, 2)
        graph = scipy.sparse.csr_array((np.ones(2 * size), edges), shape=(size, size))
        labels = scipy.sparse.csgraph.connected_components(graph, connection="strong")[1]
        earliest = np.unique(labels, return_index=True)[1]
        order = np.lexsort([earliest, -np.bincount(labels, self.counts)])
        return np.argsort(order)[labels[self.rank]]


def _read_bound(
    screening: Screening, name: Hashable | None, open_end: float, origin: object, unit: str | None
) -> Floats:
    """Unlike a time, a bound may be infinite, and may come before the origin."""
    if name is None:
        return np.full(len(screening.frame), open_end)
    zero = None if origin is None else dates.read_origin(screening.frame, origin)
    bound = dates.read_times(screening.column(name), zero, unit)
    expected = "a date written year first" if isinstance(zero, dates.Moments) else "a number"
    screening.reject(Problem(np.isnan(bound), f"{name!r} is not {expected}"), [name])
    return bound


class DoublyTruncated(Sample):
    """Cases that are seen only if their event falls in a window: ``lower <= time <= upper``.

    A registry of the cases diagnosed between two dates is such a sample. No time is censored.

    Parameters
    ----------
    frame
        A pandas or Polars DataFrame, or an Arrow table.
    time
        The column of times to the event, such as age at diagnosis.
    lower, upper
        The columns of the earliest and the latest time at which the event would have been seen. A
        bound may be infinite, or None for a side that is open for everyone. With dates, a window
        may open before the ``origin``.
    weights, invalid, origin, unit, time_label, name
        These mean what they do in `LeftTruncated`.

    Examples
    --------
    >>> import truncstats as ts
    >>> aids = ts.datasets.load("aids")
    >>> frame = aids.frame.eval("lower = limit - 54")  # AIDS was unknown before 1982
    >>> cases = ts.DoublyTruncated(frame, "incubation", lower="lower", upper="limit")
    >>> cases.design
    'doubly truncated'

    References
    ----------
    Efron and Petrosian (1999), Journal of the American Statistical Association.
    """

    design = "doubly truncated"

    _lower: Floats  # for every row of the source
    _upper: Floats

    def __init__(
        self,
        frame: pd.DataFrame,
        time: Hashable,
        lower: Hashable | None,
        upper: Hashable | None,
        weights: Hashable | None = None,
        invalid: str = "raise",
        *,
        origin: object = None,
        unit: str | None = None,
        time_label: str | None = None,
        name: str | None = None,
    ) -> None:
        screening = Screening(frame, invalid)
        roles = {"time": time, "lower": lower, "upper": upper, "weights": weights}
        columns = {role: column for role, column in roles.items() if column is not None}
        times, unit = screening.times({"time": time}, origin, unit)
        opens = _read_bound(screening, lower, -np.inf, origin, unit)
        closes = _read_bound(screening, upper, np.inf, origin, unit)
        weight, seen = screening.weights(weights), np.where(screening.usable, times["time"], 0)
        slack = tie_slack(seen, typical_size(np.sort(seen[screening.usable])))
        outside = (seen + slack < opens) | (seen - slack > closes)
        remedy = "Correct them"
        if np.mean(outside[screening.usable]) > 0.5:
            remedy = "Check that the columns are not swapped and share an origin"
        screening.reject(
            Problem(outside, f"{time!r} is outside its window", remedy),
            [column for column in (time, lower, upper) if column is not None],
        )
        screening.doubt_unit(times, columns, unit)
        kept = screening.usable
        self._set_up(
            screening,
            _follow_up=FollowUp.from_times(
                None, seen[kept], np.ones(kept.sum(), bool), weight[kept], at_risk_on_entry=False
            ),
            _lower=np.minimum(opens, seen),
            _upper=np.maximum(closes, seen),
            _columns=columns,
            _origin=origin,
            closed="both",
            unit=unit,
            time_label=time_label or ("Time" if origin is not None else str(time)),
            name=name,
        )

    @property
    def truncated(self) -> bool:
        return bool(np.isfinite([self._lower[self._rows], self._upper[self._rows]]).any())

    def _times_by_role(self) -> dict[str, np.ndarray]:
        rows = self._rows
        return {
            "time": self._follow_up.exit,
            "lower": self._lower[rows],
            "upper": self._upper[rows],
        }

    def _canonical_order(self, covariates: Floats | None) -> Ints:
        others = [] if covariates is None else [covariates]
        return super()._canonical_order(np.column_stack([*others, *self._times_by_role().values()]))

    def ignore_truncation(self) -> Sample:
        roles = {"exit": self._columns["time"], "weights": self._columns.get("weights")}
        columns = {role: column for role, column in roles.items() if column is not None}
        return self._replace(_columns=columns)._untruncated(RightCensored)

    def delay_entry(self, lag: float) -> Self:
        raise DataError(
            "A doubly truncated sample has windows, and no entry to delay. To start its curve "
            "later, use given=; to narrow the windows, change their columns and pass "
            'invalid="drop".'
        )

    def largest_component(self, by: Any = None) -> Self:
        """Keep the largest set of rows for which a curve exists (Xiao and Hudgens 2019).

        One row links to another if its window holds the other's time. A curve exists only if such
        links lead from every row to every other.

        Parameters
        ----------
        by
            Groups, as in `product_limit`. The largest such set is then kept within each.

        Returns
        -------
        DoublyTruncated
            The sample of those rows. The others are in ``excluded``.
        """
        linked = np.ones(len(self), dtype=bool)
        parts: list[Bools] = [linked.copy()]
        if by is not None:
            groups = split(self, by)
            codes = np.full(len(self), -1)
            codes[groups.kept] = groups.codes
            parts = [codes == code for code in range(len(groups.labels))]
        for rows in parts:
            linked[rows] = windows_of(self._take(rows)).components() == 0
        if linked.all():
            return self
        gone = (self._rows[~linked], "outside the largest set of linked windows")
        return self._replace(_left_out=(*self._left_out, gone))._take(linked)


def windows_of(sample: Sample) -> Windows:
    """The windows of a doubly truncated sample."""
    times = sample._times_by_role()
    return Windows.of(sample._follow_up, times["lower"], times["upper"])
