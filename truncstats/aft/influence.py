"""Each subject's share of the two estimating functions, from which their covariance comes."""

import numpy as np

from truncstats.aft.sweep import entry_keys, leaving_order, residuals
from truncstats.arrays import Bools, Floats
from truncstats.kernels import fenwick
from truncstats.kernels.jit import kernel
from truncstats.kernels.sorting import radix_sort


@kernel
def pair_terms(
    theta: Floats,
    entry: Floats,
    exit: Floats,
    event: Bools,
    weight: Floats,
    regressors: Floats,
    at_risk_on_entry: bool,
    last_is_entry: bool,
) -> tuple[Floats, float]:
    """(n, k): each row's sum over the pairs that it takes part in; and the weight of all pairs.

    The arguments are those of `score_sums`, whose scores are half the weighted column sums.
    """
    n, p = entry.size, theta.size - last_is_entry
    entry, exit = residuals(entry, exit, regressors, theta)
    entry_times, by_entry = radix_sort(entry)
    exit_times, by_exit, ends = leaving_order(exit, event)
    key, below = entry_keys(entry_times, by_entry, weight[by_entry])
    size = fenwick.size_for(below.size) if last_is_entry else 0
    gone, failed = np.zeros(size), np.zeros(size)

    # The weight at risk and of the events so far, each followed by its covariate sums.
    terms, present, events = np.zeros((n, theta.size)), np.zeros(p + 1), np.zeros(p + 1)
    pairs, entered, start = 0.0, 0, 0
    for stop in ends:
        time = exit_times[start]
        while entered < n and (
            entry_times[entered] < time or (at_risk_on_entry and entry_times[entered] == time)
        ):
            row = by_entry[entered]
            present[0] += weight[row]
            for column in range(p):
                value = regressors[row, column]
                present[column + 1] += weight[row] * value
                terms[row, column] -= events[column + 1] - events[0] * value
            if last_is_entry:
                terms[row, p] += events[0]  # they all entered earlier, and are not comparable
            entered += 1

        # Those who leave have outlived every event so far.
        for row in by_exit[start:stop]:
            present[0] -= weight[row]
            for column in range(p):
                value = regressors[row, column]
                present[column + 1] -= weight[row] * value
                terms[row, column] += events[column + 1] - events[0] * value
            if last_is_entry:
                earlier = fenwick.sum_below(failed, key[row])
                terms[row, p] += events[0] - fenwick.sum_below(failed, key[row] + 1) - earlier
                fenwick.add(gone, key[row], weight[row])

        # And all who remain outlive these events.
        for row in by_exit[start:stop]:
            if event[row]:
                pairs += weight[row] * present[0]
                events[0] += weight[row]
                for column in range(p):
                    value = regressors[row, column]
                    events[column + 1] += weight[row] * value
                    terms[row, column] += present[0] * value - present[column + 1]
                if last_is_entry:
                    own = key[row]
                    earlier = below[own] - fenwick.sum_below(gone, own)
                    not_later = below[own + 1] - fenwick.sum_below(gone, own + 1)
                    terms[row, p] += earlier + not_later - present[0]
                    fenwick.add(failed, own, weight[row])
        start = stop
    return terms, pairs
