"""Least-squares fits of the accelerated failure time model (Wang 2014, chapters 2 and 3)."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from truncstats.arrays import Bools, Floats
from truncstats.caching import cached_property
from truncstats.errors import DataError, check_choice, muted, warn
from truncstats.inference.bootstrap import remembered_bootstrap
from truncstats.inference.curves import ModelCurve
from truncstats.inference.regression import (
    NOT_SOLVED,
    SurvivalRegressionFit,
    few_events_note,
    sandwich,
    standardise,
)
from truncstats.inference.results import ChiSquareTest, critical_value
from truncstats.inference.scales import LOG_TIME, Scale
from truncstats.nonparametric.grouped import curves_by
from truncstats.notes import Note, Remedy
from truncstats.referral.censored_least_squares import (
    ITERATIVE,
    kaplan_meier,
    weighted_least_squares,
)
from truncstats.referral.diagnostics import InverseWeights
from truncstats.referral.goodness_of_fit import goodness_of_fit
from truncstats.referral.weights import WEIGHTED_DESIGNS, Selection, check_size
from truncstats.samples.base import Sample, require_events
from truncstats.samples.formulas import build_design
from truncstats.samples.registry import takes
from truncstats.samples.tables import as_frame
from truncstats.samples.terms import Formula
from truncstats.wording import count

METHODS = {
    "wls": "weighted least squares",
    "ksv": "Koul, Susarla and Van Ryzin's estimator",
    "km": "Kaplan-Meier least squares",
    "miller": "Miller's estimator",
    "buckley_james": "Buckley and James's estimator",
}


def _with_intercept(covariates: Floats, weight: Floats) -> tuple[Floats, Floats]:
    """A standardised design, and the map from its coefficients to the user's."""
    standard, centre, spread = standardise(covariates, weight)
    to_user = np.diag(np.append(1, 1 / spread))
    to_user[0, 1:] = -centre / spread
    return np.column_stack([np.ones(weight.size), standard]), to_user


def _estimate(method: str, selection: Selection, design: Floats) -> tuple[Floats, int]:
    """The coefficients, and the length of the cycle that they were averaged over."""
    response, weight = np.log(selection.exit), selection.weight
    if method in ITERATIVE:
        solution = ITERATIVE[method](design, response, selection.event, weight)
        return solution.beta, solution.cycle
    if method == "ksv":
        return weighted_least_squares(design, response * selection.event_weights, weight), 1
    return weighted_least_squares(design, response, weight * selection.event_weights), 1


def _covariance(method: str, selection: Selection, design: Floats, beta: Floats) -> Floats | None:
    """Equation (3.38): each subject counts once for their own term and once for their part in G."""
    inverse, response, weight = selection.event_weights, np.log(selection.exit), selection.weight
    if method == "ksv":
        weighted = design * (inverse * response)[:, None]
        own, slope = weighted - design * (design @ beta)[:, None], (design.T * weight) @ design
    else:
        own = weighted = design * (inverse * (response - design @ beta))[:, None]
        slope = (design.T * weight * inverse) @ design
    influence = own + selection.event_influence(weighted)
    return sandwich(slope, (influence.T * weight) @ influence)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class LeastSquaresFit(SurvivalRegressionFit):
    """The linear model of log time, as `least_squares_aft` returns it.

    ``params`` are the "Intercept" and the effects on the mean of log time.

    Attributes
    ----------
    method
        The estimator that was used.

    Examples
    --------
    >>> import truncstats as ts
    >>> clinic = ts.simulation.ReferralDesign().draw(400).sample  # simulated
    >>> ts.least_squares_aft(clinic, "w1 + w2").predict_time(clinic.frame[:2]).shape[0]
    2
    """

    method: str
    _selection: Selection

    @property
    def title(self) -> str:
        return f"AFT model by {METHODS[self.method]}"

    @property
    def _scale(self) -> Scale:
        return LOG_TIME

    def _baseline_names(self) -> list[str]:
        return ["Intercept"]

    @property
    def diagnostics(self) -> InverseWeights:
        """The events' `InverseWeights`, with the checks of whether they can be trusted."""
        return InverseWeights(sample=self.sample, _selection=self._selection)

    def _facts(self) -> dict[str, str]:
        return {"Weights": self.diagnostics.interpretation}

    def _assumption(self) -> str:
        return (
            "This assumes that the end of recruitment and censoring are unrelated to the rest, and "
            "can outlast the longest times."
            if self.sample.truncated
            else "This ignores any truncation, and assumes independent censoring."
        )

    def _fitted(self, params: Floats) -> Floats:
        return params[0] + self._design.matrix @ params[1:]

    def predict_time(self, frame: pd.DataFrame, level: float = 0.95) -> pd.DataFrame:
        """exp(beta'w), the geometric mean time of subjects like each row, with its interval."""
        frame = as_frame(frame)
        rows = np.column_stack([np.ones(len(frame)), self._design.for_rows(frame)])
        margin = critical_value(level) * np.sqrt(np.sum(rows @ self._covariance * rows, axis=1))
        times = np.exp((rows @ self._estimates)[:, None] + margin[:, None] * [0, -1, 1])
        return pd.DataFrame(times, frame.index, ["time", "lower", "upper"])

    @cached_property
    def _residuals(self) -> Floats:
        return np.log(self._selection.exit) - self._fitted(self._estimates)

    def _residual_curve(self, part: Sample, rows: Bools) -> ModelCurve:
        selection, residuals = self._selection, self._residuals[rows]
        mass = (selection.weight * selection.event_weights)[rows]
        if self.method in ITERATIVE:
            mass = kaplan_meier(residuals, selection.event[rows], selection.weight[rows], True)[0]
        times, which = np.unique(residuals[mass > 0], return_inverse=True)
        fallen = np.append(0, np.cumsum(np.bincount(which, mass[mass > 0])))
        return ModelCurve(
            sample=part,
            _times=times,
            _survival=1 - fallen / (fallen[-1] or 1),
            _errors=np.full(fallen.size, np.nan),
            _span=(times[0], times[-1]) if times.size else (residuals.min(), residuals.max()),
            _axis_of=("Residual, log scale", None),
            _title="Residual curve",
            _assumes="If the model holds, the residuals have this distribution in every subgroup.",
        )

    def residual_curve(self, by: Any = None) -> Any:
        """The distribution of the residuals, weighted as in the fit. It has no band."""
        return curves_by(self.sample, by, lambda _: self._residual_curve, None)

    def goodness_of_fit(self, n_boot: int = 500, seed: int = 0, n_jobs: int = -1) -> ChiSquareTest:
        """Compare the spread of the times over up to 13 cells with what the model implies."""
        return goodness_of_fit(self, n_boot, seed, n_jobs)

    def _predict(self, frame: pd.DataFrame, times: Floats, given: Floats | None) -> Floats:
        fitted = (self._estimates[0] + self._design.for_rows(frame) @ self._estimates[1:])[:, None]
        curve = self._residual_curve(self.sample, np.ones(len(self.sample), dtype=bool))

        def survival(at: Floats) -> Floats:
            return curve.survival(np.log(np.maximum(at, 1e-300)) - fitted)

        return self._given(survival, times, given)

    def _solve(self, selection: Selection, rows: Bools) -> Floats | None:
        design, to_user = _with_intercept(self._design.matrix[rows], selection.weight)
        beta, cycle = _estimate(self.method, selection, design)
        return to_user @ beta if cycle else None

    def _refit(self, weight: Floats) -> Floats | None:
        return self._solve(self._selection.reweighted(weight), weight > 0)


@takes(
    *WEIGHTED_DESIGNS,
    label="Least-squares AFT",
    phrase="the least-squares AFT model",
    examples=[{}, {"method": "ksv"}, *({"method": name, "n_boot": 4} for name in ITERATIVE)],
)
def least_squares_aft(
    sample: Sample,
    formula: Formula,
    method: str = "wls",
    *,
    n_boot: int | None = None,
    seed: int = 0,
    n_jobs: int = -1,
) -> LeastSquaresFit:
    """Fit a linear model of log time by least squares, allowing for referral and censoring.

    The model is log T = intercept + beta'w + error, an accelerated failure time (AFT) model. The
    limit and the censoring time must be independent of referral, the event and the covariates. They
    must also be able to outlast the longest referral and event times; with shorter follow-up the
    estimates stay biased, and `parametric` is the alternative.

    Parameters
    ----------
    sample
        A referred or a right-censored sample.
    formula
        The covariates, such as ``"sex + age"``. `cox` explains how to write them.
    method
        "wls" weights each event by one over its chance of being seen, equation (3.10). On a
        right-censored sample that is Stute's estimator, and "stute" is another name for it. "ksv"
        weights the response alone, equation (3.39). "km", "miller" and "buckley_james" are for
        right-censored samples only.
    n_boot, seed, n_jobs
        The last three methods have no formula for their standard errors, which come from 200
        bootstrap samples unless ``n_boot`` says otherwise. 0 gives the estimates only.

    Returns
    -------
    LeastSquaresFit
        ``params`` are changes in log time, and ``ratios()`` has time ratios. Read its
        ``diagnostics`` before you trust it.

    Examples
    --------
    >>> import truncstats as ts
    >>> clinic = ts.simulation.ReferralDesign().draw(400).sample  # simulated
    >>> fit = ts.least_squares_aft(clinic, "w1 + w2")
    >>> list(fit.params.index)
    ['Intercept', 'w1', 'w2']

    References
    ----------
    Wang (2014), PhD thesis, University of Brighton, chapter 3. Without referral: Stute (1993);
    Koul, Susarla and Van Ryzin (1981); Miller (1976); Buckley and James (1979).
    """
    check_size(sample)
    check_choice("method", method, [*METHODS, "stute"])
    if sample.truncated and (method in ITERATIVE or method == "stute"):
        cause = f"The method {method!r} cannot allow for referral."
        advice = "Fit it with {method} or, for the naive analysis, to sample.ignore_truncation()."
        raise DataError(Note("ignores-referral", cause, Remedy(advice, method="wls")))
    method = "wls" if method == "stute" else method
    if n_boot is not None and method not in ITERATIVE:
        raise ValueError(f"{method!r} has analytic errors. Leave n_boot out, or call ts.bootstrap.")
    sample, design = build_design(sample, formula)
    require_events(sample)
    selection = Selection.of(sample)
    if zeros := int(np.sum(selection.exit <= 0)):
        raise DataError(
            f"The exit time is zero or negative in {count(zeros, 'row')}, and has no "
            "logarithm. Correct or remove them."
        )
    if "Intercept" in design.names:
        raise DataError(
            "'Intercept' is the name of the constant in the result. Rename that column."
        )
    matrix, to_user = _with_intercept(design.matrix, selection.weight)
    beta, cycle = _estimate(method, selection, matrix)
    covariance = None if method in ITERATIVE else _covariance(method, selection, matrix, beta)
    weights = InverseWeights(sample=sample, _selection=selection)
    notes = _method_notes(method, cycle, sample, n_boot) + few_events_note(
        sample.n_events, beta.size
    )
    notes += [] if method in ITERATIVE else weights._cautions(needs_whole_tail=True)
    fit = LeastSquaresFit(
        sample=sample,
        converged=cycle > 0,
        _names=("Intercept", *design.names),
        _estimates=to_user @ beta,
        _covariance=to_user
        @ (np.full_like(to_user, np.nan) if covariance is None else covariance)
        @ to_user.T,
        _design=design,
        method=method,
        _selection=selection,
    )
    if covariance is None and cycle and n_boot != 0:
        with muted():
            boot = remembered_bootstrap(fit, n_boot or 200, seed, n_jobs)
        fit, notes = replace(fit, _covariance=boot.cov.to_numpy()), [*notes, *boot._notes]
    warn([*design.notes, *notes])
    if n_boot == 0:
        notes.append(Note("no-errors-wanted", "There are no standard errors, because n_boot=0."))
    return replace(fit, _notes=notes)


def _method_notes(method: str, cycle: int, sample: Sample, n_boot: int | None) -> list[Note]:
    use_weights = Remedy("Fit it with {method}.", method="wls")
    if cycle == 0:
        if n_boot is not None:
            both = "Fit it with {method} and {n_boot}."
            use_weights = Remedy(both, use_weights.template, method="wls", n_boot=None)
        cause = "The iteration did not settle, so there are no standard errors."
        return [Note("iteration-unsettled", cause, use_weights, lead=NOT_SOLVED)]
    if cycle > 1:
        cause = f"The iteration ends in a cycle; the estimate is the average of its {cycle} values."
        return [Note("iteration-cycles", cause)]
    if method == "ksv" and sample.truncated:
        cause = "KSV is badly biased under referral, and is here for comparison."
        return [Note("ksv-biased", cause, use_weights, lead="This estimator is biased here.")]
    return []
