"""Why entry looks dependent, and so what to do and which models to try."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from truncstats.aft.rank_aft import rank_aft
from truncstats.competing.fine_gray import fine_gray
from truncstats.competing.incidence import cumulative_incidence
from truncstats.copulas.npmle import copula_npmle
from truncstats.entry.causes import Evidence, enough_of, explaining_covariates
from truncstats.entry.early import AfterEntry, Delays
from truncstats.errors import DataError
from truncstats.hazards.additive import additive_hazards
from truncstats.hazards.cox_methods import cox
from truncstats.hazards.partial_rank import partial_rank
from truncstats.nonparametric.product_limit import product_limit
from truncstats.nonparametric.quasi_independence import kendall_test
from truncstats.notes import Note, Remedy
from truncstats.samples.base import Sample
from truncstats.samples.joining import joined
from truncstats.samples.registry import ESTIMATORS, refusal
from truncstats.samples.rounding import if_rounded, say_rounded
from truncstats.samples.terms import Formula
from truncstats.wording import fixed, listing, paragraph, resampled_p, with_unit

_REGRESSIONS = (cox, additive_hazards, partial_rank)
_USUAL = (product_limit, *_REGRESSIONS, rank_aft)
_FEWEST_AT_RISK = 10  # at the middle event, for the subjects to be comparable on this axis
_MOSTLY = 0.5  # a cause explains the dependence if less than this share of it is left
_TRIAL_TIMES, _TRIAL_BINS = 500, 100  # a trial fit of a copula groups more times into these bins
_FAILURES = {"not-solved", "margins-unidentified", "on-the-boundary"}

_FROM_ENTRY = "count time from entry, with {from_entry}, keeping the entry as a covariate."
_IS_IT_A_CLOCK = (
    "The data cannot tell a lasting dependence from the slow effect of something that happened at "
    "entry, or from a change between birth cohorts. You need to know what entry was."
)


@dataclass(frozen=True)
class Advice:
    """``first`` is to be done before any of the ``models`` is fitted. ``otherwise`` says what the
    user must know to decide, and what to do if the advice then does not apply."""

    models: tuple[Callable[..., Any], ...]
    remark: str = ""
    cause: str | None = None
    why: str = ""
    lag: float | None = None
    first: Note | None = None
    otherwise: Note | None = None

    def suitable(self, sample: Sample) -> list[Callable[..., Any]]:
        models = list(self.models)
        if product_limit in models and sample.competing_value is not None:
            models = [cumulative_incidence, *models, fine_gray]
        if rank_aft in models and sample.rounded:
            models.remove(rank_aft)
        return [model for model in models if not refusal(model, sample)]

    def answer(self, sample: Sample) -> Note:
        *others, last = [ESTIMATORS[model.__name__].phrase for model in self.suitable(sample)]
        listed = f"{', '.join(others)}{' or ' if others else ''}{last}."
        if self.first is None:
            return Note("models", f"Try {listed}", self.remark)
        if "estimator" in self.first.remedy.change:
            return self.first
        remedy = self.first.remedy
        both = f"{remedy.template.removesuffix('.')}, and only then try {listed}"
        longer = Remedy(paragraph(both, self.remark), None, remedy.cost, **remedy.change)
        return self.first.but(remedy=longer)


def curve_estimator(sample: Sample) -> Callable[..., Any]:
    """When events compete, one minus the product-limit curve is no risk."""
    return product_limit if sample.competing_value is None else cumulative_incidence


def delays_of(sample: Sample, after: AfterEntry | None = None) -> Delays:
    lags = (after or AfterEntry.of(sample)).delays()
    return Delays(sample, tuple(lags), curve_estimator(sample))


def _usual(sample: Sample, remark: str = "", **parts: Any) -> Advice:
    copula = (
        "" if refusal(copula_npmle, sample) else "A copula shows how much rests on independence."
    )
    return Advice(_USUAL, remark or copula, **parts)


def _because_of_rounding(sample: Sample, rounded: Evidence) -> Advice:
    why = (
        "The times look rounded, and that alone can cause it: someone censored at a whole time is "
        "counted at risk for all of that unit, but was there for about half. Allowing for that, "
        f"{_what_is_left(rounded)}."
    )
    return Advice(
        (product_limit, *_REGRESSIONS),
        cause="rounded times",
        why=why,
        first=Note("times-look-rounded", "", say_rounded(sample)),
        otherwise=Note(
            "truly-discrete",
            "You need to know how the times were recorded. If they are truly discrete, so that the "
            "censored completed their last unit, the dependence is real.",
            "Then make the entry a covariate.",
        ),
    )


def _what_is_left(evidence: Evidence) -> str:
    left = "only slight dependence is left" if evidence.dependent else "no clear dependence is left"
    return f"{'dependence remains' if evidence.matters else left} ({evidence})"


def _sign_after_entry(sample: Sample, evidence: Evidence, after: AfterEntry) -> int:
    def tau_is_fleeting() -> bool:
        tau, lags = evidence.kendall.tau, np.array([0.02, 0.05, 0.1]) * after.scale
        with suppress(DataError):
            later = (kendall_test(sample.delay_entry(lag)).tau for lag in lags)
            return evidence.monotone and any(abs(t - tau) > _MOSTLY * abs(tau) for t in later)
        return False

    return after.sign(tau_is_fleeting)


def _once_it_is_over(sample: Sample, after: AfterEntry, sign: int) -> tuple[float, Evidence, bool]:
    """The shortest delay that gets past a peak or trough; the tests then; and if it does so."""
    lags = after.delays()
    for lag in [lag for lag in lags if after.is_over_by(lag, sign)][:3] or lags[-1:]:
        evidence = Evidence.of(delayed := sample.delay_entry(lag))
        if is_over := not _sign_after_entry(delayed, evidence, AfterEntry.of(delayed)):
            break
    return lag, evidence, is_over


def _because_of_entry(sample: Sample, evidence: Evidence) -> Advice | None:
    after, reverse = AfterEntry.of(sample), sample._follow_up.reverse
    if not (sign := _sign_after_entry(sample, evidence, after)) or not after.delays():
        return None
    lag, later, is_over = _once_it_is_over(sample, after, sign)
    settled = is_over and not later.matters
    explains = settled or (is_over and later.share_left(evidence) < _MOSTLY)
    why = _early_in_words(sample, after, sign, lag, later, is_over)
    cause = "early events" if explains else "partly early events"
    cause = cause if sign > 0 else "few early events"
    advice = Advice((product_limit, *_REGRESSIONS), cause=cause, why=why, lag=lag)

    total = sample.n_events + sample.n_competing
    delayed = later.kendall.sample
    cost = total - delayed.n_events - delayed.n_competing, total
    aside = "set that time aside, with {delay_entry}."
    if settled or reverse:
        first = Note("early-events", "", Remedy(f"First {aside}", cost=cost, delay_entry=lag))
        otherwise = (
            None
            if reverse
            else Note(
                "entry-starts-a-clock",
                "You need to know what entry was. A delay suits a study that people merely joined, "
                "and the results then describe those who are past it.",
                Remedy(f"If it was a diagnosis or an operation, {_FROM_ENTRY}", from_entry=True),
            )
        )
        return replace(advice, first=first, otherwise=otherwise)
    return replace(
        advice,
        first=Note("entry-starts-a-clock", "", Remedy(f"First {_FROM_ENTRY}", from_entry=True)),
        remark="That needs no assumption about entry, and describes people from then on.",
        otherwise=Note(
            "dependence-remains",
            "You need to know what entry was. Time since entry suits a diagnosis or an operation.",
            Remedy(
                "If people merely joined a study and the present axis is the question, treat the "
                f"curve as uncertain even after you {aside}",
                cost=cost,
                delay_entry=lag,
            ),
        ),
    )


def _early_in_words(
    sample: Sample, after: AfterEntry, sign: int, lag: float, later: Evidence, is_over: bool
) -> str:
    reverse, span = sample._follow_up.reverse, with_unit(lag, sample.unit, exact=True)
    when = "just before the limit" if reverse else "just after entry"
    like = "people enter at a diagnosis or because they are ill"
    like = like if sign > 0 else "only those who are well enough enter"
    observed, expected = after.against_the_rest(lag)
    sentences = [
        f"There are too {'many' if sign > 0 else 'few'} events {when}"
        f"{'' if reverse else f', as when {like}'}.",
        f"That lasts {'about' if is_over else 'longer than'} {span}, in which there are "
        f"{observed:,.0f} where the hazard of the later follow-up would give {expected:,.0f}.",
        f"With {'the limits brought forward' if reverse else 'entry delayed'} by {span}, "
        f"{_what_is_left(later)}.",
    ]
    with suppress(DataError):
        delays = delays_of(sample, after)
        before, then = fixed([delays.risk(0)[0], delays.risk(lag)[0]])
        sentences.append(f"The {delays.figure} then moves from {before} to {then}.")
    return paragraph(*sentences)


def _copula_fits(sample: Sample) -> bool:
    if refusal(copula_npmle, sample):
        return False
    part = enough_of(sample)
    bins = _TRIAL_BINS if part._follow_up.grid.size > _TRIAL_TIMES else None
    with suppress(DataError):
        notes = copula_npmle(part, "frank", bins=bins)._notes
        return not any(note.code in _FAILURES for note in notes)
    return False


def _is_thin(sample: Sample) -> bool:
    follow_up = sample._follow_up
    at_events = follow_up.risk_sum(follow_up.weight)[follow_up.exit_rank[follow_up.event]]
    return bool(np.median(at_events) < min(_FEWEST_AT_RISK, sample.n_subjects / 10))


def _because_of_covariates(
    sample: Sample, evidence: Evidence, adjust: Formula | None
) -> Advice | None:
    test, together = explaining_covariates(sample, adjust, of_trend=evidence.monotone)
    caveat = "That holds only for what was known before the event."
    if together:
        advice = "If they were all known at entry, first test them with {adjust}."
        return Advice(
            _REGRESSIONS,
            "Adjust for them, and draw curves within groups.",
            "several covariates",
            f"No one column can explain it, but {listing(together)} together may. {caveat}",
            first=Note("several-covariates", "", Remedy(advice, adjust=together)),
        )
    if test is None:
        return None
    names, pvalue = listing(test.adjusted_for), resampled_p(test.pvalue, test.n_boot)
    return Advice(
        _REGRESSIONS,
        f"Adjust for {names} if known at entry, and draw curves within groups.",
        "covariates",
        f"Covariates can explain it: given {names}, little or no dependence is left (supremum "
        f"test, {pvalue}). {caveat}",
    )


def _unexplained(sample: Sample, evidence: Evidence, adjust: Formula | None) -> Advice:
    reverse, bound = sample._follow_up.reverse, sample._follow_up.bound_name
    tried = "the other columns" if adjust is None else "the covariates"
    when = "just before the limit" if reverse else "just after entry"
    why = f"Neither a burst nor a lack of events {when} is seen, and {tried} do not explain it."
    clock = Remedy(f"If it was a diagnosis or an operation, {_FROM_ENTRY}", from_entry=True)
    otherwise = None if reverse else Note("entry-starts-a-clock", _IS_IT_A_CLOCK, clock)
    advice = Advice((cox,), cause="unexplained", why=why, otherwise=otherwise)
    if _is_thin(sample) and not reverse:
        return replace(
            advice,
            why=f"Few subjects are at risk together on this time scale, so it suits poorly. {why}",
            first=Note("entry-starts-a-clock", "", Remedy(f"First {_FROM_ENTRY}", from_entry=True)),
            otherwise=None,
        )
    if not evidence.monotone:
        remark = (
            f"Make groups of the {bound} a covariate. Copulas and the dependent rank AFT model "
            "describe a trend, and there is no clear one."
        )
        return replace(advice, remark=remark)
    if not _copula_fits(sample):
        remark = (
            f"Make the {bound} a covariate. No copula can be fitted here, so a curve for everyone "
            "together may be biased."
        )
        return replace(advice, remark=remark)
    remark = (
        "A copula extrapolates, so report it beside the product-limit curve. Cox and the other "
        "usual models hold only if their covariates explain the dependence."
    )
    return replace(advice, models=(copula_npmle, rank_aft), remark=remark)


def advise(sample: Sample, evidence: Evidence | None, adjust: Formula | None) -> Advice:
    """For a sample with risk sets. The causes are tried from the most to the least specific."""
    if evidence is None:  # Models of dependence need what the tests do.
        return Advice((product_limit, *_REGRESSIONS))
    sample = joined(sample)
    if (rounded := if_rounded(sample)) is not None and evidence.dependent:
        with suppress(DataError):
            allowing = Evidence.of(rounded)
            if not allowing.matters or allowing.share_left(evidence) < _MOSTLY:
                return _because_of_rounding(sample, allowing)
    with suppress(DataError):
        if advice := _because_of_entry(sample, evidence):
            return advice
    if not evidence.dependent:
        return _usual(sample)
    if not evidence.matters:
        why = "The dependence is slight: the tests see it only because the cohort is large."
        return _usual(sample, cause="slight", why=why)
    return _because_of_covariates(sample, evidence, adjust) or _unexplained(
        sample, evidence, adjust
    )
