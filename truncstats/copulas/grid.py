"""The grid of distinct entry and event times on which the copula likelihood lives."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from truncstats.arrays import Bools, Floats, Ints
from truncstats.errors import DataError, check_count
from truncstats.kernels.jit import kernel
from truncstats.notes import Note, Remedy
from truncstats.samples.follow_up import FollowUp

MAX_TIMES = 5000
USUAL_BINS = 200
_MAX_CENSORING_WORK = 5e10  # each distinct censored cell costs the square of the columns


class TooManyTimes(DataError):
    """The grid would be too large."""


@dataclass(frozen=True, eq=False)
class Binning:
    """A sample's distinct times in bins of equal counts, or each in a bin of its own."""

    cell: Ints  # each time's bin
    passed: Floats  # how much of its bin lies at or before each time
    share: Floats  # the chance that an entry and an event that both fall in a bin are observable
    times: Floats  # each bin's last

    @classmethod
    def of(cls, follow_up: FollowUp, bins: int | None) -> Self:
        sign, size = (1 if follow_up.at_risk_on_entry else -1), follow_up.grid.size
        if bins is None:
            return cls(
                np.arange(size), np.ones(size), np.full(size, (1 + sign) / 2), follow_up.grid
            )
        check_count("bins", bins, 2)
        ranks = np.concatenate([follow_up.entry_rank, follow_up.exit_rank])
        weight = np.bincount(ranks, np.tile(follow_up.weight, 2), size)
        middle = (np.cumsum(weight) - weight / 2) / weight.sum()
        cell = np.unique(np.floor(middle * bins), return_inverse=True)[1]
        in_bin = np.bincount(cell, weight)
        return cls(
            cell,
            1 - (np.cumsum(in_bin)[cell] - np.cumsum(weight)) / in_bin[cell],
            (1 + sign * np.bincount(cell, (weight / in_bin[cell]) ** 2)) / 2,
            follow_up.grid[np.cumsum(np.bincount(cell)) - 1],
        )

    def middles(self) -> Ints:
        """The rank of each bin's middle time."""
        return np.searchsorted(
            self.cell + (self.passed >= 0.5) / 2, np.arange(self.times.size) + 0.5
        )


@dataclass(frozen=True, eq=False)
class Grid:
    """Rows are entry times and columns event times, both in analysis time.

    The data are records sorted by row. An event's record has its own column; a censored one has
    the first column that the subject may yet reach.
    """

    entries: Floats  # (a,)
    exits: Floats  # (b,) the last is infinite if someone is censored after every event
    first_column: Ints  # (a,) the first that can be observed
    first_share: Floats  # (a,) how much of that cell can be: less than all only when binned
    row_start: Ints  # (a + 1,) into the records
    column: Ints
    event: Bools
    weight: Floats

    @classmethod
    def of(cls, follow_up: FollowUp, bins: int | None = None) -> Self:
        return cls.binned(follow_up, Binning.of(follow_up, bins))

    @classmethod
    def binned(cls, follow_up: FollowUp, binning: Binning) -> Self:
        cell, share, times = binning.cell, binning.share, binning.times
        origin = np.append(np.arange(follow_up.event.size), np.flatnonzero(follow_up.leaves_midway))
        # One who leaves midway through a unit comes twice: alive at its end, and only at its start.
        weight = np.where(follow_up.leaves_midway, follow_up.weight / 2, follow_up.weight)[origin]
        last = follow_up.exit_rank[origin] - (np.arange(origin.size) >= follow_up.event.size)
        last, event = np.maximum(last, 0), follow_up.event[origin]
        entry, exit = cell[follow_up.entry_rank[origin]], cell[last]
        rows, row = np.unique(entry, return_inverse=True)
        columns = np.unique(exit[event])
        first_column = np.searchsorted(columns, rows + (share[rows] == 0))
        # Someone censored in the first half of a bin counts as alive only at its start.
        early = ~event & (binning.passed[last] < 0.5)
        column = np.searchsorted(columns, exit + (~event & ~early))
        column = np.maximum(column, first_column[row])
        exits = times[columns]
        if column.max() == columns.size:
            exits, columns = np.append(exits, np.inf), np.append(columns, -1)

        records, kind = np.unique((row * columns.size + column) * 2 + event, return_inverse=True)
        _check_size(rows.size, columns.size, int(np.sum(records % 2 == 0)))
        return cls(
            entries=times[rows],
            exits=exits,
            first_column=first_column,
            first_share=np.where(columns[first_column] == rows, share[rows], 1.0),
            row_start=np.searchsorted(records // (2 * columns.size), np.arange(rows.size + 1)),
            column=records // 2 % columns.size,
            event=records % 2 == 1,
            weight=np.bincount(kind, weight),
        )

    @property
    def shape(self) -> tuple[int, int]:
        return self.entries.size, self.exits.size

    def independent_jumps(self) -> tuple[Floats, Floats, bool]:
        """The jumps that give the product-limit masses, and whether they are the exact maximum.

        They are, unless times were binned or the curve had to be kept from collapsing.
        """
        a, b = self.shape
        row = np.repeat(np.arange(a), np.diff(self.row_start))
        entering = np.bincount(row, self.weight, a)
        events = np.bincount(self.column, self.weight * self.event, b)[:-1]
        change = np.bincount(self.first_column, entering, b + 1)
        change -= np.bincount(self.column + self.event, self.weight, b + 1)
        hazard = events / np.maximum(np.cumsum(change)[: b - 1], events)
        collapses = hazard > 1 - 1e-9
        hazard[collapses] = 0.5
        survival = np.maximum(np.append(1.0, np.cumprod(1 - hazard)), 1e-200)
        # Each entrant stands for all those who did not live to enter.
        entry_jumps = _jumps_of(entering / survival[self.first_column])
        exit_jumps = _jumps_of((survival * np.append(hazard, 1.0))[::-1].copy())[::-1].copy()
        return entry_jumps, exit_jumps, bool(np.all(self.first_share == 1) and not collapses.any())


@kernel
def _jumps_of(masses: Floats) -> Floats:
    """Jumps h, the first being 1, with h[i] exp(h[0] + ... + h[i]) in proportion to the masses."""
    jumps, level = np.ones(masses.size), masses[0]
    for i in range(1, masses.size):
        target = masses[i] / level
        jump = np.log1p(target)
        for _ in range(8):  # Newton's method for h exp(h) = target
            jump *= (1 + np.log(target / jump)) / (1 + jump)
        jumps[i], level = jump, level * np.exp(jump)
    return jumps


def _check_size(rows: int, columns: int, censored_cells: int) -> None:
    if rows + columns > MAX_TIMES:
        cause = f"more than {MAX_TIMES:,} in all"
    elif censored_cells * columns**2 > _MAX_CENSORING_WORK:
        cause = f"too many for {censored_cells:,} distinct censored rows"
    else:
        return
    sizes = f"{rows:,} distinct truncation times and {columns:,} distinct event times"
    cause = f"The sample has {sizes}, which is {cause}."
    remedy = Remedy("Group them into fewer, with {bins}.", bins=USUAL_BINS)
    raise TooManyTimes(Note("too-many-times", cause, remedy))
