"""The controls that give a table its design and its columns their roles."""

from collections.abc import Callable
from typing import Any

import pandas as pd

from truncstats.dashboard import cards, widgets
from truncstats.errors import DataError
from truncstats.io import roles
from truncstats.samples.base import Sample
from truncstats.samples.columns import has_standard_coding
from truncstats.samples.dates import holds_dates
from truncstats.samples.designs import LeftTruncated, RightCensored, RightTruncated
from truncstats.samples.referred import Referred

_DESIGNS = {
    "Delayed entry": LeftTruncated,
    "Right truncation": RightTruncated,
    "Referral": Referred,
    "No truncation": RightCensored,
}
_TIMES = {
    "entry": ("Entry", "When the subject came under observation"),
    "referral": ("Referral", "When the subject was referred"),
    "time": ("Event time", "When the event happened"),
    "limit": ("Limit", "The latest time at which the subject could have been included"),
    "exit": ("Exit", "When the event happened or follow-up ended"),
}
# Options that stand for no column.
_OPEN, _NONE, _FIXED = ("open",), ("none",), ("fixed",)
_MOST_EVENT_VALUES = 12


class RolePicker:
    def __init__(self, changed: Callable[[], None]) -> None:
        self.design = widgets.select(
            "Design",
            "Who got in: those who lived to enter, fell ill in time, or were referred in time",
            _DESIGNS,
        )
        self.times = {role: widgets.select(*words) for role, words in _TIMES.items()}
        self.length = widgets.switch(
            "Exit is time since entry", "The column is the length of follow-up", False
        )
        self.event = widgets.select("Event column", "Tells events from censored times")
        self.event_value = widgets.select(
            "An event is", "The value that means that the event happened"
        )
        self.weights = widgets.select("Weights", "How many subjects each row stands for")
        self.origin = widgets.select("Time starts at", "Dates become the time since this one")
        self.origin_date = widgets.text_input("Starting date", "Year first, like 2020-01-31")
        self.unit = widgets.select(
            "Unit of time", "Dates are converted to it; numbers are only labelled"
        )
        controls = [
            *(self.design, *self.times.values(), self.length, self.event, self.event_value),
            *(self.origin, self.origin_date, self.unit, self.weights),
        ]
        self.layout = cards.control_bar(*controls, visible=False)
        self._updating, self._frame = widgets.Updating(), pd.DataFrame()

        def react() -> None:
            with self._updating:
                self._arrange()
            changed()

        self._updating.watch(controls, react)

    def suggest(self, frame: pd.DataFrame) -> None:
        self._frame = frame = frame.loc[:, ~frame.columns.duplicated(keep=False)]
        design, found = roles.suggest(frame)
        times = {str(name): name for name in roles.time_columns(frame)}
        dates = {label: name for label, name in times.items() if holds_dates(frame[name])}
        few = {str(n): n for n, column in frame.items() if column.nunique() <= _MOST_EVENT_VALUES}
        numbers = {label: name for label, name in times.items() if label not in dates}
        with self._updating:
            self.design.value, self.length.value = design, bool(found.get("length"))
            for role, control in self.times.items():
                widgets.offer(control, {"Choose…": _OPEN, **times}, found.get(role), keep=False)
            # Where a column could play the role, leaving it out has to be the user's choice.
            ask = {"Choose…": _OPEN} if few and design is not RightTruncated else {}
            events = ask | {"None: every row is an event": _NONE, **few}
            widgets.offer(self.event, events, found.get("event"), keep=False)
            widgets.offer(
                self.weights, {"None": _NONE, **numbers}, found.get("weights"), keep=False
            )
            ask = {"Choose…": _OPEN} if set(dates.values()) - set(found.values()) else {}
            origins = ask | {"One date for everyone": _FIXED, **dates}
            widgets.offer(self.origin, origins, found.get("origin"), keep=False)
            firsts = [frame[name].min() for name in dates.values() if frame[name].dtype.kind == "M"]
            self.origin_date.value = min(
                (f"{first:%Y-%m-%d}" for first in firsts if pd.notna(first)), default=""
            )
            self.event_value.options, self.unit.options = {}, {}
            self._arrange()
        self.layout.visible = True

    def _chosen_times(self) -> dict[str, Any]:
        return {role: self.times[role].value for role in roles.TIME_ROLES[self.design.value]}

    def _arrange(self) -> None:
        """Show the controls that the choices so far call for."""
        chosen = self._chosen_times()
        for role, control in self.times.items():
            control.visible = role in chosen
        self.length.visible = self.design.value is LeftTruncated
        dated = any(name != _OPEN and holds_dates(self._frame[name]) for name in chosen.values())
        self.origin.visible = dated
        self.origin_date.visible = dated and self.origin.value == _FIXED
        units = {unit.capitalize(): unit for unit in ("years", "months", "weeks", "days", "hours")}
        widgets.offer(self.unit, units if dated else {"Not stated": "", **units})
        column = None if self.event.value in (_OPEN, _NONE) else self._frame[self.event.value]
        self.event_value.visible = column is not None
        if column is not None:
            values = {str(value): value for value in roles.event_values(column)}
            first = (
                {"1, true or yes": _FIXED} if has_standard_coding(column) else {"Choose…": _OPEN}
            )
            if (options := first | values) != self.event_value.options:
                widgets.offer(
                    self.event_value, options, roles.suggest_event_value(column), keep=False
                )

    def arguments(self) -> tuple[type[Sample], dict[str, Any]]:
        """The sample type and what to call it with."""
        arguments = self._chosen_times()
        asked = [*self.times.values(), self.event, self.origin]
        if missing := [c.label for c in asked if c.visible and c.value == _OPEN]:
            raise DataError(f"Choose a column for: {', '.join(missing)}.")
        if self.length.visible and self.length.value:
            arguments["follow_up"] = arguments.pop("exit")
        if self.event_value.visible and self.event_value.value == _OPEN:
            raise DataError(f"Choose which value of {self.event.value!r} means an event.")
        for name, control in {
            "event": self.event,
            "event_value": self.event_value,
            "weights": self.weights,
        }.items():
            if control.visible and control.value not in (_NONE, _FIXED):
                arguments[name] = control.value
        if self.origin.visible:
            arguments["origin"] = (
                self.origin_date.value if self.origin_date.visible else self.origin.value
            )
        return self.design.value, arguments | ({"unit": self.unit.value} if self.unit.value else {})
