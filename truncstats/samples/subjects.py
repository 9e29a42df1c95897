"""Which rows belong to one subject, and in what order."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from truncstats.arrays import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class Subjects:
    codes: Ints  # (n,) each row's subject, numbered from 0
    order: Ints  # (n,) the rows by subject, and then by time
    first: Ints  # (subjects,) the earliest row of each
    last: Ints  # (subjects,)
    previous: Ints  # (n,) the subject's row before this one, or -1

    @classmethod
    def of(cls, labels: Ints, entry_rank: Ints, exit_rank: Ints) -> Self:
        order = np.lexsort([exit_rank, entry_rank, labels])
        starts = np.diff(labels[order], prepend=-1) != 0
        codes, previous = np.empty_like(order), np.empty_like(order)
        codes[order] = np.cumsum(starts) - 1
        previous[order] = np.where(starts, -1, np.roll(order, 1))
        return cls(codes, order, order[starts], order[np.roll(starts, -1)], previous)

    @classmethod
    def one_row_each(cls, size: int) -> Self:
        rows = np.arange(size)
        return cls(rows, rows, rows, rows, np.full(size, -1))

    @property
    def several_rows(self) -> bool:
        return self.first.size < self.codes.size

    def at_start(self, values: np.ndarray) -> np.ndarray:
        """For each row, the value in its subject's earliest row."""
        return values[self.first][self.codes]

    def totals(self, values: Floats) -> Floats:
        """(subjects, k): the sums of the rows' k values."""
        return sum_by(self.codes, values)

    def before(self, values: Floats) -> Floats:
        """For each row, the sum of ``values`` over its subject's earlier rows."""
        running = np.empty_like(values)
        running[self.order] = np.cumsum(values[self.order]) - values[self.order]
        return running - self.at_start(running)

    def with_any(self, rows: Bools) -> Bools:
        """All the rows of the subjects who have one of these."""
        return np.bincount(self.codes, rows)[self.codes] > 0

    def changing(self, values: np.ndarray) -> Bools:
        """All the rows of the subjects in whom a value is not always the same."""
        return self.with_any(values != values[self.last][self.codes])


def sum_by(codes: Ints, values: Floats) -> Floats:
    totals = np.zeros((codes.max() + 1, values.shape[1]))
    for column in range(values.shape[1]):
        totals[:, column] = np.bincount(codes, values[:, column])
    return totals
