"""Sums over comparable, orderable pairs in O(n log n).

A pair (i, j) counts when i has an event while j is at risk, and j outlives it: j leaves later, or
is censored at that same time.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from truncstats.arrays import Bools, Floats, Ints
from truncstats.kernels import fenwick
from truncstats.kernels.jit import kernel, prefetch
from truncstats.kernels.sorting import sorted_with_order

# What happens at one time, in this order.
ENTER, FAIL, COMPARE, CENSOR = range(4)
# For each of those: how it changes the risk set, and whether it is an event's comparison.
_CHANGE, _COMPARISON = np.array([1.0, -1.0, 0.0, -1.0]), np.array([0.0, 0.0, 1.0, 0.0])
_AHEAD = 24  # steps


@kernel
def _sweep(
    subject: Ints, action: Ints, adds: Floats, reads: Floats, rows: Floats, tree: Floats
) -> None:
    """Each step reads the weight so far at lower, equal and higher keys, then adds its own.

    ``adds`` and ``reads`` are factors by action. A row holds a subject's key, their weight and the
    three sums. The loop has no branch and asks early for what it will need, because on large data
    its time goes to cache misses.
    """
    total, last = 0.0, subject.size - 1
    for step in range(subject.size):
        distant = 5 * subject[min(step + 2 * _AHEAD, last)]
        prefetch(rows, distant)
        prefetch(rows, distant + 4)
        fenwick.expect(tree, int(rows[subject[min(step + _AHEAD, last)], 0]))
        row, read = subject[step], reads[action[step]]
        key, added = int(rows[row, 0]), adds[action[step]] * rows[row, 1]
        lower, not_higher = fenwick.sum_below(tree, key), fenwick.sum_below(tree, key + 1)
        rows[row, 2] += read * lower
        rows[row, 3] += read * (not_higher - lower)
        rows[row, 4] += read * (total - not_higher)
        fenwick.add(tree, key, added)
        total += added


@dataclass(frozen=True, eq=False)
class Timeline:
    """Everything that happens to the subjects, in order; it serves for any keys and weights.

    A subject enters, and then either is censored, or fails and is compared with those who remain.
    """

    subject: Ints
    action: Ints

    @classmethod
    def of(cls, first: Ints, last: Ints, event: Bools) -> Self:
        """Subject j is at risk at the ranks first[j] to last[j], which may be none."""
        rows = np.flatnonzero(first <= last)
        first, last, event = first[rows], last[rows], event[rows]
        leaving = 4 * last + np.where(event, FAIL, CENSOR)
        moments = np.concatenate([4 * first + ENTER, leaving, 4 * last[event] + COMPARE])
        ordered, order = sorted_with_order(moments)
        return cls(np.concatenate([rows, rows, rows[event]])[order], ordered.astype(np.intp) & 3)

    def _sums(self, weight: Floats, key: Ints, adds: Floats, reads: Floats) -> Floats:
        # Allocated here, because NumPy's large arrays get huge pages and Numba's do not.
        rows, tree = np.zeros((key.size, 5)), np.zeros(fenwick.size_for(int(key.max()) + 1))
        rows[:, 0], rows[:, 1] = key, weight
        _sweep(self.subject, self.action, adds, reads, rows, tree)
        return rows[:, 2:]

    def outliving(self, weight: Floats, key: Ints) -> Floats:
        """(n, 3): the weight of those who outlive each subject, by lower, equal and higher key."""
        return self._sums(weight, key, _CHANGE, _COMPARISON)

    def outlived(self, weight: Floats, key: Ints) -> Floats:
        """The same for those whom each subject outlives: the events by exit less those by entry."""
        return self._sums(weight, key, _COMPARISON, -_CHANGE)
