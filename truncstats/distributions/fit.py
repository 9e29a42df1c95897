"""The result of a parametric fit."""

from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from truncstats.arrays import Floats
from truncstats.distributions import checks
from truncstats.distributions.curve import ParametricCurve, assumptions, conditional
from truncstats.distributions.families import Family
from truncstats.distributions.influence import ParametricInfluence
from truncstats.distributions.search import Solution, solve_from
from truncstats.errors import DataError
from truncstats.inference.regression import SurvivalRegressionFit
from truncstats.inference.results import ChiSquareTest, critical_value, two_sided_pvalue
from truncstats.inference.scales import LOG_TIME, UNSCALED, Scale, log_ratio_of
from truncstats.nonparametric.adjusted_curves import SmoothAdjustedCurve
from truncstats.nonparametric.adjusting import AdjustableFit
from truncstats.wording import number


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ParametricFit(AdjustableFit, SurvivalRegressionFit):
    """A smooth distribution fitted by maximum likelihood, as `parametric` returns it.

    ``params`` are a constant, the covariates' effects, and the distribution's other parameters. If
    the likelihood has no maximum, ``converged`` is false, and the parameters that the data do not
    determine are NaN. ``plot(kind=...)`` draws the "curve", "hazard", "residuals" or "effects".

    Examples
    --------
    >>> import truncstats as ts
    >>> channing = ts.datasets.load("channing")
    >>> print(round(ts.parametric(channing, "male", "weibull").params["sigma"], 4))
    0.1134
    """

    _adjusted = SmoothAdjustedCurve

    _solution: Solution

    @property
    def distribution(self) -> str:
        """The name of the distribution, such as "weibull"."""
        return self._solution.model.name

    @property
    def loglik(self) -> float:
        """The log-likelihood at its maximum or, if it has none, the highest value that was
        reached."""
        return self._solution.summit.loglik

    @property
    def aic(self) -> float:
        """Akaike's criterion, of which less is better. It is NaN under sampling weights."""
        return np.nan if self._weighted else 2 * len(self._names) - 2 * self.loglik

    @property
    def _weighted(self) -> bool:
        return "sampling_weights" in self.sample.columns

    @property
    def observed_from(self) -> float | None:
        """The earliest entry or, under right truncation, the longest limit; otherwise None. With
        this as ``given``, a curve needs no extrapolation to times at which nobody could be seen."""
        return self._solution.data.condition

    @property
    def _family(self) -> Family:
        return self._solution.model.family

    @property
    def title(self) -> str:
        joint = " of referral and the event" if self._solution.data.referred else ""
        return f"{self._family.title} model{joint}"

    @property
    def _scale(self) -> Scale:
        if not self._design.names:
            return UNSCALED
        return LOG_TIME if self._family.on_log_time else log_ratio_of("hazard")

    def _baseline_names(self) -> list[str]:
        return [name for name in self._names if name not in self._design.names]

    def _methods(self) -> dict[str, str]:
        knots = np.exp(getattr(self._solution.model.clock, "knots", []))
        return {"Knots": ", ".join(map(number, knots))} if knots.size else {}

    def _kind_of_errors(self) -> str:
        return "robust" if self._weighted else ""

    def _facts(self) -> dict[str, str]:
        facts = {"Log-likelihood": f"{self.loglik:.3f}", "AIC": f"{self.aic:.2f}"}
        return {} if self._weighted else facts

    def _null_values(self) -> Floats:
        return self._solution.model.positive(len(self._names)).astype(float)

    def _on_wald_scale(self) -> tuple[Floats, Floats, Floats]:
        """Which parameters are positive; then estimates and errors, of the logs of those."""
        positive = self._null_values() > 0
        size = np.where(positive, self._estimates, 1)
        return (
            positive,
            np.where(positive, np.log(size), self._estimates),
            self._errors / size,
        )

    def _pvalues(self, kind: str) -> Floats:
        """Two-sided Wald tests against 0 or, for a parameter that must be positive, against 1."""
        _, estimates, errors = self._on_wald_scale()
        return two_sided_pvalue(estimates / errors)

    def _limits(self, level: float, kind: str) -> tuple[Floats, Floats]:
        positive, estimates, errors = self._on_wald_scale()
        limits = estimates + critical_value(level) * errors * np.array([[-1], [1]])
        lower, upper = np.where(positive, np.exp(np.minimum(limits, 700)), limits)
        return lower, upper

    def _findings(self, name: str | None) -> list[str]:
        if name is not None or not self.converged:
            return super()._findings(name)
        data = self._solution.data
        return [self.curve(given=None if data.reverse else data.steady_condition).median_sentence()]

    def _assumption(self) -> str:
        return assumptions(self._solution)

    def _require_identified(self, design: Floats, given: Floats | None) -> None:
        """Without a maximum some curves are still known, such as those given an early event."""
        solution, data = self._solution, self._solution.data
        if self.converged:
            return
        model, size = solution.model, design.shape[1]
        starts = np.broadcast_to(0.0 if given is None else np.ravel(given), size)
        # One time, a little way into the curve, stands for all of it.
        middle = np.where(starts > 0, starts * (0.7 if data.reverse else 1.1), np.median(data.time))
        with np.errstate(all="ignore"):
            at, before = (
                model.terms("cdf" if data.reverse else "survival", solution.theta, t, design)
                for t in (middle, np.where(starts > 0, starts, middle))
            )
            log = at.value - (starts > 0) * before.value
            scores = at.scores - (starts > 0) * before.scores
            if (
                solution.rises
                and np.all(log < 0)
                and solution.summit.identifies(scores / log).all()
            ):
                return
        raise DataError(next(note for note in self._notes if note.lead))

    def curve(
        self, covariates: Mapping[Any, Any] | None = None, given: float | None = None
    ) -> ParametricCurve:
        """Give the fitted distribution for one kind of subject.

        Parameters
        ----------
        covariates
            That subject's values, such as ``{"sex": "male"}``. The default is the mean of each
            term.
        given
            Describe those who are event-free at this time or, under right truncation, those whose
            event comes by it.

        Returns
        -------
        ParametricCurve
            It has survival, hazard, quantiles and restricted means, each with an interval.
        """
        if given is not None and not (isinstance(given, Real) and np.isfinite(given)):
            raise ValueError(f"given must be one time, in the sample's unit, not {given!r}.")
        model, whose = self._solution.model, ""
        if covariates is None:
            design = model.design(model.centre[None])
            whose = " at the covariates' means" if self._design.names else ""
        else:
            row = (
                covariates
                if isinstance(covariates, pd.DataFrame)
                else pd.DataFrame([dict(covariates)])
            )
            if len(row) != 1:
                raise DataError("Give one subject's covariates. For several, use predict_survival.")
            design = model.design(self._design.for_rows(row))
        self._require_identified(design, None if given is None else np.array(given))
        return ParametricCurve._of(
            self.sample, self._solution, design, given, whose, self._own_notes
        )

    def _predict(self, frame: pd.DataFrame, times: Floats, given: Floats | None) -> Floats:
        design = self._solution.model.design(self._design.for_rows(frame))
        self._require_identified(design, given)
        return self._survival_from(0.0 - conditional(self._solution, times, design, given))

    def _hazard_model(self) -> ParametricInfluence:
        return ParametricInfluence(self._solution, self._design)

    def residuals(self) -> pd.DataFrame:
        """Cox-Snell residuals: each row's fitted cumulative hazard at entry and at exit.

        If the model holds they are a left-truncated, censored sample of unit exponentials. Under
        right truncation they run in reverse time; for a referred sample they start at referral;
        and for a doubly truncated one they are those of the distribution within the row's window.
        """
        entry, exit = checks.residuals(self._solution)
        return self.sample.times.assign(entry=entry, exit=exit)[
            ["entry", "exit", "event", "weight"]
        ]

    def goodness_of_fit(self) -> ChiSquareTest:
        """Observed against expected events, in up to eight ranges of the residual."""
        if self._weighted:
            raise DataError(
                "The test does not hold under sampling weights. Compare the curves, with plot()."
            )
        return checks.goodness_of_fit(self.sample, self._solution)

    def referral_check(self) -> checks.ReferralCheck:
        """Whether the events' referral fractions have the fitted beta distribution, and are
        unrelated to the time and the covariates."""
        if not self._solution.data.referred:
            raise DataError("Only a referred sample has a referral fraction. Use goodness_of_fit.")
        return checks.referral_check(self.sample, self._solution)

    def _refit(self, weight: Floats) -> Floats | None:
        model, data = self._solution.model, self._solution.data
        solution = solve_from(model, data.reweighted(weight), self._solution.theta)
        return model.to_user(solution.theta)[0] if solution.converged else None
