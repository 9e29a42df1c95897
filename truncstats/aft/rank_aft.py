"""Rank estimation of the accelerated failure time model under truncation."""

from typing import Any

import numpy as np

from truncstats.aft import solver, variance
from truncstats.aft.equations import Equations
from truncstats.aft.fit import RankAftFit, parameter_vector
from truncstats.aft.model import GAMMA, AftModel
from truncstats.arrays import Floats
from truncstats.errors import DataError
from truncstats.inference.regression import NOT_SOLVED, few_events_note
from truncstats.notes import Note, Remedy
from truncstats.samples.base import Sample, require_events
from truncstats.samples.formulas import build_design
from truncstats.samples.registry import AT_RISK, takes
from truncstats.samples.rounding import coarse_notes
from truncstats.samples.terms import Formula
from truncstats.wording import number

_SEE_THE_MAP = Remedy(
    "Check score_map() for one clean crossing, and trust only the score intervals.",
    "Check the map below for one clean crossing, and trust only the score intervals.",
)


@takes(
    *AT_RISK,
    label="Rank AFT",
    phrase="the rank AFT model",
    examples=[{}, {"dependent": False, "log": False}],
)
def rank_aft(
    sample: Sample, formula: Formula, dependent: bool = True, log: bool = True, start: Any = None
) -> RankAftFit:
    """Fit an accelerated failure time (AFT) model in which the lifetime may depend on the entry.

    The model is log T = beta'X + gamma log(entry) + error. The error has any distribution, and is
    independent of entry, censoring and the covariates. Beta solves Gehan's log-rank equations and
    gamma, which must be below 1, a conditional Kendall equation. With short follow-up the data say
    little about gamma. The score intervals of the summary show that, and Wald intervals do not.

    Parameters
    ----------
    sample
        A left-truncated or right-truncated sample; with ``dependent=False``, also a right-censored
        one. Under right truncation the limit takes the place of the entry, and beta still acts on T
        itself.
    formula
        The covariates, such as ``"sex + age"``. `cox` explains how to write them.
    dependent
        False fixes gamma at zero, which assumes independent truncation.
    log
        False models the times themselves in place of their logarithms.
    start
        Starting values to try before the usual two: all of them in order, or some by name.

    Returns
    -------
    RankAftFit
        ``params`` has beta, and gamma under the name "truncation". Report
        ``to_frame(kind="score")``, and check the model with ``residual_curve(by=...)``.

    Examples
    --------
    >>> import truncstats as ts
    >>> channing = ts.datasets.load("channing")
    >>> ts.rank_aft(channing, "male").params.round(2).to_dict()
    {'male': -0.03, 'truncation': 0.26}

    References
    ----------
    Emura and Wang (2016), Annals of the Institute of Statistical Mathematics, equation 3. With
    gamma at zero: Lai and Ying (1991), Annals of Statistics.
    """
    if not sample.truncated and dependent:
        cause = "This sample has no truncation times for the dependent model."
        remedy = Remedy("Fit it with {dependent}.", dependent=False)
        raise DataError(Note("no-entry-times", cause, remedy))
    sample, design = build_design(sample, formula)
    require_events(sample)
    if dependent and GAMMA in design.names:
        raise DataError(f"{GAMMA!r} is the name of gamma in the result. Rename that column.")
    names = (*design.names, *([GAMMA] if dependent else []))
    if not names:
        cause = "Without dependent truncation the model needs a covariate."
        raise DataError(Note("no-covariate", cause, "Add one."))
    model = AftModel.of(sample, design, dependent, log)
    equations = Equations.of(model.follow_up, model.entry, model.exit, model.regressors, dependent)

    notes = coarse_notes(sample) if dependent else []
    if start is not None:
        start = parameter_vector(start, names, np.zeros(len(names)), "start")
        if dependent and start[-1] >= 1:
            cause = "The search is over gamma < 1, so the start's gamma was moved to 0.5."
            notes.append(Note("start-moved", cause))
            start[-1] = 0.5
        start /= equations.units
    roots = solver.solve(equations, start)
    root = solver.choose(equations, roots)
    covariance = variance.covariance(equations, root.theta) if root.verified else None
    notes += _solution_notes(equations, roots, root, covariance)
    notes += few_events_note(sample.n_events, len(names))
    if covariance is None:
        covariance = np.full((len(names), len(names)), np.nan)
    return RankAftFit(
        sample=sample,
        _notes=notes,
        converged=root.verified,
        _names=names,
        _estimates=root.theta * equations.units,
        _covariance=covariance * np.outer(equations.units, equations.units),
        _design=design,
        _model=model,
        _equations=equations,
        _root=root,
    )._warned()


def _solution_notes(
    equations: Equations,
    roots: dict[str, solver.Root],
    root: solver.Root,
    covariance: Floats | None,
) -> list[Note]:
    if not root.verified:
        cause = (
            "The fit did not converge: the estimating equations have no root that the solver "
            "could verify, so there are no standard errors."
        )
        remedy = "Use fewer covariates, and check for a group without events"
        if not equations.dependent:
            return [Note("not-solved", cause, f"{remedy}.", lead=NOT_SOLVED)]
        if root.theta[-1] > 0.98 * equations.ceiling[-1]:
            remedy = (
                "Gamma ran to its bound of 1, as it does when follow-up does not shorten with "
                "later entry: model the time since entry instead"
            )
        independent = Remedy(f"{remedy}, or fit it with {{dependent}}.", dependent=False)
        return [Note("gamma-not-solved", cause, independent, lead=NOT_SOLVED)]
    if covariance is None:
        cause = (
            "The estimating functions are flat around the root, so there are no standard errors."
        )
        return [Note("flat-scores", cause, "Use fewer covariates, or the score intervals.")]
    notes = []
    for start, other in roots.items():
        values = ", ".join(number(value, 3) for value in other.theta * equations.units)
        if not other.verified:
            cause = f"Started from {start}, the solver found no root; another start did."
        elif np.any(np.abs(other.theta - root.theta) > np.sqrt(covariance.diagonal()) / 2):
            cause = (
                f"The starts disagree: from {start} the solver reached another root, ({values})."
            )
        else:
            continue
        notes.append(Note("starts-disagree", cause, _SEE_THE_MAP))
    return notes
