"""Sums within windows and over windows, in linear time.

Both are differences of running totals. Masses can differ by many orders of magnitude, so each total
is kept with its rounding error.
"""

import numpy as np

from truncstats.arrays import Floats, Ints
from truncstats.kernels.jit import inlined, kernel


@inlined
def _two_sum(one: float, other: float) -> tuple[float, float]:
    total = one + other
    part = total - one
    return total, (one - (total - part)) + (other - part)


@kernel
def within(values: Floats, first: Ints, stop: Ints) -> Floats:
    """For each window, the sum of the values at the times that it holds."""
    running, total, lost = np.zeros((values.size + 1, 2)), 0.0, 0.0
    for place in range(values.size):
        total, error = _two_sum(total, values[place])
        lost += error
        running[place + 1, 0], running[place + 1, 1] = total, lost
    sums = np.empty(first.size)
    for row in range(first.size):
        start, end = first[row], stop[row]
        sums[row] = (running[end, 0] - running[start, 0]) + (running[end, 1] - running[start, 1])
    return sums


@kernel
def covering(values: Floats, first: Ints, stop: Ints, size: int) -> Floats:
    """For each of ``size`` times, the sum of the values of the windows that hold it."""
    change = np.zeros((size + 1, 2))
    for row in range(first.size):
        start, end = first[row], stop[row]
        change[start, 0], error = _two_sum(change[start, 0], values[row])
        change[start, 1] += error
        change[end, 0], error = _two_sum(change[end, 0], -values[row])
        change[end, 1] += error
    sums, total, lost = np.empty(size), 0.0, 0.0
    for place in range(size):
        total, error = _two_sum(total, change[place, 0])
        lost += error + change[place, 1]
        sums[place] = total + lost
    return sums


@kernel
def conjugate_gradients(
    state: Floats,
    mass: Floats,
    expected: Floats,
    pull: Floats,
    first: Ints,
    stop: Ints,
    goal: float,
    steps: int,
) -> float:
    """Advance a solution of (diag(expected) - the windows' outer products) x = b.

    The rows of ``state`` are x, its residual and the direction of search. ``pull`` is each window's
    weight over its squared mass. Returns the squared residual, scaled by ``expected``.
    """
    solution, residual, direction = state[0], state[1], state[2]
    size = np.sum(residual * residual / expected)
    for _ in range(steps):
        if size <= goal:
            break
        pulled = pull * within(mass * direction, first, stop)
        image = expected * direction - mass * covering(pulled, first, stop, mass.size)
        curvature = np.sum(direction * image)
        if not curvature > 0:
            return np.nan
        length, before, size = size / curvature, size, 0.0
        # A common factor of the masses is free. Rounding must not build up in that direction.
        drift = (residual.sum() - length * image.sum()) / expected.sum()
        for place in range(mass.size):
            solution[place] += length * direction[place]
            residual[place] -= length * image[place] + drift * expected[place]
            size += residual[place] ** 2 / expected[place]
        for place in range(mass.size):
            direction[place] = residual[place] / expected[place] + size / before * direction[place]
    return size
