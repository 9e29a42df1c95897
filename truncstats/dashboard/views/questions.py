"""What the set-up asks before it analyses anything."""

import re
from dataclasses import dataclass, field
from typing import Any

from truncstats.dashboard.views.roles import ASK, COLUMNS, FIXED, OPEN, UNITS, Roles
from truncstats.dashboard.views.said_back import described, either
from truncstats.io import roles
from truncstats.samples.columns import has_standard_coding
from truncstats.samples.dates import holds_dates
from truncstats.samples.designs import LeftTruncated, RightCensored
from truncstats.samples.identifiers import plain_words
from truncstats.samples.units import names_an_age
from truncstats.wording import count

_MOST_ANSWERS = 6
_ASKED = {
    "entry": "When did each subject come under observation?",
    "referral": "When was each subject referred?",
    "time": "When did the event happen?",
    "limit": "What is the latest time at which each subject could have been included?",
    "lower": "When does each subject's window open?",
    "upper": "When does each subject's window close?",
    "exit": "When does follow-up end?",
    "event": "Which column tells who had the event?",
    "origin": "From when is time counted? From birth, the axis is age.",
    "id": "Which column tells subjects apart?",
    "weights": "Does a column say how many subjects each row stands for?",
    "sampling_weights": "Which column holds the sampling weights?",
}


@dataclass(frozen=True)
class Question:
    """Each of the ``answers`` is a label, with the options that it sets in order."""

    text: str
    answers: tuple[tuple[str, tuple[tuple[str, Any], ...]], ...] = field(hash=False)
    guess: str  # what stands until it is answered, in Python's terms; empty if nothing does

    @classmethod
    def of(cls, text: str, answers: dict[str, dict[str, Any]], guess: str = "") -> "Question":
        return cls(text, tuple((k, tuple(v.items())) for k, v in answers.items()), guess)


class Questioning(Roles):
    """The roles, with a question for each that neither the table nor the user has settled."""

    @property
    def open_roles(self) -> list[str]:
        """The roles whose column is still to be chosen."""
        names = [name for name in COLUMNS if self.shows(name) and self._is_open(name)]
        if self.design == RightCensored.design and "entry" in self._rivals.keys() - self.answered:
            names.insert(0, "entry")
        return names

    @property
    def questions(self) -> tuple[Question, ...]:
        """All that must be answered before anything is analysed."""
        if self._frame.empty:
            return ()
        columns = map(self._which_column, self.open_roles)
        asked = [*columns, self._which_length(), *self._which_values()]
        return tuple(question for question in asked if question)

    def _which_column(self, role: str) -> Question:
        value, offered = getattr(self, role), self._offers[role]
        shown = self.origin_date if value == FIXED else value
        guess = "" if value == OPEN else f"{role}={shown!r}"
        if role == "event":
            guess += "".join(f", {name}={v}" for name, v in self._guessed_causes.items())
        if role == "id" and value in self._frame:
            rows, subjects = len(self._frame), self._frame[value].nunique()
            return Question.of(
                f"“{value}” has {subjects:,} values in {rows:,} rows. What are the rows that "
                "share a value?",
                {
                    "One subject, with repeated events or rows that overlap": {"recurrent": True},
                    "One subject, followed in stages to a single event": {"recurrent": False},
                    "Different subjects": {"id": None},
                },
                f"{guess}, as clusters",
            )
        likely = [n for n in dict.fromkeys(self._rivals.get(role, [])) if n in offered.values()]
        design = {"design": LeftTruncated.design} if role == "entry" else {}
        answers = {described(self._frame[n]): design | {role: n} for n in likely[:_MOST_ANSWERS]}
        answers |= {label: {role: n} for label, n in offered.items() if n in (None, FIXED)}
        if role == "entry":
            answers["Everyone from time zero"] = {"design": RightCensored.design}
        return Question.of(_ASKED[role], answers, guess if self.shows(role) else "no delayed entry")

    def _which_length(self) -> Question | None:
        """Whether the exit is on the entry's axis, and if it is not, in which unit."""
        frame, entry, exit = self._frame, self.entry, self.exit
        if not (self.shows("length") and entry in frame and exit in frame):
            return None
        is_named = roles.is_named(exit, "follow_up") and not holds_dates(frame[exit])
        # The length of follow-up may by chance always exceed the entry, but not pass for an age.
        is_plain = is_named and (
            names_an_age(entry) or not roles.precedes(frame[entry], frame[exit])
        )
        if "length" not in self.answered and not (is_plain if self.length else not is_named):
            return Question.of(
                f"Is “{exit}” counted from the entry, or from the same zero as “{entry}”?",
                {"From the entry": {"length": True}, "From the same zero": {"length": False}},
                f"length={self.length}",
            )
        units = self.param.follow_up_unit.names
        if not self.length or ASK not in units:
            return None
        is_open = self.follow_up_unit == OPEN
        impossible = f"Added to “{entry}” as years, “{exit}” would give impossible ages. "
        return Question.of(
            f"{impossible}Choose its unit." if is_open else f"In which unit is “{exit}”?",
            {unit: {"follow_up_unit": UNITS[unit]} for unit in list(UNITS)[is_open:4]},
            "" if is_open else "follow-up in years",
        )

    def _which_values(self) -> list[Question]:
        if not self.shows("event_value") or self._is_open("event"):
            return []
        column, values = self._frame[self.event], self.param.event_value.names
        rows = column.value_counts()
        counted = {k: f"{either([v])} ({count(rows[v], 'row')})" for k, v in values.items()}
        # In a column named "censored" or "alive", a 1 may mean either.
        is_unclear = re.search("cens|alive", plain_words(self.event)) and has_standard_coding(
            column
        )
        if not self.event_value or (is_unclear and "event_value" not in self.answered):
            common = rows.index[: 2 * _MOST_ANSWERS]
            answers = {counted[k]: {"event_value": [v]} for k, v in values.items() if v in common}
            if len(values) > 2 and 0 in values.values():
                answers["Any but 0"] = {"event_value": [v for v in values.values() if v != 0]}
            text = f"Choose which value of {self.event!r} means an event."
            return [
                Question.of(
                    text, answers, f"event_value={self.event_value}" if self.event_value else ""
                )
            ]
        others = self.param.competing_value.names
        if not self.shows("competing_value") or "competing_value" in self.answered:
            return []
        competing = {"All are censored": [], "All are competing events": list(others.values())}
        for label, value in list(others.items())[:_MOST_ANSWERS]:
            rest = [other for other in others.values() if other != value]
            competing[f"Only {counted[label]} is censored"] = rest
        text = (
            f"“{self.event}” is also {either(list(others.values()))}. Are those censored, or do "
            "they compete, by ruling the event out?"
        )
        answers = {label: {"competing_value": chosen} for label, chosen in competing.items()}
        return [Question.of(text, answers, "no competing events")]
