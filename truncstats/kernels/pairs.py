"""Sums over comparable, orderable pairs in O(n log n).

A pair (i, j) counts when i has an event while j is at risk, and j outlives it: j leaves later, or
is censored at that same time. Subject j is at risk at the ranks first[j] to last[j].
"""

import numpy as np

from truncstats.arrays import Bools, Floats, Ints
from truncstats.kernels import fenwick
from truncstats.kernels.jit import kernel
from truncstats.kernels.sorting import buckets


@kernel
def pair_sums(
    first: Ints, last: Ints, event: Bools, weight: Floats, key: Ints
) -> tuple[Floats, Floats]:
    """The weight of each subject's partners whose ``key`` is lower, equal and higher.

    Returns two (n, 3) arrays: the partners who outlive the subject, and those it outlives.
    """
    n, n_ranks, n_keys = first.size, last.max() + 2, key.max() + 1
    entering, entering_from = buckets(first, n_ranks)
    # Events come before the censorings tied with them.
    leaving, leaving_from = buckets(2 * last + 1 - event, 2 * n_ranks)
    outliving, outlived = np.zeros((n, 3)), np.zeros((n, 3))
    # Row 0 holds those at risk and row 1 the events so far.
    tree = (fenwick.empty(n_keys), fenwick.empty(n_keys))
    at_key, total = np.zeros((2, n_keys)), np.zeros(2)

    def update(row: int, subject: int, sign: float) -> None:
        fenwick.add(tree[row], key[subject], sign * weight[subject])
        at_key[row, key[subject]] += sign * weight[subject]
        total[row] += sign * weight[subject]

    def record(sums: Floats, row: int, subject: int, sign: float) -> None:
        lower, equal = fenwick.sum_below(tree[row], key[subject]), at_key[row, key[subject]]
        sums[subject, 0] += sign * lower
        sums[subject, 1] += sign * equal
        sums[subject, 2] += sign * (total[row] - lower - equal)

    for rank in range(n_ranks):
        for position in range(entering_from[rank], entering_from[rank + 1]):
            subject = entering[position]
            if rank <= last[subject]:
                update(0, subject, 1.0)
                record(outlived, 1, subject, -1.0)
        for censored in range(2):
            bucket = 2 * rank + censored
            for position in range(leaving_from[bucket], leaving_from[bucket + 1]):
                subject = leaving[position]
                if first[subject] <= rank:
                    update(0, subject, -1.0)
                    record(outlived, 1, subject, 1.0)
            if censored:
                continue
            for position in range(leaving_from[bucket], leaving_from[bucket + 1]):
                subject = leaving[position]
                if first[subject] <= rank:
                    record(outliving, 0, subject, 1.0)
                    update(1, subject, 1.0)
    return outliving, outlived
