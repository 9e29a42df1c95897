"""What fits with covariates share."""

from collections.abc import Callable, Hashable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from truncstats.arrays import Floats
from truncstats.caching import cached_property
from truncstats.errors import DataError, check_choice, warn
from truncstats.inference.curves import GroupedCurves, as_times
from truncstats.inference.effects import Effect, behind, effect_of
from truncstats.inference.results import Fit
from truncstats.notes import Note
from truncstats.samples.formulas import Block, Design
from truncstats.samples.profiles import Profiles
from truncstats.samples.tables import as_frame, by_label, plain, to_pandas
from truncstats.wording import count, paragraph

NOT_SOLVED = "The equations were not solved, so these numbers are not estimates."


def _for_each_row(given: Any, index: pd.Index) -> Floats:
    given = to_pandas(given)
    if isinstance(given, pd.DataFrame) and given.shape[1] == 1:
        given = given.iloc[:, 0]
    if isinstance(given, pd.Series) and len(given) > 1:
        matched = by_label(given, index, "given", len(index))
        given = plain(given if matched is None else matched)
    column = as_times(given).reshape(-1, 1)
    if len(column) not in (1, len(index)):
        raise ValueError("given must be one time, or one time for each row of the frame.")
    return column


def with_level(frame: pd.DataFrame, column: Hashable, level: Any) -> pd.DataFrame:
    """The same rows, all with this value of one column."""
    frame = frame.copy(deep=False)
    frame[column] = pd.Series([level]).repeat(len(frame)).array
    return frame


def read_request(
    frame: Any, times: ArrayLike, given: ArrayLike | None
) -> tuple[pd.DataFrame, Floats, Floats | None]:
    """The rows to predict for, the times, and a column of conditions."""
    frame = as_frame(frame)
    if len(frame) == 0:
        raise DataError("The table has no rows to predict for.")
    return (
        frame,
        np.ravel(as_times(times)),
        None if given is None else _for_each_row(given, frame.index),
    )


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class RegressionFit(Fit):
    """A fitted model with covariates. Besides what every `Fit` has, it can state their effects.

    Examples
    --------
    >>> import truncstats as ts
    >>> channing = ts.datasets.load("channing")
    >>> "multiplies the hazard by 1.37" in ts.cox(channing, "sex").interpretation
    True
    """

    _design: Design

    @property
    def _own_notes(self) -> list[Note]:
        return [*self._design.notes, *self._notes]

    @property
    def _blocks(self) -> list[Block]:
        return self._design.blocks

    @property
    def _hazard(self) -> str:
        return self.sample._hazard_name

    def _covariates(self) -> Floats:
        return self._design.matrix

    def _label(self, name: str) -> str:
        return self._design.label(name)

    def _prediction_columns(self) -> list[Any]:
        """The columns that a frame needs for prediction."""
        return self._design.columns

    def __getstate__(self) -> dict[str, Any]:
        return {name: part for name, part in super().__getstate__().items() if name != "_profiles"}

    @cached_property
    def _profiles(self) -> Profiles:
        return Profiles(self.sample, self._design)

    @property
    def _remarks(self) -> dict[str, str]:
        return self._profiles.remarks

    @property
    def _absorbed(self) -> list[Any]:
        """The columns whose own effect is part of the baseline hazard."""
        return list(self._profiles.periods)

    def effect(
        self,
        column: Hashable,
        values: Any = None,
        reference: Any = None,
        at: Mapping[Any, Any] | None = None,
    ) -> Effect:
        """The effect of one covariate, through all the terms in which it appears.

        Under an interaction, a power or a spline, no single coefficient gives it.

        Parameters
        ----------
        column
            A column of the data that the formula uses.
        values
            The values to compare. By default they are a factor's other levels, or some of a
            number's quantiles.
        reference
            The value to compare them with; by default the reference level, or the median.
        at
            Values of the other columns, such as ``{"age": 45}``, or a list of them for each.
            Those left out are at their median or reference level; a 0/1 column is at 0.

        Returns
        -------
        Effect
            ``to_frame()`` is on the scale of the coefficients. It also has ``ratios()``, an
            ``interpretation`` and a ``plot()``.

        Examples
        --------
        >>> import truncstats as ts
        >>> fit = ts.cox(ts.datasets.load("hrs_like"), "csmok * bmi")  # simulated data
        >>> fit.effect("csmok", at={"bmi": [20, 30]}).ratios()[["ratio", "lower", "upper"]].round(2)
                   ratio  lower  upper
        bmi csmok
        20  1       1.69   1.47   1.94
        30  1       2.00   1.84   2.17

        References
        ----------
        Therneau, "Spline terms in a Cox model", a vignette of R's survival package.
        """
        return effect_of(self, column, values, reference, at)._warned()

    def adjusted_curves(
        self, by: Hashable, given: float | None = None, over: Any = None
    ) -> GroupedCurves[Any]:
        """Only Cox fits by partial likelihood, parametric fits and Fine-Gray fits have these."""
        cause = f"The {self.title} has no adjusted curves."
        remedy = "They come from ts.cox by partial likelihood, ts.parametric and ts.fine_gray."
        raise DataError(Note("no-adjusted-curves", cause, remedy))

    def interpret(self, term: str | None = None) -> str:
        """The ``interpretation``, speaking of the `effect` behind this coefficient."""
        if term is not None:
            check_choice("term", term, self._design.names)
        name = term or next(iter(self._design.names), None)
        return self._framed(*self._findings(name))

    def _finding(self) -> str:
        return paragraph(*self._findings(next(iter(self._design.names), None)))

    def _findings(self, name: str | None) -> list[str]:
        """``name`` is None only if the model has no covariate."""
        if name is None or not self.converged:
            return []
        return [*self._effect_of(name), self._meaning()]

    def _effect_of(self, name: str) -> list[str]:
        with suppress(DataError):  # A rank, say, cannot be worked out for values that we choose.
            if effect := behind(self, name):
                return effect._sentences()
        said = self._scale.predicate(self._reported().loc[name])
        return [f"{self._design.contrast(name)} {said}.", self._part_only(name)]

    def _part_only(self, name: str) -> str:
        """What must follow a sentence about a coefficient that is not an overall effect."""
        if name not in self._remarks and not self._design.curve_with(name):
            return ""
        return (
            f"The coefficient of {self._label(name)} is not an overall effect: it is one of "
            "several that make up an interaction or a curve."
        )

    def _meaning(self) -> str:
        """How to read an effect, where that is not plain."""
        return ""


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SurvivalRegressionFit(RegressionFit):
    """A regression that can also predict a survival curve for each subject.

    Examples
    --------
    >>> import truncstats as ts
    >>> channing = ts.datasets.load("channing")
    >>> ts.cox(channing, "sex").predict_survival(channing.frame[:3], [900, 960], given=816).shape
    (3, 2)
    """

    def predict_survival(
        self, frame: pd.DataFrame, times: ArrayLike, given: ArrayLike | None = None
    ) -> pd.DataFrame:
        """Predict the probability of no event by each time.

        Parameters
        ----------
        frame
            A table with the model's covariates, and a row for each subject to predict for.
        times
            The times, in the sample's unit.
        given
            Predict for those who are event-free at this time or, under right truncation, those
            whose event comes by it. It is one time, or one for each row; a pandas Series is matched
            to the rows by label.

        Returns
        -------
        pandas.DataFrame
            A row for each row of ``frame``, and a column for each time.
        """
        frame, grid, condition = read_request(frame, times, given)
        survival = self._through_periods(frame, grid[None, :], condition)
        self._check_periods(frame, grid, condition)
        self._check_start(frame, condition)
        return pd.DataFrame(survival, index=frame.index, columns=pd.Index(grid, name="time"))

    def _through_periods(self, frame: pd.DataFrame, times: Floats, given: Floats | None) -> Floats:
        for column, periods in self._profiles.periods.items():
            if column not in frame:
                after = np.full((1, 1), -np.inf) if given is None else given
                pieces = [
                    self._through_periods(
                        with_level(frame, column, level),
                        np.minimum(times, end),
                        np.maximum(after, start) if start > -np.inf else given,
                    )
                    for level, (start, end) in periods.items()
                ]
                return np.prod(pieces, axis=0)
        return self._predict(frame, times, given)

    def _check_periods(self, frame: pd.DataFrame, times: Floats, given: Floats | None) -> None:
        after = -np.inf if given is None else given[:, 0]
        for column, periods in self._profiles.periods.items():
            if column in frame:
                start, end = np.array([periods.get(v, (0, 0)) for v in frame[column]]).T
                if np.any((after < start) | (times.max(initial=-np.inf) > end)):
                    cause = (
                        f"{column!r} is a period of the time axis, and these predictions carry its "
                        "effects to times outside that period."
                    )
                    remedy = "Leave that column out of the rows for predict_survival."
                    warn([Note("outside-the-period", cause, remedy)])

    def _check_start(self, frame: pd.DataFrame, given: Floats | None) -> None:
        follow_up = self.sample._follow_up
        if follow_up.truncated:
            start = follow_up.grid[:1] if given is None else follow_up.flip(given)
            warn(self._start_notes(frame, float(follow_up.flip(start.min()))))

    def _start_notes(self, frame: pd.DataFrame, start: float) -> list[Note]:
        """Why predictions that count from ``start`` rest on too few subjects, if they do."""
        return []

    def _survival_from(self, hazard: Floats) -> Floats:
        """From a cumulative hazard in analysis time."""
        return -np.expm1(-hazard) if self.sample._follow_up.reverse else np.exp(-hazard)

    @staticmethod
    def _given(survival: Callable[[Floats], Floats], times: Floats, given: Floats | None) -> Floats:
        """Condition a forward-time curve. Past its end it is zero."""
        if given is None:
            return survival(times)
        start = survival(given)
        return np.where(times <= given, 1.0, survival(times) / np.where(start > 0, start, np.inf))

    def _predict(self, frame: pd.DataFrame, times: Floats, given: Floats | None) -> Floats:
        """``times`` is a row and ``given`` a column."""
        raise NotImplementedError


def standardise(covariates: Floats, weight: Floats) -> tuple[Floats, Floats, Floats]:
    """Columns with mean 0 and variance 1, and the means and spreads that were taken out."""
    centre = weight @ covariates / weight.sum()
    centred = covariates - centre
    spread = np.sqrt(weight @ centred**2 / weight.sum())
    spread[spread == 0] = 1.0
    centred /= spread
    return centred, centre, spread


def independence(truncated: bool) -> str:
    """What every model of the follow-up assumes of how subjects come and go."""
    return f"independent {'truncation and censoring' if truncated else 'censoring'}"


def few_events_note(events: float, parameters: int) -> list[Note]:
    if events >= 5 * parameters:
        return []
    cause = (
        f"With {count(events, 'event')} for {count(parameters, 'parameter')}, the standard errors "
        "are not to be trusted."
    )
    return [Note("few-events", cause, "Use a simpler model.")]


def sandwich(slope: Floats, meat: Floats) -> Floats | None:
    """inv(A) B inv(A)', or None if A is singular. Parameters should be on comparable scales."""
    if not np.isfinite(slope).all() or np.linalg.cond(slope) > 1e10:
        return None
    bread = np.linalg.inv(slope)
    return bread @ meat @ bread.T
