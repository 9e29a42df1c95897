"""What fits with covariates share."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from truncstats.arrays import Floats
from truncstats.errors import DataError, check_choice, warn
from truncstats.inference.curves import as_times
from truncstats.inference.ratios import joint_pvalue
from truncstats.inference.results import Fit
from truncstats.notes import Note
from truncstats.samples.formulas import Block, Design
from truncstats.samples.tables import as_frame, by_label, plain, to_pandas
from truncstats.wording import count, p_equals, paragraph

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
    """A fit with covariates."""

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

    def interpret(self, term: str | None = None) -> str:
        """The ``interpretation``, speaking of this covariate's coefficient (default: the first)."""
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
        if curve := self._design.curve_with(name):
            return [
                f"The coefficients of {curve.title} describe one curve, and mean nothing singly. "
                f"The Wald test that it is flat gives {p_equals(joint_pvalue(self, curve.names))}."
            ]
        return [self._effect_of(name), self._meaning()]

    def _effect_of(self, name: str) -> str:
        scale = self._scale
        return (
            f"{self._design.contrast(name)} {scale.verb} {scale.in_words(self.params[name])}"
            f"{scale.suffix} ({self._figures(name)})."
        )

    def _meaning(self) -> str:
        """How to read an effect, where that is not plain."""
        return ""

    def _figures(self, name: str) -> str:
        """A coefficient's interval and p-value, for the brackets after its estimate."""
        lower, upper, pvalue = self._reported().loc[name, ["lower", "upper", "pvalue"]]
        if np.isnan(lower):
            return "with no interval"
        unbounded = np.isinf(lower) and np.isinf(upper)
        in_words = self._scale.in_words
        interval = "unbounded" if unbounded else f"{in_words(lower)} to {in_words(upper)}"
        return f"95% interval {interval}, {p_equals(pvalue)}"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SurvivalRegressionFit(RegressionFit):
    """A fit whose model defines a survival curve for each subject."""

    def predict_survival(
        self, frame: pd.DataFrame, times: ArrayLike, given: ArrayLike | None = None
    ) -> pd.DataFrame:
        """P(T > t), with a row for each row of ``frame`` and a column for each time.

        ``given`` is one time, or one for each row. It conditions on T > given or, for a
        right-truncated sample, on T <= given. A pandas Series is matched to the rows by label.
        """
        frame, grid, condition = read_request(frame, times, given)
        survival = self._predict(frame, grid[None, :], condition)
        self._check_start(frame, condition)
        return pd.DataFrame(survival, index=frame.index, columns=pd.Index(grid, name="time"))

    def _check_start(self, frame: pd.DataFrame, given: Floats | None) -> None:
        follow_up = self.sample._follow_up
        if follow_up.truncated:
            start = follow_up.grid[:1] if given is None else follow_up.flip(given)
            warn(self._start_notes(frame, float(follow_up.flip(start.min()))))

    def _start_notes(self, frame: pd.DataFrame, start: float) -> list[Note]:
        """Why predictions that count from ``start`` rest on too few subjects, if they do."""
        return []

    def _survival_from(self, hazard: Floats) -> Floats:
        """From a cumulative hazard on the working axis."""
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
