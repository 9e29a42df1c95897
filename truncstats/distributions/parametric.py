"""Parametric models by maximum likelihood."""

from dataclasses import replace

import numpy as np
import pandas as pd

from truncstats.distributions.cautions import caution_for
from truncstats.distributions.families import FAMILIES, Model, families_for
from truncstats.distributions.fit import ParametricFit
from truncstats.distributions.likelihood import truncated_likelihood
from truncstats.distributions.observations import Observations
from truncstats.distributions.search import solve
from truncstats.errors import DataError, check_choice, check_count
from truncstats.inference.regression import few_events_note
from truncstats.notes import Note, Remedy
from truncstats.samples.base import Sample, check_sample, require_events
from truncstats.samples.formulas import Design, build_design
from truncstats.samples.referred import Referred
from truncstats.samples.registry import AT_RISK, DOUBLE, REFERRED, takes
from truncstats.samples.robust import robust_meat, uneven_weight_notes
from truncstats.samples.terms import Formula
from truncstats.wording import listing

MAX_KNOTS = 10


def fit_family(
    sample: Sample, design: Design, data: Observations, name: str, knots: int
) -> ParametricFit:
    """It keeps its notes, and does not warn."""
    model = Model.of(name, data, knots)
    solution, follow_up = solve(model, data), sample._follow_up
    if follow_up.sampling is not None:
        bread, scores = (
            solution.summit.covariance,
            truncated_likelihood(model, data).scores(solution.theta, len(sample)),
        )
        robust = replace(solution.summit, covariance=bread @ robust_meat(follow_up, scores) @ bread)
        solution = replace(solution, summit=robust)
    summit = solution.summit
    with np.errstate(all="ignore"):
        estimates, jacobian = model.to_user(summit.theta)
        covariance = jacobian @ summit.covariance @ jacobian.T
        lost = ~summit.identifies(jacobian.T)
    estimates[lost] = covariance[lost, :] = covariance[:, lost] = np.nan
    constant, *others = (
        f"{own} (baseline)" if own in design.names else own
        for own in model.baseline_names(data.referred)
    )
    names = (constant, *design.names, *others)
    caution = caution_for(sample, solution, pd.Series(estimates, names))
    notes = [*filter(None, [caution]), *uneven_weight_notes(follow_up)]
    return ParametricFit(
        sample=sample,
        _notes=notes + few_events_note(sample.n_events, len(names)),
        converged=solution.converged,
        _names=names,
        _estimates=estimates,
        _covariance=covariance,
        _design=design,
        _solution=solution,
    )


def prepare(sample: Sample, formula: Formula) -> tuple[Sample, Design, Observations]:
    check_sample(sample)
    sample, design = build_design(sample, formula)
    require_events(sample)
    return sample, design, Observations.of(sample, design.matrix)


@takes(
    *AT_RISK,
    *REFERRED,
    *DOUBLE,
    sampling_weights=True,
    label="Parametric",
    phrase="a parametric model",
    examples=[{}, {"distribution": "lognormal"}, {"distribution": "spline"}],
)
def parametric(
    sample: Sample, formula: Formula = "", distribution: str = "weibull", knots: int = 1
) -> ParametricFit:
    """Fit a smooth distribution of the time to the event, by maximum likelihood.

    Use it for a hazard, a life expectancy, or a curve where few are at risk. Truncation and
    censoring must be independent of the event time, given the covariates. For a referred sample it
    also models referral, as coming at a beta-distributed fraction of the time to the event.

    Parameters
    ----------
    sample
        A sample of any design.
    formula
        The covariates, if any, such as ``"sex + age"``. `cox` explains how to write them.
    distribution
        "weibull", "lognormal", "loglogistic" and "gengamma" (Prentice's form) are
        log T = Intercept + beta'x + sigma W. In "gompertz" and "spline" (Royston and Parmar's) the
        covariates act on the log hazard; those two are not for referred samples.
    knots
        The spline's inner knots, at equal quantiles of the log event times.

    Returns
    -------
    ParametricFit
        It has ``params``, ``aic`` and ``goodness_of_fit()``. ``curve(covariates, given)`` gives
        survival, hazard, quantiles and life expectancy, with intervals.

    Examples
    --------
    >>> import truncstats as ts
    >>> channing = ts.datasets.load("channing")
    >>> fit = ts.parametric(channing, "sex", "gompertz")
    >>> men = fit.curve({"sex": "male"}, given=900)  # alive at 75 years
    >>> print(round(fit.loglik, 1), men.survival(900))
    -1083.3 1.0

    References
    ----------
    Splines: Royston and Parmar (2002), Statistics in Medicine. Generalised gamma: Prentice (1974),
    Biometrika. Referral: Tom, Farewell and Bird (2014), arXiv 1407.8374.
    """
    check_choice("distribution", distribution, FAMILIES)
    check_count("knots", knots, 0)
    if knots > MAX_KNOTS:
        raise ValueError(
            f"knots must be at most {MAX_KNOTS}, not {knots}. Three are usually enough."
        )
    if knots != 1 and distribution != "spline":
        raise ValueError('Only distribution="spline" has knots. Choose it, or leave knots out.')
    if distribution not in (suitable := families_for(isinstance(sample, Referred))):
        cause = (
            f"A referred sample needs a distribution that acts on log time: {listing(suitable)}."
        )
        remedy = Remedy("Fit it with {distribution}.", distribution="lognormal")
        raise DataError(Note("not-on-log-time", cause, remedy))
    sample, design, data = prepare(sample, formula)
    return fit_family(sample, design, data, distribution, knots)._warned()
