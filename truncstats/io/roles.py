"""The design of a table and the roles of its columns: suggested, built, and written as code."""

import re
from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from truncstats.samples.base import Sample
from truncstats.samples.columns import as_floats, has_standard_coding
from truncstats.samples.dates import DAYS_IN, holds_dates
from truncstats.samples.designs import LeftTruncated, RightCensored, RightTruncated
from truncstats.samples.doubly import DoublyTruncated
from truncstats.samples.identifiers import is_identifier, plain_words
from truncstats.samples.referred import Referred
from truncstats.samples.units import LONGEST_LIFE, names_an_age

TIME_ROLES: dict[type[Sample], tuple[str, ...]] = {
    LeftTruncated: ("entry", "exit"),
    RightTruncated: ("time", "limit"),
    Referred: ("referral", "limit", "exit"),
    RightCensored: ("exit",),
    DoublyTruncated: ("time", "lower", "upper"),
}
_WORDS = {
    "origin": r"birth|\bdob\b|born|onset|origin|naiss|geburt|nacim|\bnee?\b",
    "referral": r"refer",
    "lower": r"\blower|\bleft\b|^u$",
    "upper": r"\bupper|\bright\b|^v$",
    "limit": r"limit|trunc|cut ?off|window|\binfe\b",
    "entry": r"entr|enter|enrol|start|begin|baseline|recruit|inclus|\bin\b|\bt ?0\b|debut|eintritt",
    "follow_up": r"follow|\bfu|duration|length|duree|dauer",
    "exit": r"exit|\bend|stop|\bout\b|last|death|died|sortie|\bfin\b|austritt|salida|\bt ?1\b",
    "time": r"incu|lag|delay|time",
    "event": r"event|status|statut|dead|death|died|dece|delta|fail|outcome|etat|\btod|estado",
    "weights": r"^(weights|freq|frequency|count)$",
}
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


def suggest(frame: pd.DataFrame) -> tuple[type[Sample], dict[str, Hashable]]:
    """From the columns' names, and where those say nothing, from their values."""
    few = [name for name, column in frame.items() if has_at_most(column, min(4, len(frame) - 1))]
    times = [
        name for name in time_columns(frame) if not has_at_most(frame[name], 2) or len(frame) < 4
    ]
    times = [name for name in times if not _is_label(frame, name)]
    roles: dict[str, Hashable] = {}
    for role, words in _WORDS.items():
        pool = few if role == "event" else times
        if role == "origin":
            pool = [name for name in times if holds_dates(frame[name])]
        named = [
            name
            for name in pool
            if re.search(words, plain_words(name)) and name not in roles.values()
        ]
        if named:
            roles[role] = max(named, key=lambda name: role == "event" and _is_death(name))
    if "event" not in roles and (
        coded := [name for name in few if has_standard_coding(frame[name])]
    ):
        roles["event"] = coded[0]
    _pair_time_with_event(roles, times)
    unused = [name for name in times if name not in roles.values()]
    if "entry" not in roles and (age := _age_at_entry(frame, roles, unused)) is not None:
        roles["entry"] = unused.pop(unused.index(age))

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
                (a, b) for a in unused for b in unused if a != b and _precedes(frame[a], frame[b])
            ]
            if ordered:
                roles["entry"], roles["exit"] = ordered[0]
        elif "entry" in roles:
            later = [name for name in candidates if _precedes(frame[roles["entry"]], frame[name])]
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
    own = [name for name in times if re.sub(r"time|\W", "", plain_words(name)) == stem]
    if own:
        roles["time"] = own[0]
        if stem:
            roles.pop("follow_up", None)
    elif "follow_up" in roles and "limit" not in roles:
        del roles["time"]


def _age_at_entry(
    frame: pd.DataFrame, roles: dict[str, Hashable], unused: list[Hashable]
) -> Hashable | None:
    """An age that comes before an age at exit, or goes with a length of follow-up."""
    ages = [name for name in unused if names_an_age(name) and frame[name].dtype.kind in "iuf"]
    if "limit" in roles:
        return None
    if "exit" in roles:
        earlier = [name for name in ages if _precedes(frame[name], frame[roles["exit"]])]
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


def _precedes(first: pd.Series, second: pd.Series) -> bool:
    if first.dtype.kind == second.dtype.kind == "M":
        return bool((first <= second).mean() > 0.9)
    return (
        "M" not in first.dtype.kind + second.dtype.kind
        and (as_floats(first) <= as_floats(second)).mean() > 0.9
    )
