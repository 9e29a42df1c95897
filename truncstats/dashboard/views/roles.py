"""The options that give a table its design, and its columns their roles."""

import inspect
import re
from collections.abc import Hashable, Mapping
from typing import Any

import pandas as pd
import param

from truncstats.dashboard.state.options import choice, choices, switch
from truncstats.dashboard.state.steps import Part
from truncstats.io import roles
from truncstats.io.rivals import rivals
from truncstats.samples.base import Sample
from truncstats.samples.codes import likely_codes
from truncstats.samples.columns import has_standard_coding, read_events, same_value
from truncstats.samples.dates import holds_dates
from truncstats.samples.designs import LeftTruncated, RightCensored, RightTruncated
from truncstats.samples.doubly import DoublyTruncated
from truncstats.samples.identifiers import plain_words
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
OPEN, FIXED = ("open",), ("fixed",)  # choices that stand for no column
COLUMNS = (*TIMES, "event", "origin", *_RARE)
_NEEDED = (*COLUMNS, "event_value", "follow_up_unit")
ASK = "Choose…"
UNITS = {unit.capitalize(): unit for unit in ("years", "months", "weeks", "days", "hours")}


def arguments_of(sample: Sample) -> dict[str, Any]:
    """What would build the same sample again from its table."""
    found: dict[str, Any] = {"design": sample.design, **sample.columns, "origin": sample._origin}
    if "event_time" in found:
        found |= {"exit": found.pop("end"), "event": None}
    if sample.competing_value is not None:
        found["competing_value"] = list(sample._cause_labels)
    if (name := found.get("event")) is not None and not has_standard_coding(sample._column(name)):
        found["event_value"] = sample._column(name)[sample._follow_up.event].unique().tolist()
    if sample._follow_up.truncated:
        found["closed"] = sample.closed
    found |= {"unit": sample.unit, "time_label": sample.time_label}
    found |= {"follow_up_unit": sample.follow_up_unit, "rounded": sample.rounded or None}
    return {name: value for name, value in found.items() if value is not None}


class Roles(Part):
    """A role in doubt holds its suggestion, but its control reads "Choose…" until it is set."""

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
    event = choice("Event column", "A code for the event, or its date, empty if there was none")
    event_value = choices("An event is", "The values that mean that the event happened")
    competing_value = choices("Competing events", "The values for events that forestall that one")
    origin = choice("Time starts at", "Times are counted from this one, such as birth")
    origin_date = param.String(label="Starting date", doc="Year first, like 2020-01-31")
    unit = choice("Unit of time", "Dates are converted to it; numbers are only labelled")
    follow_up_unit = choice("Unit of follow-up", "Age in years can go with follow-up in days")
    missing = choices("Codes for a missing time", "Rows with these values are left out")
    more = switch("Several rows, or weights", "Rows that are not one subject each")
    id = choice("Subject", "The column that tells which rows belong to one subject")
    recurrent = switch(
        "Events recur, or rows overlap", "Keep every row, and allow for the subject in Cox's errors"
    )
    weights = choice("Frequency weights", "How many identical subjects each row stands for")
    sampling_weights = choice("Sampling weights", "Survey or inverse-probability weights")
    at_bound = switch("Count events at entry", "Keep those whose event is at their entry or limit")
    rounded = switch("Times are rounded down", "They are completed units, such as whole years")
    drop_invalid = switch("Leave bad rows out", "Analyse the other rows")

    names = (
        *("design", *TIMES, "length", "event", "event_value", "competing_value", "origin"),
        *("origin_date", "unit", "follow_up_unit", "missing", "at_bound", "rounded", "more"),
        *("id", "recurrent", "weights", "sampling_weights", "drop_invalid"),
    )

    def __init__(self, root: Any) -> None:
        super().__init__(root)
        self._frame = pd.DataFrame()
        self._time_label: str | None = None
        self._rivals: dict[str, list[Hashable]] = {}  # of the roles whose suggestion is in doubt
        self._offers: dict[str, dict[str, Any]] = {}
        self._dated: tuple[bool, bool] | None = None  # whether the times are dates, or years too
        self._named_origin: Hashable = None
        self.answered: set[str] = set()

    def suggest(self, frame: pd.DataFrame) -> None:
        self._frame = frame = uniquely_named(frame)
        design, found = roles.suggest(frame)
        self._rivals = rivals(frame, design, found)
        times = {str(name): name for name in roles.time_columns(frame)}
        numbers = {label: name for label, name in times.items() if not holds_dates(frame[name])}
        events = {
            str(name): name
            for name, column in frame.items()
            if roles.holds_codes(column) or (str(name) in times and column.hasnans)
        }
        self._offers = {
            **dict.fromkeys((*TIMES, "origin"), times),
            "event": {"None: every row is an event": None, **events},
            **dict.fromkeys(["weights", "sampling_weights"], {"None": None} | numbers),
            "id": {"None: one row each": None} | {str(name): name for name in frame},
        }
        # Where a column could play the role, leaving it out has to be the user's choice.
        if "event" not in found and (design is RightTruncated or not events):
            found["event"] = None
            self._rivals.pop("event", None)
        found = {**dict.fromkeys(_RARE), **found, "id": roles.repeated_identifier(frame)}
        for name in COLUMNS:
            self.offer(name, {ASK: OPEN} | self._offers[name], found.get(name, OPEN))
        dates = (frame[name].min() for name in times.values() if frame[name].dtype.kind == "M")
        self.origin_date = min((f"{day:%Y-%m-%d}" for day in dates if pd.notna(day)), default="")
        self.design, self.length = design.design, bool(found.get("length"))
        self.more = self.rounded = self.drop_invalid = False
        self._time_label, self._dated, self._named_origin = None, None, found.get("origin")
        self.offer("unit", {})
        self.show(drop_invalid=False)
        self.arrange("design")
        self.arrange("event")
        self._suggest_subjects()
        self.answered = set()
        self.arrange("")

    def _suggest_subjects(self) -> None:
        """A repeated identifier is taken unasked if its rows follow on from each other."""
        frame, names = self._frame, [self.id, self.entry, self.exit]
        is_history = self.shows("entry") and not self.length and all(n in frame for n in names)
        if is_history:
            has_code = self.shows("event_value") and self.event_value
            ends = frame[self.event].isin(self.event_value) if has_code else None
            is_history = roles.are_histories(
                frame[self.id], frame[self.entry], frame[self.exit], ends
            )
        self.recurrent = self.id is not None and not is_history
        if self.recurrent:
            self._rivals["id"] = [self.id]

    @property
    def _times(self) -> dict[str, Any]:
        return {role: getattr(self, role) for role in roles.TIME_ROLES[DESIGNS[self.design]]}

    def _takes(self, argument: str) -> bool:
        return argument in inspect.signature(DESIGNS[self.design]).parameters

    def accepts(self, name: str) -> bool:
        return self._takes(name) if name in ("rounded", *_RARE) else self.shows(name)

    def _is_open(self, name: str) -> bool:
        is_guess = name in self._rivals and name not in self.answered
        return is_guess or getattr(self, name) == OPEN

    def _offer_column(self, name: str) -> None:
        asks = {ASK: getattr(self, name)} if self._is_open(name) else {}
        self.offer(name, asks | self._offers[name])

    def _offer_origins(self) -> None:
        """Dates need an origin, and calendar years nearly always do."""
        frame, chosen = self._frame, [name for name in self._times.values() if name in self._frame]
        dated = any(holds_dates(frame[name]) for name in chosen)
        on_calendar = any(roles.on_the_calendar(frame[name]) for name in chosen)
        alike = {k: n for k, n in self._offers["exit"].items() if holds_dates(frame[n]) == dated}
        usual = {"One date for everyone": FIXED} if dated else {"Zero: as they stand": None}
        self._offers["origin"] = usual | alike
        self.offer("unit", UNITS if dated else {"Not stated": None, **UNITS})
        if (dated, on_calendar) != self._dated:
            self._dated, named = (dated, on_calendar), self._named_origin
            spare = [name for name in alike.values() if name not in (*chosen, self.event)]
            origin: Any = OPEN if dated and spare else next(iter(usual.values()))
            origin = named if on_calendar and named in alike.values() else origin
            self.offer("origin", {ASK: OPEN} | self._offers["origin"], origin)
            self.answered.discard("origin")
            # A table that is plain in all else, and has no other date, opens on the calendar.
            is_plain = not spare and len(chosen) > 1 and not self._rivals
            if on_calendar and not is_plain and (named is None or origin != named):
                self._rivals["origin"] = [*self._rivals.get("origin", []), *spare, *chosen[:-1]]
        if on_calendar and not dated and self.origin is not None and self.unit is None:
            self.unit = "years"
        self.show(
            origin=on_calendar or self.more or self.origin is not None or "origin" in self._rivals,
            origin_date=self.origin == FIXED,
        )

    def arrange(self, changed: str) -> None:
        times, frame = self._times, self._frame
        self.answered |= {changed, *(["id"] if changed == "recurrent" else [])}
        if changed == "design" and "entry" not in times:
            self.answered.add("entry")
        if changed == "event":
            self.answered -= {"event_value", "competing_value"}
        has_event = self.event not in (OPEN, None) and self._takes("event")
        has_event = has_event and not self._is_event_time
        self.more |= any(getattr(self, name) is not None for name in _RARE)
        self.show(
            **{role: role in times for role in TIMES},
            length="entry" in times,
            **{name: self.more and self._takes(name) for name in _RARE},
            recurrent=self.id not in (None, OPEN) and self._takes("id"),
            event=self._takes("event"),
            event_value=has_event,
            at_bound=self._takes("closed"),
            rounded=self._takes("rounded") and (self.rounded or self._are_whole_ages()),
        )
        self._offer_origins()
        for name in COLUMNS:
            self._offer_column(name)
        if changed == "follow_up_unit" and self.follow_up_unit != OPEN:
            self.offer(changed, {"That of entry": None, **UNITS})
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
            and self._takes("competing_value")
            and bool(self.competing_value or len(others) > 1)
        )

    @property
    def _is_event_time(self) -> bool:
        is_chosen = self.event in self._frame and self._takes("event_time")
        return is_chosen and roles.holds_event_times(self._frame[self.event])

    def _are_whole_ages(self) -> bool:
        entry = self._frame.get(self.entry) if "entry" in self._times else None
        return self.more or (entry is not None and entry.dtype.kind in "iu" and entry.max() < 125)

    def _offer_follow_up_units(self) -> None:
        frame, chosen = self._frame, (self.entry, self.exit)
        self.show(follow_up_unit=(applies := self.shows("length") and self.length))
        unit, possible = None, list[str]()
        if applies and all(name in frame and frame[name].dtype.kind in "iuf" for name in chosen):
            unit, possible = roles.suggest_units(*(frame[name] for name in chosen))
        if unit and self.unit is None:
            self.offer("unit", self.param.unit.names, unit)
        usual = OPEN if possible[1:] else next((u for u in possible if u != self.unit), None)
        # Small numbers may be years or months, unless the name says which.
        is_guess = possible == ["years"] and not re.search("year|yr", plain_words(self.exit))
        ask = {ASK: usual} if usual == OPEN or is_guess else {}
        self.offer("follow_up_unit", {**ask, "That of entry": None, **UNITS}, usual)

    def _codes(self) -> list[float]:
        columns = [self._frame[name] for name in self._times.values() if name in self._frame]
        numbers = [c.dropna().to_numpy(float) for c in columns if c.dtype.kind in "iuf"]
        return sorted({float(code) for c in numbers if c.size for code in likely_codes(c)})

    def take(self, arguments: Mapping[str, Any]) -> list[str]:
        """Set the roles from a sample's arguments, and describe those that do not fit."""
        unset = dict.fromkeys(["event", "follow_up_unit", "origin", "unit", *_RARE])
        given, misfits = {**unset, "competing_value": [], **arguments}, []
        given |= {"length": "follow_up" in given, "drop_invalid": given.get("invalid") == "drop"}
        given |= {"exit": given["follow_up"]} if given["length"] else {}
        given |= {"event": given["event_time"]} if "event_time" in given else {}
        given |= {"recurrent": "cluster" in given, "id": given.get("cluster", given["id"])}
        given |= {"at_bound": given["closed"] == "both"} if "closed" in given else {}
        if re.match(r"\d{4}-\d", str(given["origin"])) and given["origin"] not in list(self._frame):
            given |= {"origin": FIXED, "origin_date": str(given["origin"])}
        self._time_label = label if isinstance(label := given.get("time_label"), str) else None
        for name in (name for name in self.names if name in given):
            try:
                if name in ("event_value", "competing_value"):  # "TRUE" was once read as text
                    known = self.param[name].objects
                    given[name] = [
                        next((k for k in known if same_value(k, v)), v) for v in given[name]
                    ]
                if name != "unit" or given[name] or None in self.param.unit.objects:
                    self.change(name, given[name])
            except (ValueError, TypeError):
                misfits.append(f"{self.param[name].label}: {given[name]!r}")
                if name in COLUMNS:  # to be chosen again, and not guessed
                    self._rivals.setdefault(name, [getattr(self, name)])
                    self.offer(name, {ASK: OPEN} | self._offers[name], OPEN)
                    self.arrange(name)
                elif name == "event_value":
                    self.event_value = []
        self.answered |= set() if "event_value" in given else {"event_value"}
        self.show(drop_invalid=self.drop_invalid)
        return misfits

    @property
    def _guessed_causes(self) -> dict[str, list[Any]]:
        """A suggested column needs a suggested coding, which lapses once the column is chosen."""
        is_needed = self.shows("event_value") and self._is_open("event") and not self.event_value
        guessed = roles.guess_causes(self._frame[self.event]) if is_needed else {}
        return guessed if all(map(self._takes, guessed)) else {}

    @property
    def arguments(self) -> dict[str, Any] | None:
        """For the sample, with its ``design`` and any ``cluster``; None while a role has not even
        a suggestion."""
        guessed = self._guessed_causes
        needed = [name for name in _NEEDED if self.shows(name) and name not in guessed]
        if any(getattr(self, name) in (OPEN, []) for name in needed):
            return None
        found = {"design": self.design, **self._times}
        found |= {name: getattr(self, name) for name in ("event", *_RARE) if self.shows(name)}
        if self._is_event_time:
            found["event_time"] = found.pop("event")
        if self.shows("recurrent") and self.recurrent:
            found["cluster"] = found.pop("id")
        if self.shows("length") and self.length:
            found["follow_up"] = found.pop("exit")
            found["follow_up_unit"] = self.follow_up_unit
        found["missing"] = self.missing or None
        if self.shows("event_value"):
            column = self._frame[self.event]
            usual = has_standard_coding(column) and column.isin(self.event_value).equals(
                pd.Series(read_events(column, None), column.index)
            )
            competing = self.shows("competing_value") and self.competing_value
            found["event_value"] = None if usual and not competing else self.event_value
            found |= {"competing_value": competing or None} | guessed
        if self.shows("origin"):
            found["origin"] = self.origin_date if self.shows("origin_date") else self.origin
        if self.shows("at_bound") and self.at_bound != ("time" in found):
            found["closed"] = "both" if self.at_bound else "right"
        found |= {"unit": self.unit, "time_label": self._time_label or self._axis_name()}
        found |= {"invalid": "drop" if self.drop_invalid else None}
        found["rounded"] = (self.shows("rounded") and self.rounded) or None
        return {name: value for name, value in found.items() if value is not None}

    def _axis_name(self) -> str | None:
        """A length of follow-up does not name the axis, and neither does a word like "exit"."""
        is_born = re.search(r"birth|born|\bdob|bth|naiss|geburt", plain_words(self.origin))
        if is_born or (self.shows("length") and self.length and names_an_age(self.entry)):
            return "Age"
        return "Time" if self.shows("exit") and self.exit in ("exit", "stop", "end") else None
