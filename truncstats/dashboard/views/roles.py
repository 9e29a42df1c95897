"""The options that give a table its design, and its columns their roles."""

import inspect
from collections.abc import Mapping
from typing import Any

import pandas as pd
import param

from truncstats.dashboard.state.options import choice, choices, switch
from truncstats.dashboard.state.steps import Part
from truncstats.io import roles
from truncstats.samples.base import Sample
from truncstats.samples.codes import likely_codes
from truncstats.samples.columns import has_standard_coding, read_events
from truncstats.samples.dates import holds_dates
from truncstats.samples.designs import LeftTruncated, RightCensored, RightTruncated
from truncstats.samples.doubly import DoublyTruncated
from truncstats.samples.identifiers import is_identifier
from truncstats.samples.referred import Referred
from truncstats.samples.tables import uniquely_named
from truncstats.samples.units import names_an_age

_KINDS: dict[str, Any] = {
    "Delayed entry": LeftTruncated,
    "Right truncation": RightTruncated,
    "Double truncation": DoublyTruncated,
    "Referral": Referred,
    "No truncation": RightCensored,
}
DESIGNS: dict[str, Any] = {kind.design: kind for kind in _KINDS.values()}
TIMES = ("entry", "referral", "time", "limit", "lower", "upper", "exit")
_RARE = ("id", "weights", "sampling_weights")
_OPEN, _FIXED = ("open",), ("fixed",)  # choices that stand for no column
_MOST_EVENT_VALUES = 12
_UNITS = {unit.capitalize(): unit for unit in ("years", "months", "weeks", "days", "hours")}


def arguments_of(sample: Sample) -> dict[str, Any]:
    """What would build the same sample again from its table."""
    found: dict[str, Any] = {"design": sample.design, **sample.columns, "origin": sample._origin}
    if sample.competing_value is not None:
        found["competing_value"] = list(sample._cause_labels)
    if (name := found.get("event")) is not None and not has_standard_coding(sample._column(name)):
        found["event_value"] = sample._column(name)[sample._follow_up.event].unique().tolist()
    if sample._follow_up.truncated:
        found["closed"] = sample.closed
    found |= {"unit": sample.unit, "time_label": sample.time_label}
    found["follow_up_unit"] = sample.follow_up_unit
    return {name: value for name, value in found.items() if value is not None}


class Roles(Part):
    design = choice(
        "Design",
        "Who got in: those who lived to enter, fell ill in time or in a window, or were referred",
        dict(zip(_KINDS, DESIGNS, strict=True)),
    )
    entry = choice("Entry", "When the subject came under observation")
    referral = choice("Referral", "When the subject was referred")
    time = choice("Event time", "When the event happened")
    limit = choice("Limit", "The latest time at which the subject could have been included")
    lower = choice("Window opens", "The earliest time at which the event would have been seen")
    upper = choice("Window closes", "The latest time at which it would have been seen")
    exit = choice("Exit", "When the event happened or follow-up ended")
    length = switch("Exit is time since entry", "The column is the length of follow-up")
    event = choice("Event column", "Tells events from censored times")
    event_value = choices("An event is", "The values that mean that the event happened")
    competing_value = choices("Competing events", "The values for events that forestall that one")
    origin = choice("Time starts at", "Dates become the time since this one")
    origin_date = param.String(label="Starting date", doc="Year first, like 2020-01-31")
    unit = choice("Unit of time", "Dates are converted to it; numbers are only labelled")
    follow_up_unit = choice("Unit of follow-up", "Age in years can go with follow-up in days")
    missing = choices("Codes for a missing time", "Rows with these values are left out")
    more = switch("Several rows, or weights", "Rows that are not one subject each")
    id = choice("Subject", "The column that tells which rows belong to one subject")
    weights = choice("Frequency weights", "How many identical subjects each row stands for")
    sampling_weights = choice("Sampling weights", "Survey or inverse-probability weights")
    at_bound = switch("Count events at entry", "Keep those whose event is at their entry or limit")
    drop_invalid = switch("Leave bad rows out", "Analyse the other rows")

    names = (
        *("design", *TIMES, "length", "event", "event_value", "competing_value", "origin"),
        *("origin_date", "unit", "follow_up_unit", "missing", "at_bound", "more", *_RARE),
        "drop_invalid",
    )

    def __init__(self, root: Any) -> None:
        super().__init__(root)
        self._frame = pd.DataFrame()
        self._time_label: str | None = None

    def suggest(self, frame: pd.DataFrame) -> None:
        self._frame = frame = uniquely_named(frame)
        design, found = roles.suggest(frame)
        times = {str(name): name for name in roles.time_columns(frame)}
        dates = {label: name for label, name in times.items() if holds_dates(frame[name])}
        few = {
            str(n): n
            for n, column in frame.items()
            if roles.has_at_most(column, _MOST_EVENT_VALUES)
        }
        numbers = {label: name for label, name in times.items() if label not in dates}
        self.design, self.length = design.design, bool(found.get("length"))
        self.drop_invalid, self._time_label = False, None
        # Where a column could play the role, leaving it out has to be the user's choice.
        ask = {"Choose…": _OPEN}
        offers = {
            **dict.fromkeys(TIMES, ask | times),
            "event": (ask if few and design is not RightTruncated else {})
            | {"None: every row is an event": None, **few},
            **dict.fromkeys(["weights", "sampling_weights"], {"None": None} | numbers),
            "id": {"None: one row each": None} | {str(name): name for name in frame},
            "origin": (ask if set(dates.values()) - set(found.values()) else {})
            | {"One date for everyone": _FIXED, **dates},
        }
        for name, options in offers.items():
            self.offer(name, options, found.get(name, _OPEN), next(iter(options.values())))
        firsts = [frame[name].min() for name in dates.values() if frame[name].dtype.kind == "M"]
        self.origin_date = min((f"{day:%Y-%m-%d}" for day in firsts if pd.notna(day)), default="")
        repeats = any(is_identifier(c.head(0)) and not c.is_unique for _, c in frame.items())
        self.more, self.competing_value = repeats or "weights" in found, []
        self.offer("unit", {})
        self.show(drop_invalid=False)
        self.arrange("design")
        self.arrange("event")

    @property
    def _times(self) -> dict[str, Any]:
        return {role: getattr(self, role) for role in roles.TIME_ROLES[DESIGNS[self.design]]}

    def arrange(self, changed: str) -> None:
        times, frame = self._times, self._frame
        dated = any(name in frame and holds_dates(frame[name]) for name in times.values())
        taken = inspect.signature(DESIGNS[self.design]).parameters
        has_event = self.event not in (_OPEN, None) and "event" in taken
        self.more |= any(getattr(self, name) is not None for name in _RARE)
        self.show(
            **{role: role in times for role in TIMES},
            length="entry" in times,
            **{name: self.more and name in taken for name in _RARE},
            event="event" in taken,
            event_value=has_event,
            origin=dated,
            origin_date=dated and self.origin == _FIXED,
            at_bound="closed" in taken,
        )
        self.offer("unit", _UNITS if dated else {"Not stated": None, **_UNITS})
        if changed in ("design", "length", *TIMES):
            self._offer_follow_up_units()
            self.offer("missing", {f"{code:g}": code for code in self._codes()})
            self.show(missing=self.param.missing.objects)
        if changed == "design":
            self.at_bound = "time" in times
            self.param.at_bound.label = (
                f"Count events at {'the limit' if self.at_bound else 'entry'}"
            )
        if changed == "event" and has_event:
            column = frame[self.event]
            values = roles.event_values(column)
            usual = [roles.suggest_event_value(column)]
            if has_standard_coding(column):
                usual = column[read_events(column, None)].unique().tolist()
            self.offer("event_value", {str(value): value for value in values}, usual)
        others = {
            k: v for k, v in self.param.event_value.names.items() if v not in self.event_value
        }
        self.offer("competing_value", others, *([[]] if changed == "event" else []))
        self.show(
            competing_value=has_event
            and "competing_value" in taken
            and bool(self.competing_value or len(others) > 1)
        )

    def _offer_follow_up_units(self) -> None:
        frame, chosen = self._frame, (self.entry, self.exit)
        self.show(follow_up_unit=(applies := self.shows("length") and self.length))
        unit, possible = None, list[str]()
        if applies and all(name in frame and frame[name].dtype.kind in "iuf" for name in chosen):
            unit, possible = roles.suggest_units(*(frame[name] for name in chosen))
        if unit and self.unit is None:
            self.offer("unit", self.param.unit.names, unit)
        ask = {"Choose…": _OPEN} if len(possible) > 1 else {}
        usual = _OPEN if ask else next((u for u in possible if u != self.unit), None)
        self.offer("follow_up_unit", {**ask, "That of entry": None, **_UNITS}, usual)

    def _codes(self) -> list[float]:
        columns = [self._frame[name] for name in self._times.values() if name in self._frame]
        numbers = [c.dropna().to_numpy(float) for c in columns if c.dtype.kind in "iuf"]
        return sorted({float(code) for c in numbers if c.size for code in likely_codes(c)})

    def take(self, arguments: Mapping[str, Any]) -> list[str]:
        """Set the roles from a sample's arguments, and describe those that do not fit."""
        given, misfits = (
            {"event": None, "follow_up_unit": None, **dict.fromkeys(_RARE), **arguments},
            [],
        )
        given |= {"length": "follow_up" in given, "drop_invalid": given.get("invalid") == "drop"}
        given |= {"exit": given["follow_up"]} if given["length"] else {}
        given |= {"at_bound": given["closed"] == "both"} if "closed" in given else {}
        if "origin" in given and given["origin"] not in self.param.origin.objects:
            given |= {"origin": _FIXED, "origin_date": str(given["origin"])}
        self._time_label = label if isinstance(label := given.get("time_label"), str) else None
        given.setdefault("unit", None)
        for name in (name for name in self.names if name in given):
            try:
                if name != "unit" or given[name] or None in self.param.unit.objects:
                    self.change(name, given[name])
            except (ValueError, TypeError):
                misfits.append(f"{self.param[name].label}: {given[name]!r}")
                if name in (*TIMES, "event", *_RARE):  # to be chosen again, and not guessed
                    self.offer(name, {"Choose…": _OPEN, **self.param[name].names}, _OPEN)
                    self.arrange(name)
                elif name in ("event_value", "competing_value"):
                    self.event_value = []
        self.show(drop_invalid=self.drop_invalid)
        return misfits

    @property
    def arguments(self) -> dict[str, Any] | str:
        """For the sample, with its ``design``; or what is still to be chosen."""
        asked = [*self._times, "event", "origin", *_RARE]
        if missing := [n for n in asked if self.shows(n) and getattr(self, n) == _OPEN]:
            return f"Choose a column for: {', '.join(self.param[n].label for n in missing)}."
        if self.shows("follow_up_unit") and self.follow_up_unit == _OPEN:
            return (
                f"Added to {self.entry!r} as years, {self.exit!r} would give impossible ages. "
                "Choose its unit in “Unit of follow-up”."
            )
        found = {"design": self.design, **self._times}
        found |= {name: getattr(self, name) for name in ("event", *_RARE) if self.shows(name)}
        if self.shows("length") and self.length:
            found["follow_up"] = found.pop("exit")
            found["follow_up_unit"] = self.follow_up_unit
        found["missing"] = self.missing or None
        if self.shows("event_value"):
            if not self.event_value:
                return f"Choose which value of {self.event!r} means an event."
            column = self._frame[self.event]
            usual = has_standard_coding(column) and column.isin(self.event_value).equals(
                pd.Series(read_events(column, None), column.index)
            )
            competing = self.shows("competing_value") and self.competing_value
            found["event_value"] = None if usual and not competing else self.event_value
            found["competing_value"] = competing or None
        if self.shows("origin"):
            found["origin"] = self.origin_date if self.shows("origin_date") else self.origin
        if self.shows("at_bound") and self.at_bound != ("time" in found):
            found["closed"] = "both" if self.at_bound else "right"
        found |= {"unit": self.unit, "time_label": self._time_label or self._axis_name()}
        found |= {"invalid": "drop" if self.drop_invalid else None}
        return {name: value for name, value in found.items() if value is not None}

    def _axis_name(self) -> str | None:
        """A length of follow-up does not name the axis, and neither does a word like "exit"."""
        if self.shows("length") and self.length and names_an_age(self.entry):
            return "Age"
        return "Time" if self.shows("exit") and self.exit in ("exit", "stop", "end") else None
