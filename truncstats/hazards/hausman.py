"""Hausman tests of a narrower model against the single index (Wang and Chiang 2018, section 5)."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from truncstats.arrays import Floats
from truncstats.errors import DataError, check_choice, check_count, muted, warn
from truncstats.hazards.additive_equations import AdditiveEquations
from truncstats.hazards.cox_likelihood import PartialLikelihood
from truncstats.hazards.partial_rank import NO_ERRORS, RHO, PartialRankFit, partial_rank, ratios
from truncstats.inference.bootstrap import Resampling
from truncstats.inference.parallel import map_indices
from truncstats.inference.results import ChiSquareTest
from truncstats.notes import Note
from truncstats.samples.base import Sample
from truncstats.samples.registry import AT_RISK, takes
from truncstats.samples.terms import Formula

RIVALS = {
    "cox": ("the Cox model", "the hazards are not proportional in a linear index"),
    "additive": ("the additive model", "the hazards are not additive in a linear index"),
    "entry": ("the entry-only estimator", "truncation depends on the covariates"),
}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class HausmanTest(ChiSquareTest):
    """The comparison of a model with partial rank, as `hausman_test` returns it.

    The p-value comes from the bootstrap, and not from the chi-square distribution.

    Attributes
    ----------
    against, n_boot
        The arguments of those names, with which it was run.

    Examples
    --------
    >>> import truncstats as ts
    >>> cohort = ts.simulation.SingleIndexDesign().draw(300).sample  # simulated
    >>> ts.hausman_test(cohort, "z1 + z2 + z3", "additive", n_boot=40).estimates.shape
    (3, 2)
    """

    against: str
    n_boot: int
    _estimates: pd.DataFrame

    @property
    def estimates(self) -> pd.DataFrame:
        """The two estimators' ratios to the first covariate."""
        return self._estimates.copy()


def _cox_under(likelihood: PartialLikelihood, start: Floats, weight: Floats) -> Floats:
    point, infinite = likelihood.reweighted(weight).maximise(start)
    if infinite.any():
        raise DataError("A covariate separates the data, so the Cox model has no estimate to test.")
    return point.beta / likelihood.spread


def _additive_under(equations: AdditiveEquations, weight: Floats) -> Floats:
    reweighted = replace(equations, follow_up=replace(equations.follow_up, weight=weight))
    return reweighted.conditional()[0] * equations.units


def _rival(fit: PartialRankFit, formula: Formula, against: str) -> Callable[[Floats], Floats]:
    """The other estimator, as a function of the weights."""
    follow_up, covariates = fit.sample._follow_up, fit._design.matrix
    if against == "cox":
        likelihood = PartialLikelihood.of(follow_up, covariates, True, None)
        return partial(_cox_under, likelihood, likelihood.maximise()[0].beta)
    if against == "additive":
        return partial(_additive_under, AdditiveEquations.of(follow_up, covariates, 0))
    with muted():
        return partial_rank(fit.sample, formula, n_boot=0, entry_only=True)._coefficients_under


def _both(
    fit: PartialRankFit, rival: Callable[[Floats], Floats], resampling: Resampling, index: int
) -> Floats:
    weight = resampling.perturb(index)
    return np.array([fit._coefficients_under(weight), rival(weight)])


@takes(*AT_RISK, rounded=True, examples=[{"n_boot": 20}])
def hausman_test(
    sample: Sample,
    formula: Formula,
    against: str = "cox",
    n_boot: int = 500,
    seed: int = 0,
    *,
    n_jobs: int = -1,
) -> HausmanTest:
    """Test a Cox or an additive model against partial rank, which assumes less.

    If the model holds, both estimate the same ratios between the covariates' effects. Both are
    refitted under the same random weights, and the p-value is the share of those refits that, once
    recentred, differ more than the data do. The test is conservative, and misses a wrong model
    whose ratios happen to be right.

    Parameters
    ----------
    sample
        A left-truncated, right-truncated or right-censored sample.
    formula
        At least two covariates, as for `partial_rank`. Put one with a clear effect first.
    against
        "cox"; "additive", the conditional estimator; or "entry", partial rank from the entry times
        alone, which tests that entry is independent of the covariates.
    n_boot, seed, n_jobs
        The number of bootstrap samples, the seed that fixes them, and the threads to use (-1 for
        every core). The result does not depend on ``n_jobs``.

    Returns
    -------
    HausmanTest
        It has the ``statistic``, the ``pvalue`` and both sets of ``estimates``.

    Examples
    --------
    >>> import truncstats as ts
    >>> cohort = ts.simulation.SingleIndexDesign().draw(300).sample  # simulated
    >>> test = ts.hausman_test(cohort, "z1 + z2 + z3", against="cox", n_boot=40)
    >>> test.df  # two ratios are compared
    2

    References
    ----------
    Wang and Chiang (2018), Statistica Sinica.
    """
    check_choice("against", against, RIVALS)
    check_count("n_boot", n_boot, 20)
    fit = partial_rank(sample, formula, n_boot=0)
    rival, weight = _rival(fit, formula, against), fit.sample._follow_up.weight
    estimates = ratios(np.array([fit._coefficients_under(weight), rival(weight)]))
    task = partial(_both, fit, rival, Resampling.of(fit.sample, fit._design.matrix, seed))
    replicates = np.array(list(map_indices(task, n_boot, n_jobs, "Hausman test")))
    gaps = RHO * np.diff(ratios(replicates), axis=1)[:, 0, 1:]
    gap = np.diff(estimates, axis=0)[0, 1:]
    if not np.isfinite(gaps).all() or not np.isfinite(gap).all() or not gaps.std(axis=0).all():
        raise DataError("The ratios are undefined. Put a covariate with a clear effect first.")
    spread = gaps.std(axis=0)
    gaps, gap = (gaps - gaps.mean(axis=0)) / spread, gap / spread
    precision = np.linalg.pinv(np.atleast_2d(np.cov(gaps, rowvar=False)), hermitian=True)
    statistic = float(gap @ precision @ gap)
    further_out = np.sum(np.sum(gaps @ precision * gaps, axis=1) >= statistic)

    notes = []
    if np.any(np.abs(replicates[:, :, 0].mean(axis=0)) < 3 * RHO * replicates[:, :, 0].std(axis=0)):
        cause = (
            f"One estimator finds no clear effect of {fit._names[0]!r}, so its ratios are "
            "unstable and the test has little power."
        )
        notes.append(
            Note("weak-first-effect", cause, "Put a covariate with a stronger effect first.")
        )
    warn(notes)
    name, meaning = RIVALS[against]
    return HausmanTest(
        sample=fit.sample,
        _notes=[*(note for note in fit._own_notes if note.code != NO_ERRORS.code), *notes],
        statistic=statistic,
        pvalue=float(1 + further_out) / (1 + n_boot),
        df=gap.size,
        _title=f"Hausman test of {name}",
        _verdicts=(
            f"Partial rank and {name} do not clearly disagree",
            f"Partial rank and {name} disagree, which suggests that {meaning}",
        ),
        against=against,
        n_boot=n_boot,
        _estimates=pd.DataFrame(estimates.T, list(fit._names), ["partial_rank", against]),
    )
