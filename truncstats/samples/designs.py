"""Left-truncated, right-truncated and right-censored samples."""

from collections.abc import Hashable
from typing import ClassVar

import numpy as np
import pandas as pd

from truncstats.errors import check_choice
from truncstats.samples.base import Sample
from truncstats.samples.columns import Problem
from truncstats.samples.follow_up import FollowUp
from truncstats.samples.screening import Screening


class _RiskIntervals(Sample):
    """A design in which each subject is at risk between a truncation bound and their own time."""

    _time_role: ClassVar[str] = "exit"
    _bound_role: ClassVar[str] = "entry"
    _reverse: ClassVar[bool] = False

    def _read(
        self,
        screening: Screening,
        roles: dict[str, Hashable | None],
        *,
        closed: str,
        event_value: object,
        origin: object,
        unit: str | None,
        time_label: str | None,
        name: str | None,
        follow_up_unit: str | None = None,
    ) -> None:
        check_choice("closed", closed, ["right", "both"])
        columns = {role: column for role, column in roles.items() if column is not None}
        time_columns = {} if "follow_up" in columns else {self._time_role: roles[self._time_role]}
        if self._bound_role in columns:
            time_columns[self._bound_role] = columns[self._bound_role]
        times, unit = screening.times(time_columns, origin, unit)
        if "follow_up" in columns:
            time_columns["exit"] = columns["follow_up"]
            lengths = screening.lengths(columns["follow_up"], unit, follow_up_unit)
            times["exit"] = times["entry"] + lengths
        event = screening.events(roles["event"], event_value)
        weight = screening.weights(roles["weights"])

        complete = screening.usable.copy()
        bound = times.get(self._bound_role)
        follow_up = FollowUp.from_times(
            None if bound is None else bound[complete],
            times[self._time_role][complete],
            event[complete],
            weight[complete],
            at_risk_on_entry=closed == "both",
            reverse=self._reverse,
        )
        if bound is not None:
            span = np.ones(complete.size, dtype=np.intp)
            span[complete] = follow_up.exit_rank - follow_up.entry_rank
            self._check_order(screening, span, event & (closed == "right"), time_columns)
        screening.doubt_unit(times, columns, unit)
        kept = screening.usable[complete]
        self._set_up(
            screening,
            _follow_up=follow_up if kept.all() else follow_up.take(kept),
            _columns=columns,
            _origin=origin,
            follow_up_unit=follow_up_unit,
            closed=closed,
            unit=unit,
            time_label=time_label
            or str("Time" if origin is not None else columns.get(self._time_role, "Time")),
            name=name,
        )

    def _check_order(
        self,
        screening: Screening,
        span: np.ndarray,
        needs_span: np.ndarray,
        columns: dict[str, Hashable],
    ) -> None:
        time, bound = columns[self._time_role], columns[self._bound_role]
        side = "after" if self._reverse else "before"
        remedy, on_page = "Correct them", None
        if np.mean(span[screening.usable] < 0) > 0.5:
            remedy = (
                "Check that the two columns are not swapped and share an origin"
                if self._reverse
                else f"If {time!r} is the length of follow-up, then exit = entry + follow-up: "
                "give it as follow_up="
            )
            on_page = (
                None if self._reverse else "If it is the length of follow-up, turn on {length}"
            )
        disordered = Problem(span < 0, f"{time!r} is {side} {bound!r}", remedy, on_page)
        screening.reject(disordered, [time, bound])
        moment = "its limit" if self._reverse else "the moment of entry"
        instant = Problem(
            (span == 0) & needs_span,
            f"the event is at {moment}",
            'Use closed="both"',
            "Turn on {at_bound}",
        )
        screening.leave_out(instant, [time, bound])

    def _times_by_role(self) -> dict[str, np.ndarray]:
        follow_up = self._follow_up
        bound = {self._bound_role: follow_up.flip(follow_up.entry)} if self.truncated else {}
        return {**bound, self._time_role: follow_up.flip(follow_up.exit)}

    def ignore_truncation(self) -> Sample:
        return self._untruncated(type(self) if self._reverse else RightCensored)


class LeftTruncated(_RiskIntervals):
    """Delayed entry: a subject is seen only if still event-free at ``entry``.

    Parameters
    ----------
    frame
        A pandas or Polars DataFrame, or an Arrow table.
    entry, exit
        Columns of times on one axis, such as age. ``exit`` is not the length of follow-up.
    event
        Column of 0/1, booleans, yes/no or true/false. Without it, every exit is an event.
    weights
        Column of frequency weights: a weight of 3 is three identical subjects.
    closed
        ``"right"``: at risk when entry < t <= exit. ``"both"``: when entry <= t <= exit.
    invalid
        ``"drop"`` leaves out the rows that would raise, such as an exit before its entry.
    follow_up
        In place of ``exit``: a column of the time from entry to exit.
    follow_up_unit
        Its unit, if that is not ``unit``: age in "years" goes with follow-up in "days".
    event_value
        The value, or list of values, of ``event`` that means an event, for any other coding.
    origin
        For dates: the column, or the single date, at which time starts.
    unit
        The unit of time. Dates are converted to it (default: days); numbers are only labelled.
    time_label, name
        What plots and summaries call the time axis and the data.
    """

    design = "left-truncated"

    def __init__(
        self,
        frame: pd.DataFrame,
        entry: Hashable,
        exit: Hashable | None = None,
        event: Hashable | None = None,
        weights: Hashable | None = None,
        closed: str = "right",
        invalid: str = "raise",
        *,
        follow_up: Hashable | None = None,
        event_value: object = None,
        origin: object = None,
        unit: str | None = None,
        time_label: str | None = None,
        name: str | None = None,
        follow_up_unit: str | None = None,
    ) -> None:
        if follow_up_unit is not None and follow_up is None:
            raise TypeError("follow_up_unit= needs follow_up=, the time from entry to exit.")
        if entry is None:
            raise TypeError("entry must name a column. Without one, use ts.RightCensored.")
        if (exit is None) == (follow_up is None):
            raise TypeError("Give one of exit= and follow_up=, the time from entry to exit.")
        roles = {"entry": entry, "exit": exit, "follow_up": follow_up}
        self._read(
            Screening(frame, invalid),
            {**roles, "event": event, "weights": weights},
            closed=closed,
            event_value=event_value,
            origin=origin,
            unit=unit,
            time_label=time_label,
            name=name,
            follow_up_unit=follow_up_unit,
        )


class RightTruncated(_RiskIntervals):
    """A subject is seen only if ``time <= limit``, as with cases reported by a cut-off date.

    A row whose ``event`` is false is left-censored: the event came before ``time``. With
    ``closed="right"`` a subject is at risk when time <= t < limit. ``limit=None`` gives
    left-censored data without truncation. The other arguments are those of `LeftTruncated`.
    """

    design = "right-truncated"
    _time_role, _bound_role, _reverse = "time", "limit", True

    def __init__(
        self,
        frame: pd.DataFrame,
        time: Hashable,
        limit: Hashable | None,
        event: Hashable | None = None,
        weights: Hashable | None = None,
        closed: str = "both",
        invalid: str = "raise",
        *,
        event_value: object = None,
        origin: object = None,
        unit: str | None = None,
        time_label: str | None = None,
        name: str | None = None,
    ) -> None:
        self._read(
            Screening(frame, invalid),
            {"time": time, "limit": limit, "event": event, "weights": weights},
            closed=closed,
            event_value=event_value,
            origin=origin,
            unit=unit,
            time_label=time_label,
            name=name,
        )


class RightCensored(_RiskIntervals):
    """No truncation: everyone is at risk from the start. The arguments are `LeftTruncated`'s."""

    design = "right-censored"

    def __init__(
        self,
        frame: pd.DataFrame,
        exit: Hashable,
        event: Hashable | None = None,
        weights: Hashable | None = None,
        invalid: str = "raise",
        *,
        event_value: object = None,
        origin: object = None,
        unit: str | None = None,
        time_label: str | None = None,
        name: str | None = None,
    ) -> None:
        self._read(
            Screening(frame, invalid),
            {"exit": exit, "event": event, "weights": weights},
            closed="right",
            event_value=event_value,
            origin=origin,
            unit=unit,
            time_label=time_label,
            name=name,
        )
