"""The partial-rank correlation of one sample (Wang and Chiang 2018, equations 3.1 and 3.4)."""

from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from truncstats.arrays import Floats, Ints, weighted_quantile
from truncstats.caching import cached_property
from truncstats.errors import DataError
from truncstats.hazards import rank_search
from truncstats.hazards.cox_likelihood import PartialLikelihood
from truncstats.inference.progress import checkpoint
from truncstats.inference.regression import standardise
from truncstats.kernels.pairs import Timeline
from truncstats.nonparametric.concordance import share_in_order
from truncstats.samples.follow_up import FollowUp

_PILOT_EVENTS = 5000


def entry_as_outcome(follow_up: FollowUp) -> FollowUp:
    """Equation (5.1) compares entry times as (3.1) compares complete lifetimes."""
    everyone = np.ones_like(follow_up.event)
    return replace(follow_up, exit_rank=follow_up.entry_rank, event=everyone).untruncated()


def _whitening(covariates: Floats, weight: Floats) -> tuple[Floats, Floats]:
    """A centre and a map that make the bulk of the rows round, whatever the outliers do."""
    quantiles = np.array([weighted_quantile(z, weight, [0.05, 0.5, 0.95]) for z in covariates.T]).T
    clipped = np.where(quantiles[0] < quantiles[2], covariates.clip(*quantiles[[0, 2]]), covariates)
    standard, centre, spread = standardise(clipped, weight)
    variances, axes = np.linalg.eigh((standard.T * weight) @ standard / weight.sum())
    return centre, (axes / np.sqrt(np.maximum(variances, 1e-6))) @ axes.T / spread[:, None]


@dataclass(frozen=True, eq=False)
class RankObjective:
    """Directions are unit vectors on whitened covariates; ``to_user`` maps them back."""

    follow_up: FollowUp  # of the distinct rows, in a fixed order
    covariates: Floats
    to_user: Floats
    kinds: Ints  # the distinct row that each of the sample's became
    timeline: Timeline
    origin: Ints | None = None  # the sample's row for each of ``kinds``, if rounding doubled some

    @classmethod
    def of(cls, follow_up: FollowUp, covariates: Floats) -> Self:
        follow_up, origin = follow_up.halved()
        covariates = covariates[origin]
        rows, kinds = follow_up.distinct_rows(covariates)
        follow_up = replace(follow_up.take(rows), weight=np.bincount(kinds, follow_up.weight))
        centre, to_user = _whitening(covariates[rows], follow_up.weight)
        whitened = (covariates[rows] - centre) @ to_user
        objective = cls(follow_up, whitened, to_user, kinds, follow_up.timeline(), origin)
        objective.exact(np.zeros(len(centre)))  # refuses data without a comparable pair
        return objective

    @cached_property
    def sigmas(self) -> Floats:
        """Down to well below the standard error, where smoothing no longer matters."""
        events = float(self.follow_up.weight @ self.follow_up.event)
        return np.geomspace(0.4, np.clip(0.5 / np.sqrt(events), 1e-3, 0.1), 3)

    def exact(self, direction: Floats) -> float:
        """The share of concordant pairs, with tied indices counting a half."""
        checkpoint()
        # Not a BLAS product, which may round identical rows differently and so break their tie.
        index = (self.covariates * direction).sum(axis=1)
        return share_in_order(self.timeline, self.follow_up.weight, index)

    def _anneal(self, start: Floats, sigmas: Floats, weight: Floats) -> Floats:
        checkpoint()
        script = self.timeline.subject, self.timeline.action
        return rank_search.anneal(start, sigmas, self.covariates, weight, script)

    def under(self, sample_weight: Floats, start: Floats) -> Floats:
        """The smoothed maximum near ``start`` with other weights for the sample's rows."""
        if self.origin is not None:
            sample_weight = (sample_weight / np.bincount(self.origin))[self.origin]
        return self._anneal(start, self.sigmas, np.bincount(self.kinds, sample_weight))[-1]

    def _starts(self) -> list[Floats]:
        axes = np.eye(self.to_user.shape[0])
        starts = [*axes[:4], *-axes[:4]]
        with suppress(DataError):
            likelihood = PartialLikelihood.of(self.follow_up, self.covariates, False, None)
            if (cox := likelihood.maximise()[0].beta / likelihood.spread).any():
                starts.insert(0, cox)
        return starts

    def _pilot(self) -> Self:
        """A fixed random part of a large sample, which shows the coarse maxima as well."""
        events = self.follow_up.event.sum()
        rows = np.random.default_rng(0).random(len(self.covariates)) < _PILOT_EVENTS / events
        part = self.follow_up.take(rows)
        return replace(
            self, follow_up=part, covariates=self.covariates[rows], timeline=part.timeline()
        )

    def coarse_maxima(self) -> list[Floats]:
        large = self.follow_up.event.sum() > 3 * _PILOT_EVENTS
        weight, coarse = self.follow_up.weight, list[Floats]()
        for start in self._pilot().coarse_maxima() if large else self._starts():
            top = self._anneal(start, self.sigmas[:1], weight)[0]
            if all(top @ other < 0.999 for other in coarse):
                coarse.append(top)
        return coarse

    def maximise(self) -> Floats:
        """Anneal from each coarse maximum, then climb the exact objective from the best."""
        weight, coarse = self.follow_up.weight, self.coarse_maxima()
        sigmas = np.append(self.sigmas[1:], self.sigmas[-1] / np.array([3, 9]))
        best = max(
            (point for top in coarse for point in self._anneal(top, sigmas, weight)), key=self.exact
        )
        value, axes = self.exact(best), np.eye(best.size)
        for length in self.sigmas[-1] * 0.5 ** np.arange(4):
            for move in length * np.concatenate([axes, -axes]):
                while (trial := self.exact(best + move)) > value + 1e-13:
                    best, value = (best + move) / np.linalg.norm(best + move), trial
        return best
