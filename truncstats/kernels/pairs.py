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
    # The sweep reads and writes in its own order; looking subjects up in it would miss the cache.
    ever_at_risk = first <= last
    counted = weight * ever_at_risk
    entering_key, entering_weight = key[entering], counted[entering]
    leaving_key, leaving_weight = key[leaving], counted[leaving]
    events_on_entry, events_on_exit, survivors = (
        np.empty((n, 3)),
        np.empty((n, 3)),
        np.zeros((n, 3)),
    )
    # Row 0 holds those at risk and row 1 the events so far.
    tree = (fenwick.empty(n_keys), fenwick.empty(n_keys))
    at_key, total = np.zeros((n_keys, 2)), np.zeros(2)

    def update(row: int, own: int, amount: float) -> None:
        fenwick.add(tree[row], own, amount)
        at_key[own, row] += amount
        total[row] += amount

    def record(sums: Floats, position: int, row: int, own: int) -> None:
        lower, equal = fenwick.sum_below(tree[row], own), at_key[own, row]
        sums[position, 0], sums[position, 1] = lower, equal
        sums[position, 2] = total[row] - lower - equal

    for rank in range(n_ranks):
        for position in range(entering_from[rank], entering_from[rank + 1]):
            update(0, entering_key[position], entering_weight[position])
            record(events_on_entry, position, 1, entering_key[position])
        for bucket in (2 * rank, 2 * rank + 1):
            for position in range(leaving_from[bucket], leaving_from[bucket + 1]):
                update(0, leaving_key[position], -leaving_weight[position])
                record(events_on_exit, position, 1, leaving_key[position])
            if bucket == 2 * rank:
                for position in range(leaving_from[bucket], leaving_from[bucket + 1]):
                    record(survivors, position, 0, leaving_key[position])
                    update(1, leaving_key[position], leaving_weight[position])

    outliving, outlived = np.empty((n, 3)), np.empty((n, 3))
    for position in range(n):
        subject = leaving[position]
        for part in range(3):
            outliving[subject, part] = survivors[position, part] * ever_at_risk[subject]
            outlived[subject, part] = events_on_exit[position, part] * ever_at_risk[subject]
    for position in range(n):
        subject = entering[position]
        for part in range(3):
            outlived[subject, part] -= events_on_entry[position, part] * ever_at_risk[subject]
    return outliving, outlived
