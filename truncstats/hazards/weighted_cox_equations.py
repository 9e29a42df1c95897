"""Cox's score with each subject's place in a risk set divided by the chance of their time."""

from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from truncstats.arrays import Floats
from truncstats.double.selection import Selection, forward_times
from truncstats.hazards.cox_likelihood import PartialLikelihood
from truncstats.inference.line_search import halve_until
from truncstats.inference.regression import sandwich
from truncstats.samples.follow_up import FollowUp

_MOST_STEPS = 50


@dataclass(frozen=True, eq=False)
class _Offset(PartialLikelihood):
    factor: Floats = field(default_factory=lambda: np.ones(1))  # in the order of ``rows``

    def relative_risk(self, beta: Floats) -> Floats:
        return self.factor * super().relative_risk(beta)


@dataclass(frozen=True, eq=False)
class WeightedEquations:
    """With ``hidden``, each row has a copy that outlasts every time. It stands for the people like
    it whom no window could show. Coefficients are on the likelihood's standardised scale."""

    selection: Selection
    likelihood: _Offset

    @classmethod
    def of(
        cls, selection: Selection, covariates: Floats, efron: bool, hidden: bool = False
    ) -> Self:
        times, factor = forward_times(selection.windows), 1 / selection.chance
        factor = factor[selection.windows.rank]
        if hidden:
            last = np.full_like(times.exit_rank, times.grid.size - 1)
            times = FollowUp(
                times.grid,
                np.tile(times.entry_rank, 2),
                np.append(times.exit_rank, last),
                np.append(times.event, ~times.event),
                np.tile(times.weight, 2),
                False,
            )
            covariates, factor = np.tile(covariates, (2, 1)), np.tile(factor, 2)
        likelihood = _Offset.of(times, covariates, efron, None)
        return cls(selection, replace(likelihood, factor=factor[likelihood.rows]))

    def covariance(self, beta: Floats, slope: Floats) -> Floats | None:
        """The sandwich in the user's units. A row moves the score directly, and also through G."""
        likelihood, windows = self.likelihood, self.selection.windows
        schoenfeld, scores = likelihood.residuals(beta)
        subject = likelihood.rows % windows.rank.size
        direct = np.column_stack([np.bincount(subject, column) for column in scores.T])
        in_log_chance = (schoenfeld - scores).T * likelihood.weight
        slopes = np.column_stack([np.bincount(windows.rank[subject], c) for c in in_log_chance])
        influence = direct + self.selection.influence(slopes)
        covariance = sandwich(slope, influence.T @ (influence * windows.weight[:, None]))
        units = np.outer(likelihood.spread, likelihood.spread)
        return None if covariance is None else covariance / units

    def _hiding(self, beta: Floats, share: float, reference: Floats) -> tuple[Self, Floats, Floats]:
        """The equations with hidden rows weighted at ``beta``, their score, and minus its slope."""
        likelihood = self.likelihood
        apart = likelihood.covariates - (reference - likelihood.centre) / likelihood.spread
        hazard = -np.log(share) * np.exp(np.clip(apart @ beta, -200, 200))
        odds = np.where(likelihood.event, 1, 1 / np.expm1(np.minimum(hazard, 600)))
        hiding = replace(likelihood, factor=likelihood.factor * odds)
        point = hiding.evaluate(beta)
        of_hidden = hiding.residuals(beta)[1].T * (likelihood.weight * ~likelihood.event)
        log_odds_slopes = apart * (hazard / np.expm1(-hazard))[:, None]
        slope = point.information - of_hidden @ log_odds_slopes
        return replace(self, likelihood=hiding), point.score, slope

    @np.errstate(all="ignore")
    def solve_hiding(
        self, start: Floats, share: float, reference: Floats
    ) -> tuple[Floats, Floats] | None:
        """The root and its covariance if subjects like ``reference`` outlast the windows with
        probability ``share``. This score is no gradient, so steps are judged by its size."""
        beta, (equations, score, slope) = start, self._hiding(start, share, reference)
        for _ in range(_MOST_STEPS):
            if not np.isfinite(slope).all() or np.linalg.cond(slope) > 1e10:
                return None
            step = np.linalg.solve(slope, score)
            if np.abs(step).max() < 1e-9:
                covariance = equations.covariance(beta, slope)
                return None if covariance is None else (beta, covariance)
            if (nearer := self._approach(beta, step, score, share, reference)) is None:
                return None
            beta, equations, score, slope = nearer
        return None

    def _approach(
        self, beta: Floats, step: Floats, score: Floats, share: float, reference: Floats
    ) -> tuple[Floats, Self, Floats, Floats] | None:
        return halve_until(
            lambda trial: trial[2] @ trial[2] < score @ score,
            lambda part: (beta + part * step, *self._hiding(beta + part * step, share, reference)),
            1 / max(np.abs(step).max(), 1),
            tries=12,
        )
