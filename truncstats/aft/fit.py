"""The result of a rank AFT fit."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from truncstats.aft import sentences
from truncstats.aft.equations import Equations
from truncstats.aft.model import GAMMA, AftModel
from truncstats.aft.residual_curve import residual_curves
from truncstats.aft.score_map import ScoreMap, score_map
from truncstats.aft.score_sets import ScoreSets
from truncstats.aft.solver import Root, solve_near
from truncstats.arrays import Floats
from truncstats.caching import cached_property
from truncstats.errors import DataError, check_choice, check_count, warn
from truncstats.inference.bootstrap import remembered_bootstrap
from truncstats.inference.regression import SurvivalRegressionFit, independence
from truncstats.inference.scales import LOG_TIME, Scale, change_in_time
from truncstats.nonparametric.product_limit import check_curve_options
from truncstats.nonparametric.steps import Steps
from truncstats.notes import Note
from truncstats.wording import listing


def parameter_vector(values: Any, names: tuple[str, ...], others: Floats, argument: str) -> Floats:
    """All the parameters in order, or some of them by name with ``others`` filling in."""
    if isinstance(values, Mapping | pd.Series):
        for name in dict(values):
            check_choice(f"A name in {argument}", name, names)
        values = [values.get(name, other) for name, other in zip(names, others, strict=True)]
    vector = np.array(values, dtype=float).ravel()
    if vector.size != len(names) or not np.isfinite(vector).all():
        raise ValueError(f"{argument} needs one finite number for each of {listing(names, 20)}.")
    return vector


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class RankAftFit(SurvivalRegressionFit):
    """The rank AFT model, as `rank_aft` returns it. That function's help gives the sources.

    ``params`` holds beta, the effects on log time, and for the dependent model gamma, under the
    name "truncation". Predictions from that model read each row's entry time (or limit) from the
    table.

    The summary has score intervals, which hold the values that the score test does not reject.
    Report those, since they also hold with short follow-up. A score limit is infinite, or for gamma
    1, where the data set none, and both are NaN if every value is rejected. They exist even if the
    fit did not converge. ``conf_int`` and ``to_frame`` give the paper's Wald figures unless asked
    for ``kind="score"``.

    Examples
    --------
    >>> import truncstats as ts
    >>> channing = ts.datasets.load("channing")
    >>> fit = ts.rank_aft(channing, "male")
    >>> lower, upper = fit.conf_int(kind="score").loc["truncation"]
    >>> lower < 0 < upper  # so entry may well be independent
    True
    """

    interval_kinds, summary_kind, _reports_errors = ("wald", "score"), "score", False

    _model: AftModel
    _equations: Equations
    _root: Root

    @property
    def dependent(self) -> bool:
        """Whether gamma was estimated, and not fixed at zero."""
        return self._model.dependent

    @property
    def log(self) -> bool:
        """Whether the model is of the logarithms of the times."""
        return self._model.log

    @property
    def title(self) -> str:
        return "Rank AFT with dependent truncation" if self.dependent else "Rank AFT (Lai-Ying)"

    @property
    def _bound(self) -> str:
        return self._model.follow_up.bound_name

    @property
    def _scale(self) -> Scale:
        scale = LOG_TIME if self.log else change_in_time(self.sample.unit)
        return replace(scale, suffix=f" at the same {self._bound}") if self.dependent else scale

    def _label(self, name: str) -> str:
        return f"γ ({self._bound})" if self.dependent and name == GAMMA else super()._label(name)

    def _methods(self) -> dict[str, str]:
        return {"Intervals and p-values": "from the score test"}

    @cached_property
    def _score_sets(self) -> ScoreSets:
        errors = self._errors / self._equations.units
        return ScoreSets(self._equations, self._root, errors)

    @property
    def score_pvalues(self) -> pd.Series:
        """The score test's p-value of no effect, for each parameter. Unlike ``pvalues``, they hold
        with short follow-up.
        """
        return self._series(self._pvalues("score"), "pvalue")

    def _pvalues(self, kind: str) -> Floats:
        if kind == "wald":
            return super()._pvalues(kind)
        return np.array([self._score_sets.pvalue(column) for column in self._score_sets.columns])

    def _limits(self, level: float, kind: str) -> tuple[Floats, Floats]:
        return super()._limits(level, kind) if kind == "wald" else self._score_sets.limits(level)

    def _wald_notes(self) -> list[Note]:
        return self._wald_check

    @cached_property
    def _wald_check(self) -> list[Note]:
        if not np.all(self._errors > 0):
            return []
        labels = [self._label(name) for name in self._names]
        return sentences.wald_notes(self._score_sets, labels, self._estimates / self._errors)

    @property
    def notes(self) -> tuple[Note, ...]:
        """What calls for care. Any note on the Wald figures is last, and takes time to work out."""
        return tuple(dict.fromkeys([*self._shown_notes, *self._wald_check]))

    def _findings(self, name: str | None) -> list[str]:
        effect = super()._findings(name)
        if not self.dependent:
            return effect
        gamma = self._reported().loc[GAMMA]
        if warning := sentences.gamma_warning(gamma, self._bound):
            return [warning, *effect]
        return [*effect, sentences.gamma_finding(gamma, self._bound)] if self.converged else []

    def _assumption(self) -> str:
        if self.dependent:
            return "The model assumes one error distribution for everyone."
        return f"This assumes {independence(self.sample.truncated)}."

    def residual_curve(
        self,
        by: Any = None,
        given: float | None = None,
        min_at_risk: float = 1,
        *,
        adjusted: bool = False,
        at: Any = None,
        n_boot: int = 200,
        seed: int = 0,
        n_jobs: int = -1,
    ) -> Any:
        """Estimate the distribution of the residuals. If the model holds, it is the same in all
        groups.

        Parameters
        ----------
        by, given, min_at_risk
            These mean what they do in `product_limit`, on the scale of the residuals.
        adjusted
            Move everyone to the average covariates and entry, and return to the unit of time.
            Raw residuals belong to a subject whose regressors are all zero; when that is far from
            the data, as with log ages, their band is too wide to be of use.
        at
            Parameter values to use in place of the estimates. The curve then has no band.
        n_boot, seed, n_jobs
            The bootstrap behind the band. It runs when the band is first needed; 0 means no band.

        Returns
        -------
        ResidualCurve or GroupedCurves
            The product-limit curve of log T - beta'X - gamma log(entry), or one for each group.
        """
        check_curve_options(given, min_at_risk)
        check_count("n_boot", n_boot, 0)
        params, band = self._estimates, None
        if at is not None:
            params = parameter_vector(at, self._names, params, "at")
        elif n_boot:
            band = partial(remembered_bootstrap, self, n_boot, seed, n_jobs)
        return residual_curves(
            self.sample, self._model, params, by, given, min_at_risk, adjusted, band
        )

    def score_map(self, term: str | None = None, size: int = 41) -> ScoreMap:
        """Return a `ScoreMap` of the estimating functions, on a grid of ``size`` values of one
        coefficient (default: the first) and of gamma.
        """
        check_count("size", size, 2)
        term = self._names[0] if term is None else term
        check_choice("term", term, self._names)
        columns = {self._names.index(term), *([len(self._names) - 1] if self.dependent else [])}
        return score_map(self, self._equations, self._score_sets, sorted(columns), size)

    def _prediction_columns(self) -> list[Any]:
        bound = [self.sample.columns[self._bound]] if self.dependent else []
        return list(dict.fromkeys([*self._design.columns, *bound]))

    def _refit(self, weight: Floats) -> Floats | None:
        root = solve_near(self._equations.reweighted(weight), self._root)
        return root.theta * self._equations.units if root.verified else None

    def _predict(self, frame: pd.DataFrame, times: Floats, given: Floats | None) -> Floats:
        model, regressors = self._model, self._design.for_rows(frame)
        if self.dependent:
            bounds = model.transform(self.sample._read_bound(frame))
            if not np.isfinite(bounds).all():
                raise DataError(f"Each {self._bound} must be positive: the model takes its log.")
            regressors = np.column_stack([regressors, bounds])
        shift = (regressors * self._estimates).sum(axis=1, keepdims=True)
        steps = Steps.of(model.residuals(self._estimates))
        start = None if given is None else model.transform(given) - shift
        if steps.collapse is not None and np.any(
            start is None or steps.passed_by(start) <= steps.collapse
        ):
            cause = (
                "The residual curve collapses on an early, tiny risk set, and so do these "
                "predictions."
            )
            warn([Note("residuals-collapse", cause, "Start them past that time with {given}.")])
        return steps.survival(model.transform(times) - shift, start)
