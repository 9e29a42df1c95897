"""A first look at a sample: does truncation matter here, and what should be fitted?"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from truncstats.aft.rank_aft import rank_aft
from truncstats.competing.fine_gray import fine_gray
from truncstats.competing.incidence import cumulative_incidence
from truncstats.copulas.npmle import copula_npmle
from truncstats.distributions.parametric import parametric
from truncstats.double.curve import DoubleCurve
from truncstats.double.independence import window_test
from truncstats.entry.causes import EarlyEvents, Evidence, early_events, explaining_covariates
from truncstats.errors import DataError, muted
from truncstats.hazards.additive import additive_hazards
from truncstats.hazards.cox_methods import cox
from truncstats.hazards.partial_rank import partial_rank
from truncstats.inference.results import Result
from truncstats.nonparametric.product_limit import product_limit
from truncstats.notes import Note, Remedy, as_note
from truncstats.referral.least_squares import least_squares_aft
from truncstats.referral.transformation import transformation_model
from truncstats.samples.base import Sample, check_sample, require_events
from truncstats.samples.referred import Referred
from truncstats.samples.registry import DOUBLE, ESTIMATORS, refusal
from truncstats.samples.terms import Formula
from truncstats.wording import listing, rejects, resampled_p, with_unit

INDEPENDENT, WHY, MODELS = (
    "Is truncation independent of the event time?",
    "Why does it look dependent?",
    "Which models suit?",
)
_REGRESSIONS = (cox, additive_hazards, partial_rank)
_USUAL = (product_limit, *_REGRESSIONS, rank_aft)
_FEWEST_AT_RISK = 10  # at the middle event, for the subjects to be comparable on this axis


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Verdict(Result):
    """``largest_gap`` is between the corrected and the naive curve. ``dependent`` says whether
    either test rejects quasi-independence at 5%, and is None if it cannot be tested.

    If it is rejected, ``cause`` is "early events", with the ``lag`` by which to delay entry;
    "covariates"; or "unexplained".
    """

    largest_gap: float
    dependent: bool | None
    fragile: bool
    models: tuple[str, ...]
    _answers: dict[str, str]
    _curves: tuple[Any, Any]  # corrected and naive
    cause: str | None = None
    lag: float | None = None

    @property
    def title(self) -> str:
        return "Verdict"

    def _finding(self) -> str:
        return " ".join(f"{question} {answer}" for question, answer in self._answers.items())

    def to_frame(self) -> pd.DataFrame:
        return pd.DataFrame({"answer": self._answers})

    def _summary_table(self) -> pd.DataFrame:
        table = pd.concat([curve._summary_table() for curve in self._curves])
        last = "median" if "median" in table else "incidence"
        return table[["subjects", "events", last]].set_axis(["corrected", "naive"])


@dataclass(frozen=True)
class _Advice:
    models: tuple[Callable[..., Any], ...]
    remark: str
    cause: str | None = None
    why: str = ""
    lag: float | None = None

    def suitable(self, sample: Sample) -> list[Callable[..., Any]]:
        models = list(self.models)
        if product_limit in models and sample.competing_value is not None:
            models = [cumulative_incidence, *models, fine_gray]
        return [model for model in models if not refusal(model, sample)]

    def answer(self, sample: Sample) -> Note:
        *others, last = [ESTIMATORS[model.__name__].phrase for model in self.suitable(sample)]
        listed = f"Try {', '.join(others)}{' or ' if others else ''}{last}."
        if self.lag is None:
            return Note("models", listed, self.remark)
        advice = f"First set that time aside, with {{delay_entry}}. {self.remark}"
        return Note("early-events", listed, Remedy(advice, delay_entry=float(f"{self.lag:.3g}")))


def curve_estimator(sample: Sample) -> Callable[..., Any]:
    """When events compete, one minus the product-limit curve is no risk."""
    return product_limit if sample.competing_value is None else cumulative_incidence


def _independence(sample: Sample) -> tuple[Evidence | None, str]:
    if not sample.truncated:
        return None, "There is no truncation to test."
    if not isinstance(sample, Referred):
        with suppress(DataError):
            evidence = Evidence.of(sample)
            answer = "No, that is rejected" if evidence.dependent else "That is not rejected"
            if evidence.monotone and not rejects(evidence.supremum.pvalue):
                answer += " by Kendall's test, which is the keener for a trend"
            elif evidence.dependent and not evidence.monotone:
                answer += " by the supremum test, which sees more than trends"
            return evidence, f"{answer} ({evidence})."
    return None, "That cannot be tested on these data."


def _early_in_words(sample: Sample, early: EarlyEvents) -> str:
    lag, finding = with_unit(early.lag, sample.unit), early.bands._first_band_in_words()
    moved = "the limits brought forward" if sample._follow_up.reverse else "entry delayed"
    left = "no clear dependence is left" if not early.after.dependent else "dependence remains"
    return f"{finding}. With {moved} by {lag}, {left} ({early.after})."


def _explain(sample: Sample, evidence: Evidence, adjust: Formula | None, thin: bool) -> _Advice:
    reverse, bound = sample._follow_up.reverse, sample._follow_up.bound_name
    events = "events just before the limit" if reverse else "early events after entry"
    early = early_events(sample, evidence)
    if early and early.explains:
        ill = "" if reverse else ", as when people enrol because they are ill"
        return _Advice(
            _USUAL,
            "The results then describe those who are past it.",
            "early events",
            f"Because of {events}{ill}: {_early_in_words(sample, early)}",
            early.lag,
        )
    if test := explaining_covariates(sample, adjust):
        names = listing(test.adjusted_for)
        return _Advice(
            _REGRESSIONS,
            f"Adjust for {names}, and draw curves within groups.",
            "covariates",
            f"Covariates can explain it: given {names}, no clear dependence is left (supremum "
            f"test, {resampled_p(test.pvalue, test.n_boot)}). That holds only for what was known "
            "before the event.",
        )
    tried = "any one other column" if adjust is None else "the covariates"
    why = f"Neither {events} nor {tried} can explain it."
    if early:
        why = f"{events.capitalize()} may be a part of it: {_early_in_words(sample, early)}"
    if thin:
        return _Advice(
            (cox,),
            f"Count time from the {bound} instead, with the {bound} as a covariate.",
            "unexplained",
            f"Few subjects are at risk together on this time scale, so it suits poorly. {why}",
        )
    if not evidence.monotone:
        return _Advice(
            (cox,),
            f"Make groups of the {bound} a covariate. Copulas and the dependent rank AFT model "
            "describe a trend, and there is no clear one.",
            "unexplained",
            why,
        )
    if refusal(copula_npmle, sample):
        remark = f"Make the {bound} a covariate. The curve is in doubt."
        return _Advice((cox,), remark, "unexplained", why)
    return _Advice(
        (copula_npmle, rank_aft),
        "A copula extrapolates, so report it beside the product-limit curve. The other models hold "
        "only if their covariates explain the dependence.",
        "unexplained",
        why,
    )


def _advice(sample: Sample, evidence: Evidence | None, adjust: Formula | None) -> _Advice:
    if isinstance(sample, Referred):
        return _Advice(
            (least_squares_aft, transformation_model, parametric),
            "The first two weight each event by its chance of being seen, and need follow-up to "
            "outlast the longest times. The last assumes distributions for the time and referral.",
        )
    if evidence is None or not evidence.dependent:
        remark = "A copula shows how much rests on independence."
        return _Advice(_USUAL, "" if refusal(copula_npmle, sample) else remark)
    follow_up = sample._follow_up
    at_events = follow_up.risk_sum(follow_up.weight)[follow_up.exit_rank[follow_up.event]]
    thin = np.median(at_events) < min(_FEWEST_AT_RISK, sample.n_subjects / 10)
    return _explain(sample, evidence, adjust, bool(thin))


def _of_windows(sample: Sample) -> tuple[bool | None, str, _Advice]:
    """Whether a doubly truncated sample's windows are dependent; that in words; and what to fit."""
    usual = _Advice(
        (product_limit, cox, parametric),
        "The curve and Cox, which is weighted here, need windows that are unrelated to the "
        "covariates, and that leave no time without a chance of being seen.",
    )
    if not sample.truncated:
        return None, "There is no truncation to test.", _Advice(usual.models, "")
    try:
        test = window_test(sample)
    except DataError as error:
        return None, f"That was not tested. {error}", usual
    if np.isnan(test.pvalue):
        return None, "That cannot be tested on these data.", usual
    if not rejects(test.pvalue):
        return False, f"That is not rejected ({test.figures}).", usual
    advice = _Advice(
        (parametric,),
        "It holds only if its covariates explain the dependence. The curve and the weighted Cox "
        "model are in doubt.",
        "unexplained",
        "The time may drift with the date of origin, which sets the window, or a covariate may go "
        "with both. Test within groups to tell.",
    )
    return True, f"No, that is rejected ({test.figures}).", advice


def verdict(sample: Sample, adjust: Formula | None = None) -> Verdict:
    """How much ignoring truncation changes the curve, whether independence is rejected and why,
    whether risk sets are thin, and which models suit.

    ``adjust`` names the covariates that might explain a dependence. By default each other column
    is tried alone, unless it is an identifier or much like one of the times. A doubly truncated
    sample has no test that can adjust.
    """
    check_sample(sample)
    require_events(sample)
    if adjust is not None and sample.design in DOUBLE:
        raise DataError(
            Note(
                "no-supremum-for-windows",
                "No test of a doubly truncated sample can adjust for covariates.",
                Remedy("Ask with {adjust}, within a subgroup if need be.", adjust=None),
            )
        )
    with muted() as cautions:
        corrected = curve_estimator(sample)(sample)
    with muted():
        naive = curve_estimator(sample)(sample.ignore_truncation())
        if isinstance(corrected, DoubleCurve):
            dependent, independence, advice = _of_windows(sample)
        else:
            evidence, independence = _independence(sample)
            dependent = None if evidence is None else evidence.dependent
            advice = _advice(sample, evidence, adjust)
    gap = float(np.abs(corrected.survival(naive.times) - naive.survival(naive.times)).max())
    size = "Yes" if gap >= 0.1 else "A little" if gap >= 0.03 else "Hardly"
    change = f"{size}: the cumulative incidence moves by up to {gap:.2f}."
    if sample.competing_value is None:
        change = (
            f"{size}: the curve moves by up to {gap:.2f}. The median is "
            f"{corrected._median_in_words()}; ignoring truncation, it is "
            f"{naive._median_in_words()}."
        )
    if cautions:
        change += " The corrected curve is fragile, and so are these figures."
    answers = {
        "Does truncation change the answer?": change if sample.truncated else "There is none.",
        INDEPENDENT: independence,
        **({WHY: advice.why} if advice.why else {}),
        "Does the curve rest on few subjects?": as_note(cautions[0], "Yes. ")
        if cautions
        else "No.",
        MODELS: advice.answer(sample),
    }
    return Verdict(
        sample=sample,
        largest_gap=gap,
        dependent=dependent,
        fragile=bool(cautions),
        models=tuple(model.__name__ for model in advice.suitable(sample)),
        _answers=answers,
        _curves=(corrected, naive),
        cause=advice.cause,
        lag=advice.lag,
    )
