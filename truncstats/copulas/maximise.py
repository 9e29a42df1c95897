"""Newton's method for the copula likelihood, with the exact Hessian."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import scipy

from truncstats.arrays import Bools, Floats
from truncstats.caching import cached_property
from truncstats.copulas import likelihood
from truncstats.copulas.copula import Copula
from truncstats.copulas.densities import fill_row
from truncstats.copulas.grid import Grid
from truncstats.inference.line_search import halve_until
from truncstats.inference.progress import checkpoint

_MOST_STEPS = 80
_TOLERANCE = 1e-9  # the rise in log-likelihood that a full step still promises, for 100 subjects
_LONGEST_STEP = 1.5  # in the logarithm of any jump


@dataclass(frozen=True, eq=False)
class Point:
    """A value of all the parameters. ``copula`` is in analysis time."""

    grid: Grid
    copula: Copula
    working: Floats  # (k,)
    entry_jumps: Floats  # (a,) the first is fixed at 1
    exit_jumps: Floats  # (b,) the last is fixed at 1

    @cached_property
    def entry_hazard(self) -> Floats:
        return np.append(np.cumsum(self.entry_jumps[:0:-1])[::-1], 0.0)

    @cached_property
    def exit_hazard(self) -> Floats:
        return np.append(0.0, np.cumsum(self.exit_jumps[:-1]))

    def _features(self, entry_shift: float, exit_shift: float, working: Floats) -> list[Floats]:
        return [
            self.copula.constants(working),
            self.copula.margin(self.entry_hazard + entry_shift, working, of_x=True),
            self.copula.margin(self.exit_hazard + exit_shift, working, of_x=False),
        ]

    def _masses_and_data(self) -> tuple[Floats, Floats, likelihood.Data]:
        grid = self.grid
        return (
            np.exp(-self.entry_hazard) * self.entry_jumps,
            np.exp(-self.exit_hazard) * self.exit_jumps,
            (
                grid.first_column,
                grid.first_share,
                grid.row_start,
                grid.column,
                grid.event,
                grid.weight,
            ),
        )

    @cached_property
    def value(self) -> tuple[float, float]:
        checkpoint()
        constants, rows, columns = self._features(0, 0, self.working)
        code = self.copula.family.code
        return likelihood.value(code, constants, rows, columns, *self._masses_and_data())

    @property
    def loglik(self) -> float:
        return self.value[0] if np.isfinite(self.value[0]) else -np.inf

    @cached_property
    def inclusion_probability(self) -> float:
        """The observable share of the mass on the whole grid."""
        everywhere = replace(
            self.grid,
            first_column=np.zeros_like(self.grid.first_column),
            first_share=np.ones_like(self.grid.first_share),
        )
        return self.value[1] / replace(self, grid=everywhere).value[1]

    def lifetimes(self) -> Floats:
        """(a, b): each row's masses where they can be observed, up to a factor."""
        grid, (constants, rows, columns) = self.grid, self._features(0, 0, self.working)
        masses, cells = np.zeros(grid.shape), np.empty((grid.shape[1], 5))
        for row, first in enumerate(grid.first_column):
            fill_row(self.copula.family.code, constants, rows[row], columns[first:], cells[first:])
            masses[row, first:] = cells[first:, 0]
        masses[np.arange(grid.shape[0]), grid.first_column] *= grid.first_share
        return masses * self._masses_and_data()[1]

    def derivatives(self) -> tuple[Floats, Floats]:
        """The gradient and the upper triangle of the information, over U, V and two more."""
        step, working = likelihood.STEP, self.working
        moves = [(0, 0, working), (step, 0, working), (0, step, working)]
        moves += [(0, 0, working + step * axis) for axis in np.eye(working.size)]
        constants, rows, columns = map(
            np.array, zip(*(self._features(*m) for m in moves), strict=True)
        )
        size = sum(self.grid.shape) + 2
        hessian = np.zeros((size, size))
        gradient = likelihood.derivatives(
            self.copula.family.code,
            constants,
            rows,
            columns,
            *self._masses_and_data(),
            (self.entry_jumps, self.exit_jumps),
            self.value[1],
            hessian,
        )
        return gradient, np.negative(hessian, out=hessian)

    def log_jump_changes(self, step: Floats) -> tuple[Floats, Floats]:
        a, b = self.grid.shape
        entry = np.append(0.0, -np.diff(step[:a]) / self.entry_jumps[1:])
        return entry, np.append(np.diff(step[a : a + b]) / self.exit_jumps[:-1], 0.0)

    def moved(self, step: Floats) -> Self:
        """Jumps move by factors, so that they stay positive."""
        family, start = self.copula.family, sum(self.grid.shape)
        entry, exit = self.log_jump_changes(step)
        working = self.working + step[start : start + self.working.size]
        return replace(
            self,
            working=np.clip(working, family.lowest, family.highest),
            entry_jumps=self.entry_jumps * np.exp(entry),
            exit_jumps=self.exit_jumps * np.exp(exit),
        )

    def feasible(self) -> Self:
        """Shrink the jumps until no subject lies where Clayton's density is zero."""
        point = self
        for _ in range(40):
            if point.loglik > -np.inf:
                break
            entry, exit = point.entry_jumps * 0.8, point.exit_jumps * 0.8
            entry[0] = exit[-1] = 1.0
            point = replace(point, entry_jumps=entry, exit_jumps=exit)
        return point


@dataclass(frozen=True, eq=False)
class Maximum:
    point: Point
    converged: bool
    at_bound: Bools  # (k,)
    entry_variance: Floats  # (a,) of U
    exit_variance: Floats  # (b,) of V
    covariance: Floats  # (k, k) of the working parameters


def _hold(information: Floats, gradient: Floats, held: np.ndarray) -> None:
    information[held, :] = information[:, held] = gradient[held] = 0.0
    information[held, held] = 1.0


def _factor(point: Point, information: Floats, damping: float) -> Floats | None:
    """Cholesky's factor, after adding ``damping`` times the squared changes in log jumps."""
    matrix, (a, b) = information.copy(), point.grid.shape
    if damping:
        left = np.concatenate([np.arange(a - 1), a + np.arange(b - 1)])
        stiffness = damping / np.append(point.entry_jumps[1:], point.exit_jumps[:-1]) ** 2
        matrix[left, left] += stiffness
        matrix[left + 1, left + 1] += stiffness
        free = (left != a - 2) & (left != a)
        matrix[left[free], left[free] + 1] -= stiffness[free]
        matrix[[-2, -1], [-2, -1]] += damping
    factor, failed = scipy.linalg.lapack.dpotrf(matrix.T, lower=True, overwrite_a=True, clean=False)
    return None if failed or not np.isfinite(factor.diagonal()).all() else factor


def _newton_step(point: Point, fixed: bool | Bools) -> tuple[Floats, float, Floats | None]:
    """The step, the rise that it promises, and the information's factor if it was not damped."""
    gradient, information = point.derivatives()
    family, (a, b), k = point.copula.family, point.grid.shape, point.working.size
    at_low, at_high = point.working <= family.lowest, point.working >= family.highest
    own = slice(a + b, a + b + k)
    blocked = fixed | (at_low & (gradient[own] <= 0)) | (at_high & (gradient[own] >= 0))
    _hold(information, gradient, np.array([a - 1, a, *range(a + b + k, a + b + 2)]))
    typical = float(point.grid.weight.sum()) / (a + b)
    for damping in typical * np.append(0, 4.0 ** np.arange(-3, 16)):
        for _ in range(k + 1):
            _hold(information, gradient, a + b + np.flatnonzero(blocked))
            if (factor := _factor(point, information, damping)) is None:
                break
            step = scipy.linalg.lapack.dpotrs(factor, gradient, lower=True)[0]
            outward = (at_low & (step[own] < 0)) | (at_high & (step[own] > 0))
            if not outward.any():
                return step, float(gradient @ step) / 2, None if damping else factor
            blocked |= outward
    return np.zeros_like(gradient), np.nan, None


def _search(point: Point, step: Floats) -> Point | None:
    longest = max(np.abs(changes).max() for changes in point.log_jump_changes(step))
    return halve_until(
        lambda trial: trial.loglik > point.loglik,
        lambda share: point.moved(share * step),
        _LONGEST_STEP / max(longest, _LONGEST_STEP),
    )


def maximise(start: Point, *, fixed: bool | Bools = False, errors: bool = True) -> Maximum:
    """``fixed`` holds the copula's parameters, or some. Variances are NaN without ``errors``."""
    point, factor, rise = start.feasible(), None, np.inf
    tolerance = _TOLERANCE * float(start.grid.weight.sum()) / 100
    for _ in range(_MOST_STEPS if point.loglik > -np.inf else 0):
        del factor  # as large as the information, which is about to be built again
        step, rise, factor = _newton_step(point, fixed)
        better = _search(point, step) if rise > tolerance else None
        if better is None:
            break
        point = better
    # A search may stall on a corner of the density; what is left must then be too small to matter.
    converged = factor is not None and rise < 1e5 * tolerance

    family, (a, b), k = point.copula.family, point.grid.shape, point.working.size
    at_bound = (point.working <= family.lowest) | (point.working >= family.highest)
    variance, covariance = np.full(a + b, np.nan), np.full((k, k), np.nan)
    if errors and converged:
        inverse = scipy.linalg.lapack.dpotri(factor, lower=True, overwrite_c=True)[0]
        variance = inverse.diagonal()[: a + b].copy()
        variance[[a - 1, a]] = 0.0
        lower = np.tril(inverse[a + b : a + b + k, a + b : a + b + k])
        covariance = lower + np.tril(lower, -1).T
        covariance[at_bound | fixed, :] = covariance[:, at_bound | fixed] = np.nan
    at_bound &= np.logical_not(fixed)
    return Maximum(point, converged, at_bound, variance[:a], variance[a:], covariance)
