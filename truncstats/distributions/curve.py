"""The smooth curve of a parametric fit, with intervals by the delta method."""

from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from truncstats.arrays import Bools, Floats
from truncstats.distributions.laws import Kind
from truncstats.distributions.search import Solution
from truncstats.errors import DataError
from truncstats.inference.curves import Curve, as_times, elementwise, log_log_limits
from truncstats.inference.regression import independence
from truncstats.inference.results import critical_value
from truncstats.notes import Note
from truncstats.samples.base import Sample
from truncstats.wording import number, with_unit

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(12)
_LOG_RANGE = 230.0  # times are sought between exp(-230) and exp(230)


def conditional(solution: Solution, times: Floats, design: Floats, given: Floats | None) -> Floats:
    """The log of P(T > t | T > given) or, for a right-truncated sample, of P(T <= t | T <= given).
    It has a row for each column of ``design``."""
    kind: Kind = "cdf" if solution.data.reverse else "survival"
    value = solution.model.log_probability(kind, solution.theta, times, design)
    if given is None:
        return value
    if solution.data.reverse and np.any(given <= 0):
        raise ValueError("given must be above zero: no event comes by time zero.")
    with np.errstate(invalid="ignore"):
        value = value - solution.model.log_probability(kind, solution.theta, given, design)
    unchanged = times >= given if solution.data.reverse else times <= given
    return np.where(unchanged, 0.0, np.minimum(np.where(np.isnan(value), -np.inf, value), 0))


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ParametricCurve(Curve):
    """A fitted distribution at one set of covariates, as ``fit.curve()`` returns it.

    It goes on beyond the data, by extrapolation. ``times`` is a grid over the data's range, which
    ``to_frame`` uses. Intervals come from the delta method.

    Attributes
    ----------
    given
        The time on which it is conditioned, if any.

    Examples
    --------
    >>> import truncstats as ts
    >>> channing = ts.datasets.load("channing")
    >>> curve = ts.parametric(channing, distribution="gompertz").curve(given=900)
    >>> print(round(curve.survival(curve.quantile(0.5)), 3))
    0.5
    """

    given: float | None
    _solution: Solution
    _design: Floats  # one column
    _whose: str

    @classmethod
    def _of(
        cls,
        sample: Sample,
        solution: Solution,
        design: Floats,
        given: float | None,
        whose: str,
        notes: Sequence[Note],
    ) -> Self:
        span, reverse = list(solution.data.span), solution.data.reverse
        if given is not None:
            span[reverse] = max(given, 0.0)
            span[1] = span[1] if span[1] > span[0] else 1.2 * span[0]
        times = np.linspace(span[0], span[1], 201)
        survival = np.exp(
            conditional(solution, times, design, None if given is None else np.array(given))[0]
        )
        return cls(
            sample=sample,
            _notes=notes,
            given=given,
            _times=times,
            _survival=np.append(1, 1 - survival if reverse else survival),
            _errors=np.array(np.nan),
            _span=(span[0], span[1]),
            _of_cdf=reverse,
            _solution=solution,
            _design=design,
            _whose=whose,
        )

    @property
    def title(self) -> str:
        return f"{self._solution.model.family.title} curve"

    @property
    def observed_range(self) -> tuple[float, float]:
        """The two times outside which the curve is an extrapolation."""
        return self._solution.data.span

    def _log(self, times: Floats) -> Floats:
        """The log of the survival or, for a right-truncated sample, of the cdf."""
        given = None if self.given is None else np.array(self.given)
        return conditional(self._solution, np.ravel(times), self._design, given).reshape(
            times.shape
        )

    @np.errstate(all="ignore")
    def _terms(self, kind: Kind, times: Floats) -> tuple[Floats, Floats]:
        """A log density or probability and its gradient, less those of the condition."""
        model, theta = self._solution.model, self._solution.theta
        times = np.clip(np.ravel(times), 1e-100, 1e100)
        value, scores, _ = model.terms(kind, theta, times, self._design.repeat(times.size, axis=1))
        if self.given is not None and self.given > 0:
            start = model.terms(self._kind, theta, np.array([min(self.given, 1e100)]), self._design)
            return value - start.value, scores - start.scores
        return value, scores

    @property
    def _kind(self) -> Kind:
        return "cdf" if self._of_cdf else "survival"

    @np.errstate(all="ignore")
    def _gradient(self, times: Floats) -> Floats:
        """The gradient of the survival with respect to the parameters."""
        log = self._log(np.ravel(times))
        scores = np.exp(log) * self._terms(self._kind, times)[1]
        return np.where((log < 0) & (log > -700), -scores if self._of_cdf else scores, 0)

    def _survival_at(self, times: Floats) -> Floats:
        return 0.0 - np.expm1(self._log(times)) if self._of_cdf else np.exp(self._log(times))

    def survival(self, t: ArrayLike) -> Any:
        """Return P(T > t), the probability of no event by ``t``, for one time or an array of
        them."""
        return elementwise(self._survival_at, t)

    def _errors_at(self, times: Floats) -> Floats:
        return self._solution.summit.errors(self._gradient(times)).reshape(times.shape)

    def _limits_at(self, times: Floats, level: float) -> tuple[Floats, Floats]:
        lower, upper = log_log_limits(np.exp(self._log(times)), self._errors_at(times), level)
        return (1 - upper, 1 - lower) if self._of_cdf else (lower, upper)

    @np.errstate(all="ignore")
    def _hazard(self, times: Floats) -> tuple[Floats, Floats]:
        """The hazard, and the standard error of its log."""
        times = np.ravel(times)
        density, scores = self._terms("density", times)
        if self._of_cdf:
            left = self._survival_at(times)
            log, scores = density - np.log(left), scores - self._gradient(times) / left
            possible = (times >= 0) & (left > 0)
        else:
            survival, of_survival = self._terms("survival", times)
            log, scores = density - survival, scores - of_survival
            possible = times >= max(self.given or 0, 0)
        hazard, error = np.exp(log), self._solution.summit.errors(scores)
        if (start := possible & (times == 0)).any() and (limit := self._hazard_at_zero) is not None:
            hazard[start], error[start] = limit, np.nan
        return np.where(possible, hazard, 0), np.where(possible, error, 0)

    @property
    def _hazard_at_zero(self) -> float | None:
        """Zero or infinity, in a family whose early hazard is like a power of time.

        Otherwise it is None, and the hazard just after zero serves.
        """
        if self._solution.model.name == "gompertz":
            return None
        earlier, later = self._terms("density", np.array([1e-100, 1e-50]))[0]
        return np.inf if earlier > later else 0.0

    def hazard(self, t: ArrayLike) -> Any:
        """The rate of events per unit of time among those still without one, in forward time."""
        return elementwise(lambda times: self._hazard(times)[0].reshape(times.shape), t)

    def hazard_conf_int(self, t: ArrayLike, level: float = 0.95) -> pd.DataFrame:
        """Pointwise limits for ``hazard(t)``, symmetric in its log. At time zero there are none if
        the family's hazard can only be zero or infinite there."""
        times = np.ravel(as_times(t))
        hazard, error = self._hazard(times)
        factor = np.exp(np.minimum(critical_value(level) * error, 300))
        index = pd.Index(times, name="time", copy=True)
        return pd.DataFrame({"lower": hazard / factor, "upper": hazard * factor}, index)

    def _time_at(self, logs: Floats) -> Floats:
        """The inverse of ``_log``, by bisection; infinite if the curve never gets there."""
        low, width = np.full(logs.shape, -_LOG_RANGE), 2 * _LOG_RANGE
        for _ in range(60):
            width /= 2
            here = self._log(np.exp(low + width))
            low = low + width * (here < logs if self._of_cdf else here > logs)
        return np.where(low > _LOG_RANGE - 1, np.inf, np.exp(low))

    @np.errstate(divide="ignore")
    def _quantile(self, q: Floats) -> Floats:
        if np.any((q <= 0) | (q > 1)):
            raise ValueError("q must be above 0 and at most 1, such as 0.5 for the median.")
        end = self.given if self._of_cdf and self.given else np.inf
        return np.where(q < 1, self._time_at(np.log(q) if self._of_cdf else np.log1p(-q)), end)

    def quantile(self, q: ArrayLike) -> Any:
        """The time at which ``cdf`` reaches ``q``; infinite if it never does."""
        return elementwise(self._quantile, q)

    @np.errstate(all="ignore")
    def quantile_conf_int(self, q: float = 0.5, level: float = 0.95) -> tuple[float, float]:
        """Return a table of limits for ``quantile(q)``, symmetric in the log of the time since the
        curve's start.
        """
        z, time = critical_value(level), self._quantile(as_times([q]))
        if not np.isfinite(time[0]):
            reached = self._times[self._limits_at(self._times, level)[0] <= 1 - q]
            return float(reached.min(initial=self._times[-1])), np.inf
        error = self._errors_at(time) / np.exp(self._terms("density", time)[0])
        since = time - self._start
        lower, upper = self._start + since * np.exp(z * error / since * np.array([-1, 1]))
        return float(lower), float(min(upper, self.given) if self._of_cdf and self.given else upper)

    @property
    def _start(self) -> float:
        return 0.0 if self._of_cdf else max(self.given or 0.0, 0.0)

    def _is_past_the_data(self, times: Floats) -> Bools:
        return np.zeros(times.shape, dtype=bool)

    def restricted_mean(self, t: float, level: float = 0.95) -> pd.Series:
        """The area under the curve from its start (``given``, or zero) to ``t``: the expected
        further time by then. ``t=np.inf`` gives the life expectancy."""
        z, start = critical_value(level), self._start
        if not (isinstance(t, Real) and t > start):
            raise ValueError(f"t must be one time after the curve's start, {number(start)}: {t!r}.")
        # Pieces over each of which the curve changes little, wherever it falls.
        hazards = np.append(np.geomspace(1e-12, 1, 41), np.arange(2, 600, 3))
        cuts = self._time_at(
            np.log1p(-np.exp(-hazards[hazards < 30])) if self._of_cdf else -hazards
        )
        end = min(float(t), cuts[-1], np.exp(_LOG_RANGE))
        first = min(max(cuts[0], start), end)
        edges = np.log(
            np.union1d(np.geomspace(first, end, 40), cuts[(cuts > first) & (cuts < end)])
        )
        half = np.diff(edges)[:, None] / 2
        times = np.exp(edges[:-1, None] + half * (1 + _NODES)).ravel()
        widths = times * (half * _WEIGHTS).ravel()
        area = first - start + widths @ self._survival_at(times)
        if end < t and end * self.survival(end) > 1e-6 * area:
            raise DataError("The fitted curve falls too slowly to have a mean. Give a finite t.")
        error = float(self._solution.summit.errors(self._gradient(times) @ widths[:, None])[0])
        factor = np.exp(min(z * error / area, 300))
        limits = {"lower": area / factor, "upper": min(area * factor, float(t) - start)}
        return pd.Series({"estimate": area, "std_error": error, **limits}, name="restricted_mean")

    def median_sentence(self) -> str:
        """The median and its interval in words, with its condition, and whether data reach it."""
        median, unit, subject = self.quantile(0.5), self.sample.unit, "The"
        if self.given is not None:
            condition = "the event by" if self._of_cdf else "survival to"
            subject = f"Given {condition} {with_unit(self.given, unit)}, the"
        subject = f"{subject} {self._solution.model.family.label} median{self._whose}"
        if not np.isfinite(median):
            return f"{subject} is never reached: the fitted curve levels off above one half."
        lower, upper = (number(limit, 3) for limit in self.quantile_conf_int())
        first, last = self.observed_range
        beyond = ""
        if median > last or self._start < first:
            beyond = f", by extrapolation {'past' if median > last else 'to before'} the data"
        return f"{subject} is {with_unit(median, unit)} (95% interval {lower} to {upper}){beyond}."

    def _finding(self) -> str:
        return self.median_sentence()

    def _assumption(self) -> str:
        return assumptions(self._solution)


def assumptions(solution: Solution) -> str:
    data, family = solution.data, solution.model.family
    times = "a smooth hazard" if solution.model.name == "spline" else f"{family.label} times"
    if data.covariates.size and not family.on_log_time:
        times += ", proportional hazards"
    if data.referred:
        return (
            f"This assumes {times}, and referral at a fraction of the time that is unrelated to "
            "its length and to the covariates. It extrapolates that shape past the follow-up, and "
            "to the people who were not referred in time."
        )
    if np.isfinite(data.upper).any():
        return (
            f"This assumes {times} and independent truncation. The share of events after the "
            "longest limit comes from that shape alone."
        )
    return f"This assumes {times} and {independence(bool(data.lower.any()))}."
