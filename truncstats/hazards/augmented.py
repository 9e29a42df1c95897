"""The Cox model with the information in the entry times (Wu, Kim, Qin, Saran and Li 2018)."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from truncstats.arrays import Bools, Floats
from truncstats.errors import DataError, warn
from truncstats.hazards.agreement import agreement_test
from truncstats.hazards.augmented_likelihood import AugmentedLikelihood, Point
from truncstats.hazards.cox_likelihood import Evaluation, PartialLikelihood
from truncstats.hazards.proportional import ProportionalFit
from truncstats.inference.curves import elementwise
from truncstats.inference.regression import SurvivalRegressionFit, few_events_note
from truncstats.inference.results import ChiSquareTest
from truncstats.notes import Note
from truncstats.samples.base import Sample, require_events
from truncstats.samples.follow_up import FollowUp
from truncstats.samples.formulas import build_design
from truncstats.samples.suitability import TRUNCATED, takes
from truncstats.samples.terms import Formula
from truncstats.wording import count

MAX_ROWS, MAX_EVENT_TIMES = 30_000, 5_000


def _use_partial(cause: str) -> Note:
    return Note(cause, 'Use method="partial".', "", method="partial")


class _Maxima(NamedTuple):
    partial: PartialLikelihood
    of_partial: Evaluation
    augmented: AugmentedLikelihood
    of_augmented: Point


def _followed(follow_up: FollowUp) -> Bools:
    """Someone censored at the moment of entry was never seen to outlast it."""
    return follow_up.first_rank <= follow_up.exit_rank


def _maximise(follow_up: FollowUp, covariates: Floats) -> _Maxima:
    followed = _followed(follow_up)
    follow_up, covariates = follow_up.take(followed), covariates[followed]
    if follow_up.weight.sum() < 2:
        raise DataError(_use_partial("Fewer than two subjects are followed, so there is no pair."))
    partial = PartialLikelihood.of(follow_up, covariates, False, None)
    start, infinite = partial.maximise()
    augmented = AugmentedLikelihood.of(partial)
    if infinite.any():
        raise DataError(
            _use_partial("A covariate separates the data, so the entry times cannot be checked.")
        )
    if (point := augmented.maximise(np.append(start.beta, np.log(start.table[:, 0])))) is None:
        raise DataError(_use_partial("The augmented likelihood has no maximum that can be found."))
    return _Maxima(partial, start, augmented, point)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class AugmentedCoxFit(ProportionalFit, SurvivalRegressionFit):
    """``params`` are log hazard ratios, in reverse time for a right-truncated sample."""

    method, ties = "augmented", "breslow"

    _centre: Floats
    _cumulative: Floats  # (m + 1,) hazard at the centre, before the first event time and after each
    _entry_test: ChiSquareTest

    @property
    def title(self) -> str:
        return f"Augmented Cox model of the {self._hazard}"

    def _facts(self) -> dict[str, str]:
        follow_up = self.sample._follow_up
        idle = float(follow_up.weight @ ~_followed(follow_up))
        return {
            "Coefficients": self._scale_label.lower(),
            "Ties": "Breslow",
            "Standard errors": "robust",
            **({"Never at risk, and so in no pair": count(idle, "subject")} if idle else {}),
        }

    def _speaking_of(self, name: Any) -> str:
        rejected, later = self._entry_test.pvalue < 0.05, self.sample._follow_up.reverse
        return (
            f"{'The data reject the assumption of this estimator, so it is biased. ' * rejected}"
            f"{self._effect_of(name)}"
            f"{' A higher reverse-time hazard means later events.' * later} This assumes "
            "proportional hazards, and truncation that is unrelated to the event time and to the "
            "covariates."
        )

    def entry_test(self) -> ChiSquareTest:
        """Test that truncation is independent of the covariates, by the difference from the
        partial-likelihood estimates, which do not need that."""
        return self._entry_test

    def _hazard_at(self, times: Floats) -> Floats:
        follow_up = self.sample._follow_up
        steps = follow_up.grid[follow_up.event_ranks]
        return self._cumulative[follow_up.steps_passed(steps, times)]

    def baseline_hazard(self, t: ArrayLike) -> Any:
        """The cumulative hazard with all covariates zero; in reverse time, that beyond ``t``."""
        return elementwise(self._hazard_at, t) * np.exp(-self._centre @ self._estimates)

    def _predict(self, frame: pd.DataFrame, times: Floats, given: Floats | None) -> Floats:
        hazard = self._hazard_at(times) - (0 if given is None else self._hazard_at(given))
        risk = self._risks(self._design.for_rows(frame) - self._centre)
        return self._survival_from(risk * np.maximum(hazard, 0))

    def _refit(self, weight: Floats) -> Floats | None:
        follow_up = self.sample._follow_up.reweighted(weight)
        maxima = _maximise(follow_up, self._design.matrix[weight > 0])
        return maxima.of_augmented.theta[: self._centre.size] / maxima.partial.spread


def _check_size(follow_up: FollowUp) -> None:
    if (rows := follow_up.weight.size) > MAX_ROWS:
        cause = f"The augmented fit visits every pair, and is limited to {MAX_ROWS:,} rows"
        raise DataError(_use_partial(f"{cause}; there are {rows:,}."))
    if (times := follow_up.event_ranks.size) > MAX_EVENT_TIMES:
        cause = f"The augmented fit is limited to {MAX_EVENT_TIMES:,} distinct event times"
        raise DataError(_use_partial(f"{cause}; there are {times:,}, unless you round them."))


@takes(*TRUNCATED)
def augmented_cox(sample: Sample, formula: Formula) -> AugmentedCoxFit:
    """Fit hazard(t | z) = baseline(t) exp(beta'z) from the follow-up and the entry times together.

    It maximises, over beta and the baseline's jumps, the conditional log-likelihood with Breslow's
    ties plus 2 / (n - 1) times the pairwise log-likelihood of the entries. That needs truncation
    which is independent of the covariates; the fit tests it, and warns if it is rejected.
    """
    sample, design = build_design(sample, formula)
    require_events(sample)
    if not design.names:
        raise DataError("The augmented Cox model needs a covariate. Add one to the formula.")
    _check_size(sample._follow_up)
    partial, start, augmented, point = _maximise(sample._follow_up, design.matrix)
    if not augmented.start.any():
        raise DataError(
            _use_partial("No event comes between two entries, so the entry times add nothing.")
        )
    beta, log_jumps = np.split(point.theta, [len(design.names)])

    # Given the entries, the follow-up's scores have mean zero, so the two variances add.
    (own, pairs), weight = augmented.influence(point), augmented.weight
    of_pairs = weight.sum() / (weight.sum() - 1) * (pairs * weight) @ pairs.T
    scores = partial.residuals(start.beta)[1][partial.by_first]
    apart = own - np.linalg.solve(start.information, scores.T)
    both = "The augmented and the partial likelihood"
    test = agreement_test(sample, beta - start.beta, (apart * weight) @ apart.T + of_pairs, both)

    notes: list[str] = []
    if test.pvalue < 0.05:
        notes.append(_use_partial(f"{test.interpretation} This estimator is then biased."))
    notes += few_events_note(sample.n_events, beta.size)
    warn(notes)
    return AugmentedCoxFit(
        sample=sample,
        notes=(*sample.notes, *design.notes, *notes),
        converged=True,
        _names=tuple(design.names),
        _estimates=beta / partial.spread,
        _covariance=((own * weight) @ own.T + of_pairs) / np.outer(partial.spread, partial.spread),
        _design=design,
        _centre=partial.centre,
        _cumulative=np.append(0, np.cumsum(np.exp(log_jumps))),
        _entry_test=test,
    )
