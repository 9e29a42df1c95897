"""The estimating equations of one sample, in standardised units."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from truncstats.aft import sweep
from truncstats.aft.influence import pair_terms
from truncstats.arrays import Bools, Floats, Ints, weighted_sd
from truncstats.caching import cached_property
from truncstats.inference.progress import checkpoint
from truncstats.inference.regression import standardise
from truncstats.samples.follow_up import FollowUp


def _least_squares(regressors: Floats, exit: Floats, weight: Floats) -> Floats:
    weighted = regressors.T * weight
    return np.linalg.lstsq(weighted @ regressors, weighted @ exit)[0]


@dataclass(frozen=True, eq=False)
class Equations:
    """Distinct rows in a fixed order, so that row order and weights cannot steer the solver.

    Regressors have unit variance and times are in residual standard deviations; ``theta * units``
    is on the user's scale. If ``dependent``, the last regressor is the entry time.
    """

    entry: Floats  # (m,)
    exit: Floats  # (m,)
    event: Bools  # (m,)
    weight: Floats  # (m,)
    regressors: Floats  # (m, k)
    units: Floats  # (k,)
    dependent: bool
    at_risk_on_entry: bool
    n: float  # subjects, with those never at risk
    _rows: Ints  # the sample's rows that are ever at risk
    _kinds: Ints  # and the distinct row that each of them became

    @classmethod
    def of(
        cls, follow_up: FollowUp, entry: Floats, exit: Floats, regressors: Floats, dependent: bool
    ) -> Self:
        """``entry``, ``exit`` and ``regressors`` are on the model's scale and the user's axis."""
        rows = np.flatnonzero(follow_up.first_rank <= follow_up.exit_rank)
        distinct, kinds = follow_up.take(rows).distinct_rows(regressors[rows])
        weight = np.bincount(kinds, follow_up.weight[rows])
        entry, exit, regressors = (
            follow_up.flip(values[rows[distinct]]) for values in (entry, exit, regressors)
        )
        regressors, _, spread = standardise(regressors, weight)
        centre = np.average(exit, weights=weight)
        covariates = regressors[:, :-1] if dependent else regressors
        explained = covariates @ _least_squares(covariates, exit - centre, weight)
        # The floor keeps a perfect fit from making the unit vanish.
        scale = max(weighted_sd(exit - explained, weight), weighted_sd(exit, weight) / 100) or 1.0
        return cls(
            entry=(entry - centre) / scale,
            exit=(exit - centre) / scale,
            event=follow_up.event[rows[distinct]],
            weight=weight,
            regressors=np.ascontiguousarray(regressors),
            units=scale / spread,
            dependent=dependent,
            at_risk_on_entry=follow_up.at_risk_on_entry,
            n=float(follow_up.weight.sum()),
            _rows=rows,
            _kinds=kinds,
        )

    @property
    def size(self) -> int:
        return self.units.size

    @cached_property
    def ceiling(self) -> Floats:
        """Upper bounds of theta: the Kendall score jumps in sign at gamma = 1."""
        bounds = np.full(self.size, np.inf)
        if self.dependent:
            bounds[-1] = 1 / self.units[-1]
        return bounds

    def without_entry(self) -> Self:
        """Lai and Ying's equations: gamma fixed at zero."""
        regressors = np.ascontiguousarray(self.regressors[:, :-1])
        return replace(self, regressors=regressors, units=self.units[:-1], dependent=False)

    def reweighted(self, sample_weight: Floats) -> Self:
        """The same units with new weights for the sample's rows."""
        return self._with_weights(np.bincount(self._kinds, sample_weight[self._rows]))

    def thinned(self, size: int) -> Self:
        """The same units with a fixed random choice of the rows."""
        chosen = np.random.default_rng(0).random(self.weight.size) < size / self.weight.size
        weight = self.weight * chosen
        return replace(self._with_weights(weight), n=float(weight.sum()))

    def _with_weights(self, weight: Floats) -> Self:
        rows = np.flatnonzero(weight)
        return replace(
            self,
            entry=self.entry[rows],
            exit=self.exit[rows],
            event=self.event[rows],
            weight=weight[rows],
            regressors=self.regressors[rows],
        )

    def least_squares(self) -> Floats:
        """A start that ignores truncation and censoring, with gamma at zero."""
        theta, p = np.zeros(self.size), self.size - self.dependent
        theta[:p] = _least_squares(self.regressors[:, :p], self.exit, self.weight)
        return theta

    def residuals(self, theta: Floats) -> tuple[Floats, Floats]:
        return sweep.residuals(self.entry, self.exit, self.regressors, theta)

    def sums(self, theta: Floats) -> tuple[Floats, float]:
        """The scores, each rising with its own parameter, and the weight of comparable pairs."""
        checkpoint()
        return sweep.score_sums(theta, *self._data)

    @property
    def _data(self) -> tuple[Floats, Floats, Bools, Floats, Floats, bool, bool]:
        rows = self.entry, self.exit, self.event, self.weight, self.regressors
        return *rows, self.at_risk_on_entry, self.dependent

    def per_pair(self, theta: Floats) -> Floats:
        """Scores per comparable pair. Unlike the sums, they do not fade far from the root."""
        scores, pairs = self.sums(theta)
        return scores / pairs if pairs > self.no_pairs else np.zeros_like(scores)

    @cached_property
    def no_pairs(self) -> float:
        return 1e-6 * float(self.weight.min()) ** 2

    def moments(self, theta: Floats) -> tuple[Floats, Floats, float]:
        """The scores, their covariance, and the weight of comparable pairs."""
        checkpoint()
        terms, pairs = pair_terms(theta, *self._data)
        weighted = terms.T * self.weight
        return weighted.sum(axis=1) / 2, weighted @ terms, pairs
