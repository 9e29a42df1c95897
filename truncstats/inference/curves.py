"""Estimated distributions, as step functions on the user's time axis."""

from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from numbers import Real
from typing import Any, ClassVar, Generic, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from truncstats import wording
from truncstats.arrays import Bools, Floats
from truncstats.errors import DataError, check_choice, check_level, warn
from truncstats.inference.results import Result, critical_value, wald_table
from truncstats.notes import Note
from truncstats.samples.follow_up import count_up_to

# Products of many factors miss a round value such as 1/2 by about this much.
PROBABILITY_SLACK = 1e-12
RANGE_CODES = ("groups-start-apart", "groups-end-apart")
NOTHING_IN_COMMON = "The groups have no range of times in common. Compare fewer groups."


def as_times(times: ArrayLike) -> Floats:
    values = np.asarray(times)
    with suppress(TypeError, ValueError):  # text, dates, and missing values that are objects
        if values.dtype.kind not in "mM" and not np.isnan(numbers := values.astype(float)).any():
            return numbers
    raise ValueError("Times must be numbers in the sample's unit, and none may be missing.")


def elementwise(function: Callable[[Floats], Floats], times: ArrayLike) -> Any:
    """A float for one time, an array for several."""
    values = function(as_times(times))
    return float(values) if np.ndim(values) == 0 else values


def log_log_limits(value: Floats, error: Floats, level: float) -> tuple[Floats, Floats]:
    """Pointwise limits of a probability that are symmetric in log(-log(value))."""
    inside = (value > 0) & (value < 1)
    safe, edge = np.where(inside, value, 0.5), np.where(np.isnan(error), np.nan, value)
    with np.errstate(over="ignore", divide="ignore"):
        power = np.exp(critical_value(level) * error / (safe * -np.log(safe)))
        return np.where(inside, safe**power, edge), np.where(inside, safe ** (1 / power), edge)


def normal_row(estimate: float, error: float, level: float, name: str) -> pd.Series:
    margin = critical_value(level) * error
    limits = {"lower": estimate - margin, "upper": estimate + margin}
    return pd.Series({"estimate": estimate, "std_error": error, **limits}, name=name)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Curve(Result):
    """An estimated survival curve, with pointwise standard errors and confidence limits.

    Its methods take one time or many, in the sample's unit. The curve is flat beyond the last
    observed time, where the data say nothing. Where it has fallen to zero (under right truncation,
    where the cdf is zero) it has no standard error and no limits.

    Examples
    --------
    >>> import truncstats as ts
    >>> channing = ts.datasets.load("channing")
    >>> curve = ts.product_limit(channing, given=816)
    >>> curve.survival([816, 900]).round(2).tolist()
    [1.0, 0.85]
    """

    _usual_kind: ClassVar[str] = "survival"
    _shares_estimates: ClassVar[bool] = False  # with other groups' curves, so they are correlated

    _times: Floats  # (m,) where it steps, ascending
    _survival: Floats  # (m + 1,) before the first step, then after each
    _errors: Floats  # (m + 1,)
    _span: tuple[float, float]  # the range over which it is worth drawing
    _of_cdf: bool = False  # estimated in reverse time: the cdf is the natural scale

    def __post_init__(self) -> None:
        # The variance formulas give zero there, however few subjects the last step rests on.
        object.__setattr__(self, "_errors", np.where(self._is_spent, np.nan, self._errors))

    @property
    def _is_spent(self) -> Bools:
        return (1 - self._survival if self._of_cdf else self._survival) < PROBABILITY_SLACK

    @property
    def times(self) -> Floats:
        """The times at which the curve changes, in rising order."""
        return self._times.copy()

    @property
    def _axis(self) -> tuple[str, str | None]:
        """The name and the unit of the time axis."""
        return self.sample.time_label, self.sample.unit

    @property
    def _probability_label(self) -> str:
        return wording.probability_axis(self._of_cdf)

    @property
    def _has_errors(self) -> bool:
        return True

    def _step_at(self, times: Floats) -> Any:
        # A table of all the steps needs no search.
        return slice(1, None) if times is self._times else count_up_to(self._times, times)

    def survival(self, t: ArrayLike) -> Any:
        """Return P(T > t), the probability of no event by ``t``, for one time or an array of
        them."""
        return elementwise(lambda times: self._survival[self._step_at(times)], t)

    def cdf(self, t: ArrayLike) -> Any:
        """Return P(T <= t), the probability of the event by ``t``, for one time or an array of
        them.
        """
        return 1 - self.survival(t)

    def std_error(self, t: ArrayLike) -> Any:
        """Return the standard error of ``survival(t)``, which is also that of ``cdf(t)``."""
        return elementwise(self._errors_at, t)

    def _errors_at(self, times: Floats) -> Floats:
        return self._errors[self._step_at(times)]

    def _limits_at(self, times: Floats, level: float) -> tuple[Floats, Floats]:
        survival, error = self._survival[self._step_at(times)], self._errors_at(times)
        if not self._of_cdf:
            return log_log_limits(survival, error, level)
        lower, upper = log_log_limits(1 - survival, error, level)
        return 1 - upper, 1 - lower

    def conf_int(
        self, t: ArrayLike | None = None, level: float = 0.95, *, kind: str | None = None
    ) -> pd.DataFrame:
        """Give pointwise confidence limits.

        Parameters
        ----------
        t
            One time or many. The default is every time at which the curve changes.
        level
            The confidence level of the intervals.
        kind
            "survival" or "cdf". The default is "cdf" for a cumulative incidence, and "survival" for
            every other curve.

        Returns
        -------
        pandas.DataFrame
            A row for each time, with the ``lower`` and the ``upper`` limit.
        """
        check_level(level)
        check_choice("kind", kind := kind or self._usual_kind, ["survival", "cdf"])
        times = self._times if t is None else np.ravel(as_times(t))
        lower, upper = self._limits_at(times, level)
        if kind == "cdf":
            lower, upper = 1 - upper, 1 - lower
        index = pd.Index(times, name="time", copy=True)
        return pd.DataFrame({"lower": lower, "upper": upper}, index)

    def _crossing(self, survival: Floats, q: Floats) -> Floats:
        if np.any((q <= 0) | (q > 1)):
            raise ValueError("q must be above 0 and at most 1, such as 0.5 for the median.")
        reached = 1 - np.minimum.accumulate(survival)
        steps = np.concatenate([[-np.inf], self._times, [np.inf]])
        return steps[np.searchsorted(reached, q - PROBABILITY_SLACK)]

    def quantile(self, q: ArrayLike) -> Any:
        """Return the first time at which ``cdf`` reaches ``q``, such as 0.5 for the median. It is
        infinite if the curve does not get that far.
        """
        return elementwise(lambda levels: self._crossing(self._survival, levels), q)

    def quantile_conf_int(self, q: float = 0.5, level: float = 0.95) -> tuple[float, float]:
        """Return a table of ``lower`` and ``upper`` limits for ``quantile(q)``. They are the times
        at which the pointwise limits reach ``q`` (Brookmeyer and Crowley 1982), or else infinite.
        """
        check_level(level)
        lower, upper = self._limits_at(np.append(-np.inf, self._times), level)
        known = ~np.isnan(lower)
        if not known.any():
            return np.nan, np.nan
        # Where there is no band, nothing is ruled out that was not ruled out next to it.
        lower = np.where(known, lower, lower[known][0] if self._of_cdf else 0)
        upper = np.where(known, upper, 1)
        return float(self._crossing(lower, as_times(q))), float(self._crossing(upper, as_times(q)))

    def to_frame(self, level: float = 0.95) -> pd.DataFrame:
        """Return the curve as a table, with a row for each time at which it changes."""
        check_level(level)
        table = pd.DataFrame({"time": self._times, "survival": self._survival[1:]})
        if self._has_errors:
            table["std_error"] = self._errors_at(self._times)
            table["lower"], table["upper"] = self._limits_at(self._times, level)
        return table

    def table_at(self, t: ArrayLike, level: float = 0.95) -> pd.DataFrame:
        """Return a table of survival at the times ``t``, with its standard error and limits. It is
        blank past the data.
        """
        times = np.ravel(as_times(t))
        table = pd.DataFrame({"survival": self.survival(times)}, pd.Index(times, name="time"))
        if self._has_errors:
            table["std_error"] = self.std_error(times)
            table[["lower", "upper"]] = self.conf_int(times, level).to_numpy()
        table.loc[self._is_past_the_data(times)] = np.nan
        return table

    def _is_past_the_data(self, times: Floats) -> Bools:
        late = count_up_to(np.array(self._span[1:]), times, inclusive=False) > 0
        return late & (self.survival(times) > PROBABILITY_SLACK)

    @property
    def _area_start(self) -> float:
        """``given`` or the earliest entry; zero for those who are followed from the start."""
        delayed = "entry" in self.sample.columns or getattr(self, "given", None) is not None
        return self._span[0] if delayed and not self._of_cdf else min(self._span[0], 0.0)

    @property
    def _range(self) -> tuple[float, float]:
        """The curve is that of the people whose event lies between these times."""
        return -np.inf, np.inf

    def _chance_beyond(self, time: float, side: int) -> float:
        """Of an event by ``time`` (side 0) or after it (side 1), if the range goes so far."""
        if side:
            return self.survival(time) if time < self._range[1] else 0.0
        return self.cdf(time) if time > self._range[0] else 0.0

    def _up_to(self, end: float) -> "Curve":
        """The curve of those whose event comes by ``end``, which is within its range."""
        return self

    def _counted(self) -> dict[str, float]:
        """The subjects and the events that the curve rests on: those past ``given``."""
        subjects, events = self.sample._follow_up.counts_after(getattr(self, "given", None))
        return {"subjects": subjects, "events": events}

    def restricted_mean(self, t: float, level: float = 0.95) -> pd.Series:
        """Give the restricted mean: the expected event-free time between the curve's start and
        ``t``.

        Parameters
        ----------
        t
            The time up to which to count. The start is ``given``, the earliest entry, or zero.
        level
            The confidence level of the intervals.

        Returns
        -------
        pandas.Series
            The ``estimate``, which is the area under the curve, with its standard error and limits.
        """
        return self._mean_between(self._area_start, t, level)

    def _mean_between(self, start: float, t: float, level: float) -> pd.Series:
        """Given survival to ``start``, if that is after the curve's own."""
        if not (isinstance(t, Real) and start < t < np.inf):
            raise ValueError(
                f"t must be a finite time after the curve's start, {wording.number(start)}: {t!r}."
            )
        if self._is_past_the_data(np.array([float(t)]))[0]:
            end = wording.with_unit(self._span[1], self._axis[1])
            cause = f"The data end at {end}, and past that the curve is taken as flat."
            warn([Note("past-the-data", cause, "Choose an earlier time for the restricted mean.")])
        edges = np.concatenate([[start], self._times[(self._times > start) & (self._times < t)]])
        widths, later = np.diff(edges, append=t), start > self._area_start
        height = self.survival(start) if later else 1.0
        if not height > 0:
            cause = f"A curve is zero by {wording.number(start)}."
            raise DataError(Note("zero-at-start", cause, "Start it later, with {given}."))
        area = float(widths @ self.survival(edges)) / height
        return normal_row(area, self._area_error(edges, widths, later), level, "restricted_mean")

    def _area_error(self, edges: Floats, widths: Floats, conditional: bool) -> float:
        """Of the area of the pieces that start at ``edges``; if ``conditional``, of that area
        over the first piece's height."""
        return np.nan

    def _median_row(self, interval: bool = True) -> dict[str, Any]:
        median = [self.quantile(0.5), *(self.quantile_conf_int(0.5) if interval else ())]
        shown = [value if np.isfinite(value) else "not reached" for value in median]
        return self._counted() | dict(
            zip(["median", "lower 95%", "upper 95%"], shown, strict=False)
        )

    def _summary_table(self) -> pd.DataFrame:
        return pd.DataFrame([self._median_row(self._has_errors)])

    def _median_in_words(self) -> str:
        median = self.quantile(0.5)
        return wording.with_unit(median, self._axis[1]) if np.isfinite(median) else "not reached"

    def _finding(self) -> str:
        return f"The median is {self._median_in_words()}."


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ModelCurve(Curve):
    """A distribution that comes out of a fitted model, such as a copula fit's ``curve``.

    It has the methods of every `Curve`. Its standard errors are NaN if the model gives none.

    Examples
    --------
    >>> import truncstats as ts
    >>> aids = ts.datasets.load("aids")
    >>> curve = ts.copula_npmle(aids, "frank").curve
    >>> print(0 < curve.cdf(24) < curve.cdf(48) < 1)
    True
    """

    _shares_estimates = True

    _axis_of: tuple[str, str | None]
    _title: str
    _assumes: str
    _of_bound: bool = False  # it is the distribution of the entry times, or of the limits

    @property
    def _probability_label(self) -> str:
        if not self._of_bound:
            return super()._probability_label
        return "Share who enter by then" if self._of_cdf else "Share with a later limit"

    @property
    def title(self) -> str:
        return self._title

    @property
    def _axis(self) -> tuple[str, str | None]:
        return self._axis_of

    @property
    def _has_errors(self) -> bool:
        return bool(np.isfinite(self._errors[~self._is_spent]).all())

    def _assumption(self) -> str:
        return self._assumes


def common_range(curves: Iterable[Curve]) -> tuple[float, float]:
    """The times between which an event could be seen in every group."""
    lows, highs = zip(*(curve._range for curve in curves), strict=True)
    return max(lows), min(highs)


C = TypeVar("C", bound=Curve)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class GroupedCurves(Result, Mapping[Hashable, C], Generic[C]):
    """A curve for each group, as `product_limit` returns with ``by``.

    It maps each group's label to its curve, and its own methods put the groups side by side.

    Attributes
    ----------
    by
        The name of the grouping.

    Examples
    --------
    >>> import truncstats as ts
    >>> channing = ts.datasets.load("channing")
    >>> curves = ts.product_limit(channing, by="sex", given=816)
    >>> list(curves), round(float(curves["male"].survival(900)), 3)
    (['female', 'male'], 0.805)
    """

    by: str
    _curves: dict[Hashable, C]

    __eq__ = object.__eq__
    __hash__ = object.__hash__

    def __getitem__(self, label: Hashable) -> C:
        if label not in self._curves:
            raise KeyError(f"{label!r} is none of the groups {wording.listing(self._curves)}.")
        return self._curves[label]

    def __iter__(self) -> Iterator[Hashable]:
        return iter(self._curves)

    def __len__(self) -> int:
        return len(self._curves)

    def _named(self, in_words: bool = False) -> dict[str, C]:
        """A bare 0 or 1 would tell a reader nothing. A table's index keeps each label as it is."""
        name = wording.group_name if in_words else "{} = {}".format
        return {
            label if isinstance(label, str) else name(self.by, label): curve
            for label, curve in self.items()
        }

    @property
    def title(self) -> str:
        return f"{next(iter(self.values())).title}, by {self.by}"

    def _assumption(self) -> str:
        return next(iter(self.values()))._assumption()

    def _finding(self) -> str:
        named = self._named(in_words=True)
        medians = [f"{curve._median_in_words()} ({name})" for name, curve in named.items()]
        return f"The medians by {self.by} are {', '.join(medians[:8])}."

    def _facts(self) -> dict[str, str]:
        return next(iter(self.values()))._facts()

    def to_frame(self, level: float = 0.95) -> pd.DataFrame:
        """The curves' tables, one below the other, with a ``group`` column."""
        tables = [
            curve.to_frame(level).assign(group=[label] * curve._times.size)
            for label, curve in self.items()
        ]
        table = pd.concat(tables, ignore_index=True)
        return table[["group", *table.columns[:-1]]]

    def table_at(self, t: ArrayLike, level: float = 0.95) -> pd.DataFrame:
        """Each group's survival at chosen times."""
        tables = [curve.table_at(t, level) for curve in self.values()]
        return pd.concat(tables, keys=list(self._named()), names=["group"])

    def restricted_mean(self, t: float, level: float = 0.95) -> pd.DataFrame:
        """Each group's expected further time by ``t``, then its difference from the first group's.

        All count from one ``start``, by which every group has come under observation. Under right
        or double truncation they also describe only those whose event comes by one ``end``, the
        latest that every group could show.
        """
        named, (low, end) = self._named(), common_range(self.values())
        start = max(curve._area_start for curve in named.values())
        if any(curve._chance_beyond(low, 0) for curve in named.values()):
            start = max(start, low)
        if not start < end:
            raise DataError(NOTHING_IN_COMMON)
        rows = {name: c._up_to(end)._mean_between(start, t, level) for name, c in named.items()}
        means = pd.DataFrame(rows).T
        estimates, errors = means[["estimate", "std_error"]].to_numpy().T
        gaps = wald_table(estimates[1:] - estimates[0], self._gap_errors(errors, start, t), level)
        table = pd.concat([means, gaps.set_axis(self._comparisons())]).assign(start=start)
        return table.assign(end=end) if np.isfinite(end) else table

    def _gap_errors(self, errors: Floats, start: float, t: float) -> Floats:
        """Of the differences in restricted mean, given the ``errors`` of the means themselves."""
        return np.hypot(errors[1:], errors[0])

    def _comparisons(self) -> list[str]:
        reference, *others = self._named()
        return [f"{name} − {reference}" for name in others]

    def difference(self, t: ArrayLike, level: float = 0.95) -> pd.DataFrame:
        """The risk of the event by ``t`` in each group, less that in the first.

        Parameters
        ----------
        t
            One time, or several.
        level
            The confidence level of the Wald limits.

        Returns
        -------
        pandas.DataFrame
            ``estimate``, ``std_error``, ``lower``, ``upper`` and ``pvalue``, with a row for each
            comparison or, for several times, for each comparison and time. A positive difference
            means more events. It is blank where either curve has run out of data.

        Examples
        --------
        >>> import truncstats as ts
        >>> curves = ts.product_limit(ts.datasets.load("channing"), by="sex", given=840)
        >>> curves.difference(1020).round(2)
                       estimate  std_error  lower  upper  pvalue
        comparison
        male − female      0.08       0.08  -0.08   0.24    0.32
        """
        check_level(level)
        times, ((_, first), *others) = np.ravel(as_times(t)), self.items()
        if not others:
            raise DataError(f"{self.by!r} has a single value, so there is nothing to compare.")
        tables = []
        for label, curve in others:
            errors = self._difference_errors(label, times)
            table = wald_table(curve.cdf(times) - first.cdf(times), errors, level)
            table.loc[curve._is_past_the_data(times) | first._is_past_the_data(times)] = np.nan
            tables.append(table.set_axis(pd.Index(times, name="time")))
        warn(note for note in self._notes if note.code in RANGE_CODES)
        table = pd.concat(tables, keys=self._comparisons(), names=["comparison"])
        return table if np.ndim(t) else table.droplevel("time")

    def _difference_errors(self, label: Hashable, times: Floats) -> Floats:
        if (first := next(iter(self.values())))._shares_estimates:
            raise DataError(
                "These groups' curves rest on the same estimates, so their difference has no "
                "standard error. Compare the groups with a regression model."
            )
        return np.hypot(self[label].std_error(times), first.std_error(times))

    def _summary_table(self) -> pd.DataFrame:
        table = pd.concat([curve._summary_table() for curve in self.values()])
        return table.set_axis(pd.Index(list(self._named(in_words=True)), dtype=object))
