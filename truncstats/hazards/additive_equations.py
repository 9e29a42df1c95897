"""The four estimators of Huang and Qin (2013, section 2), in standardised units."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from truncstats.arrays import Floats, weighted_sd
from truncstats.caching import cached_property
from truncstats.errors import DataError
from truncstats.hazards.additive_pairs import EntryPairs, Moment
from truncstats.inference.line_search import halve_until
from truncstats.inference.regression import sandwich, standardise
from truncstats.notes import Note, Remedy
from truncstats.samples.follow_up import FollowUp

Estimate = tuple[Floats, Floats | None]  # beta, and its covariance if the equations were solved
USE_CONDITIONAL = Remedy("Fit it with {method}.", method="conditional")


def finite_grid(follow_up: FollowUp) -> Floats:
    """Without truncation, time starts at zero or, in reverse, at the last event."""
    grid = follow_up.grid.copy()
    if np.isinf(grid[0]):
        grid[0] = min(grid[1], 0.0)
    return grid


def interval_means(follow_up: FollowUp, values: Floats) -> tuple[Floats, Floats]:
    """The weight at risk, and the mean of each column there, just before each grid time."""
    return _risk_means(follow_up.between_times(), values)


def _risk_means(follow_up: FollowUp, values: Floats) -> tuple[Floats, Floats]:
    at_risk = np.where(follow_up.rows_at_risk > 0, follow_up.risk_sum(follow_up.weight), 0)
    sums = np.column_stack([follow_up.risk_sum(follow_up.weight * column) for column in values.T])
    return at_risk, sums / np.where(at_risk > 0, at_risk, np.inf)[:, None]


def _approach(
    moment_at: Callable[[Floats], Moment], beta: Floats, step: Floats, size: Any
) -> tuple[Floats, Moment] | None:
    return halve_until(
        lambda trial: np.linalg.norm(trial[1].value) < size,
        lambda share: (beta + share * step, moment_at(beta + share * step)),
        1,
        tries=12,
    )


def _newton(moment_at: Callable[[Floats], Moment], beta: Floats, n: float) -> Estimate:
    moment = moment_at(beta)
    for _ in range(40):
        covariance = sandwich(moment.slope, moment.variance)
        if covariance is None or moment.slope.diagonal().min() < 1e-9:
            break
        step = np.linalg.solve(moment.slope, moment.value)
        if np.abs(step).max() < 1e-6 / np.sqrt(n):
            return beta + step, covariance
        if (nearer := _approach(moment_at, beta, step, np.linalg.norm(moment.value))) is None:
            break
        beta, moment = nearer
    return beta, None


@dataclass(frozen=True, eq=False)
class AdditiveEquations:
    """Times are in units of ``scale``; ``beta * units`` is per unit of the user's time."""

    follow_up: FollowUp
    covariates: Floats
    scale: float
    units: Floats
    seed: int

    @classmethod
    def of(cls, follow_up: FollowUp, covariates: Floats, seed: int) -> Self:
        covariates, _, spread = standardise(covariates, follow_up.weight)
        entry, n = finite_grid(follow_up)[follow_up.entry_rank], follow_up.weight.sum()
        scale = float(np.ptp(finite_grid(follow_up))) or 1.0
        if np.ptp(entry):
            scale = float(weighted_sd(entry, follow_up.weight) * np.sqrt(n / max(n - 1, n / 2)))
        return cls(follow_up, covariates, scale, 1 / (spread * scale), seed)

    @cached_property
    def _n(self) -> float:
        return float(self.follow_up.weight.sum())

    @cached_property
    def at_zero(self) -> Moment:
        """The conditional estimating function (3), which is linear in beta."""
        follow_up, rows = self.follow_up.halved()
        z, n = self.covariates[rows], self._n
        grid = finite_grid(follow_up) / self.scale
        at_risk, means = interval_means(follow_up, z)
        exposure = follow_up.weight * (grid[follow_up.exit_rank] - grid[follow_up.entry_rank])
        slope = (z.T * exposure) @ z - (means.T * at_risk * np.diff(grid, prepend=grid[0])) @ means
        events = follow_up.event
        at_events = _risk_means(follow_up, z)[1] if follow_up.at_risk_on_entry else means
        residuals = z[events] - at_events[follow_up.exit_rank[events]]
        weighted = residuals.T * follow_up.weight[events]
        if not events.any() or np.linalg.eigvalsh(slope)[0] <= 1e-10 * exposure.sum():
            cause = (
                "The follow-up holds no information on a covariate: there are no events, or it "
                "does not vary among those at risk."
            )
            remedy = Remedy("With no follow-up, fit it with {method}.", method="pairwise")
            raise DataError(Note("no-follow-up", cause, remedy))
        return Moment(weighted.sum(axis=1) / n, slope / n, weighted @ residuals / n**2)

    @cached_property
    def pairs(self) -> EntryPairs:
        if np.ptp(self.follow_up.entry_rank) == 0:
            cause = "The truncation times do not vary, so they say nothing about the covariates."
            raise DataError(Note("constant-entry", cause, USE_CONDITIONAL))
        return EntryPairs.of(self.follow_up, self.covariates, self.scale, self.seed)

    def _conditional_at(self, beta: Floats) -> Moment:
        return replace(self.at_zero, value=self.at_zero.value - self.at_zero.slope @ beta)

    def conditional(self) -> Estimate:
        moment = self.at_zero
        return np.linalg.solve(moment.slope, moment.value), sandwich(moment.slope, moment.variance)

    def pairwise(self) -> Estimate:
        return _newton(self.pairs.at, np.zeros(self.units.size), self._n)

    def _blend(self, first_weight: Floats, second_weight: Floats, start: Floats) -> Estimate:
        """Solve a weighted sum of the two estimating functions, which are uncorrelated."""

        def moment_at(beta: Floats) -> Moment:
            first, second = self._conditional_at(beta), self.pairs.at(beta)
            return Moment(
                first_weight @ first.value + second_weight @ second.value,
                first_weight @ first.slope + second_weight @ second.slope,
                first_weight @ first.variance @ first_weight.T
                + second_weight @ second.variance @ second_weight.T,
            )

        return _newton(moment_at, start, self._n)

    def combined(self, time_unit: float | None) -> Estimate:
        share = 0.5 if time_unit is None else self.scale / (self.scale + time_unit)
        identity = np.eye(self.units.size)
        return self._blend((1 - share) * identity, share * identity, np.zeros(self.units.size))

    def gmm(self) -> Estimate:
        """The optimal weights, slope over variance, are taken at the conditional estimate."""
        start = self.conditional()[0]
        first, second = (
            moment.slope @ np.linalg.pinv(moment.variance * self._n, hermitian=True)
            for moment in (self.at_zero, self.pairs.at(start))
        )
        return self._blend(first, second, start)

    def solve(self, method: str, time_unit: float | None) -> Estimate:
        return self.combined(time_unit) if method == "combined" else getattr(self, method)()
