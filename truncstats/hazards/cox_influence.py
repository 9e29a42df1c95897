"""A proportional hazards model's predictions, and each row's influence on them."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from truncstats.arrays import Floats, Ints
from truncstats.caching import cached_property
from truncstats.hazards.baseline import Baseline
from truncstats.hazards.cox_likelihood import Evaluation, PartialLikelihood
from truncstats.inference.progress import checkpoint
from truncstats.nonparametric.averaging import Accrued
from truncstats.samples.follow_up import FollowUp
from truncstats.samples.robust import robust_meat

_SPACING = 0.1  # in the log of the hazard, at which a spline of degree 7 errs by about 1e-11


def _mean_survival(risks: Floats, shares: Floats, hazards: Floats) -> Floats:
    """At each of the rising ``hazards``. It is so smooth in their log that a few values fix it."""
    logs = np.log(hazards)
    size = int(np.ptp(logs) / _SPACING) + 8
    nodes = logs if size >= logs.size else np.linspace(logs[0], logs[-1], size)
    means = np.array([shares @ np.exp(-hazard * risks) for hazard in np.exp(nodes)])
    if nodes is logs:
        return means
    from scipy.interpolate import make_interp_spline  # It is slow to load, and seldom needed.

    return np.minimum.accumulate(make_interp_spline(nodes, means, 7)(logs).clip(0, shares.sum()))


@dataclass(frozen=True, eq=False)
class StepPredictions:
    """Gradients are by each step of the baseline, and then by each coefficient."""

    baseline: Baseline
    centred: Floats  # (n, p)
    risks: Floats
    strata: Ints
    start: float

    def _passed(self, end: Floats) -> Ints:
        """Each row's first step after ``end``, counting over all the strata."""
        if np.ndim(end):
            return self.baseline.windows(self.strata, np.array([np.inf]), end[:, None])[:, 0, 0]
        used, which = self._used
        passed = self.baseline.windows(used, np.array([np.inf]), np.array([[end]]))[:, 0, 0]
        return passed[which] if used.size > 1 else passed

    @cached_property
    def _used(self) -> tuple[Ints, Ints]:
        return np.unique(self.strata, return_inverse=True)

    @cached_property
    def _first(self) -> Ints:
        return self._passed(np.array(self.start))

    @cached_property
    def _through(self) -> Floats:
        return np.append(0, np.cumsum(self.baseline.jumps))

    def until(self, end: Floats) -> Accrued:
        last = self._passed(end)
        hazard = self.risks * (self._through[last] - self._through[self._first])
        return Accrued(hazard, partial(self._gradient, last, hazard))

    def _gradient(self, last: Ints, hazard: Floats, factors: Floats) -> Floats:
        amounts, size = factors * self.risks, self._through.size
        opened, closed = (
            np.bincount(steps, amounts if steps.size > 1 else [amounts.sum()], size)
            for steps in (self._first, last)
        )
        return np.append(np.cumsum(opened - closed)[:-1], (factors * hazard) @ self.centred)

    def curve(self, shares: Floats) -> tuple[Floats, Floats]:
        baseline, (used, which) = self.baseline, self._used
        falls, reached = np.zeros(baseline.times.size), np.zeros(baseline.times.size, dtype=bool)
        windows = baseline.windows(used, np.array([np.inf]), np.array([[self.start]]))[:, 0]
        for stratum, (first, stop) in enumerate(windows):
            if stop > first:
                checkpoint()
                rows, hazards = which == stratum, np.cumsum(baseline.jumps[first:stop])
                means = _mean_survival(self.risks[rows], shares[rows], hazards)
                falls[first:stop] = -np.diff(means, prepend=shares[rows].sum())
                reached[first:stop] = True
        times, step = np.unique(baseline.times[reached], return_inverse=True)
        return times, np.clip(1 - np.cumsum(np.bincount(step, falls[reached])), 0, 1)


@dataclass(frozen=True, eq=False)
class HazardInfluence:
    """The derivatives, by each row's weight, of the baseline hazard and of the coefficients."""

    likelihood: PartialLikelihood
    maximum: Evaluation
    follow_up: FollowUp
    read: Callable[[pd.DataFrame], tuple[Floats, Ints]]  # new rows' covariates and strata

    def predictions(self, frame: pd.DataFrame, start: float) -> StepPredictions:
        likelihood, (covariates, strata) = self.likelihood, self.read(frame)
        centred = covariates - likelihood.centre
        risks = np.exp(np.clip(centred @ (self.maximum.beta / likelihood.spread), -300, 300))
        baseline = likelihood.baseline(self.maximum, self.follow_up)
        return StepPredictions(baseline, np.asfortranarray(centred), risks, strata, start)

    @cached_property
    def _on_coefficients(self) -> Floats:
        inverse = self.maximum.inverse_information
        scores = self.likelihood.residuals(self.maximum.beta)[1]
        return np.asfortranarray(scores @ inverse / self.likelihood.spread)

    @cached_property
    def _per_step(self) -> tuple[Floats, ...]:
        """What a unit of event weight adds to each step, what a unit of risk takes away from it in
        one who survives it or does not, and what a unit of each coefficient takes away."""
        likelihood, beta = self.likelihood, self.maximum.beta
        own, weight = likelihood.stop[likelihood.event] - 1, likelihood.weight[likelihood.event]
        added = self.maximum.table[:, 0] / np.bincount(own, weight, likelihood.terms.size)
        return added, *likelihood.hazard_slopes(beta), likelihood.hazard_steps(beta)[:, 2:]

    @cached_property
    def _risks(self) -> Floats:
        return self.likelihood.relative_risk(self.maximum.beta)

    def _on_steps(self, factors: Floats) -> Floats:
        """On the sum of the steps times their ``factors``, at fixed coefficients."""
        checkpoint()
        likelihood, (added, surviving, failing, _) = self.likelihood, self._per_step
        lost = self._risks * likelihood.exposure(surviving * factors, failing * factors)
        return likelihood.event * (added * factors)[likelihood.stop - 1] - lost

    def influence(self, gradient: Floats) -> Floats:
        factors, direct = np.split(gradient, [self.likelihood.terms.size])
        through = self._on_coefficients @ (direct - factors @ self._per_step[-1])
        return self.likelihood.in_sample_order(self._on_steps(factors) + through)

    def variance(self, windows: Ints, slope: Floats, clusters: Ints | None) -> Floats:
        """Each prediction sums the steps from ``windows[..., 0]`` up to ``windows[..., 1]``, and
        has the derivative ``slope`` by the coefficients."""
        likelihood, steps = self.likelihood, np.arange(self.likelihood.terms.size)

        def covariance(start: int, end: int) -> Floats:
            on_hazard = self._on_steps((steps >= start) & (steps < end))
            scores = np.column_stack([on_hazard, self._on_coefficients])
            return robust_meat(self.follow_up, likelihood.in_sample_order(scores), clusters)

        distinct, which = np.unique(windows.reshape(-1, 2), axis=0, return_inverse=True)
        covariances = np.array([covariance(start, end) for start, end in distinct])
        gradient = np.insert(slope.reshape(which.size, slope.shape[-1]), 0, 1, axis=1)
        variance = np.einsum("ij,ijk,ik->i", gradient, covariances[which.ravel()], gradient)
        return variance.reshape(slope.shape[:-1])
