"""The one at-risk rule, and the one place where time is reversed."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from truncstats.arrays import Bools, Floats, Ints
from truncstats.caching import cached_property
from truncstats.kernels.pairs import Timeline
from truncstats.kernels.sorting import sorted_with_order
from truncstats.samples.subjects import Subjects

TIE_TOLERANCE = 1e-12
_STRAGGLERS = 0.1  # as a share of the subjects


def _rank_with_ties(times: Floats) -> tuple[Floats, Ints]:
    """Distinct times and each time's place among them, merging those that differ by rounding."""
    ordered, order = sorted_with_order(times)
    is_new = np.ones(times.size, dtype=bool)
    lowest = tie_slack(ordered[1:], typical_size(ordered))
    np.greater(np.subtract(ordered[1:], lowest, out=lowest), ordered[:-1], out=is_new[1:])
    ranks = np.empty(times.size, dtype=np.intp)
    if is_new.all():
        ranks[order] = np.arange(times.size)
        return ordered, ranks
    ranks[order] = np.cumsum(is_new) - 1
    return ordered[is_new], ranks


def typical_size(ordered: Floats) -> float:
    """The size of the middle finite time: rounding near zero comes from numbers this large."""
    finite = ordered[np.searchsorted(ordered, -np.inf, "right") : np.searchsorted(ordered, np.inf)]
    return abs(float(finite[finite.size // 2])) if finite.size else 0.0


def tie_slack(times: Floats, typical: float) -> Floats:
    return TIE_TOLERANCE * np.clip(np.abs(times), typical, np.finfo(float).max)


def count_up_to(ordered: Floats, times: Floats, *, inclusive: bool = True) -> Ints:
    """How many of ``ordered`` precede each time, with or without those tied with it."""
    slack = tie_slack(times, typical_size(ordered))
    if inclusive:
        return np.searchsorted(ordered, times + slack, "right")
    return np.searchsorted(ordered, times - slack, "left")


@dataclass(frozen=True, eq=False)
class FollowUp:
    """Left-truncated, right-censored follow-up in *analysis time*.

    Analysis time is the user's time, or its negative when ``reverse``, which turns right truncation
    into left. Row i is at risk at ``grid[k]`` exactly when ``first_rank[i] <= k <= exit_rank[i]``.
    """

    grid: Floats  # (m,) distinct times, ascending; starts at -inf if nothing is truncated
    entry_rank: Ints  # (n,)
    exit_rank: Ints  # (n,)
    event: Bools  # (n,)
    weight: Floats  # (n,) the frequency weight times the sampling weight
    at_risk_on_entry: bool
    reverse: bool = False
    sampling: Floats | None = None  # (n,) sampling weights
    subject: Ints | None = None  # (n,) equal for the rows of one subject, if any has several
    continues: Bools | None = None  # (n,) its first moment belongs to the subject's row before
    # (n,) with rounded times, the length of the unit within which the row ends; zero if it
    # completes that unit because the subject's next row takes over
    last_unit: Floats | None = None

    @classmethod
    def from_times(
        cls,
        bound: Floats | None,
        time: Floats,
        event: Bools,
        weight: Floats,
        *,
        at_risk_on_entry: bool,
        reverse: bool = False,
    ) -> Self:
        """Take times on the user's axis: ``bound`` is the entry, or the limit when ``reverse``."""
        times = time if bound is None else np.concatenate([time, bound])
        grid, ranks = _rank_with_ties(-times if reverse else times)
        exit_rank, entry_rank = ranks[: time.size], ranks[time.size :]
        if bound is None:
            grid, exit_rank = np.append(-np.inf, grid), exit_rank + 1
            entry_rank = np.zeros_like(exit_rank)
        return cls(grid, entry_rank, exit_rank, event, weight, at_risk_on_entry, reverse)

    @property
    def entry(self) -> Floats:
        return self.grid[self.entry_rank]

    @property
    def exit(self) -> Floats:
        return self.grid[self.exit_rank]

    @property
    def starts(self) -> Floats:
        """Each row's entry; zero, or the exit if that is earlier, where nothing delays it."""
        return np.where(np.isfinite(self.entry), self.entry, np.minimum(self.exit, 0))

    @cached_property
    def first_rank(self) -> Ints:
        if not self.at_risk_on_entry:
            return self.entry_rank + 1
        return self.entry_rank if self.continues is None else self.entry_rank + self.continues

    @cached_property
    def subjects(self) -> Subjects:
        if self.subject is None:
            return Subjects.one_row_each(self.event.size)
        return Subjects.of(self.subject, self.entry_rank, self.exit_rank)

    def follows_on(self) -> Bools:
        """The rows that start just where their subject's row before ends."""
        previous = self.subjects.previous
        return (previous >= 0) & (self.entry_rank == self.exit_rank[previous])

    @cached_property
    def frequency(self) -> Floats:
        """How many subjects of the sample each row stands for."""
        if self.sampling is None:
            return self.weight
        counts = self.weight / self.sampling
        return np.where(np.isclose(counts, np.rint(counts), 1e-12, 0), np.rint(counts), counts)

    def once_each(self, values: Floats) -> Floats:
        """The values, but zero in the rows that are not their subject's last."""
        if self.subject is None:
            return values
        last = self.subjects.last
        return np.bincount(last, values[last], values.size)

    def counted(self) -> Self:
        """Without sampling weights, so that sums count subjects."""
        if self.sampling is None:
            return self
        return replace(self, weight=self.frequency, sampling=None)

    def with_sampling(self, sampling: Floats | None) -> Self:
        """With these sampling weights, scaled to a mean of one a subject."""
        if sampling is None:
            return self
        counts, sampling = self.once_each(self.frequency), sampling / sampling.max()
        sampling *= counts.sum() / (counts @ sampling)
        return replace(self, weight=self.frequency * sampling, sampling=sampling)

    @cached_property
    def truncated(self) -> bool:
        entries = self.entry_rank if self.subject is None else self.entry_rank[self.subjects.first]
        return bool(np.isfinite(self.grid[entries.max()]))

    @property
    def bound_name(self) -> str:
        return "limit" if self.reverse else "entry"

    def timeline(self) -> Timeline:
        return Timeline.of(self.first_rank, self.exit_rank, self.event)

    def flip(self, times: Floats) -> Floats:
        """Turn analysis time into the user's time, or back."""
        return 0.0 - times if self.reverse else times

    def take(self, rows: Bools | Ints, *, same_grid: bool = False) -> Self:
        entry_rank, exit_rank = self.entry_rank[rows], self.exit_rank[rows]
        used = np.full(self.grid.size, same_grid)
        used[entry_rank] = used[exit_rank] = True
        new_rank = np.cumsum(used) - 1
        return replace(
            self,
            grid=self.grid[used],
            entry_rank=new_rank[entry_rank],
            exit_rank=new_rank[exit_rank],
            event=self.event[rows],
            weight=self.weight[rows],
            sampling=None if self.sampling is None else self.sampling[rows],
            subject=None if self.subject is None else self.subject[rows],
            continues=None if self.continues is None else self.continues[rows],
            last_unit=None if self.last_unit is None else self.last_unit[rows],
        )

    @property
    def unit(self) -> float:
        """The step to which the times may have been rounded."""
        return float(np.diff(self.grid).min(initial=1))

    def as_rounded(self) -> Self:
        """With each time taken as a count of completed units."""
        last_unit = np.full(self.event.size, self.unit)
        if self.subject is not None:
            last_unit[self.subjects.previous[self.follows_on()]] = 0
        return replace(self, last_unit=last_unit)

    @property
    def leaves_midway(self) -> Bools:
        """The rows that count one half among those at risk in their last unit, as in a life table:
        on average they were censored halfway through it."""
        if self.last_unit is None:
            return np.zeros_like(self.event)
        return (self.last_unit > 0) & ~self.event & (self.first_rank <= self.exit_rank)

    def halved(self) -> tuple[Self, Ints]:
        """Exact times that give the risk sets of rounded ones, and the row that each came from.

        A subject who `leaves_midway` becomes two of half the weight, one leaving a unit earlier.
        """
        size, midway = self.event.size, self.leaves_midway
        if self.last_unit is None:
            return self, np.arange(size)
        doubled = midway if self.subject is None else self.subjects.with_any(midway)
        rows = np.append(np.arange(size), np.flatnonzero(doubled))
        both, is_copy = self.take(rows), np.arange(rows.size) >= size
        earlier = np.maximum(both.exit - self.last_unit[rows], both.entry)
        exit = np.where(is_copy & midway[rows], earlier, both.exit)
        grid, ranks = _rank_with_ties(np.append(exit, both.entry))
        halves = replace(
            both,
            grid=grid,
            exit_rank=ranks[: rows.size],
            entry_rank=ranks[rows.size :],
            weight=np.where(doubled, self.weight / 2, self.weight)[rows],
            subject=None if both.subject is None else 2 * both.subject + is_copy,
            last_unit=None,
        )
        # Under closed="both", one who leaves in the unit of entry has no earlier unit to leave in.
        kept = ~(is_copy & midway[rows] & (both.entry_rank == both.exit_rank))
        return halves.take(kept), rows[kept]

    def entering_at(self, entry: Floats) -> Self:
        """With later entries, in analysis time. Some rows may then end before they start."""
        timed = self.from_times(entry, self.exit, self.event, self.weight, at_risk_on_entry=False)
        moved = replace(
            self, grid=timed.grid, entry_rank=timed.entry_rank, exit_rank=timed.exit_rank
        )
        if self.continues is None:
            return moved
        unmoved = moved.entry_rank == moved.exit_rank[self.subjects.previous]
        return replace(moved, continues=self.continues & unmoved)

    def end_to_end(self, strata: Ints) -> tuple[Self, Ints]:
        """The strata one after another, on an axis of ranks; and the stratum of each grid time."""
        offset, size = strata * self.grid.size, self.event.size
        keys = np.concatenate([offset + self.entry_rank, offset + self.exit_rank])
        grid, ranks = np.unique(keys, return_inverse=True)
        laid = replace(
            self, grid=grid.astype(float), entry_rank=ranks[:size], exit_rank=ranks[size:]
        )
        return laid, grid // self.grid.size

    def canonical_order(self, covariates: Floats | None = None) -> Ints:
        """An order of the rows by their values, so that chance need not depend on the input's."""
        times = (self.exit_rank * self.grid.size + self.entry_rank) * 2 + self.event
        ordered, order = sorted_with_order(times.astype(float))
        if np.all(np.diff(ordered) > 0):
            return order
        return np.lexsort([self.weight, *([] if covariates is None else covariates.T), times])

    def distinct_rows(self, covariates: Floats) -> tuple[Ints, Ints]:
        """One row of each kind that differs in more than weight, and the kind of every row."""
        order = self.canonical_order(covariates)
        columns = [self.exit_rank, self.entry_rank, self.event, *covariates.T]
        is_new = np.append(
            True, np.any([np.diff(column[order]) != 0 for column in columns], axis=0)
        )
        kinds = np.empty(order.size, dtype=np.intp)
        kinds[order] = np.cumsum(is_new) - 1
        return order[is_new], kinds

    def reweighted(self, weight: Floats) -> Self:
        return replace(self, weight=weight).take(weight > 0)

    def untruncated(self) -> Self:
        if not self.truncated:
            return self
        later = self.subjects.previous >= 0 if self.subject is not None else False
        return replace(
            self,
            grid=np.append(-np.inf, self.grid),
            entry_rank=(self.entry_rank + 1) * later,
            exit_rank=self.exit_rank + 1,
        )

    def _running_total(self, ranks: Ints, values: Floats | None) -> Floats:
        """Element k sums ``values`` over the subjects whose rank is below k."""
        totals = np.zeros(self.grid.size + 1)
        np.cumsum(np.bincount(ranks, values, self.grid.size), out=totals[1:])
        return totals

    def risk_sum(self, values: Floats | None = None) -> Floats:
        """The sum of ``values`` (default: ones) over the risk set at each grid time."""
        change = np.bincount(self.first_rank, values, self.grid.size + 1)[:-1]
        change[1:] -= np.bincount(self.exit_rank, values, self.grid.size)[:-1]
        return np.cumsum(change, out=change)

    @cached_property
    def rows_at_risk(self) -> Floats:
        """At each grid time. Unlike a sum of weights, it is exactly zero when nobody is."""
        return self.risk_sum()

    @cached_property
    def event_ranks(self) -> Ints:
        """The ranks at which there is an event."""
        has_event = np.zeros(self.grid.size, dtype=bool)
        has_event[self.exit_rank[self.event]] = True
        return np.flatnonzero(has_event)

    def outlasting(self, time: float | None) -> Bools:
        """The rows that are left once T > time, or in reverse time T <= time, is known."""
        passed = 0 if time is None else self.steps_passed(self.grid, np.array(float(time)))
        return self.exit_rank >= passed

    def counts_after(self, time: float | None) -> tuple[float, float]:
        """The subjects known to outlast ``time``, if only by censoring at it, and their events."""
        known = self.outlasting(time)
        if time is not None and not self.reverse:
            known |= ~self.event & ~self.leaves_midway & np.isclose(self.exit, time, 1e-12, 0)
        counts = self.frequency * known
        return float(self.once_each(counts).sum()), float(counts[self.event].sum())

    def events_at_entry(self) -> tuple[float, float]:
        """The events that only ``at_risk_on_entry`` lets in, and all the events."""
        events = self.frequency * self.event
        return float(events @ (self.entry_rank == self.exit_rank)), float(events.sum())

    def much_after(self, time: float) -> bool:
        """Whether more than a straggler or two are seen after this time in analysis time."""
        weight = self.once_each(self.frequency)
        return bool(weight[self.exit > time].sum() >= _STRAGGLERS * weight.sum())

    def between_times(self) -> Self:
        """Its risk sets are those of the moment before each grid time."""
        return replace(self, at_risk_on_entry=False) if self.at_risk_on_entry else self

    def event_sum(self, values: Floats | None = None) -> Floats:
        """The sum of ``values`` (default: ones) over the events at each grid time."""
        on_events = self.event if values is None else self.event * values
        return np.bincount(self.exit_rank, on_events, self.grid.size).astype(float, copy=False)

    def event_steps(self) -> tuple[Ints, Ints, Ints]:
        """The ranks with an event; and the first and one past the last of them that each subject
        is at risk for."""
        before = np.zeros(self.grid.size + 1, dtype=np.intp)
        before[self.event_ranks + 1] = 1
        np.cumsum(before, out=before)
        return self.event_ranks, before[self.first_rank], before[self.exit_rank + 1]

    def steps_passed(self, steps: Floats, times: Floats) -> Ints:
        """How many working ``steps`` make up P(T > t) or, in reverse time, P(T <= t)."""
        return count_up_to(steps, self.flip(times), inclusive=not self.reverse)

    def at_risk(self, times: Floats) -> Floats:
        """The weight at risk at any times on the user's axis."""
        working = self.flip(times)
        entered = count_up_to(self.grid, working, inclusive=self.at_risk_on_entry)
        left = count_up_to(self.grid, working, inclusive=False)

        def total(values: Floats | None) -> Floats:
            present = (
                self._running_total(self.entry_rank, values)[entered]
                - self._running_total(self.exit_rank, values)[left]
            )
            if self.continues is None or not self.at_risk_on_entry:
                return present
            # Where two rows of a subject meet, both have been counted.
            again = self.continues * (1.0 if values is None else values)
            twice = self._running_total(self.entry_rank, again)
            return present - (twice[entered] - twice[left])

        # Fractional weights do not cancel exactly; whole rows do.
        return np.where(total(None) > 0, total(self.weight), 0.0)
