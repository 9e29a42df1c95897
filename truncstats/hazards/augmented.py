"""The Cox model with the information in the entry times (Wu, Kim, Qin, Saran and Li 2018)."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from truncstats.arrays import Bools, Floats
from truncstats.errors import DataError
from truncstats.hazards.agreement import agreement_test, disagreement_notes
from truncstats.hazards.augmented_likelihood import AugmentedLikelihood, Point
from truncstats.hazards.baseline import Baseline
from truncstats.hazards.cox_likelihood import Evaluation, PartialLikelihood
from truncstats.hazards.proportional import ProportionalFit
from truncstats.inference.regression import SurvivalRegressionFit, few_events_note
from truncstats.inference.results import ChiSquareTest
from truncstats.nonparametric.thin_start import notes_from
from truncstats.notes import Note, Remedy
from truncstats.samples.base import Sample, require_events
from truncstats.samples.follow_up import FollowUp
from truncstats.samples.formulas import build_design
from truncstats.samples.registry import TRUNCATED, takes
from truncstats.samples.terms import Formula
from truncstats.wording import count

MAX_ROWS, MAX_EVENT_TIMES = 30_000, 5_000


_USE_PARTIAL = Remedy("Fit it with {method}.", method="partial")


def _cannot_augment(cause: str) -> DataError:
    return DataError(Note("cannot-augment", cause, _USE_PARTIAL))


class _Maxima(NamedTuple):
    partial: PartialLikelihood
    of_partial: Evaluation
    augmented: AugmentedLikelihood
    of_augmented: Point


def _followed(follow_up: FollowUp) -> Bools:
    """Someone censored at the moment of entry was never seen to outlast it."""
    return follow_up.first_rank <= follow_up.exit_rank


def _maximise(follow_up: FollowUp, covariates: Floats) -> _Maxima:
    follow_up, rows = follow_up.halved()
    followed = _followed(follow_up)
    follow_up, covariates = follow_up.take(followed), covariates[rows[followed]]
    if follow_up.weight.sum() < 2:
        raise _cannot_augment("Fewer than two subjects are followed, so there is no pair.")
    partial = PartialLikelihood.of(follow_up, covariates, False, None)
    start, infinite = partial.maximise()
    augmented = AugmentedLikelihood.of(partial)
    if infinite.any():
        raise _cannot_augment(
            "A covariate separates the data, so the entry times cannot be checked."
        )
    if (point := augmented.maximise(np.append(start.beta, np.log(start.table[:, 0])))) is None:
        raise _cannot_augment("The augmented likelihood has no maximum that can be found.")
    return _Maxima(partial, start, augmented, point)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class AugmentedCoxFit(ProportionalFit, SurvivalRegressionFit):
    """The Cox model that also uses the entry times, from ``cox(method="augmented")``.

    ``params`` are log hazard ratios, in reverse time for a right-truncated sample. They are biased
    if ``entry_test()`` rejects. The method is that of Wu, Kim, Qin, Saran and Li (2018).

    Examples
    --------
    >>> import truncstats as ts
    >>> cohort = ts.simulation.AdditiveDesign(censored=0.5).draw(200).sample  # simulated
    >>> ts.cox(cohort, "z", method="augmented").entry_test().df
    1
    """

    method, ties = "augmented", "breslow"

    _centre: Floats
    _cumulative: Floats  # (m + 1,) hazard at the centre, before the first event time and after each
    _entry_test: ChiSquareTest

    @property
    def title(self) -> str:
        return f"Augmented Cox model of the {self._hazard}"

    def _methods(self) -> dict[str, str]:
        return {"Ties": "Breslow"}

    def _kind_of_errors(self) -> str:
        return "robust"

    def _facts(self) -> dict[str, str]:
        follow_up = self.sample._follow_up
        idle = float(follow_up.weight @ ~_followed(follow_up))
        return {"Never at risk, and so in no pair": count(idle, "subject")} if idle else {}

    def _assumption(self) -> str:
        return (
            "This assumes proportional hazards, and truncation that is unrelated to the event time "
            "and to the covariates."
        )

    def entry_test(self) -> ChiSquareTest:
        """Test that truncation is independent of the covariates, by the difference from the
        partial-likelihood estimates, which do not need that."""
        return self._entry_test

    @property
    def _baseline(self) -> Baseline:
        follow_up = self.sample._follow_up
        times = follow_up.grid[follow_up.event_ranks]
        return Baseline(times, np.diff(self._cumulative), self._centre, follow_up.reverse)

    def _start_notes(self, frame: pd.DataFrame, start: float) -> list[Note]:
        return notes_from(self.sample._follow_up, start)

    def _predict(self, frame: pd.DataFrame, times: Floats, given: Floats | None) -> Floats:
        return self._survival_from(self._hazards(frame, times, given))

    def _refit(self, weight: Floats) -> Floats | None:
        follow_up = self.sample._follow_up.reweighted(weight)
        maxima = _maximise(follow_up, self._design.matrix[weight > 0])
        return maxima.of_augmented.theta[: self._centre.size] / maxima.partial.spread


def _check_size(follow_up: FollowUp) -> None:
    if (rows := follow_up.weight.size) > MAX_ROWS:
        cause = f"The augmented fit visits every pair, and is limited to {MAX_ROWS:,} rows"
        raise _cannot_augment(f"{cause}; there are {rows:,}.")
    if (times := follow_up.event_ranks.size) > MAX_EVENT_TIMES:
        cause = f"The augmented fit is limited to {MAX_EVENT_TIMES:,} distinct event times"
        raise _cannot_augment(f"{cause}; there are {times:,}, unless you round them.")


@takes(*TRUNCATED, rounded=True, examples=())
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
        raise _cannot_augment("No event comes between two entries, so the entry times add nothing.")
    beta, log_jumps = np.split(point.theta, [len(design.names)])

    # Given the entries, the follow-up's scores have mean zero, so the two variances add.
    (own, pairs), weight = augmented.influence(point), augmented.weight
    of_pairs = weight.sum() / (weight.sum() - 1) * (pairs * weight) @ pairs.T
    scores = partial.residuals(start.beta)[1][partial.by_first]
    apart = own - np.linalg.solve(start.information, scores.T)
    both = "The augmented and the partial likelihood"
    test = agreement_test(sample, beta - start.beta, (apart * weight) @ apart.T + of_pairs, both)

    return AugmentedCoxFit(
        sample=sample,
        _notes=disagreement_notes(test, _USE_PARTIAL) + few_events_note(sample.n_events, beta.size),
        converged=True,
        _names=tuple(design.names),
        _estimates=beta / partial.spread,
        _covariance=((own * weight) @ own.T + of_pairs) / np.outer(partial.spread, partial.spread),
        _design=design,
        _centre=partial.centre,
        _cumulative=np.append(0, np.cumsum(np.exp(log_jumps))),
        _entry_test=test,
    )._warned()
