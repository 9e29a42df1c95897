"""Adjusted curves as results: with bands, tables, restricted means and differences."""

from collections.abc import Hashable
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from truncstats.arrays import Bools, Floats, Ints, weighted_quantile
from truncstats.errors import DataError, warn
from truncstats.inference.curves import (
    Curve,
    GroupedCurves,
    elementwise,
    log_log_limits,
    normal_row,
)
from truncstats.inference.progress import track
from truncstats.nonparametric.averaging import Average
from truncstats.notes import Note
from truncstats.samples.follow_up import FollowUp, count_up_to
from truncstats.samples.robust import robust_meat
from truncstats.wording import in_prose, number, p_equals, roundest, stated, with_unit

_KNOTS = 32  # the fewest of each kind; see `_knots`
_EFFORT = 2e6  # subjects times steps
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(6)


@dataclass(frozen=True, eq=False)
class Jackknife:
    """From each row's influence to a standard error."""

    follow_up: FollowUp
    clusters: Ints | None

    def error(self, influence: Floats) -> float:
        return float(np.sqrt(robust_meat(self.follow_up, influence[:, None], self.clusters)[0, 0]))

    def errors(self, average: Average, times: Floats, less: Average | None = None) -> Floats:
        """Of the curve at each time, or of its difference from another."""
        errors, one = np.empty(times.size), np.ones(1)
        with track("Adjusted curves", times.size) as advance:
            for place, time in enumerate(times.reshape(-1, 1)):
                other = less.influence(time, one) if less else 0
                errors[place] = self.error(average.influence(time, one) - other)
                advance(1)
        return errors.reshape(times.shape)


def _knots(clock: Floats, subjects: float) -> Ints:
    """The steps at which an error is worked out: all, if that is quick. Otherwise most of the
    first and the last, some at equal counts of steps, and some at equal rises of the ``clock``."""
    each = max(_KNOTS, int(_EFFORT / 4 / subjects))
    if clock.size <= 4 * each:
        return np.arange(clock.size)
    early = np.geomspace(1, clock.size, each) - 1
    by_clock = np.searchsorted(clock, clock[-1] * (np.arange(each) + 0.37) / each)
    places = [early, clock.size - 1 - early, np.linspace(0, clock.size - 1, each), by_clock]
    return np.unique(np.concatenate(places).round().astype(np.intp))


def step_errors(jackknife: Jackknife, average: Average, times: Floats, survival: Floats) -> Floats:
    """At every step. An error takes a pass over the rows, so a large sample has them at only a
    hundred steps or so. Between those, its relative variance grows as Greenwood's sum would."""
    if not times.size:
        return times
    follow_up, height = jackknife.follow_up, np.maximum(survival, 1e-150)
    events = follow_up.event_sum(follow_up.frequency)[np.searchsorted(follow_up.grid, times)]
    clock = np.cumsum(np.diff(np.log(height), prepend=0) ** 2 / events)
    knots = _knots(clock, follow_up.once_each(follow_up.frequency).sum())
    exact = jackknife.errors(average, times[knots])
    errors = height * np.sqrt(np.interp(clock, clock[knots], (exact / height[knots]) ** 2))
    errors[knots] = exact
    return errors


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class AdjustedCurve(Curve):
    """The mean of a population's predicted curves, with one covariate set to one level.

    It is one of the `AdjustedCurves`. Its ``sample`` and ``at_risk`` are of the subjects who do
    have that level.

    Attributes
    ----------
    given
        The time at which the population is event-free, if one was named.

    Examples
    --------
    >>> import truncstats as ts
    >>> channing = ts.datasets.load("channing")
    >>> men = ts.cox(channing, "sex").adjusted_curves("sex", given=840)["male"]
    >>> print(int(men.sample.n_subjects))
    97
    """

    given: float | None
    _average: Average
    _jackknife: Jackknife
    _title: str
    _assumes: str

    @property
    def title(self) -> str:
        return self._title

    def _assumption(self) -> str:
        return self._assumes

    def at_risk(self, t: ArrayLike) -> Any:
        """The number of subjects with this level who are at risk at exactly ``t``."""
        return elementwise(self.sample._follow_up.counted().at_risk, t)

    def table_at(self, t: ArrayLike, level: float = 0.95) -> pd.DataFrame:
        table = super().table_at(t, level)
        table.insert(0, "at_risk", self.at_risk(table.index))
        return table

    @property
    def _area_start(self) -> float:
        delayed = self.sample.truncated or self.given is not None
        return self._span[0] if delayed else min(self._span[0], 0.0)

    def _area_influence(self, start: float, t: float) -> Floats:
        """A run of short steps counts as its middle one, scaled to the run's area."""
        edges = np.concatenate([[start], self._times[(self._times > start) & (self._times < t)]])
        widths, heights = np.diff(edges, append=t), self.survival(edges)
        runs = np.arange(edges.size)
        if edges.size > 3 * _KNOTS:
            slices = np.floor((edges - start) / (t - start) * _KNOTS)
            runs = np.unique(slices + runs * 2 * _KNOTS // edges.size, return_inverse=True)[1]
        areas = np.bincount(runs, widths * heights)
        middles = np.searchsorted(np.cumsum(widths * heights), np.cumsum(areas) - areas / 2)
        middles = np.minimum(middles, edges.size - 1)
        return self._average.influence(edges[middles], areas / np.maximum(heights[middles], 1e-300))

    def _area_error(self, edges: Floats, widths: Floats, conditional: bool) -> float:
        return self._jackknife.error(self._area_influence(edges[0], edges[-1] + widths[-1]))


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class AdjustedIncidence(AdjustedCurve):
    """The adjusted curve of a Fine-Gray model. ``cdf(t)`` is the cumulative incidence by ``t``.

    Examples
    --------
    >>> import truncstats as ts
    >>> frame = ts.simulation.CompetingDesign().draw(400).sample.frame.assign(group=[0, 1] * 200)
    >>> ends = {"event_value": "illness", "competing_value": "death"}
    >>> fit = ts.fine_gray(ts.LeftTruncated(frame, "entry", "exit", "end", **ends), "group")
    >>> "incidence" in fit.adjusted_curves("group")[1].table_at(1.0)
    True
    """

    _usual_kind = "cdf"

    @property
    def _is_spent(self) -> Bools:
        return np.zeros(self._survival.shape, dtype=bool)

    @property
    def _probability_label(self) -> str:
        return "Cumulative incidence"

    def to_frame(self, level: float = 0.95) -> pd.DataFrame:
        """One row for each time at which the event of interest occurs."""
        return self.table_at(self._times, level).drop(columns="at_risk").reset_index()

    def table_at(self, t: ArrayLike, level: float = 0.95) -> pd.DataFrame:
        """The incidence at chosen times, with errors and limits. It is blank past the data."""
        table = super().table_at(t, level).rename(columns={"survival": "incidence"})
        return table.assign(incidence=1 - table["incidence"])

    def _mean_between(self, start: float, t: float, level: float) -> pd.Series:
        cause = "A cumulative incidence has no restricted mean: some never have the event."
        raise DataError(Note("no-mean-of-incidence", cause, "Compare the risks with difference()."))

    def _summary_table(self) -> pd.DataFrame:
        row = self.table_at(end := self._span[1])[["incidence", "lower", "upper"]].iloc[0]
        row = row.rename({"lower": "lower 95%", "upper": "upper 95%"})
        return pd.DataFrame([self._counted() | {"by_time": end, **row}])

    def _finding(self) -> str:
        end = self._span[1]
        return f"By {with_unit(end, self.sample.unit)}, {self.cdf(end):.1%} have had the event."


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SmoothAdjustedCurve(AdjustedCurve):
    """The adjusted curve of a parametric model.

    It can be read at any time, and ``times`` is a grid over the data.

    Examples
    --------
    >>> import truncstats as ts
    >>> channing = ts.datasets.load("channing")
    >>> men = ts.parametric(channing, "sex").adjusted_curves("sex", given=840)["male"]
    >>> print(round(men.survival(men.quantile(0.5)), 3))
    0.5
    """

    def survival(self, t: ArrayLike) -> Any:
        """P(T > t)."""
        return (
            self._survival[1:].copy()
            if t is self._times
            else elementwise(self._average.survival, t)
        )

    def _errors_at(self, times: Floats) -> Floats:
        if times is self._times:
            return self._errors[1:]
        return self._jackknife.errors(self._average, times)

    def _limits_at(self, times: Floats, level: float) -> tuple[Floats, Floats]:
        return log_log_limits(self.survival(times), self._errors_at(times), level)

    def _reaching(self, curve: Any, on_grid: Floats, q: float) -> float:
        """Where a falling curve reaches 1 - q. The grid says between which times to look."""
        from scipy.optimize import brentq  # It is slow to load, and seldom needed.

        if not np.isfinite(after := float(self._crossing(np.append(1, on_grid), np.array(q)))):
            return after
        before = self._times[max(int(np.searchsorted(self._times, after)) - 1, 0)]
        ends = [float(curve(np.array(time))) - (1 - q) for time in (before, after)]
        if ends[0] * ends[1] >= 0:
            return after
        return brentq(lambda time: float(curve(np.array(time))) - (1 - q), before, after, rtol=1e-9)

    def quantile(self, q: ArrayLike) -> Any:
        """The time at which ``cdf`` reaches ``q``; infinite if that is beyond the data."""
        find = np.vectorize(lambda q: self._reaching(self.survival, self._survival[1:], q))
        return elementwise(find, q)

    def quantile_conf_int(self, q: float = 0.5, level: float = 0.95) -> tuple[float, float]:
        """Where the pointwise limits reach ``q``, or infinity."""
        lower, upper = (
            self._reaching(lambda time, k=side: self._limits_at(time, level)[k], limit, q)
            for side, limit in enumerate(self._limits_at(self._times, level))
        )
        return lower, upper

    def _is_past_the_data(self, times: Floats) -> Bools:
        return count_up_to(np.array(self._span[1:]), times, inclusive=False) > 0

    def _rule(self, start: float, t: float) -> tuple[Floats, Floats]:
        """Gauss's nodes and weights, on pieces that are shorter near the start."""
        edges = start + (t - start) * np.append([0, 1e-3, 1e-2], np.linspace(0.05, 1, 12))
        half = np.diff(edges)[:, None] / 2
        return (edges[:-1, None] + half * (1 + _NODES)).ravel(), (half * _WEIGHTS).ravel()

    def _area_influence(self, start: float, t: float) -> Floats:
        return self._average.influence(*self._rule(start, t))

    def _mean_between(self, start: float, t: float, level: float) -> pd.Series:
        if not (isinstance(t, Real) and start < t < np.inf):
            raise ValueError(
                f"t must be a finite time after the curve's start, {number(start)}: {t!r}."
            )
        if t > self._span[1]:
            end = with_unit(self._span[1], self.sample.unit)
            cause = f"The data end at {end}, and past that the curve is an extrapolation."
            warn([Note("past-the-data", cause, "Choose an earlier time for the restricted mean.")])
        nodes, weights = self._rule(start, t)
        error = self._jackknife.error(self._area_influence(start, t))
        return normal_row(weights @ self.survival(nodes), error, level, "restricted_mean")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class AdjustedCurves(GroupedCurves[AdjustedCurve]):
    """A curve for each level of one covariate, as ``fit.adjusted_curves(by)`` returns them.

    It maps each level to its `AdjustedCurve`. The curves share one model and one population, and
    the standard errors of their differences allow for that.

    Examples
    --------
    >>> import truncstats as ts
    >>> channing = ts.datasets.load("channing")
    >>> curves = ts.cox(channing, "sex").adjusted_curves("sex", given=840)
    >>> list(curves.difference(1020).index)
    ['male − female']
    """

    _averaged: str  # whom the curves are averaged over, in a few words

    @property
    def _first(self) -> AdjustedCurve:
        return next(iter(self.values()))

    def _difference_errors(self, label: Hashable, times: Floats) -> Floats:
        return self._first._jackknife.errors(self[label]._average, times, self._first._average)

    def _gap_errors(self, errors: Floats, start: float, t: float) -> Floats:
        first, *others = (curve._area_influence(start, t) for curve in self.values())
        return np.array([self._first._jackknife.error(other - first) for other in others])

    def _facts(self) -> dict[str, str]:
        return {"Averaged over": self._averaged, "Standard errors": "robust"}

    @property
    def _telling_time(self) -> float:
        """A round time by which about half of the events have happened."""
        follow_up, (start, end) = self.sample._follow_up, self._first._span
        end = min(end, *(curve._span[1] for curve in self.values()))
        counted = follow_up.event & (follow_up.exit > start) & (follow_up.exit <= end)
        if not counted.any():
            return end
        weight = follow_up.frequency[counted]
        low, high = weighted_quantile(follow_up.exit[counted], weight, [0.45, 0.6])
        return roundest(float(low), float(high)) if high > low else float(low)

    def _finding(self) -> str:
        time, of_cdf = self._telling_time, self._first._of_cdf
        when, levels = with_unit(time, self.sample.unit, exact=True), list(self.items())[:8]
        names = [stated({self.by: label}) for label, _ in levels]
        chances = [curve.cdf(time) if of_cdf else curve.survival(time) for _, curve in levels]
        what = f"cumulative incidence by {when}" if of_cdf else f"survival at {when}"
        said = f"The adjusted {what} is {in_prose(map('{:.1%} for {}'.format, chances, names))}."
        if len(self) != 2:
            return said
        estimate, _, lower, upper, pvalue = self.difference(time).iloc[0]
        return (
            f"{said} For {names[1]} the risk by then differs by {100 * estimate:+.1f} percentage "
            f"points (95% interval {100 * lower:+.1f} to {100 * upper:+.1f}, {p_equals(pvalue)})."
        )
