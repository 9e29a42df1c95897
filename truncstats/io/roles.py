"""The likeliest design of a table and roles of its columns. `rivals` says which are in doubt."""

import re
from collections.abc import Hashable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from truncstats.samples.base import Sample
from truncstats.samples.columns import as_floats, has_standard_coding
from truncstats.samples.dates import DAYS_IN, holds_dates, holds_years
from truncstats.samples.designs import LeftTruncated, RightCensored, RightTruncated
from truncstats.samples.doubly import DoublyTruncated
from truncstats.samples.histories import outcome_in_every_row
from truncstats.samples.identifiers import is_identifier, plain_words
from truncstats.samples.referred import Referred
from truncstats.samples.units import LONGEST_LIFE, names_an_age

MOST_EVENT_VALUES, _MOST_CAUSES = 12, 200
TIME_ROLES: dict[type[Sample], tuple[str, ...]] = {
    LeftTruncated: ("entry", "exit"),
    RightTruncated: ("time", "limit"),
    Referred: ("referral", "limit", "exit"),
    RightCensored: ("exit",),
    DoublyTruncated: ("time", "lower", "upper"),
}
_WORDS = {
    "origin": r"birth|\bdob\b|bth\b|born|onset|origin|naiss|geburt|nacim|\bnee?\b",
    "referral": r"refer",
    "lower": r"\blower|\bleft\b|^u$",
    "upper": r"\bupper|\bright\b|^v$",
    "limit": r"limit|trunc|cut ?off|window|\binfe\b",
    "entry": r"(?<![cv])ente?r|enrol|start|begin|base(line|\b)|recruit|inclus|\b(age)?in\b|\bt ?0\b"
    r"|debut|eintritt|\bdo ?e\b",
    "follow_up": r"follow|\bfu|duration|length|duree|dauer",
    "exit": r"exit|\bend|stop|\b(age)?out\b|last|death|died|sortie|\bfin\b|austritt|salida"
    r"|\bt ?1\b|\b[dt]o ?x\b",
    "time": r"incu|lag|delay|time|surviv|^(days|weeks|months|hours)$",
    "event": r"event|status|statut|dead|death|died|dece|delta|fail|outcome|etat|\btod|estado",
    "weights": r"^(weights|freq|frequency|count)$",
}
# These name an event less surely.
_CAUSE = r"cause|\bicd|\bcod\b"
_MAY_BE_EVENT = rf"{_CAUSE}|relapse|recur|progress|stat\b|\bxst\b|cens|alive|^d ?\d?$"
_HAPPENED = r"dead|died|death|deceased|event|fail|relapse|dece|mort|verstorben|tot\b|fallecid"


def time_columns(frame: pd.DataFrame) -> list[Hashable]:
    def holds_times(column: pd.Series) -> bool:
        if column.dtype.kind != "O":
            return column.dtype.kind != "b"
        return (
            holds_dates(column)
            or pd.notna(as_floats(column.dropna().head(200))).sum() > min(column.count(), 200) / 2
        )

    return [name for name, column in frame.items() if holds_times(column)]


def is_named(name: Hashable, *roles: str) -> bool:
    """Whether a word in the column's name suits one of the roles."""
    return any(re.search(_WORDS[role], plain_words(name)) for role in roles)


def on_the_calendar(column: pd.Series) -> bool:
    """Dates, or numbers that look like years."""
    return holds_dates(column) or holds_years(as_floats(column.head(2000)))


def holds_codes(column: pd.Series) -> bool:
    """Few values; or, as with causes of death, more of them under a name that says so."""
    is_cause = re.search(_CAUSE, plain_words(column.name)) and not on_the_calendar(column)
    return has_at_most(column, _MOST_CAUSES if is_cause else MOST_EVENT_VALUES)


def holds_event_times(column: pd.Series) -> bool:
    """Whether a column can only tell an event by its time, and not by a code."""
    if column.dtype.kind == "b":
        return False
    is_fractional = column.dtype.kind == "f" and (column.head(2000) % 1 > 0).any()
    return on_the_calendar(column) or is_fractional or not holds_codes(column)


def is_filled(column: pd.Series) -> bool:
    return bool(column.notna().mean() > 0.8)


def likely_times(frame: pd.DataFrame) -> list[Hashable]:
    """The columns of numbers or dates, but for identifiers and those with only two values."""
    varied = (n for n in time_columns(frame) if not has_at_most(frame[n], 2) or len(frame) < 4)
    return [name for name in varied if not _is_label(frame, name)]


def _may_be_event(column: pd.Series) -> bool:
    is_hinted = re.search(_MAY_BE_EVENT, plain_words(column.name)) or is_named(column.name, "event")
    return bool(is_hinted) and not is_identifier(column.head(0))


def likely_events(frame: pd.DataFrame, times: list[Hashable]) -> list[Hashable]:
    """The columns whose names and values suit an event, with the likeliest first."""
    ranks = {}
    for name, column in frame.items():
        words = plain_words(name)
        if name in times and not is_filled(column) and holds_event_times(column):
            if re.search(r"dea[dt]|died|dth|event|\b[dt]o ?d\b", words):
                ranks[name] = 2
        elif is_named(name, "event") and has_at_most(column, min(4, len(frame) - 1)):
            ranks[name] = 0 if _is_death(name) else 1
        elif _may_be_event(column) and holds_codes(column) and has_at_most(column, len(frame) - 1):
            ranks[name] = 3
    known = [name for name in ranks if frame[name].notna().any()]
    return sorted(known, key=lambda n: (ranks[n], ranks[n] == 3 and not is_readable(frame[n])))


def repeated_identifier(frame: pd.DataFrame) -> Hashable | None:
    named = (column for _, column in frame.items() if is_identifier(column.head(0)))
    return next((column.name for column in named if not column.dropna().is_unique), None)


def are_histories(
    ids: pd.Series, entry: pd.Series, exit: pd.Series, ends: pd.Series | None
) -> bool:
    """Whether each subject's rows follow each other, and only the last ends in an event."""
    if ends is not None:
        known = ids.notna().to_numpy()
        repeated = outcome_in_every_row(pd.factorize(ids[known])[0], ends.to_numpy(bool)[known])
        ends = None if repeated else ends
    if not (entry.dtype.kind == exit.dtype.kind == "M"):
        entry, exit = (pd.Series(as_floats(times), ids.index) for times in (entry, exit))
    rows = pd.concat([ids, entry, exit, ends], axis=1, ignore_index=True).sort_values([1, 2])
    before = rows.groupby(0, observed=True).shift()
    return not ((before[2] > rows[1]).any() or (ends is not None and before[3].eq(True).any()))


def has_at_most(column: pd.Series, values: int) -> bool:
    """The first rows usually settle it, which spares a large file's other visitors the wait."""
    return column.head(2000).nunique() <= values and column.nunique() <= values


def event_values(column: pd.Series) -> list[Any]:
    return sorted(column.dropna().drop_duplicates().tolist(), key=str)


def suggest_event_value(column: pd.Series) -> Any:
    """None for the standard codings, and also when only the user can tell."""
    if has_standard_coding(column):
        return None
    named = [value for value in event_values(column) if re.match(_HAPPENED, plain_words(value))]
    return named[0] if len(named) == 1 else None


def is_readable(column: pd.Series) -> bool:
    """Whether its values tell by themselves who had the event."""
    return has_standard_coding(column) or suggest_event_value(column) is not None


def guess_causes(column: pd.Series) -> dict[str, list[Any]]:
    """For numbered causes: any but 0 is an event; without a 0, the first, and the rest compete."""
    values = sorted(event_values(column)) if column.dtype.kind in "iuf" else []
    if len(values) < 3:
        return {}
    if 0 in values:
        return {"event_value": [value for value in values if value != 0]}
    return {"event_value": values[:1], "competing_value": values[1:]}


def suggest(frame: pd.DataFrame) -> tuple[type[Sample], dict[str, Hashable]]:
    """From the columns' names, and where those say nothing, from their values."""
    times = likely_times(frame)
    events = likely_events(frame, times) or [
        name
        for name, column in frame.items()
        if has_at_most(column, min(4, len(frame) - 1)) and has_standard_coding(column)
    ]
    roles: dict[str, Hashable] = {"event": events[0]} if events else {}
    times = [name for name in times if name != roles.get("event")]
    for role in (role for role in _WORDS if role != "event"):
        named = (name for name in times if is_named(name, role) and name not in roles.values())
        for name in named:
            if on_the_calendar(frame[name]) if role == "origin" else is_filled(frame[name]):
                roles[role] = name
                break
    times = [name for name in times if is_filled(frame[name])]
    _pair_time_with_event(roles, times)
    unused = [name for name in times if name not in roles.values()]
    if "entry" not in roles and (entry := _unnamed_entry(frame, roles, unused)) is not None:
        roles["entry"] = unused.pop(unused.index(entry))

    if "lower" in roles and "upper" in roles:
        time = roles.get("time", roles.get("exit", next(iter(unused), None)))
        return DoublyTruncated, {"time": time, "lower": roles["lower"], "upper": roles["upper"]}
    unused += [roles.pop(role) for role in ("lower", "upper") if role in roles]
    if "referral" in roles and "limit" in roles:
        roles.setdefault("exit", roles.get("time", next(iter(unused), None)))
        return Referred, roles
    if "limit" in roles and "entry" not in roles:
        roles.setdefault("time", roles.get("exit", next(iter(unused), None)))
        return RightTruncated, {role: name for role, name in roles.items() if role != "event"}
    if "exit" not in roles:
        candidates = [roles[role] for role in ("time", "follow_up") if role in roles] + unused
        if "entry" not in roles and not roles.keys() & {"time", "follow_up"}:
            ordered = [
                (a, b) for a in unused for b in unused if a != b and precedes(frame[a], frame[b])
            ]
            if ordered:
                roles["entry"], roles["exit"] = ordered[0]
        elif "entry" in roles:
            later = [name for name in candidates if precedes(frame[roles["entry"]], frame[name])]
            if later and "follow_up" not in roles:
                roles["exit"] = later[0]
            elif candidates:
                return LeftTruncated, roles | {
                    "exit": roles.get("follow_up", candidates[0]),
                    "length": True,
                }
        roles.setdefault("exit", next(iter(candidates), None))
    return (LeftTruncated if "entry" in roles else RightCensored), roles


def _is_death(name: Hashable) -> bool:
    return bool(re.search(r"dead|death|died", plain_words(name)))


def _pair_time_with_event(roles: dict[str, Hashable], times: list[Hashable]) -> None:
    """Of several times, such as ptime and futime, keep the one that goes with the event."""
    if "time" not in roles or "event" not in roles:
        return
    stem = re.sub(r"stat(us)?|event|\W", "", plain_words(roles["event"]))
    stems = {name: re.sub(r"time|\W", "", plain_words(name)) for name in times}
    own = [name for name, its in stems.items() if its == stem]
    own += [
        name
        for name, its in stems.items()
        if its and is_named(name, "time") and stem.startswith(its)
    ]
    if own:
        roles["time"] = own[0]
        if stem:
            roles.pop("follow_up", None)
    elif "follow_up" in roles and "limit" not in roles:
        del roles["time"]


def _unnamed_entry(
    frame: pd.DataFrame, roles: dict[str, Hashable], unused: list[Hashable]
) -> Hashable | None:
    """A date between birth and exit; or an age that comes before an age at exit, or goes with a
    length of follow-up."""
    if "origin" in roles and "exit" in roles:
        born, exit = frame[roles["origin"]], frame[roles["exit"]]
        between = (n for n in unused if precedes(born, frame[n]) and precedes(frame[n], exit))
        return next(between, None)
    ages = [name for name in unused if names_an_age(name) and frame[name].dtype.kind in "iuf"]
    if "limit" in roles:
        return None
    if "exit" in roles:
        earlier = [name for name in ages if precedes(frame[name], frame[roles["exit"]])]
        return next(iter(earlier), None) if names_an_age(roles["exit"]) else None
    return next(iter(ages), None) if "follow_up" in roles else None


def suggest_units(entry: pd.Series, length: pd.Series) -> tuple[str | None, list[str]]:
    """Years if entry looks like an adult's age, and then the units that follow-up could be in."""
    ages, lengths = as_floats(entry), as_floats(length)
    if not (names_an_age(entry.name) and pd.Series(ages).median() >= 15 and np.nanmax(ages) <= 110):
        return None, []
    units = ["years", "months", "days"]
    named = [unit for unit in [*units, "weeks"] if unit[:-1] in plain_words(length.name)]
    ends = {unit: ages + lengths * DAYS_IN[unit] / DAYS_IN["years"] for unit in units}
    possible = [unit for unit in units if np.mean(ends[unit] > LONGEST_LIFE) < 0.002]
    return "years", named[:1] or (["years"] if "years" in possible else possible)


def _is_label(frame: pd.DataFrame, name: Hashable) -> bool:
    if all(re.fullmatch(r"column \d+", str(other)) for other in frame.columns):
        return bool((pd.Series(as_floats(frame[name])).diff()[1:] == 1).all())
    named = re.search(r"\b(no|column \d+)\b", plain_words(name))
    return bool(named) or is_identifier(frame[name].head(0))


def precedes(first: pd.Series, second: pd.Series) -> bool:
    """In nearly all the rows that have both, and on one axis."""
    if on_the_calendar(first) != on_the_calendar(second):
        return False
    if holds_dates(first) != holds_dates(second):
        return False
    read = partial(pd.to_datetime, errors="coerce", utc=True, format="ISO8601")
    early, late = (read(c) if holds_dates(c) else as_floats(c) for c in (first, second))
    return bool(np.sum(early <= late) > 9 * np.sum(early > late))
