"""Maximising the smoothed partial-rank correlation over the unit sphere.

Each subject's index is spread over four cells of width sigma by a cubic B-spline, and a pair counts
by the chance that the event's cell is the higher. That is a smooth ramp in the difference of the
indices, like the sigmoid of Wang and Chiang (2018, equation 3.3), but one sweep evaluates it.
"""

import numpy as np

from truncstats.arrays import Floats, Ints
from truncstats.kernels import fenwick
from truncstats.kernels.jit import inlined, kernel

# The sweep as a script: for each operation, the subject and what happens to them.
ENTER, LEAVE, COMPARE = range(3)
Script = tuple[Ints, Ints]


@inlined
def _slope_against(cells: Floats, cell: int, slopes: Floats, subject: int) -> float:
    """How fast the weight in ``cells`` below the subject grows with the subject's position."""
    total = 0.0
    for k in range(3):
        total += slopes[subject, k] * (cells[cell + k] + cells[cell + k + 1])
    return total / 2


@kernel
def smoothed(
    direction: Floats, sigma: float, covariates: Floats, weight: Floats, script: Script
) -> tuple[float, Floats]:
    """The share of concordant pairs, and its gradient. The length of ``direction`` is ignored."""
    n, p = covariates.shape
    length = np.sqrt(np.sum(direction**2))
    position, stretch = np.empty(n), np.empty(n)
    for row in range(n):
        index = 0.0
        for column in range(p):
            index += covariates[row, column] * direction[column] / length
        # Pulling in the tails keeps the order, and keeps outliers from needing countless cells.
        stretch[row] = 1 / (1 + abs(index) / 8)
        position[row] = (8 + index * stretch[row]) / sigma
    base, shares, slopes = np.empty(n, dtype=np.intp), np.empty((n, 4)), np.empty((n, 3))
    for row in range(n):
        base[row] = int(position[row])
        f = position[row] - base[row]
        g, w = 1 - f, weight[row]
        shares[row, 0], shares[row, 1] = w * g * g * g / 6, w * (2 / 3 - f * f * (1 - f / 2))
        shares[row, 2], shares[row, 3] = w * (2 / 3 - g * g * (1 - g / 2)), w * f * f * f / 6
        slopes[row, 0], slopes[row, 1], slopes[row, 2] = (
            w * g * g / 2,
            w * (0.5 + f * g),
            w * f * f / 2,
        )

    size = int(16 / sigma) + 8
    at_risk, events, pull = np.zeros(size), np.zeros(size), np.zeros(n)
    # The tree holds each subject whole, at their first cell; `spilled[c]` is how much of what it
    # holds below cell c really lies at c or above.
    tree, spilled = fenwick.empty(size), np.zeros(size)
    concordant, pairs, present = 0.0, 0.0, 0.0
    for step in range(script[0].size):
        subject, action = script[0][step], script[1][step]
        cell = base[subject]
        if action == COMPARE:
            below = fenwick.sum_below(tree, cell) - spilled[cell]
            for k in range(4):
                concordant += shares[subject, k] * (below + at_risk[cell + k] / 2)
                below += at_risk[cell + k]
                events[cell + k] += shares[subject, k]
            pairs += weight[subject] * present
            pull[subject] += _slope_against(at_risk, cell, slopes, subject)
        else:
            sign, above = (1.0 if action == ENTER else -1.0), 0.0
            for k in range(3, -1, -1):
                at_risk[cell + k] += sign * shares[subject, k]
                spilled[cell + k + 1] += sign * above
                above += shares[subject, k]
            fenwick.add(tree, cell, sign * weight[subject])
            present += sign * weight[subject]
            pull[subject] += sign * _slope_against(events, cell, slopes, subject)

    gradient = np.zeros(p)
    for row in range(n):
        for column in range(p):
            gradient[column] += pull[row] * stretch[row] ** 2 * covariates[row, column]
    gradient -= direction * np.sum(gradient * direction) / length**2
    return concordant / pairs, gradient / (pairs * sigma * length)


@kernel
def anneal(
    start: Floats, sigmas: Floats, covariates: Floats, weight: Floats, script: Script
) -> Floats:
    """BFGS at each sigma in turn, from where the last one ended. Returns a row for each."""
    p = start.size
    path, point, inverse = np.empty((sigmas.size, p)), start.copy(), 4 * np.eye(p)
    for stage, sigma in enumerate(sigmas):
        point /= np.sqrt(np.sum(point**2))
        value, gradient = smoothed(point, sigma, covariates, weight, script)
        for _ in range(60):
            step = (inverse * gradient).sum(axis=1)
            length = np.sqrt(np.sum(step**2))
            if length < 0.02 * sigmas[-1]:
                break
            step *= min(1.0, 0.5 / length)
            for _ in range(6):
                new_value, new_gradient = smoothed(point + step, sigma, covariates, weight, script)
                if new_value > value:
                    break
                step *= 0.3
            else:
                break
            change = gradient - new_gradient
            curvature, mapped = np.sum(step * change), (inverse * change).sum(axis=1)
            if curvature > 1e-3 * np.sum(step * gradient):
                factor = 1 + np.sum(change * mapped) / curvature
                for one in range(p):
                    for other in range(p):
                        crossed = step[one] * mapped[other] + mapped[one] * step[other]
                        inverse[one, other] += (
                            factor * step[one] * step[other] - crossed
                        ) / curvature
            else:
                inverse *= 2
            point, value, gradient = point + step, new_value, new_gradient
        path[stage] = point / np.sqrt(np.sum(point**2))
    return path
