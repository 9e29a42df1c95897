"""The result of a rank AFT fit."""

from collections.abc import Mapping
from dataclasses import dataclass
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
from truncstats.inference.regression import NOT_SOLVED, SurvivalRegressionFit
from truncstats.nonparametric.product_limit import check_curve_options
from truncstats.nonparametric.steps import Steps
from truncstats.notes import Note
from truncstats.wording import listing, percent_change, pvalue, with_unit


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
    """``params`` holds beta and, for the dependent model, gamma as ``"truncation"``.

    Under the dependent model, prediction reads each row's entry time (or limit) from the frame.
    """

    _model: AftModel
    _equations: Equations
    _root: Root

    @property
    def dependent(self) -> bool:
        return self._model.dependent

    @property
    def log(self) -> bool:
        return self._model.log

    @property
    def title(self) -> str:
        return "Rank AFT with dependent truncation" if self.dependent else "Rank AFT (Lai-Ying)"

    @property
    def _bound(self) -> str:
        return self._model.follow_up.bound_name

    @property
    def _scale_label(self) -> str:
        unit = f" ({self.sample.unit})" if self.sample.unit else ""
        return "Change in log time" if self.log else f"Change in time{unit}"

    def _label(self, name: str) -> str:
        return f"γ ({self._bound})" if self.dependent and name == GAMMA else super()._label(name)

    def _facts(self) -> dict[str, str]:
        return {
            "Coefficients": self._scale_label.lower(),
            "Intervals and p-values": "from the score test, with the Wald figures beside them",
        }

    @cached_property
    def _score_sets(self) -> ScoreSets:
        errors = self.std_errors.to_numpy() / self._equations.units
        return ScoreSets(self._equations, self._root, errors)

    @property
    def score_pvalues(self) -> pd.Series:
        """Score tests of no effect. Unlike ``pvalues``, they hold with short follow-up."""
        sets = self._score_sets
        return self._series(np.array([sets.pvalue(column) for column in sets.columns]), "pvalue")

    def conf_int(self, level: float = 0.95, kind: str = "wald") -> pd.DataFrame:
        """The paper's "wald" intervals, or the values that the "score" test does not reject.

        A score limit is infinite, or for gamma 1, where the data set none. Both are NaN if every
        value is rejected. They exist even if the fit did not converge.
        """
        check_choice("kind", kind, ["wald", "score"])
        limits = super().conf_int(level)
        if kind == "score":
            limits["lower"], limits["upper"] = self._score_sets.limits(level)
        return limits

    def _reported(self, level: float = 0.95) -> pd.DataFrame:
        return pd.concat([self.params, self.conf_int(level, "score"), self.score_pvalues], axis=1)

    def _summary_table(self) -> pd.DataFrame:
        table = super()._summary_table()
        wald = {
            "Wald SE": self.std_errors,
            "Wald 95%": [sentences.span(*row) for row in self.conf_int().to_numpy()],
            "Wald p": self.pvalues.map(pvalue),
        }
        return table.assign(**wald) if self.converged else table

    def _speaking_of(self, name: Any) -> str:
        table, warning, finding = self._reported(), "", ""
        if self.dependent:
            gamma = table.loc[GAMMA]
            warning = sentences.gamma_warning(gamma, self._bound)
            finding = "" if warning else sentences.gamma_finding(gamma, self._bound)
        if not self.converged:
            return f"{NOT_SOLVED} {warning}".strip()
        effect = "" if name is None else self._effect_in_words(name)
        assumes = (
            "The model assumes one error distribution for everyone."
            if self.dependent
            else "This assumes independent truncation and censoring."
        )
        return " ".join(filter(None, [warning, effect, finding, assumes]))

    def _change_in_words(self, beta: float) -> str:
        if np.isinf(beta):
            return f"any amount {'longer' if beta > 0 else 'shorter'}"
        if self.log:
            return percent_change(beta)
        size = with_unit(float(f"{abs(beta):.3g}"), self.sample.unit)
        return f"{size} {'longer' if beta > 0 else 'shorter'}"

    def _effect_in_words(self, name: str) -> str:
        change = self._change_in_words(self.params[name])
        return (
            f"{self._design.contrast(name)} goes with a time to event that is {change}"
            f"{f' at the same {self._bound}' if self.dependent else ''} "
            f"({self._figures(name, self._change_in_words)})."
        )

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
        """The product-limit curve of g(T) - beta'X - gamma g(entry), with a bootstrap band.

        ``by``, ``given`` and ``min_at_risk`` are those of `product_limit`, on the curve's own axis.

        Parameters
        ----------
        adjusted
            Move everyone to the average covariates and entry, and return to the unit of time.
            Raw residuals belong to a subject whose regressors are all zero; when that is far from
            the data, as with log ages, their band is too wide to be of use.
        at
            Parameter values to use in place of the estimates. The curve then has no band.
        n_boot, seed, n_jobs
            The bootstrap behind the band. It runs when the band is first needed; 0 means no band.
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
        """The estimating functions over one coefficient (default: the first) and gamma."""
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
            note = Note(
                "The residual curve collapses on an early, tiny risk set, and so do these "
                "predictions.",
                "Start them past that time with given=.",
                "Start them past that time with {conditional}.",
            )
            warn([note])
        return steps.survival(model.transform(times) - shift, start)
