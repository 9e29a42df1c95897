"""A first look at a sample: does truncation matter here, and what should be fitted?"""

from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from truncstats.advice import Advice, advise, curve_estimator, delays_of
from truncstats.caching import cached_property
from truncstats.distributions.parametric import parametric
from truncstats.double.curve import DoubleCurve
from truncstats.double.independence import window_test
from truncstats.entry.causes import Evidence
from truncstats.entry.early import Delays
from truncstats.errors import DataError, muted
from truncstats.hazards.cox_methods import cox
from truncstats.inference.results import Result
from truncstats.nonparametric.product_limit import product_limit
from truncstats.notes import Note, Remedy, as_note
from truncstats.referral.least_squares import least_squares_aft
from truncstats.referral.transformation import transformation_model
from truncstats.samples.base import Sample, check_sample, require_events
from truncstats.samples.joining import joined
from truncstats.samples.referred import Referred
from truncstats.samples.registry import DOUBLE
from truncstats.samples.terms import Formula
from truncstats.wording import fixed, rejects, with_unit

INDEPENDENT = "Is truncation independent of the event time?"
WHY, MODELS = "Why does it look dependent?", "Which models suit?"
DECIDE = "What can the data not tell?"
_RESHAPED = ("recurrent-events", "rows-of-one-subject")  # notes that must be dealt with first


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Verdict(Result):
    """A first look at a sample, as `verdict` returns it. Print it to read the answers.

    Attributes
    ----------
    largest_gap
        The largest difference between the corrected curve and the one that ignores truncation.
    dependent
        Whether either test rejects independent truncation at 5%. It is None if that cannot be
        tested.
    cause
        Why entry looks dependent, or None. "rounded times": they seem to be completed units. "early
        events" and "few early events": there are too many or too few just after entry, which the
        tests can miss. "partly early events": much dependence is left after those. "covariates":
        they explain it. "several covariates": they may together, and are yet to be named in
        ``adjust``. "slight": it is too small to matter. Otherwise "unexplained".
    lag
        How long the excess or the lack of early events lasts, for ``sample.delay_entry``.
    fragile
        Whether the corrected curve rests on too few subjects.
    models
        The names of the functions that suit the sample, with the first choice first.

    Examples
    --------
    >>> import truncstats as ts
    >>> design = ts.simulation.AgeingDesign(ill=0.08, follow_up=(5, 20))  # 8% enrol when ill
    >>> ts.verdict(design.draw(2000).sample).cause
    'early events'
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

    @cached_property
    def _delays(self) -> Delays:
        if self.dependent is None or self.sample.design in DOUBLE:
            raise DataError("Only a sample whose entry can be tested has delays to compare.")
        return delays_of(joined(self.sample))

    def by_delay(self) -> pd.DataFrame:
        """Kendall's tau and one risk from the curve, with 95% limits, as entry is delayed more.

        ``plot(kind="tau")`` and ``plot(kind="risk")`` draw them, and the second names the risk.
        If both settle after a short delay, something happened at entry.
        """
        return self._delays.table.copy()

    def _summary_table(self) -> pd.DataFrame:
        table = pd.concat([curve._summary_table() for curve in self._curves])
        last = "median" if "median" in table else "incidence"
        return table[["subjects", "events", last]].set_axis(["corrected", "naive"])


def _independence(sample: Sample) -> tuple[Evidence | None, str]:
    if not sample.truncated:
        return None, "There is no truncation to test."
    if not isinstance(sample, Referred):
        with suppress(DataError):
            evidence = Evidence.of(sample)
            answer = "No, that is rejected" if evidence.dependent else "That is not rejected"
            if evidence.dependent and not rejects(evidence.supremum.pvalue):
                answer += " by Kendall's test, which is the better at seeing a trend"
            elif evidence.dependent and not rejects(evidence.kendall.pvalue):
                answer += " by the supremum test, which sees more than trends"
            return evidence, f"{answer} ({evidence})."
    return None, "That cannot be tested on these data."


def _advice(sample: Sample, evidence: Evidence | None, adjust: Formula | None) -> Advice:
    if not isinstance(sample, Referred):
        return advise(sample, evidence, adjust)
    return Advice(
        (least_squares_aft, transformation_model, parametric),
        "The first two weight each event by its chance of being seen, and need follow-up to "
        "outlast the longest times. The last assumes distributions for the time and referral.",
    )


def _change(corrected: Any, naive: Any) -> tuple[float, str]:
    """The largest gap between the curves, and what it comes to in words."""
    times = np.union1d(corrected.times, naive.times)
    risks = np.array([corrected.cdf(times), naive.cdf(times)])
    widest = int(np.ptp(risks, axis=0).argmax())
    # A gap that is small as a probability can still double the risk of a rare event.
    gap = float(np.ptp(risks[:, widest]))
    weighed = max(gap, gap / risks[:, -1].max() / 2)
    size = "Yes" if weighed >= 0.1 else "A little" if weighed >= 0.03 else "Hardly"
    at = "the risk by {} is {}; ignoring truncation, it is {}".format(
        with_unit(times[widest], corrected.sample.unit), *fixed(risks[:, widest])
    )
    if gap == 0:
        return gap, "No: the curve is the same if it is ignored."
    if corrected.sample.competing_value is not None or np.isinf(corrected.quantile(0.5)):
        return gap, f"{size}: at the largest gap, {at}."
    return gap, (
        f"{size}: the curve moves by up to {max(gap, 0.01):.2f}. The median is "
        f"{corrected._median_in_words()}; ignoring truncation, it is {naive._median_in_words()}."
    )


def _of_windows(sample: Sample) -> tuple[bool | None, str, Advice]:
    """Whether a doubly truncated sample's windows are dependent; that in words; and what to fit."""
    usual = Advice(
        (product_limit, cox, parametric),
        "The curve and Cox, which is weighted here, need windows that are unrelated to the "
        "covariates, and that leave no time without a chance of being seen.",
    )
    if not sample.truncated:
        return None, "There is no truncation to test.", Advice(usual.models, "")
    try:
        test = window_test(sample)
    except DataError as error:
        return None, f"That was not tested. {error}", usual
    if np.isnan(test.pvalue):
        return None, "That cannot be tested on these data.", usual
    if not rejects(test.pvalue):
        return False, f"That is not rejected ({test.figures}).", usual
    advice = Advice(
        (parametric,),
        "It holds only if its covariates explain the dependence. The curve and the weighted Cox "
        "model may be biased.",
        "unexplained",
        "The time may drift with the date of origin, which sets the window, or a covariate may go "
        "with both. Test within groups to tell.",
    )
    return True, f"No, that is rejected ({test.figures}).", advice


def verdict(sample: Sample, adjust: Formula | None = None) -> Verdict:
    """Take a first look at a sample: does truncation matter here, and what should be fitted?

    It says how much ignoring the truncation changes the curve, whether entry looks dependent and
    why, whether the curve rests on few subjects, and which models suit. Print the result to read
    it.

    Parameters
    ----------
    sample
        A sample of any design.
    adjust
        The covariates that might explain a dependence, written as for `cox`. By default each other
        column is tried, alone and with a few others, unless it is an identifier or much like one of
        the times. A doubly truncated sample has no test that can adjust.

    Returns
    -------
    Verdict
        The answers in words, and as ``dependent``, ``cause``, ``lag`` and ``models``.

    Examples
    --------
    >>> import truncstats as ts
    >>> aids = ts.datasets.load("aids")
    >>> found = ts.verdict(aids)
    >>> found.dependent, found.cause, found.models[0]
    (True, 'unexplained', 'copula_npmle')

    References
    ----------
    It uses the tests of `quasi_independence_test`. Its rules are this project's own; the manual's
    validation page says how often they are right.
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
        if reshape := next((note for note in sample.notes if note.code in _RESHAPED), None):
            dependent, independence = None, "That cannot be tested while rows are not subjects."
            advice = Advice((cox,), first=reshape)
        elif isinstance(corrected, DoubleCurve):
            dependent, independence, advice = _of_windows(sample)
        else:
            evidence, independence = _independence(sample)
            dependent = None if evidence is None else evidence.dependent
            advice = _advice(sample, evidence, adjust)
    gap, change = _change(corrected, naive)
    if cautions:
        change = f"The corrected curve is fragile, and so are these figures. {change}"
    if reshape:
        change = "That cannot be said while rows are not subjects."
    answers = {
        "Does truncation change the answer?": change if sample.truncated else "There is none.",
        INDEPENDENT: independence,
        **({WHY: advice.why} if advice.why else {}),
        "Does the curve rest on few subjects?": as_note(cautions[0], "Yes. ")
        if cautions
        else "No.",
        MODELS: advice.answer(sample),
        **({DECIDE: advice.otherwise} if advice.otherwise else {}),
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
