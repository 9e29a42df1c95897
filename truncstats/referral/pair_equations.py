"""The pairwise estimating equation (4.10) of Wang (2014), with an optional horizon."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from truncstats.arrays import Floats
from truncstats.inference.line_search import halve_until
from truncstats.inference.progress import checkpoint
from truncstats.inference.regression import sandwich
from truncstats.referral.interpolation import nodes_for
from truncstats.referral.links import Link
from truncstats.referral.observed_pairs import PairSums, pair_sums
from truncstats.referral.weights import Selection

_STEP = 1e-5


@dataclass(frozen=True, eq=False)
class PairEquations:
    """The parameters are beta on standardised covariates and, with a horizon, h(horizon) last."""

    selection: Selection
    covariates: Floats
    link: Link
    has_horizon: bool
    observed: PairSums

    @classmethod
    def of(
        cls,
        selection: Selection,
        covariates: Floats,
        link: Link,
        horizon: float | None,
        errors: bool,
    ) -> Self:
        sums = pair_sums(selection, covariates, horizon, errors)
        return cls(selection, covariates, link, horizon is not None, sums)

    def _by_subject(self, outliving: Floats, outlived: Floats) -> Floats:
        """Each subject's sum over partners of (w_later - w_earlier, -1) times the pairs' terms,
        from the sums of the partners' (w, 1) times those terms in each role."""
        balance = outliving - outlived
        terms = self.covariates * balance[:, -1:] - balance[:, :-1]
        both = outliving[:, -1] + outlived[:, -1]
        return np.column_stack([terms, -both]) if self.has_horizon else terms

    def _index_nodes(self, theta: Floats) -> tuple[Floats, Floats]:
        """The model's chances depend on two indices alone, so no n by n table of them is needed."""
        checkpoint()
        index = self.covariates @ theta[: self.covariates.shape[1]]
        return nodes_for(index + theta[-1] if self.has_horizon else index)

    def _chance(self, nodes: Floats, x_shift: float = 0, y_shift: float = 0) -> Floats:
        chance = self.link.outlives_early if self.has_horizon else self.link.outlives
        return chance(nodes[:, None] + x_shift, nodes[None, :] + y_shift)

    def _sums(self, table: Floats, basis: Floats, later: Floats, earlier: Floats) -> Floats:
        """`_by_subject` for pair terms of ``table``, times each role's factor for its subject."""
        mass = self.selection.weight * self.selection.referral_weights
        partners = np.column_stack([self.covariates, np.ones(mass.size)]) * mass[:, None]
        later, earlier = later[:, None], earlier[:, None]
        return self._by_subject(
            later * (basis @ (table @ (basis.T @ (partners * earlier)))),
            earlier * (basis @ (table.T @ (basis.T @ (partners * later)))),
        )

    def _expected_by_subject(self, theta: Floats) -> Floats:
        (nodes, basis), stands_for = self._index_nodes(theta), self.selection.referral_weights
        ones = np.ones_like(stands_for)
        return stands_for[:, None] * self._sums(self._chance(nodes), basis, ones, ones)

    def _slope(self, theta: Floats) -> Floats:
        """Minus the derivative of the equations."""
        mass, z = self.selection.weight * self.selection.referral_weights, self.covariates
        (nodes, basis), ones = self._index_nodes(theta), np.ones(mass.size)
        along_x, along_y = (
            (self._chance(nodes, *shift) - self._chance(nodes, *-shift)) / (2 * _STEP)
            for shift in _STEP * np.eye(2)
        )
        movers = np.column_stack([z, ones]) if self.has_horizon else z
        columns = [
            mass
            @ (self._sums(along_x, basis, mover, ones) + self._sums(along_y, basis, ones, mover))
            for mover in movers.T
        ]
        return np.column_stack(columns) / 2

    def solve(self) -> tuple[Floats, bool]:
        """Damped Newton steps from zero; without a horizon this climbs a concave function."""
        weight = self.selection.weight
        target, theta = (
            weight @ self._by_subject(*self.observed[:2]) / 2,
            np.zeros(self.covariates.shape[1] + self.has_horizon),
        )

        def residual(at: Floats) -> Floats:
            return target - weight @ self._expected_by_subject(at) / 2

        def approach(start: Floats, step: Floats, size: Any) -> tuple[Floats, Floats] | None:
            return halve_until(
                lambda trial: np.linalg.norm(trial[1]) < size,
                lambda share: (start + share * step, residual(start + share * step)),
                2 / max(np.abs(step).max(), 2),
            )

        current = residual(theta)
        for _ in range(60):
            step = np.linalg.lstsq(self._slope(theta), current)[0]
            longest = np.abs(step).max()
            nearer = None if longest < 1e-8 else approach(theta, step, np.linalg.norm(current))
            if nearer is None:  # Rounding alone can stop the search, within a hair of the root.
                solved = longest < 1e-6 and np.abs(current).max() < 1e-6 * weight.sum() ** 2
                return theta + solved * step, bool(solved)
            theta, current = nearer
            if np.abs(theta).max() > 30:
                break
        return theta, False

    def covariance(self, theta: Floats) -> Floats | None:
        """Equation (4.20): a subject counts through their pairs, and through G in all pairs."""
        selection, weight, z = self.selection, self.selection.weight, self.covariates
        expected = self._expected_by_subject(theta)
        outliving, outlived, through_later = self.observed
        as_event = np.column_stack([outlived[:, :-1] - z * outlived[:, -1:], -outlived[:, -1]])
        influence = (
            self._by_subject(outliving, outlived)
            - expected
            + through_later[:, : theta.size]
            + selection.event_influence(as_event[:, : theta.size])
            - selection.query(
                selection.referral, np.zeros(weight.size), expected * weight[:, None]
            )[2]
        )
        return sandwich(self._slope(theta), (influence.T * weight) @ influence)
