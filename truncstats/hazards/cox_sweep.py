"""Cox's partial likelihood with entry, in one pass over the event times."""

import numpy as np

from truncstats.arrays import Bools, Floats, Ints
from truncstats.kernels.jit import inlined, kernel


@inlined
def _add(sums: Floats, place: int, amount: float) -> None:
    """Compensated, so that a huge risk score leaves the risk set without a trace."""
    total = sums[0, place] + amount
    part = total - sums[0, place]
    sums[1, place] += (sums[0, place] - (total - part)) + (amount - part)
    sums[0, place] = total


@kernel
def sweep(
    risk: Floats,
    covariates: Floats,
    event_weight: Floats,
    stop: Ints,
    entering_risk: Floats,
    entering_covariates: Floats,
    first: Ints,
    terms: Ints,
    emphasis: Floats,
    detailed: bool,
    carried: Floats | None = None,
) -> tuple[float, Floats, Floats, Floats]:
    """Sums over the steps, each of which has ``terms`` factors in Efron's approximation.

    The first four arrays are in order of ``stop`` and the next three in order of ``first``; a
    subject is at risk from step first up to stop, and ``risk`` includes the weight. Returns the sum
    of the log denominators; the sums of the risk-set means and of their outer products, each step
    counting by its ``emphasis``; and a row for each step. That row has the hazard step for those
    who survive it and for those who do not and, if ``detailed``, the risk-set mean times each of
    those, and the mean itself.

    ``carried`` has, for each step, further sums in its risk set: of risk times each covariate, and
    of risk.
    """
    n, p = covariates.shape
    log_sum, mean_sum, outer_sum = 0.0, np.zeros(p), np.zeros((p, p))
    table = np.zeros((terms.size, 2 + (3 * p if detailed else 0)))
    at_risk, failing, mean = np.zeros((2, p + 1)), np.zeros(p + 1), np.zeros(p)
    leaving, entering, sums = n - 1, n - 1, np.zeros(p + 1)
    for step in range(terms.size - 1, -1, -1):
        events = 0.0
        for column in range(p + 1):
            failing[column] = 0.0
        while leaving >= 0 and stop[leaving] > step:
            fails = event_weight[leaving] > 0
            events += event_weight[leaving]
            for column in range(p + 1):
                amount = risk[leaving] * (covariates[leaving, column] if column < p else 1.0)
                _add(at_risk, column, amount)
                failing[column] += amount * fails
            leaving -= 1
        while entering >= 0 and first[entering] > step:
            for column in range(p + 1):
                factor = entering_covariates[entering, column] if column < p else 1.0
                _add(at_risk, column, -entering_risk[entering] * factor)
            entering -= 1

        for column in range(p + 1):
            sums[column] = at_risk[0, column] + at_risk[1, column]
            if carried is not None:
                sums[column] += carried[step, column]
        share = events / terms[step]
        for term in range(terms[step] if events else 0):
            gone = term / terms[step]
            total = sums[p] - gone * failing[p]
            log_sum += share * np.log(total)
            hazard = share / total
            table[step, 0] += hazard
            table[step, 1] += hazard * (1 - gone)
            for one in range(p):
                mean[one] = (sums[one] - gone * failing[one]) / total
                mean_sum[one] += emphasis[step] * share * mean[one]
                for other in range(one + 1):
                    outer_sum[one, other] += emphasis[step] * share * mean[one] * mean[other]
                if detailed:
                    table[step, 2 + one] += hazard * mean[one]
                    table[step, 2 + p + one] += hazard * (1 - gone) * mean[one]
                    table[step, 2 + 2 * p + one] += mean[one] / terms[step]
    for one in range(p):
        for other in range(one):
            outer_sum[other, one] = outer_sum[one, other]
    return log_sum, mean_sum, outer_sum, table


@kernel
def exposure(surviving: Floats, failing: Floats, first: Ints, stop: Ints, event: Bools) -> Floats:
    """Each subject's sum of the steps' values, with ``failing`` at the step of their own event."""
    running, sums = np.zeros((surviving.size + 1, 2)), np.zeros((2, 1))
    for step in range(surviving.size):
        _add(sums, 0, surviving[step])
        running[step + 1, 0], running[step + 1, 1] = sums[0, 0], sums[1, 0]
    totals = np.empty(first.size)
    for row in range(first.size):
        start, end = first[row], stop[row] - event[row]
        totals[row] = running[end, 0] - running[start, 0] + (running[end, 1] - running[start, 1])
        if event[row]:
            totals[row] += failing[end]
    return totals
