"""The polar product-limit estimator of G(t1, t2) = P(limit >= t1, censoring >= t2).

Wang (2014), equation (3.16). Along the ray through (t1, t2), a subject enters at referral / t1 and
leaves at the smaller of limit / t1 and exit / t2. Leaving is a step of G unless it is the subject's
own event. Merging the three sorted columns makes one query O(n).
"""

import numpy as np

from truncstats.arrays import Bools, Floats, Ints
from truncstats.kernels.jit import kernel
from truncstats.samples.follow_up import TIE_TOLERANCE

FEWEST_AT_RISK = 3
_WAITING, _AT_RISK, _GONE = range(3)


@kernel
def polar(
    first: Floats,
    second: Floats,
    values: Floats,
    columns: Floats,
    orders: Ints,
    event: Bools,
    weight: Floats,
    fewest: float,
) -> tuple[Floats, Floats, Floats]:
    """G and the variance of log G at each query, and the subjects' influence.

    ``columns`` holds the referrals, limits and exits, each sorted and closed by an infinity, and
    ``orders`` whose they are. The influence (p, n) sums ``values`` (queries, p) times the
    derivative of -log G with respect to each subject's weight. A step is skipped if everyone at
    risk is in it, or fewer than ``fewest`` are at risk.
    """
    n, p = weight.size, values.shape[1]
    estimates, variances, influence = np.ones(first.size), np.zeros(first.size), np.zeros((p, n))
    state, effect = np.empty(n, dtype=np.int8), np.empty(n)
    stepping = np.empty(n, dtype=np.intp)
    for query in range(first.size):
        # Dividing by a tiny number in place of zero keeps 0 / 0 at 0.
        per_first, per_second = 1 / max(first[query], 1e-150), 1 / max(second[query], 1e-150)
        state[:] = _WAITING
        effect[:] = 0.0
        entered = rows = 0
        limited, exited = n * (first[query] <= 0), n * (second[query] <= 0)  # nothing precedes zero
        at_risk, running, product = 0.0, 0.0, 1.0
        while True:
            position = min(columns[1, limited] * per_first, columns[2, exited] * per_second)
            if position >= 1 - TIE_TOLERANCE:
                break
            reach, steps, step_weight = position * (1 + TIE_TOLERANCE), 0, 0.0
            while columns[0, entered] * per_first <= reach:
                subject, entered = orders[0, entered], entered + 1
                if state[subject] == _WAITING:
                    state[subject], effect[subject] = _AT_RISK, running
                    at_risk, rows = at_risk + weight[subject], rows + 1
            while columns[1, limited] * per_first <= reach:
                subject, limited = orders[1, limited], limited + 1
                if state[subject] == _AT_RISK:
                    stepping[steps], steps = subject, steps + 1
                    step_weight += weight[subject]
                state[subject] = _GONE
            while columns[2, exited] * per_second <= reach:
                subject, exited = orders[2, exited], exited + 1
                if state[subject] == _AT_RISK:
                    if event[subject]:
                        effect[subject] -= running
                        at_risk, rows = at_risk - weight[subject], rows - 1
                    else:
                        stepping[steps], steps = subject, steps + 1
                        step_weight += weight[subject]
                state[subject] = _GONE
            if steps:
                per_survivor = 0.0
                if rows > steps and at_risk >= fewest - 1e-9:
                    per_survivor = 1 / (at_risk - step_weight)
                    hazard = step_weight / at_risk
                    product *= 1 - hazard
                    running += hazard * per_survivor
                for place in range(steps):
                    effect[stepping[place]] += per_survivor - running
                at_risk, rows = at_risk - step_weight, rows - steps
        estimates[query], variances[query] = product, running
        if p:
            for subject in range(n):
                effect[subject] -= running * (state[subject] == _AT_RISK)
            for column in range(p):
                for subject in range(n):
                    influence[column, subject] += values[query, column] * effect[subject]
    return estimates, variances, influence
