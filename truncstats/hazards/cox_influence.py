"""The robust variance of a Cox model's predicted hazard, for samples with sampling weights."""

from dataclasses import dataclass

import numpy as np

from truncstats.arrays import Floats, Ints
from truncstats.caching import cached_property
from truncstats.hazards.cox_likelihood import Evaluation, PartialLikelihood
from truncstats.inference.progress import checkpoint
from truncstats.samples.follow_up import FollowUp
from truncstats.samples.robust import robust_meat


@dataclass(frozen=True, eq=False)
class HazardInfluence:
    """The derivatives, by each row's weight, of the baseline hazard and of the coefficients."""

    likelihood: PartialLikelihood
    maximum: Evaluation
    follow_up: FollowUp
    clusters: Ints | None

    @cached_property
    def _on_coefficients(self) -> Floats:
        inverse = self.maximum.inverse_information
        return self.likelihood.residuals(self.maximum.beta)[1] @ inverse / self.likelihood.spread

    @cached_property
    def _per_step(self) -> tuple[Floats, Floats, Floats]:
        """What a unit of event weight adds to each step, and what a unit of risk takes away."""
        likelihood = self.likelihood
        own, weight = likelihood.stop[likelihood.event] - 1, likelihood.weight[likelihood.event]
        added = self.maximum.table[:, 0] / np.bincount(own, weight, likelihood.terms.size)
        return added, *likelihood.hazard_slopes(self.maximum.beta)

    def _covariance(self, start: int, end: int) -> Floats:
        """Of the sum of these steps at fixed coefficients, and of the coefficients."""
        checkpoint()
        likelihood, steps = self.likelihood, np.arange(self.likelihood.terms.size)
        added, *taken = (values * ((steps >= start) & (steps < end)) for values in self._per_step)
        lost = likelihood.relative_risk(self.maximum.beta) * likelihood.exposure(*taken)
        on_hazard = likelihood.event * added[likelihood.stop - 1] - lost
        scores = np.column_stack([on_hazard, self._on_coefficients])
        return robust_meat(self.follow_up, likelihood.in_sample_order(scores), self.clusters)

    def variance(self, windows: Ints, slope: Floats) -> Floats:
        """Each prediction sums the steps from ``windows[..., 0]`` up to ``windows[..., 1]``, and
        has the derivative ``slope`` by the coefficients."""
        distinct, which = np.unique(windows.reshape(-1, 2), axis=0, return_inverse=True)
        covariances = np.array([self._covariance(start, end) for start, end in distinct])
        gradient = np.insert(slope.reshape(which.size, slope.shape[-1]), 0, 1, axis=1)
        variance = np.einsum("ij,ijk,ik->i", gradient, covariances[which.ravel()], gradient)
        return variance.reshape(slope.shape[:-1])
