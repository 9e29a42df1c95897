"""Left-truncated, right-truncated and right-censored samples."""

from collections.abc import Hashable
from copy import copy
from dataclasses import replace
from typing import ClassVar

import numpy as np
import pandas as pd

from truncstats.arrays import Bools, Ints
from truncstats.errors import DataError, check_choice
from truncstats.notes import Note, Remedy
from truncstats.samples.base import Sample
from truncstats.samples.columns import Problem
from truncstats.samples.follow_up import FollowUp
from truncstats.samples.histories import (
    check_histories,
    outcome_in_every_row,
    outcome_note,
    read_ids,
    split_notes,
)
from truncstats.samples.screening import Screening
from truncstats.wording import with_unit


def _whole_first_unit(follow_up: FollowUp) -> Note:
    cause = (
        "Each subject counts as at risk for the whole unit of entry, though with rounded times "
        "they were there for about half of it. That understates the hazard."
    )
    advice = "Count them from the next unit on, with {closed}."
    remedy = Remedy(advice, cost=follow_up.events_at_entry(), closed="right")
    return Note("whole-first-unit", cause, remedy)


def refuse_options(design: str, **options: object) -> None:
    for option, value in options.items():
        if value is not None:
            raise DataError(
                f"A {design} sample cannot take {option}=: no method for this design allows for "
                "it. It is for ts.LeftTruncated and ts.RightCensored."
            )


def _follows_on(follow_up: FollowUp, ids: Ints, complete: Bools) -> Bools:
    """`FollowUp.follows_on` for every row of the table; ``follow_up`` has the complete ones."""
    rows = np.zeros(complete.size, dtype=bool)
    rows[complete] = replace(follow_up, subject=ids[complete]).follows_on()
    return rows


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
        competing_value: object = None,
        rounded: bool = False,
    ) -> None:
        check_choice("closed", closed, ["right", "both"])
        if roles.get("event_time") is not None:
            roles, time_label = screening.ended_by(roles, origin, unit), time_label or "Time"
        columns = {role: column for role, column in roles.items() if column is not None}
        time_columns = {} if "follow_up" in columns else {self._time_role: roles[self._time_role]}
        if self._bound_role in columns:
            time_columns[self._bound_role] = columns[self._bound_role]
        times, unit = screening.times(time_columns, origin, unit)
        if "follow_up" in columns:
            time_columns["exit"] = columns["follow_up"]
            lengths = screening.lengths(columns["follow_up"], unit, follow_up_unit)
            times["exit"] = times["entry"] + lengths
        causes = None
        labels: tuple[object, ...] = ()
        if competing_value is None:
            ends = event = screening.events(roles["event"], event_value)
        else:
            event, causes, labels = screening.competing_events(
                roles["event"], event_value, competing_value
            )
            ends = event | (causes > 0)
        weight, sampling = screening.weights(roles["weights"]), None
        if "sampling_weights" in columns:
            if columns["sampling_weights"] == columns.get("weights"):
                raise DataError(
                    f"{columns['weights']!r} is given as both kinds of weight. Choose one."
                )
            sampling = screening.positive(columns["sampling_weights"])
        ids = read_ids(screening, columns["id"]) if "id" in columns else None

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
        if ids is not None and outcome_in_every_row(
            ids[complete], (event if causes is None else event + 2 * causes)[complete]
        ):
            last = np.zeros_like(complete)
            last_rows = replace(follow_up, subject=ids[complete]).subjects.last
            last[np.flatnonzero(complete)[last_rows]] = True
            follow_up, ends = replace(follow_up, event=(event & last)[complete]), ends & last
            causes = None if causes is None else causes * last
            screening.notes.append(outcome_note(columns["event"]))
        if bound is not None:
            span = np.ones(complete.size, dtype=np.intp)
            span[complete] = follow_up.exit_rank - follow_up.entry_rank
            # With ids, an instant that follows on from another row is judged with its history.
            alone = True if ids is None else ~_follows_on(follow_up, ids, complete)
            self._check_order(screening, span, time_columns)
            instant = (span == 0) & ends & alone & (closed == "right")
            screening.leave_out(self._at_entry(instant, rounded), list(time_columns.values()))
        if ids is not None:
            follow_up = replace(follow_up, subject=ids[complete])
            usable = follow_up.take(screening.usable[complete])
            check_histories(screening, usable, ends[screening.usable], columns)
        screening.doubt_unit(times, columns, unit)
        kept = screening.usable[complete]
        follow_up = follow_up if kept.all() else follow_up.take(kept)
        if ids is not None and follow_up.subjects.several_rows:
            follow_up = replace(follow_up, continues=follow_up.follows_on())
        elif ids is not None:
            follow_up = replace(follow_up, subject=None)
        if rounded:
            follow_up = follow_up.as_rounded()
            screening.notes += [_whole_first_unit(follow_up)] if closed == "both" else []
        split = []
        if ids is None and "entry" in columns:
            split = split_notes(screening.frame, screening.usable, follow_up, columns)
        screening.notes += split
        self._set_up(
            screening,
            _follow_up=follow_up.with_sampling(
                None if sampling is None else sampling[screening.usable]
            ),
            _rows_are_subjects=not split,
            _causes=causes,
            _cause_labels=labels,
            competing_value=copy(competing_value),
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
        self, screening: Screening, span: np.ndarray, columns: dict[str, Hashable]
    ) -> None:
        time, bound = columns[self._time_role], columns[self._bound_role]
        side = "after" if self._reverse else "before"
        disordered = Problem(span < 0, f"{time!r} is {side} {bound!r}")
        if np.mean(span[screening.usable] < 0) > 0.5 and self._reverse:
            advice = "Check that the two columns are not swapped and share an origin"
            disordered = replace(disordered, remedy=advice)
        elif np.mean(span[screening.usable] < 0) > 0.5:
            advice = "If it is the length of follow-up, say so with {follow_up}."
            as_length = Remedy(advice, follow_up=time, exit=None)
            disordered = replace(disordered, remedy=as_length, code="exit-is-a-length")
        screening.reject(disordered, [time, bound])

    def _at_entry(self, rows: Bools, rounded: bool) -> Problem:
        if rounded:
            why = Remedy("That is as it should be: nobody is at risk until the next whole unit.")
            return Problem(
                rows, "the event is in the unit of entry", why, code="event-in-first-unit"
            )
        moment = "its limit" if self._reverse else "the moment of entry"
        keep = Remedy("Unless the times are rounded down, keep them with {closed}.", closed="both")
        return Problem(rows, f"the event is at {moment}", keep, code="event-at-entry")

    def _times_by_role(self) -> dict[str, np.ndarray]:
        follow_up = self._follow_up
        bound = {self._bound_role: follow_up.flip(follow_up.entry)} if self.truncated else {}
        return {**bound, self._time_role: follow_up.flip(follow_up.exit)}

    def ignore_truncation(self) -> Sample:
        return self._untruncated(type(self) if self._reverse else RightCensored)


class LeftTruncated(_RiskIntervals):
    """A cohort with delayed entry: a subject is seen only if still event-free at ``entry``.

    Residents of a retirement home are such a cohort, as is any study with age as its time scale.
    The table is checked once, and the sample never changes. Its other columns stay available as
    covariates. `Sample` lists what every sample can do.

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
        The column, or the single date, at which time starts. Dates need one. It may also be a
        column of numbers, such as the year of birth for times in decimal years.
    unit
        The unit of time. Dates are converted to it (default: days); numbers are only labelled.
    time_label, name
        What plots and summaries call the time axis and the data.
    id
        Column that tells subjects apart, when each may have several rows. The rows must not
        overlap, and only the last may end in an event. In a gap the subject is not at risk.
    sampling_weights
        Column of survey or inverse-probability weights. Their scale does not matter, and standard
        errors are robust ones that take the weights as known.
    competing_value
        The value, or list of values, of ``event`` for events that rule out the one of interest.
    rounded
        Say True if entry and exit are completed units, such as age in whole years. Someone who is
        censored then counts one half among those at risk in their last unit, as in a life table.
        Leave it False if the censored did complete that unit, or if the follow-up is exact.
    event_time
        In place of ``event``: a column, such as the date of death, that is empty for those who had
        no event. Follow-up then ends at the earlier of it and ``exit``.

    Raises
    ------
    DataError
        If a row cannot be right, such as one whose exit is before its entry. It names the rows.

    Examples
    --------
    Only two of these three are at risk at the death at 75, because the third enters later:

    >>> import pandas as pd
    >>> import truncstats as ts
    >>> frame = pd.DataFrame({"joined": [70, 72, 80], "left": [75, 85, 90], "died": [1, 0, 1]})
    >>> sample = ts.LeftTruncated(frame, entry="joined", exit="left", event="died", unit="years")
    >>> print(ts.product_limit(sample).survival(75))
    0.5

    References
    ----------
    Klein and Moeschberger (2003), Survival Analysis: Techniques for Censored and Truncated Data.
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
        id: Hashable | None = None,
        sampling_weights: Hashable | None = None,
        competing_value: object = None,
        rounded: bool = False,
        event_time: Hashable | None = None,
    ) -> None:
        if follow_up_unit is not None and follow_up is None:
            raise TypeError("follow_up_unit= needs follow_up=, the time from entry to exit.")
        if entry is None:
            raise TypeError("entry must name a column. Without one, use ts.RightCensored.")
        if (exit is None) == (follow_up is None):
            raise TypeError("Give one of exit= and follow_up=, the time from entry to exit.")
        roles = {"entry": entry, "exit": exit, "follow_up": follow_up, "event": event}
        roles["event_time"] = event_time
        self._read(
            Screening(frame, invalid, event, event_value),
            {**roles, "weights": weights, "id": id, "sampling_weights": sampling_weights},
            closed=closed,
            event_value=event_value,
            origin=origin,
            unit=unit,
            time_label=time_label,
            name=name,
            follow_up_unit=follow_up_unit,
            competing_value=competing_value,
            rounded=rounded,
        )

    def from_entry(self) -> Sample:
        old, name, source = self._follow_up, self._columns["entry"], self._source
        start = old.subjects.at_start(old.entry)
        timed = FollowUp.from_times(
            old.entry - start, old.exit - start, old.event, old.weight, at_risk_on_entry=False
        )
        new = replace(timed, sampling=old.sampling, subject=old.subject, last_unit=old.last_unit)
        if old.subject is not None or self._origin is not None or source[name].dtype.kind == "m":
            entries = np.full(len(source), np.nan)
            entries[self._rows] = start - self._lag
            taken = (f"entry_time{'_' * tries}" for tries in range(source.shape[1] + 1))
            source = source.assign(**{next(n for n in taken if n not in source): entries})
        after = f"{with_unit(self._lag, self.unit, exact=True)} after " if self._lag else ""
        return self._replace(
            _follow_up=new, _source=source, time_label=f"Time since {after}entry", closed="right"
        )._untruncated(RightCensored)


class RightTruncated(_RiskIntervals):
    """Cases that are seen only if their event came soon enough: ``time <= limit``.

    Cases reported by a cut-off date are such a sample. It holds too few of the long times, and its
    curves describe only those whose event comes by the longest limit.

    Parameters
    ----------
    frame
        A pandas or Polars DataFrame, or an Arrow table.
    time
        The column of times to the event, such as from infection to diagnosis.
    limit
        The column of the longest times that could have been seen, such as from infection to the
        cut-off. None gives left-censored data without truncation.
    event
        A row in which this column is false is left-censored: the event came before ``time``.
    closed
        Risk sets run backwards in time. With "both" a subject is in them when time <= t <= limit,
        and with "right" when time <= t < limit.
    weights, invalid, event_value, origin, unit, time_label, name, sampling_weights
        These mean what they do in `LeftTruncated`.
    id, competing_value
        They are refused, because no method for this design allows for them.

    Examples
    --------
    >>> import pandas as pd
    >>> import truncstats as ts
    >>> frame = pd.DataFrame({"months": [1, 1, 3], "limit": [2, 4, 4]})
    >>> cases = ts.RightTruncated(frame, time="months", limit="limit")
    >>> print(ts.product_limit(cases).cdf(1))  # not 2/3: the first case could not have been slow
    0.5

    References
    ----------
    Lynden-Bell (1971), Monthly Notices of the Royal Astronomical Society.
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
        id: Hashable | None = None,
        sampling_weights: Hashable | None = None,
        competing_value: object = None,
    ) -> None:
        refuse_options(self.design, id=id, competing_value=competing_value)
        roles = {"time": time, "limit": limit, "event": event, "weights": weights}
        self._read(
            Screening(frame, invalid, event, event_value),
            {**roles, "sampling_weights": sampling_weights},
            closed=closed,
            event_value=event_value,
            origin=origin,
            unit=unit,
            time_label=time_label,
            name=name,
        )


class RightCensored(_RiskIntervals):
    """A cohort without truncation: everyone is at risk from time zero, as in a trial.

    Parameters
    ----------
    frame
        A pandas or Polars DataFrame, or an Arrow table.
    exit
        The column of times to the event or to censoring.
    event
        A column of 0/1, booleans, yes/no or true/false. Without it, every exit is an event.
    weights, invalid, event_value, origin, unit, time_label, name
        These mean what they do in `LeftTruncated`.
    id, sampling_weights, competing_value, rounded, event_time
        So do these.

    Examples
    --------
    >>> import pandas as pd
    >>> import truncstats as ts
    >>> frame = pd.DataFrame({"years": [1, 2, 3, 4], "died": [1, 0, 1, 0]})
    >>> print(ts.product_limit(ts.RightCensored(frame, "years", "died")).survival(3))  # 3/4 * 1/2
    0.375

    References
    ----------
    Kaplan and Meier (1958), Journal of the American Statistical Association.
    """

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
        id: Hashable | None = None,
        sampling_weights: Hashable | None = None,
        competing_value: object = None,
        rounded: bool = False,
        event_time: Hashable | None = None,
    ) -> None:
        roles = {"exit": exit, "event": event, "event_time": event_time, "weights": weights}
        self._read(
            Screening(frame, invalid, event, event_value),
            {**roles, "id": id, "sampling_weights": sampling_weights},
            competing_value=competing_value,
            rounded=rounded,
            closed="right",
            event_value=event_value,
            origin=origin,
            unit=unit,
            time_label=time_label,
            name=name,
        )
