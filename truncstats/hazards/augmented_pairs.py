"""Sums over pairs of log(1 + R), with R = exp((e_i - e_j)(L_i - L_j)), and of its derivatives.

Rows are in order of entry, and ``start[i]`` is the first that shares row i's L, the baseline at
entry. Pairs that share it have R = 1 whatever the parameters, and are skipped.
"""

import math

import numpy as np

from truncstats.arrays import Floats, Ints
from truncstats.kernels.jit import kernel, vector_kernel


@vector_kernel
def _spread(
    factor: Floats, sign: float, row: int, weight: Floats, values: Floats, sums: Floats
) -> None:
    """Add to both members of each pair the other's weight times the factor times their own value
    less the other's. The factor's ``sign`` is -1 if it changes sign with the pair's order."""
    for column in range(len(values)):
        theirs, to_them = values[column], sums[column]
        own, total, scale = theirs[row], 0.0, sign * weight[row]
        for other in range(factor.size):
            term = factor[other] * (own - theirs[other])
            total += weight[other] * term
            to_them[other] -= scale * term
        to_them[row] += total


@kernel
def add_derivatives(
    rows: Ints,
    start: Ints,
    group: Ints,
    weight: Floats,
    risk: Floats,
    level: Floats,
    movers: Floats,
    slopes: Floats,
    in_beta: Floats,
    mixed: Floats,
    links: Floats,
) -> float:
    """Returns the sum of log((1 + R) / 2) over the pairs of ``rows`` with earlier ones.

    For each unit of a row's weight, ``slopes`` gains the derivatives in its e and in its L.
    ``in_beta`` and ``mixed`` gain the derivatives of those two along ``movers`` (p, n), which are
    changes in e. ``links`` gains minus the second derivative in the Ls of two groups.
    """
    total, work = 0.0, np.empty((2, weight.size))
    for row in rows:
        curved, crossed, linked = work[0, : start[row]], work[1, : start[row]], links[group[row]]
        own_weight, value, in_risk, in_level = weight[row], 0.0, 0.0, 0.0
        for other in range(start[row]):
            risks, levels = risk[row] - risk[other], level[row] - level[other]
            power = risks * levels
            small = math.exp(-abs(power))
            share = 1 / (1 + small)
            value += weight[other] * (max(power, 0.0) - math.log(2 * share))
            first, second = share if power > 0 else small * share, small * share * share
            in_risk += weight[other] * first * levels
            in_level += weight[other] * first * risks
            slopes[0, other] -= own_weight * first * levels
            slopes[1, other] -= own_weight * first * risks
            curved[other], crossed[other] = second * levels * levels, second * power + first
            linked[group[other]] += own_weight * weight[other] * second * risks * risks
        total += own_weight * value
        slopes[0, row] += in_risk
        slopes[1, row] += in_level
        _spread(curved, 1.0, row, weight, movers, in_beta)
        _spread(crossed, 1.0, row, weight, movers, mixed)
    return total


@kernel
def add_scores(
    rows: Ints,
    start: Ints,
    weight: Floats,
    risk: Floats,
    level: Floats,
    risk_movers: Floats,
    level_movers: Floats,
    scores: Floats,
) -> None:
    """Add to each row the derivative of its pairs' terms as every e and L moves, in p ways."""
    work = np.empty((2, weight.size))
    for row in rows:
        by_risk, by_level = work[0, : start[row]], work[1, : start[row]]
        for other in range(start[row]):
            risks, levels = risk[row] - risk[other], level[row] - level[other]
            first = 1 / (1 + math.exp(min(-risks * levels, 700.0)))
            by_risk[other], by_level[other] = first * levels, first * risks
        _spread(by_risk, -1.0, row, weight, risk_movers, scores)
        _spread(by_level, -1.0, row, weight, level_movers, scores)
