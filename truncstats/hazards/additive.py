"""The additive hazards model under truncation (Huang and Qin 2013)."""

from contextlib import suppress
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from truncstats.arrays import Floats, weighted_quantile
from truncstats.caching import cached_property
from truncstats.errors import DataError, check_choice, muted
from truncstats.hazards.additive_equations import USE_CONDITIONAL, AdditiveEquations, Estimate
from truncstats.hazards.additive_pairs import ALL_PAIRS_UP_TO
from truncstats.hazards.additive_paths import AdditivityCheck, HazardPath, additivity_check
from truncstats.hazards.agreement import agreement_test, disagreement_notes
from truncstats.hazards.cohorts import (
    meaning_of_hazard,
    refuse_risks,
    row_entry_notes,
    without_periods,
)
from truncstats.inference.curves import ModelCurve, elementwise
from truncstats.inference.regression import (
    NOT_SOLVED,
    SurvivalRegressionFit,
    few_events_note,
    independence,
)
from truncstats.inference.results import ChiSquareTest
from truncstats.inference.scales import Scale, added_to
from truncstats.nonparametric.thin_start import notes_from
from truncstats.notes import Note, as_note
from truncstats.samples.base import Sample
from truncstats.samples.columns import NotOneRow
from truncstats.samples.formulas import Design, build_design
from truncstats.samples.joining import joined
from truncstats.samples.registry import AT_RISK, takes
from truncstats.samples.terms import Formula
from truncstats.wording import number

METHODS = ("combined", "conditional", "pairwise", "gmm")
_FAR_APART = 1.5  # standard errors of the conditional estimate
_ALL_KINDS = (
    "Who lives to enter depends on every kind of event, so the entry times say nothing about one "
    "cause-specific hazard."
)


def _whole_subjects(sample: Sample, formula: Formula) -> tuple[Sample, Design]:
    """For the estimators that use the entry times, and so the covariates from time zero."""
    if sample.competing_value is not None:
        raise DataError(Note("entry-of-all-kinds", _ALL_KINDS, USE_CONDITIONAL))
    try:
        return build_design(joined(sample), formula)
    except NotOneRow as error:
        raise NotOneRow(as_note(error).but(remedy=USE_CONDITIONAL)) from None


def _entry_test(sample: Sample, equations: AdditiveEquations, pairwise: Estimate) -> ChiSquareTest:
    (first, first_variance), (second, second_variance) = equations.conditional(), pairwise
    if first_variance is None or second_variance is None:
        raise DataError("The test needs both the conditional and the pairwise estimate.")
    # The two estimators are uncorrelated, so their variances add.
    both = "The follow-up and the truncation times"
    return agreement_test(sample, first - second, first_variance + second_variance, both)


def _sign_notes(design: Design, equations: AdditiveEquations, beta: Floats) -> list[Note]:
    """The test of entry has little power, and can miss a bias that turns an effect around."""
    try:
        conditional, covariance = equations.conditional()
    except DataError:
        return []
    if covariance is None:
        return []
    far = np.abs(beta - conditional) >= _FAR_APART * np.sqrt(np.diag(covariance))
    if not (turned := np.flatnonzero(far & (beta * conditional < 0))).size:
        return []
    first = turned[0]
    ours, theirs = (number(b[first] * equations.units[first], 3) for b in (beta, conditional))
    cause = (
        f"For {design.label(design.names[first])} this estimator gives {ours}, and the follow-up "
        f"alone gives {theirs}. The difference comes from the entry times, which mislead if they "
        "are related to the covariates."
    )
    lead = "The sign of an effect here rests on the entry times, and not on the follow-up."
    return [Note("signs-disagree", cause, USE_CONDITIONAL, lead=lead)]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class AdditiveFit(SurvivalRegressionFit):
    """The additive hazards model, as `additive_hazards` returns it. That function gives the
    sources.

    ``params`` are differences in the hazard per unit of time; for a right-truncated sample, in the
    reverse-time hazard. Predicted curves are made monotone.

    Attributes
    ----------
    method
        The estimator that was used.
    time_unit
        The length of time by which the combined estimator divided its pairwise score.

    Examples
    --------
    >>> import truncstats as ts
    >>> fit = ts.additive_hazards(ts.datasets.load("dementia_like"), "vascular")  # simulated
    >>> fit.method, fit.entry_test().df
    ('combined', 1)
    """

    method: str
    time_unit: float | None  # the one that the combined estimator used
    _equations: AdditiveEquations
    _entry_test: ChiSquareTest | None

    def _for_entries(self) -> "AdditiveFit":
        """This fit with one row a subject, whose entry is then a truncation time."""
        if self.sample.competing_value is not None:
            raise DataError(_ALL_KINDS)
        if self.sample._follow_up.subject is None:
            return self
        with muted():
            return additive_hazards(joined(self.sample), self._design.formula, self.method)

    @property
    def title(self) -> str:
        method = "GMM" if self.method == "gmm" else self.method
        return f"Additive model of the {self._hazard}: {method} estimator"

    @property
    def _scale(self) -> Scale:
        return added_to(self._hazard, self.sample.unit)

    def _facts(self) -> dict[str, str]:
        return {"Time unit of the pairwise score": number(self.time_unit)} if self.time_unit else {}

    def _meaning(self) -> str:
        return meaning_of_hazard(self.sample)

    def _assumption(self) -> str:
        plain = self.method == "conditional"
        extra = "" if plain else ". Truncation must also be unrelated to the covariates"
        what = independence(self.sample.truncated)
        return f"This assumes constant differences in hazard, and {what}{extra}."

    def _start_notes(self, frame: pd.DataFrame, start: float) -> list[Note]:
        return notes_from(self.sample._follow_up, start)

    @cached_property
    def _effect(self) -> Floats:
        return self._design.matrix @ self._estimates

    @cached_property
    def _path(self) -> HazardPath:
        return HazardPath.of(self.sample._follow_up, self._effect)

    def baseline_hazard(self, t: ArrayLike) -> Any:
        """The cumulative hazard with all covariates zero, equation (2). It need not be monotone."""
        return elementwise(self._path.at, t)

    def entry_test(self) -> ChiSquareTest:
        """Test that truncation is independent of the covariates (the paper's section 4)."""
        if (whole := self._for_entries()) is not self:
            return whole.entry_test()
        equations = self._equations
        return self._entry_test or _entry_test(self.sample, equations, equations.pairwise())

    @property
    def truncation_curve(self) -> ModelCurve:
        """The population's distribution of entry times, or limits. It has no standard errors."""
        if (whole := self._for_entries()) is not self:
            return whole.truncation_curve
        follow_up = self.sample._follow_up
        if not self.sample.truncated:
            raise DataError("This sample has no truncation times.")
        hazard = self._path.at(follow_up.flip(follow_up.entry), self._effect)
        ranks, which = np.unique(follow_up.entry_rank, return_inverse=True)
        mass = np.bincount(which, follow_up.weight * np.exp(hazard - hazard.max()))
        cdf = np.append(0, np.cumsum(mass)) / np.cumsum(mass)[-1]
        times = np.sort(follow_up.flip(follow_up.grid[ranks]))
        return ModelCurve(
            sample=self.sample,
            _times=times,
            _survival=cdf[::-1] if follow_up.reverse else 1 - cdf,
            _errors=np.full(cdf.size, np.nan),
            _span=(times[0], times[-1]),
            _of_cdf=not follow_up.reverse,
            _axis_of=(self.sample._bound_label, self.sample.unit),
            _of_bound=True,
            _title="Distribution of the truncation time",
            _assumes="This assumes the additive model, and truncation unrelated to the covariates.",
        )

    def additivity_check(self, term: str | None = None) -> AdditivityCheck:
        """Return an `AdditivityCheck` of the two halves of a covariate (default: the first). As in
        the paper's section 3.2, it uses the conditional estimate.
        """
        refuse_risks(self.sample)
        term = self._names[0] if term is None else term
        check_choice("term", term, self._names)
        values = self._design.matrix[:, self._names.index(term)]
        follow_up = self.sample._follow_up
        cut = float(weighted_quantile(values, follow_up.once_each(follow_up.weight), 0.5))
        cut = min(cut, values[values < values.max()].max())
        groups = self._design.groups(term)
        label = groups[0] if groups else f"{self._label(term)} above {number(cut, 3)}"
        effect = self._design.matrix @ (self._equations.conditional()[0] * self._equations.units)
        return additivity_check(self.sample, effect, values > cut, label)

    def _predict(self, frame: pd.DataFrame, times: Floats, given: Floats | None) -> Floats:
        refuse_risks(self.sample)
        effects = self._design.for_rows(frame) @ self._estimates
        starts = [None] * len(frame) if given is None else np.broadcast_to(given[:, 0], len(frame))
        hazard = [self._path.monotone(times[0], *row) for row in zip(effects, starts, strict=True)]
        return self._survival_from(np.array(hazard))

    def _refit(self, weight: Floats) -> Floats | None:
        equations = self._equations
        follow_up, covariates = (
            equations.follow_up.reweighted(weight),
            equations.covariates[weight > 0],
        )
        resampled = replace(equations, follow_up=follow_up, covariates=covariates)
        beta, covariance = resampled.solve(self.method, self.time_unit)
        return None if covariance is None else beta * equations.units


@takes(
    *AT_RISK,
    several_rows=True,
    competing=True,
    rounded=True,
    label="Additive hazards",
    phrase="the conditional estimator of additive hazards",
    examples=[{"method": method} for method in METHODS],
)
def additive_hazards(
    sample: Sample,
    formula: Formula,
    method: str = "combined",
    time_unit: float | None = None,
    *,
    seed: int = 0,
) -> AdditiveFit:
    """Fit an additive hazards model, whose effects are differences in the rate of events.

    The model is hazard(t | z) = baseline(t) + beta'z. Truncation and censoring must be independent
    of the event time, given the covariates. Every method but "conditional" also needs truncation
    that is independent of the covariates; they test that, and warn if it is rejected. Only
    "conditional" takes competing events, gaps in follow-up, or covariates that change over time.

    Parameters
    ----------
    sample
        A left-truncated, right-truncated or right-censored sample.
    formula
        The covariates, such as ``"sex + age"``. `cox` explains how to write them.
    method
        "conditional" uses the follow-up, equation (3). "pairwise" uses the entry times alone,
        equation (5). "combined" adds the two scores, and "gmm" weights them by their variances.
    time_unit
        The combined estimator divides the pairwise score by this length of time. The default, the
        standard deviation of the entry times, makes it independent of the unit; 1 is the paper's.
    seed
        Chooses the pairs when there are more than 20,000 rows, too many to use them all.

    Returns
    -------
    AdditiveFit
        ``params`` are extra events per subject and unit of time. It also has ``entry_test()``,
        ``additivity_check()`` and ``predict_survival``.

    Examples
    --------
    >>> import truncstats as ts
    >>> channing = ts.datasets.load("channing")
    >>> fit = ts.additive_hazards(channing, "male", method="conditional")
    >>> print(round(1200 * fit.params["male"], 2))  # extra deaths in 100 person-years
    2.05

    References
    ----------
    Huang and Qin (2013), Biometrika, whose equations are cited above. The conditional estimator:
    Lin and Ying (1994), Biometrika.
    """
    check_choice("method", method, METHODS)
    if time_unit is not None and method != "combined":
        raise ValueError(f'time_unit belongs to method="combined", not {method!r}. Leave it out.')
    if time_unit is not None and not (isinstance(time_unit, Real) and 0 < time_unit < np.inf):
        raise ValueError(f"time_unit must be a positive length of time, not {time_unit!r}.")
    sample, design = (build_design if method == "conditional" else _whole_subjects)(sample, formula)
    design = without_periods(sample, design)
    if not design.names:
        raise DataError("The additive model needs a covariate. Add one to the formula.")
    equations = AdditiveEquations.of(sample._follow_up, design.matrix, seed)
    beta, covariance = estimate = equations.solve(method, time_unit)

    notes = row_entry_notes(sample, design)
    test = None
    if covariance is None:
        cause = (
            "The fit did not converge, as happens when a covariate orders the truncation times "
            "perfectly, so there are no standard errors."
        )
        notes.append(Note("additive-not-solved", cause, USE_CONDITIONAL, lead=NOT_SOLVED))
    if method != "conditional":
        with suppress(DataError):  # without follow-up there is nothing to test against
            test = _entry_test(
                sample, equations, estimate if method == "pairwise" else equations.pairwise()
            )
        notes += disagreement_notes(test, USE_CONDITIONAL) or _sign_notes(design, equations, beta)
        if not equations.pairs.complete:
            cause = (
                f"Past {ALL_PAIRS_UP_TO:,} rows not every pair is used: each row has about "
                f"{2 * equations.pairs.partners:,} partners, drawn with seed {seed}. The standard "
                "errors allow for that."
            )
            notes.append(Note("pairs-sampled", cause))
    notes += few_events_note(
        sample.n_subjects if method == "pairwise" else sample.n_events, beta.size
    )
    return AdditiveFit(
        sample=sample,
        _notes=notes,
        converged=covariance is not None,
        _names=tuple(design.names),
        _estimates=beta * equations.units,
        _covariance=(np.nan if covariance is None else covariance)
        * np.outer(equations.units, equations.units),
        _design=design,
        method=method,
        time_unit=(time_unit or equations.scale) if method == "combined" else None,
        _equations=equations,
        _entry_test=test,
    )._warned()
