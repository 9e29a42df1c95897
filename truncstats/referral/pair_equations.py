"""The pairwise estimating equation (4.10) of Wang (2014), with an optional horizon."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from truncstats.arrays import Floats, Ints
from truncstats.inference.progress import checkpoint
from truncstats.inference.regression import sandwich
from truncstats.referral.links import Link
from truncstats.referral.weights import Selection

_STEP = 1e-5


@dataclass(frozen=True, eq=False)
class PairEquations:
    """The parameters are beta on standardised covariates and, with a horizon, h(horizon) last."""

    selection: Selection
    covariates: Floats
    link: Link
    has_horizon: bool
    later: Ints  # the pairs in which `later` is seen to outlive `earlier`'s event
    earlier: Ints
    observed: Floats  # each of those pairs' indicator over its chance of being seen

    @classmethod
    def of(
        cls, selection: Selection, covariates: Floats, link: Link, horizon: float | None
    ) -> Self:
        rank, event = selection.follow_up.exit_rank, selection.event
        events = np.flatnonzero(event & (selection.exit <= (horizon or np.inf) * (1 + 1e-12)))
        later, which = np.nonzero(rank[:, None] >= rank[events])
        earlier = events[which]
        seen = selection.query(selection.referral[later], selection.exit[earlier])[0]
        tied = event[later] & (rank[later] == rank[earlier])
        observed = (1 - tied / 2) * selection.event_weights[earlier] / seen
        return cls(selection, covariates, link, horizon is not None, later, earlier, observed)

    def _instruments(self, outliving: Floats, outlived: Floats, both: Floats) -> Floats:
        """Each subject's sum over partners of (w_later - w_earlier, -1) times the pairs' terms.

        The arguments are the terms' sums in each role, and the signed sum of partners' covariates.
        """
        terms = self.covariates * (outliving - outlived)[:, None] - both
        return np.column_stack([terms, -(outliving + outlived)]) if self.has_horizon else terms

    def _by_subject(self, pairs: Floats, weight: Floats) -> Floats:
        """``pairs[i, j]`` is the term in which i outlives j; partners count by ``weight``."""
        weighted = self.covariates * weight[:, None]
        return self._instruments(
            pairs @ weight, weight @ pairs, pairs @ weighted - pairs.T @ weighted
        )

    def _observed_by_subject(self) -> Floats:
        pairs = np.zeros((self.covariates.shape[0],) * 2)
        pairs[self.later, self.earlier] = self.observed
        return self._by_subject(pairs, self.selection.weight)

    def _expected(self, theta: Floats, x_shift: float = 0, y_shift: float = 0) -> Floats:
        checkpoint()
        index = self.covariates @ theta[: self.covariates.shape[1]]
        if self.has_horizon:
            index = index + theta[-1]
        chance = self.link.outlives_early if self.has_horizon else self.link.outlives
        return chance(index[:, None] + x_shift, index[None, :] + y_shift)

    def _expected_by_subject(self, theta: Floats) -> Floats:
        stands_for = self.selection.referral_weights
        return stands_for[:, None] * self._by_subject(
            self._expected(theta), self.selection.weight * stands_for
        )

    def _slope(self, theta: Floats) -> Floats:
        """Minus the derivative of the equations."""
        mass, z = self.selection.weight * self.selection.referral_weights, self.covariates
        along_x = (self._expected(theta, _STEP) - self._expected(theta, -_STEP)) / (2 * _STEP)
        along_y = -along_x
        if self.has_horizon:
            along_y = (self._expected(theta, 0, _STEP) - self._expected(theta, 0, -_STEP)) / (
                2 * _STEP
            )
        movers = np.column_stack([z, np.ones(mass.size)]) if self.has_horizon else z
        columns = [
            mass @ self._by_subject(along_x * mover[:, None] + along_y * mover, mass) / 2
            for mover in movers.T
        ]
        return np.column_stack(columns)

    def solve(self) -> tuple[Floats, bool]:
        """Damped Newton steps from zero; without a horizon this climbs a concave function."""
        weight = self.selection.weight
        target, theta = (
            weight @ self._observed_by_subject() / 2,
            np.zeros(self.covariates.shape[1] + self.has_horizon),
        )

        def residual(at: Floats) -> Floats:
            return target - weight @ self._expected_by_subject(at) / 2

        current = residual(theta)
        for _ in range(60):
            step = np.linalg.lstsq(self._slope(theta), current)[0]
            if np.abs(step).max() < 1e-8:
                return theta + step, bool(np.abs(current).max() < 1e-6 * weight.sum() ** 2)
            for share in 0.5 ** np.arange(20) * 2 / max(np.abs(step).max(), 2):
                if np.linalg.norm(trial := residual(theta + share * step)) < np.linalg.norm(
                    current
                ):
                    break
            theta, current = theta + share * step, trial
            if np.abs(theta).max() > 30:
                break
        return theta, False

    def covariance(self, theta: Floats) -> Floats | None:
        """Equation (4.20): a subject counts through their pairs, and through G in all pairs."""
        selection, weight, z = self.selection, self.selection.weight, self.covariates
        expected = self._expected_by_subject(theta)
        instruments = z[self.later] - z[self.earlier]
        if self.has_horizon:
            instruments = np.column_stack([instruments, -np.ones(self.later.size)])
        terms = instruments * (self.observed * weight[self.later] * weight[self.earlier])[:, None]
        by_event = np.column_stack(
            [np.bincount(self.earlier, term, weight.size) for term in terms.T]
        )
        influence = (
            self._observed_by_subject()
            - expected
            + selection.query(selection.referral[self.later], selection.exit[self.earlier], terms)[
                2
            ]
            + selection.event_influence(by_event / weight[:, None])
            - selection.query(
                selection.referral, np.zeros(weight.size), expected * weight[:, None]
            )[2]
        )
        return sandwich(self._slope(theta), (influence.T * weight) @ influence)
