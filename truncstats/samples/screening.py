"""Checking a frame row by row: what is an error, what is left out, and why."""

from collections.abc import Hashable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from truncstats.arrays import Bools, Floats, Ints
from truncstats.errors import DataError, check_choice
from truncstats.notes import Note, Remedy
from truncstats.samples import dates, units
from truncstats.samples.codes import likely_codes
from truncstats.samples.columns import (
    Problem,
    as_floats,
    censoring_notes,
    get_column,
    is_missing,
    read_causes,
    read_events,
)
from truncstats.samples.tables import as_frame, plain
from truncstats.wording import count, listing

_NO_LIFETIME = 500 * 365.25  # days; databases write 9999-12-31 for "not yet"


class InvalidRows(DataError):
    """Rows that the user must either correct or agree to leave out."""


class Screening:
    """Reads the columns of one frame, and collects the rows to leave out.

    A row is charged with the first problem found in it.
    """

    def __init__(
        self, frame: Any, invalid: str = "raise", event: Hashable = None, event_value: object = None
    ) -> None:
        """The ``event`` column serves to say how many events a remedy would cost."""
        frame = as_frame(frame)
        check_choice("invalid", invalid, ["raise", "drop"])
        if len(frame) == 0:
            raise DataError("The table has no rows. Check how it was read or filtered.")
        self.frame = frame
        self.usable = np.ones(len(frame), dtype=bool)
        self.left_out: list[Problem] = []
        self.notes: list[Note] = []
        self._drop_invalid = invalid == "drop"
        self._axes: list[dict[Hashable, Floats]] = []  # times that are comparable, by column
        self._far_dates: dict[Hashable, Bools] = {}
        self._unit_doubts: list[Note] = []
        self._years: list[Note] = []
        self._event = event, event_value
        self._statuses: tuple[pd.Series, Bools] | None = None
        self._competing = np.zeros(len(frame), dtype=bool)

    def leave_out(self, problem: Problem, columns: list[Hashable]) -> None:
        rows = problem.rows & self.usable
        if rows.any():
            found = replace(problem, rows=rows)
            lost, total = self._events_in(rows)
            self.usable &= ~rows
            self.left_out.append(found)
            remedy = problem.remedy
            remedy = remedy if isinstance(remedy, Remedy) else f"{remedy} to keep them."
            cost = f" That is {lost:,.0f} of the {count(total, 'event')}." if lost else ""
            form = "Left out: {}." + cost
            self.notes.append(found.note("rows-left-out", self.frame, columns, remedy, form))
            if not self.usable.any():
                raise DataError(self.notes[-1].but("No usable rows remain. ", code="no-rows"))

    def _events_in(self, rows: Bools) -> tuple[float, float]:
        """The events among these rows, and among all. Both are zero if they cannot be read."""
        name, value = self._event
        if isinstance(value, np.ndarray) and name is None:  # They were read before.
            return float(np.sum(value & rows)), float(np.sum(value & self.usable))
        try:
            event = (
                self.usable if name is None else read_events(get_column(self.frame, name), value)
            )
        except DataError:
            return 0, 0
        return float(np.sum(event & rows)), float(np.sum(event & self.usable))

    def reject(self, problem: Problem, columns: list[Hashable]) -> None:
        """Raise on these rows, unless the user asked for invalid rows to be dropped."""
        found = replace(problem, rows=problem.rows & self.usable)
        if found.rows.any() and not self._drop_invalid:
            remedy = problem.remedy
            if not isinstance(remedy, Remedy) and found.rows.sum() == self.usable.sum():
                remedy = f"{remedy}."
            elif not isinstance(remedy, Remedy):
                advice = f"{remedy}, or leave them out with {{invalid}}."
                remedy = Remedy(advice, cost=self._events_in(found.rows), invalid="drop")
            raise InvalidRows(found.note("invalid-rows", self.frame, columns, remedy))
        self.leave_out(problem, columns)

    def column(self, name: Hashable) -> pd.Series:
        """A column whose rows with missing values are left out."""
        column = get_column(self.frame, name)
        self.leave_out(Problem(is_missing(column), f"{name!r} is missing", "Fill them in"), [name])
        return column

    def times(
        self, columns: Mapping[str, Hashable], origin: object, unit: str | None
    ) -> tuple[dict[str, Floats], str | None]:
        """The times by role, and their unit."""
        raw = {role: self.column(name) for role, name in columns.items()}
        zero = None if origin is None else self._origin(origin)
        dated, durations = (
            isinstance(zero, dates.Moments),
            any(map(dates.holds_durations, raw.values())),
        )
        unit = unit or ("days" if dated or durations else None)
        times = {role: dates.read_times(column, zero, unit) for role, column in raw.items()}
        if isinstance(zero, np.ndarray) and list(columns) != ["time"]:  # whose bounds come later
            times = dates.with_ties(times, zero)
        expected = "a date written year first" if dated else "a finite number"
        for role, name in columns.items():
            self.reject(Problem(~np.isfinite(times[role]), f"{name!r} is not {expected}"), [name])
            if zero is not None:
                self.reject(Problem(times[role] < 0, f"{name!r} is before the origin"), [name])
        # A huge limit is a way to say that there is none.
        own = {name: times[role] for role, name in columns.items() if role != "limit"}
        if dated:
            days = dates.DAYS_IN[str(unit)]
            self._far_dates = {name: values * days > _NO_LIFETIME for name, values in own.items()}
        elif zero is not None:  # a code stands out among the numbers as they were written
            self._axes.append(
                {name: as_floats(raw[r]) for r, name in columns.items() if name in own}
            )
        elif not durations:
            self._axes.append(own)
            self._years = units.calendar_years({n: t[self.usable] for n, t in own.items()}, unit)
        return times, unit

    def lengths(self, name: Hashable, unit: str | None, own_unit: str | None) -> Floats:
        """Lengths of follow-up in ``unit``, from a column that may have a unit of its own."""
        column = self.column(name)
        lengths = dates.read_times(column, None, own_unit or unit or "days")
        unreadable = ~np.isfinite(lengths) | (lengths < 0)
        self.reject(Problem(unreadable, f"{name!r} is negative or no number"), [name])
        self._axes.append({name: lengths})
        return lengths if own_unit is None else units.converted(lengths, own_unit, unit)

    def doubt_unit(
        self, times: Mapping[str, Floats], columns: Mapping[str, Hashable], unit: str | None
    ) -> None:
        usable = {role: values[self.usable] for role, values in times.items()}
        self._unit_doubts = units.implausible(usable, columns, unit)

    def _origin(self, origin: object) -> dates.Origin:
        zero = dates.read_origin(self.frame, origin)
        column = dates.origin_column(self.frame, origin)
        if column is not None:
            self.column(column.name)
            if isinstance(zero, dates.Moments):
                unread, kind = zero.instant.isna().to_numpy(), "date written year first"
            else:
                unread, kind = ~np.isfinite(zero), "finite number"
            self.reject(Problem(unread, f"{column.name!r} is not a {kind}"), [column.name])
        return zero

    def ended_by(
        self, roles: Mapping[str, Hashable | None], origin: object, unit: str | None
    ) -> dict[str, Hashable | None]:
        """Add the exit and the event that follow from ``event_time``, and give them their roles."""
        end, when = roles["exit"], roles["event_time"]
        if end is None or roles["event"] is not None:
            raise TypeError(
                "event_time= goes with exit=, the end of follow-up, in place of event=."
            )
        zero = None if origin is None else dates.read_origin(self.frame, origin)
        last, happened = get_column(self.frame, end), get_column(self.frame, when)
        present, is_late = ~is_missing(happened), np.zeros(len(last), dtype=bool)
        if present.any() and not is_missing(last).all():
            ends, times = (dates.read_times(c, zero, unit or "days") for c in (last, happened))
            is_late = present & (times > ends) & ~np.isclose(times, ends, rtol=1e-12, atol=1e-9)
        # A cell that cannot be read becomes the exit, and is pointed at there.
        event = present & ~is_late
        exit_name, event_name = f"earlier of {when} and {end}", f"{when} by {end}"
        exits = pd.Series(np.where(event, happened.astype(object), last.astype(object)))
        self.frame = self.frame.copy()
        self.frame[exit_name] = plain(exits.infer_objects()).array
        self.frame[event_name], self._event = event.astype(int), (event_name, None)
        if roles["id"] is not None:  # it is late for a subject only if it is late for every row
            ids = get_column(self.frame, roles["id"])
            is_late &= ~ids.isin(ids[~is_late]).to_numpy(dtype=bool)
        if (late := Problem(is_late, f"{when!r} is after {end!r}")).rows.any():
            remedy = f"If those events are to count, move {end!r} up to them."
            form = "{}, so those are censored."
            self.notes.append(late.note("event-after-exit", self.frame, [when, end], remedy, form))
        return {**roles, "exit": exit_name, "event": event_name, "end": end}

    def events(self, name: Hashable | None, event_value: object) -> Bools:
        if name is not None:
            column = self.column(name)
            event = read_events(column, event_value)
            self._statuses = None if event_value is None else (column, event)
            return event
        if event_value is not None:
            raise ValueError("event_value= needs event=, the column that holds that value.")
        return np.ones(len(self.frame), dtype=bool)

    def competing_events(
        self, name: Hashable | None, event_value: object, competing_value: object
    ) -> tuple[Bools, Ints, tuple[Any, ...]]:
        """The events of interest, and what `read_causes` gives."""
        if name is None:
            raise ValueError("competing_value= needs event=, the column that holds that value.")
        column = self.column(name)
        causes, labels = read_causes(column, competing_value)
        others = causes == 0
        if event_value is None:
            event = np.zeros(len(column), dtype=bool)
            event[others] = read_events(column[others], None)
            return event, causes, labels
        event = read_events(column, event_value)
        if (both := event & ~others).any():
            cause = f"{listing(column[both].unique())} is both the event and a competing event."
            raise DataError(Note("event-also-competes", cause, "Take it out of one of the two."))
        self._statuses, self._competing = (column, event), ~others
        return event, causes, labels

    def positive(self, name: Hashable) -> Floats:
        """Weights of either kind."""
        weight = as_floats(self.column(name)).copy()
        unreadable = ~np.isfinite(weight) | (weight < 0)
        self.reject(Problem(unreadable, f"the weight {name!r} is negative or no number"), [name])
        zero = Problem(weight == 0, f"the weight {name!r} is zero", "Give them a positive weight")
        self.leave_out(zero, [name])
        return weight

    def weights(self, name: Hashable | None) -> Floats:
        if name is None:
            return np.ones(len(self.frame))
        weight = self.positive(name)
        if np.any(weight[self.usable] % 1):
            cause = (
                f"The weights {name!r} are not whole numbers. Standard errors and tests count a "
                "weight as that many subjects, which is wrong for sampling weights."
            )
            advice = "If they are such, give them as {sampling_weights}."
            remedy = Remedy(advice, sampling_weights=name, weights=None)
            self.notes.append(Note("fractional-weights", cause, remedy))
        return weight

    def doubts(self) -> list[Note]:
        """Notes on the rows that are kept, once it is settled which those are."""
        usable = self.usable
        suspects = dict(self._far_dates)
        for axis in self._axes:
            codes = likely_codes(np.concatenate([times[usable] for times in axis.values()]))
            if codes.size:
                suspects |= {name: np.isin(times, codes) for name, times in axis.items()}
        notes = []
        for name, rows in suspects.items():
            found = Problem(rows & usable, f"{name!r} looks like a code for a missing value")
            # One value for everyone, such as an entry at -1, was chosen and is not missing.
            if 0 < found.rows.sum() < usable.sum():
                remedy, form = "If it is a code, empty those cells.", "{}, but is used as a time."
                notes.append(found.note("time-like-a-code", self.frame, [name], remedy, form))
        notes = notes or list(self._unit_doubts)  # a code explains an implausible time
        notes += self._years
        if self._statuses is not None:
            column, event = self._statuses
            rows = usable & ~self._competing
            notes += censoring_notes(column[rows], event[rows])
        return notes
