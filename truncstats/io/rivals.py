"""Which suggested roles must be asked about, and the columns to offer for each.

A role is settled only if its column is plainly named for it, has values that suit it, and has no
rival. A wrong guess would give a confident answer about something else.
"""

import re
from collections.abc import Hashable, Mapping
from itertools import permutations

import pandas as pd

from truncstats.io import roles
from truncstats.io.roles import is_filled, is_named, on_the_calendar, precedes
from truncstats.samples.base import Sample
from truncstats.samples.columns import has_standard_coding
from truncstats.samples.designs import RightCensored
from truncstats.samples.identifiers import plain_words
from truncstats.samples.units import names_an_age

_FILLER = "age|date?|dt|time|years?|yrs?|months?|weeks?|days?|hours?|at|of|in|to|de?|study|t"
_PLAIN = {
    "origin": "birth|dob|born|onset|origin|naissance|geburts?datum|nacimiento",
    "referral": "referr(al|ed)",
    "lower": "lower|left|u",
    "upper": "upper|right|v",
    "limit": "limit|trunc(ation)?|cutoff",
    "entry": "entry|entree|enter(ed)?|enroll?(ment|ed)?|start|begin|recruit(ment|ed)|inclusion|in"
    "|0|debut|eintritt|doe",
    "exit": "exit|end|stop|out|sortie|fin|austritt|salida|dox|time|surv(ival)?|fu|followup"
    "|duration|duree|dauer|last(seen|contact|visit)?",
    "time": "incubation|lag|delay|time",
    "event": "(vital|fu)?stat(us)?|statut|event|dead|death|died|deces|delta|fail(ed|ure)?|outcome"
    "|etat|tod|estado",
    "weights": "weights|freq|frequency",
}
# Each must come before the other, in a design that has both.
_ORDER = [("time", "limit"), ("lower", "time"), ("time", "upper"), ("referral", "limit")]


def _is_plain(name: Hashable, role: str) -> bool:
    """Whether the name says the role and nothing else: "age at entry", but not "entry weight"."""
    letters, core = re.sub(r"[^a-z\d]", "", plain_words(name))[:40], _PLAIN[role]
    return bool(re.fullmatch(f"(?:{_FILLER}){{0,3}}(?:{core})(?:{_FILLER}|{core}){{0,3}}", letters))


def _other_exits(frame: pd.DataFrame, exit: Hashable, free: list[Hashable]) -> list[Hashable]:
    """Beside a column named exit, a length of follow-up says the same again. Beside one named
    time, "protime" is a measurement, but "rtime" is another time."""
    is_end = is_named(exit, "exit")
    others = [
        name
        for name in free
        if is_named(name, *(["exit"] if is_end else ["exit", "time", "follow_up"]))
    ]
    others += [name for name in free if re.fullmatch(r"t ?\d", plain_words(name))]
    if _is_plain(exit, "exit"):
        others = [name for name in others if not re.search(r"[a-z]{3}time", str(name))]
    return [name for name in others if is_filled(frame[name])]


def _may_be_origin(column: pd.Series, start: pd.Series | None) -> bool:
    """Dates can also arrive as numbers of days. A year of birth is no origin for ages."""
    if start is None or on_the_calendar(start):
        return on_the_calendar(column)
    return _is_plain(column.name, "origin") and precedes(column, start)


def rivals(
    frame: pd.DataFrame, design: type[Sample], found: Mapping[str, Hashable]
) -> dict[str, list[Hashable]]:
    """For each role in doubt, the columns that could have it, with the suggested one first."""
    times, own = roles.likely_times(frame), (*roles.TIME_ROLES[design], "event", "origin")
    used = {role: found[role] for role in own if found.get(role) is not None}
    free = [name for name in times if name not in used.values()]
    filled = [name for name in times if is_filled(frame[name]) and name != used.get("event")]
    others = {role: [name for name in free if is_named(name, role)] for role in _PLAIN}
    others["event"] = [n for n in roles.likely_events(frame, times) if n != used.get("event")]
    start = next((frame[used[role]] for role in own[:-2] if role in used), None)
    others["origin"] = [name for name in others["origin"] if _may_be_origin(frame[name], start)]
    for role in ("exit", "time"):
        others[role] = _other_exits(frame, used.get(role), free)
    doubted = {role for role in own if role not in used or not _is_plain(used[role], role)}
    doubted -= set() if "origin" in used else {"origin"}
    doubted |= {role for role in (*own, "entry") if others[role]}
    if "event" in used and roles.suggest_event_value(frame[used["event"]]) is not None:
        doubted -= set() if others["event"] else {"event"}  # values such as "Dead" say so
    elif "event" in used and not roles.has_at_most(frame[used["event"]], 3):
        doubted.add("event")
    for early, late in _ORDER:
        if {early, late} <= used.keys() and not precedes(frame[used[early]], frame[used[late]]):
            doubted |= {early, late}
    if design is RightCensored and ("exit" not in used or not is_named(used["exit"], "time")):
        doubted |= {"entry"} if "exit" in doubted and len(filled) > 1 else set()
    if design is RightCensored and "exit" in used:  # as with time1 and time2
        ends = [frame[name] for name in (used["exit"], *others["exit"][:3])]
        if any(precedes(a, b) and (a != b).mean() > 0.9 for a, b in permutations(ends, 2)):
            doubted.add("entry")
    if "weights" in found and not _is_plain(found["weights"], "weights"):
        doubted.add("weights")

    coded = [n for n, c in frame.items() if roles.has_at_most(c, 2) and has_standard_coding(c)]
    exit = frame[used["exit"]] if "exit" in used else None
    earlier = [
        name
        for name in filled
        if name != used.get("exit") and (exit is None or precedes(frame[name], exit))
    ]
    alike = [used.get("exit"), *others["exit"]] if others["exit"] else []
    more = {
        "event": coded,
        "origin": [name for name in earlier if on_the_calendar(frame[name])],
        "entry": [*filter(names_an_age, filled), *earlier, *alike] if exit is not None else earlier,
        "weights": [found.get("weights")],
    }
    offers = {}
    for role in doubted:
        named = [used.get(role), *others[role]]
        rest = more.get(role, filled) if role in ("entry", "origin") or not others[role] else []
        offers[role] = [name for name in dict.fromkeys([*named, *rest]) if name is not None]
    return offers
