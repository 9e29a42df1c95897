"""The two estimating functions of Emura and Wang (2016, section 2.3) in one O(n log n) sweep."""

import numpy as np

from truncstats.arrays import Bools, Floats, Ints
from truncstats.kernels import fenwick
from truncstats.kernels.jit import kernel, prefetch
from truncstats.kernels.sorting import radix_sort


@kernel
def residuals(
    entry: Floats, exit: Floats, regressors: Floats, theta: Floats
) -> tuple[Floats, Floats]:
    """Not a BLAS product, which may round identical rows differently and so break their tie."""
    entry_residual, exit_residual = np.empty_like(entry), np.empty_like(exit)
    for row in range(entry.size):
        shift = 0.0
        for column in range(theta.size):
            shift += regressors[row, column] * theta[column]
        entry_residual[row], exit_residual[row] = entry[row] - shift, exit[row] - shift
    return entry_residual, exit_residual


@kernel
def _kendall_sum(
    key: Ints, weight: Floats, event_weight: Floats, ends: Ints, at_risk: Floats, below: Floats
) -> float:
    """Discordant minus concordant pairs. The arrays are in order of leaving.

    ``key`` ranks the entries, ``below[k]`` is the weight of the keys under k, and the comparisons
    of those at ``ends[g - 1]:ends[g]`` are made once they have all left.
    """
    gone, total, start = np.zeros(fenwick.size_for(below.size)), 0.0, 0
    for stop in ends:
        for position in range(start, stop):
            fenwick.expect(gone, key[min(position + 12, key.size - 1)])
            prefetch(below, key[min(position + 12, key.size - 1)])
            fenwick.add(gone, key[position], weight[position])
        for position in range(start, stop):
            own = key[position]
            earlier = below[own] - fenwick.sum_below(gone, own)
            not_later = below[own + 1] - fenwick.sum_below(gone, own + 1)
            total += event_weight[position] * (earlier + not_later - at_risk[position])
        start = stop
    return total


@kernel
def leaving_order(exit: Floats, event: Bools) -> tuple[Floats, Ints, Ints]:
    """Sort the exits, with events before the censorings tied with them.

    The last array has the end of each group that leaves together.
    """
    times, order = radix_sort(exit)
    ends, n_groups, start = np.empty(exit.size, dtype=np.intp), 0, 0
    for stop in range(1, exit.size + 1):
        if stop < exit.size and times[stop] == times[start]:
            continue
        if stop - start > 1:
            boundary = start
            for position in range(start, stop):
                if event[order[position]]:
                    order[position], order[boundary] = order[boundary], order[position]
                    boundary += 1
            if start < boundary < stop:
                ends[n_groups], n_groups = boundary, n_groups + 1
        ends[n_groups], n_groups, start = stop, n_groups + 1, stop
    return times, order, ends[:n_groups]


@kernel
def entry_keys(times: Floats, order: Ints, weight: Floats) -> tuple[Ints, Floats]:
    """Each row's rank among the distinct entries, and the weight below each rank.

    ``times`` and ``weight`` are in ``order``.
    """
    key, below, n_keys = np.empty(times.size, dtype=np.intp), np.zeros(times.size + 1), 0
    for position in range(times.size):
        if position == 0 or times[position] != times[position - 1]:
            n_keys += 1
            below[n_keys] = below[n_keys - 1]
        below[n_keys] += weight[position]
        key[order[position]] = n_keys - 1
    return key, below


@kernel
def score_sums(
    theta: Floats,
    entry: Floats,
    exit: Floats,
    event: Bools,
    weight: Floats,
    regressors: Floats,
    at_risk_on_entry: bool,
    last_is_entry: bool,
) -> tuple[Floats, float]:
    """The scores, and the weight of the comparable pairs that they sum over.

    A covariate's score is Gehan's log-rank. If ``last_is_entry``, the last score is minus the
    conditional Kendall sum, so that every score rises with its own parameter.
    """
    n = entry.size
    entry, exit = residuals(entry, exit, regressors, theta)
    entry_times, by_entry = radix_sort(entry)
    exit_times, by_exit, ends = leaving_order(exit, event)

    # Gathering in loops of their own lets the processor overlap the cache misses.
    entering_weight, leaving_weight, event_weight = np.empty(n), np.empty(n), np.empty(n)
    for position in range(n):
        entering_weight[position] = weight[by_entry[position]]
        leaving_weight[position] = weight[by_exit[position]]
        event_weight[position] = weight[by_exit[position]] * event[by_exit[position]]

    # A subject's covariates count once for each who outlives them, and negatively for each event
    # that they outlive: those up to their exit less those before their entry.
    events_before_entry, balance, at_risk = np.empty(n), np.empty(n), np.empty(n)
    present, events, pairs, entered, start = 0.0, 0.0, 0.0, 0, 0
    for stop in ends:
        time = exit_times[start]
        while entered < n and (
            entry_times[entered] < time or (at_risk_on_entry and entry_times[entered] == time)
        ):
            present += entering_weight[entered]
            events_before_entry[entered] = events
            entered += 1
        events_before = events
        for position in range(start, stop):
            present -= leaving_weight[position]
            events += event_weight[position]
        for position in range(start, stop):
            at_risk[position] = present
            pairs += event_weight[position] * present
            balance[position] = (
                event_weight[position] * present - leaving_weight[position] * events_before
            )
        start = stop
    events_before_entry[entered:] = events

    multiplier = np.empty(n)
    for position in range(n):
        multiplier[by_exit[position]] = balance[position]
    for position in range(n):
        multiplier[by_entry[position]] += entering_weight[position] * events_before_entry[position]
    scores = np.zeros(theta.size)
    for column in range(theta.size - last_is_entry):
        total = 0.0
        for row in range(n):
            total += multiplier[row] * regressors[row, column]
        scores[column] = total

    if last_is_entry:
        key, below = entry_keys(entry_times, by_entry, entering_weight)
        for position in range(n):
            by_entry[position] = key[by_exit[position]]
        scores[-1] = _kendall_sum(by_entry, leaving_weight, event_weight, ends, at_risk, below)
    return scores, pairs
