"""The log-likelihood (5) of Emura and Wang (2012), extended to censoring, and its derivatives.

A cell's mass is w = c(u, v) u v h l, with U = -log u and V = -log v the cumulative hazards and h
and l their jumps. The parameters are U[0..a-1], V[0..b-1] and two copula parameters, in that order.
Since h[i] = U[i-1] - U[i] and l[j] = V[j+1] - V[j], a cell depends on just six of them, and the
marginal curves' variances can be read off the inverse information.
"""

import numpy as np

from truncstats.arrays import Bools, Floats, Ints
from truncstats.copulas.densities import fill_row
from truncstats.kernels.jit import kernel

Data = tuple[Ints, Floats, Ints, Ints, Bools, Floats]  # the arrays of a Grid, from first_column on

# The log density's second derivatives are forward differences of its analytic gradient.
STEP = 1e-7


@kernel
def _masses(
    cells: Floats, row_mass: float, column_mass: Floats, first: int, share: float
) -> Floats:
    """(2, b + 1): a row's masses, and their sums from each column on."""
    masses = np.zeros((2, column_mass.size + 1))
    for j in range(column_mass.size - 1, first - 1, -1):
        masses[0, j] = cells[j, 0] * row_mass * column_mass[j] * (share if j == first else 1.0)
        masses[1, j] = masses[1, j + 1] + masses[0, j]
    return masses


@kernel
def value(
    family: int,
    constants: Floats,
    rows: Floats,
    columns: Floats,
    row_mass: Floats,
    column_mass: Floats,
    data: Data,
) -> tuple[float, float]:
    """The log-likelihood and the observable mass. ``row_mass`` is u h and ``column_mass`` v l."""
    first_column, first_share, row_start, column, event, weight = data
    cells, loglik, total = np.empty((columns.shape[0], 5)), 0.0, 0.0
    for i, first in enumerate(first_column):
        fill_row(family, constants, rows[i], columns[first:], cells[first:])
        masses = _masses(cells, row_mass[i], column_mass, first, first_share[i])
        total += masses[1, first]
        for record in range(row_start[i], row_start[i + 1]):
            loglik += weight[record] * np.log(masses[0 if event[record] else 1, column[record]])
    return loglik - weight.sum() * np.log(total), total


@kernel
def _subtract_outer(matrix: Floats, vector: Floats, places: Ints, amount: float) -> None:
    """Subtract an outer product from the upper triangle. ``places`` must be in rising order."""
    for one in range(places.size):
        scaled, row = amount * vector[places[one]], matrix[places[one]]
        for other in places[one:]:
            row[other] -= scaled * vector[other]


@kernel
def derivatives(
    family: int,
    constants: Floats,
    rows: Floats,
    columns: Floats,
    row_mass: Floats,
    column_mass: Floats,
    data: Data,
    jumps: tuple[Floats, Floats],
    total: float,
    hessian: Floats,
) -> Floats:
    """Return the gradient, and add the Hessian to the upper triangle of ``hessian``.

    ``constants``, ``rows`` and ``columns`` have a leading axis: the point itself, then that point
    moved by STEP in every U, in every V, and in each copula parameter. The two fixed parameters,
    U[a-1] and V[0], get entries that mean nothing.
    """
    first_column, first_share, row_start, column, event, weight = data
    n_points, a, b, n = constants.shape[0], row_mass.size, column_mass.size, weight.sum()
    size, n_local = a + b + 2, n_points + 1
    gradient, population, mean = np.zeros(size), np.zeros(size), np.zeros(size)
    cells = np.zeros((n_points, b, 5))
    # A cell's parameters are U[i-1], U[i], V[j], V[j+1] and the copula's. At the edges, where a
    # jump is fixed, the missing neighbour stands on the parameter itself with no effect.
    place, score = np.empty(6, dtype=np.intp), np.zeros((b, 6))
    place[4], place[5] = a + b, a + b + 1
    smooth = np.array([0, 1, 2, 0, 3, 4])  # the point and the derivative that go with each

    for i, first in enumerate(first_column):
        for point in range(n_points):
            fill_row(
                family,
                constants[point],
                rows[point, i],
                columns[point, first:],
                cells[point, first:],
            )
        masses = _masses(cells[0], row_mass[i], column_mass, first, first_share[i])
        seen, censored = np.zeros(b), np.zeros(b)
        for record in range(row_start[i], row_start[i + 1]):
            (seen if event[record] else censored)[column[record]] = weight[record]
        place[0], place[1] = max(i - 1, 0), i
        per_h, spread = (1 / jumps[0][i] if i else 0.0), 0.0

        for j in range(first, b):
            per_l = 1 / jumps[1][j] if j < b - 1 else 0.0
            place[2], place[3] = a + j, a + min(j + 1, b - 1)
            score[j, 0], score[j, 1] = per_h, cells[0, j, 1] - 1 - per_h
            score[j, 2], score[j, 3] = cells[0, j, 2] - 1 - per_l, per_l
            score[j, 4], score[j, 5] = cells[0, j, 3], cells[0, j, 4]
            if censored[j]:
                spread += censored[j] / masses[1, j]
            # Censored subjects spread over the cell, less the number that the model expects in it.
            expected = masses[0, j] * (spread - n / total)
            residual = seen[j] + expected
            for one in range(n_local):
                gradient[place[one]] += residual * score[j, one]
                population[place[one]] += masses[0, j] / total * score[j, one]
                for other in range(one, n_local):
                    term = expected * score[j, one] * score[j, other]
                    if smooth[one] and smooth[other]:
                        change = cells[smooth[one], j, smooth[other]] - cells[0, j, smooth[other]]
                        term += residual * change / STEP
                    hessian[place[one], place[other]] += term
            for one, per_jump in ((0, per_h), (2, per_l)):
                curvature = residual * per_jump**2
                hessian[place[one], place[one]] -= curvature
                hessian[place[one], place[one + 1]] += curvature
                hessian[place[one + 1], place[one + 1]] -= curvature

        if censored.any():
            mean[:] = 0.0
            for j in range(b - 1, first - 1, -1):
                place[2], place[3] = a + j, a + min(j + 1, b - 1)
                for one in range(n_local):
                    mean[place[one]] += masses[0, j] * score[j, one]
                if censored[j]:
                    touched = np.concatenate((np.arange(place[0], i + 1), np.arange(a + j, size)))
                    _subtract_outer(hessian, mean, touched, censored[j] / masses[1, j] ** 2)
    _subtract_outer(hessian, population, np.arange(size), -n)
    return gradient
