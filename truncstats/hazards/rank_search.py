"""Maximising the smoothed partial-rank correlation over the unit sphere.

Each subject's index is spread over four cells of width sigma by a cubic B-spline, and a pair counts
by the chance that the event's cell is the higher. That is a smooth ramp in the difference of the
indices, like the sigmoid of Wang and Chiang (2018, equation 3.3), but one sweep evaluates it.
"""

import numpy as np

from truncstats.arrays import Floats, Ints
from truncstats.kernels import fenwick
from truncstats.kernels.jit import inlined, kernel, prefetch
from truncstats.kernels.pairs import COMPARE, ENTER

Script = tuple[Ints, Ints]  # the arrays of a Timeline


@inlined
def _shares(f: float) -> tuple[float, float, float, float]:
    """Of the four cells, for a subject who is ``f`` of the way through the first."""
    g = 1 - f
    return g * g * g / 6, 2 / 3 - f * f * (1 - f / 2), 2 / 3 - g * g * (1 - g / 2), f * f * f / 6


@inlined
def _slope_against(cells: Floats, cell: int, f: float) -> float:
    """How fast the weight in ``cells`` below a subject grows with the subject's position."""
    g = 1 - f
    return (
        g * g / 4 * (cells[cell] + cells[cell + 1])
        + (0.25 + f * g / 2) * (cells[cell + 1] + cells[cell + 2])
        + f * f / 4 * (cells[cell + 2] + cells[cell + 3])
    )


@kernel
def smoothed(
    direction: Floats, sigma: float, covariates: Floats, weight: Floats, script: Script
) -> tuple[float, Floats]:
    """The share of concordant pairs, and its gradient. The length of ``direction`` is ignored."""
    n, p = covariates.shape
    length = np.sqrt(np.sum(direction**2))
    # A subject's position, weight and pull lie together, so that each step misses the cache once.
    rows, stretch = np.zeros((n, 3)), np.empty(n)
    for row in range(n):
        index = 0.0
        for column in range(p):
            index += covariates[row, column] * direction[column] / length
        # Pulling in the tails keeps the order, and keeps outliers from needing countless cells.
        stretch[row] = 1 / (1 + abs(index) / 8)
        rows[row, 0], rows[row, 1] = (8 + index * stretch[row]) / sigma, weight[row]

    size = int(16 / sigma) + 8
    at_risk, events = np.zeros(size), np.zeros(size)
    # The tree holds each subject whole, at their first cell; `spilled[c]` is how much of what it
    # holds below cell c really lies at c or above.
    tree, spilled = np.zeros(fenwick.size_for(size)), np.zeros(size)
    concordant, pairs, present = 0.0, 0.0, 0.0
    subjects, actions = script
    for step in range(subjects.size):
        coming = 3 * subjects[min(step + 16, subjects.size - 1)]
        prefetch(rows, coming)
        prefetch(rows, coming + 2)
        subject = subjects[step]
        cell, own = int(rows[subject, 0]), rows[subject, 1]
        f = rows[subject, 0] - cell
        shares = _shares(f)
        if actions[step] == COMPARE:
            below = fenwick.sum_below(tree, cell) - spilled[cell]
            for k in range(4):
                concordant += own * shares[k] * (below + at_risk[cell + k] / 2)
                below += at_risk[cell + k]
                events[cell + k] += own * shares[k]
            pairs += own * present
            rows[subject, 2] += own * _slope_against(at_risk, cell, f)
        else:
            change, above = (own if actions[step] == ENTER else -own), 0.0
            for k in range(3, -1, -1):
                at_risk[cell + k] += change * shares[k]
                spilled[cell + k + 1] += above
                above += change * shares[k]
            fenwick.add(tree, cell, change)
            present += change
            rows[subject, 2] += change * _slope_against(events, cell, f)

    gradient = np.zeros(p)
    for row in range(n):
        for column in range(p):
            gradient[column] += rows[row, 2] * stretch[row] ** 2 * covariates[row, column]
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
