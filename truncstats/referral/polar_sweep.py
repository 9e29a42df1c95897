"""The polar product-limit estimator of G(t1, t2) = P(limit >= t1, censoring >= t2).

Wang (2014), equation (3.16). Along the ray through (t1, t2), a subject enters at referral / t1 and
leaves at the smaller of limit / t1 and exit / t2. Leaving is a step of G unless it is the subject's
own event. Merging the three sorted columns makes one sweep O(n), and it serves every point of its
ray.
"""

from typing import NamedTuple

import numpy as np

from truncstats.arrays import Bools, Floats, Ints
from truncstats.kernels.jit import inlined, kernel
from truncstats.samples.follow_up import TIE_TOLERANCE

FEWEST_AT_RISK = 3
_WAITING, _AT_RISK, _GONE = range(3)
# The rows of a sweep's table. Column k is step k, or for the last two the state before step k.
POSITION, PER_SURVIVOR, ESTIMATE, VARIANCE = range(4)


class Subjects(NamedTuple):
    columns: Floats  # the referrals, limits and exits, each sorted and closed by an infinity
    orders: Ints  # whose they are
    event: Bools
    weight: Floats
    fewest: float  # a step is skipped if fewer are at risk, or if everyone at risk is in it


@inlined
def sweep(
    first: float, second: float, end: float, subjects: Subjects, table: Floats, spans: np.ndarray
) -> int:
    """Fill ``table`` (4, n + 1) with the steps before ``end`` times (first, second), and count
    them. ``spans`` (n, 3) gets the steps before each subject's entry and before their exit, and
    one more than their own step if they have one."""
    columns, orders, event, weight, fewest = subjects
    n = weight.size
    # Dividing by a tiny number in place of zero keeps 0 / 0 at 0.
    per_first, per_second = 1 / max(first, 1e-150), 1 / max(second, 1e-150)
    state, stepping = np.zeros(n, dtype=np.int8), np.empty(n, dtype=np.intp)
    spans.fill(0)
    entered = rows = done = 0
    limited, exited = n * (first <= 0), n * (second <= 0)  # nothing precedes zero
    at_risk, running, product = 0.0, 0.0, 1.0
    while True:
        position = min(columns[1, limited] * per_first, columns[2, exited] * per_second)
        if position >= end * (1 - TIE_TOLERANCE):
            break
        reach, steps, step_weight = position * (1 + TIE_TOLERANCE), 0, 0.0
        while columns[0, entered] * per_first <= reach:
            subject, entered = orders[0, entered], entered + 1
            if state[subject] == _WAITING:
                state[subject], spans[subject, 0], spans[subject, 1] = _AT_RISK, done, n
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
                    spans[subject, 1] = done
                    at_risk, rows = at_risk - weight[subject], rows - 1
                else:
                    stepping[steps], steps = subject, steps + 1
                    step_weight += weight[subject]
            state[subject] = _GONE
        if steps:
            table[ESTIMATE, done], table[VARIANCE, done] = product, running
            per_survivor = hazard = 0.0
            if rows > steps and at_risk >= fewest - 1e-9:
                per_survivor, hazard = 1 / (at_risk - step_weight), step_weight / at_risk
            product, running = product * (1 - hazard), running + hazard * per_survivor
            table[POSITION, done], table[PER_SURVIVOR, done] = position, per_survivor
            done += 1
            for place in range(steps):
                spans[stepping[place], 1] = spans[stepping[place], 2] = done
            at_risk, rows = at_risk - step_weight, rows - steps
    table[ESTIMATE, done], table[VARIANCE, done] = product, running
    return done


@kernel
def add_influence(table: Floats, spans: np.ndarray, totals: Floats, influence: Floats) -> None:
    """``totals[:, k]`` sums the values of the points that come after exactly k steps. Add those
    values times the derivative of -log G with respect to each subject's weight."""
    steps = totals.shape[1] - 1
    own, exposed = np.zeros(steps + 1), np.zeros(steps + 1)
    for column in range(totals.shape[0]):
        later = 0.0
        for step in range(steps - 1, -1, -1):
            later += totals[column, step + 1]
            own[step + 1] = table[PER_SURVIVOR, step] * later
            exposure = table[VARIANCE, step + 1] - table[VARIANCE, step]
            exposed[step] = exposed[step + 1] + exposure * later
        for subject in range(spans.shape[0]):
            at_risk = exposed[spans[subject, 0]] - exposed[min(spans[subject, 1], steps)]
            influence[column, subject] += own[spans[subject, 2]] - at_risk


@kernel
def polar(
    rays: Floats, starts: Ints, positions: Floats, values: Floats, subjects: Subjects
) -> tuple[Floats, Floats, Floats]:
    """G and the variance of log G at each point, and the subjects' influence (p, n) on ``values``.

    Points ``starts[k]`` up to ``starts[k + 1]`` are at ``positions`` times ``rays[k]``.
    """
    n, p = subjects.weight.size, values.shape[1]
    estimates, variances = np.empty(positions.size), np.empty(positions.size)
    table, spans, influence = np.empty((4, n + 1)), np.empty((n, 3), np.int32), np.zeros((p, n))
    effect = np.empty(n)
    for ray in range(len(rays)):
        first, last = starts[ray], starts[ray + 1]
        end = positions[first:last].max()
        steps = sweep(rays[ray, 0], rays[ray, 1], end, subjects, table, spans)
        if (
            last == first + 1
        ):  # a lone point is past every step, which spares a pass for each column
            estimates[first], variances[first] = table[ESTIMATE, steps], table[VARIANCE, steps]
            for subject in range(n if p else 0):
                entry, exit, own = (
                    spans[subject, 0],
                    min(spans[subject, 1], steps),
                    spans[subject, 2],
                )
                effect[subject] = table[VARIANCE, entry] - table[VARIANCE, exit]
                effect[subject] += table[PER_SURVIVOR, own - 1] if own else 0.0
            for column in range(p):
                value, row = values[first, column], influence[column]
                for subject in range(n):
                    row[subject] += value * effect[subject]
            continue
        totals = np.zeros((p, steps + 1))
        for point in range(first, last):
            passed = np.searchsorted(
                table[POSITION, :steps], positions[point] * (1 - TIE_TOLERANCE)
            )
            estimates[point], variances[point] = table[ESTIMATE, passed], table[VARIANCE, passed]
            for column in range(p):
                totals[column, passed] += values[point, column]
        add_influence(table, spans, totals, influence)
    return estimates, variances, influence
