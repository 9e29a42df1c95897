"""The roles of a table's columns, said back in words that a reader can check."""

from collections.abc import Hashable, Sequence
from typing import Any

import pandas as pd

from truncstats.io import roles
from truncstats.samples.base import Sample
from truncstats.samples.columns import as_floats
from truncstats.samples.dates import holds_dates
from truncstats.wording import count, in_prose, number

_DOES = {
    "entry": "enter at",
    "referral": "are referred at",
    "time": "have their time in",
    "limit": "could be included until",
    "lower": "could be seen from",
    "upper": "could be seen until",
    "exit": "leave at",
}


def either(values: Sequence[Any]) -> str:
    return in_prose((f"{v:.12g}" if isinstance(v, float) else v for v in values), "or")


def _span(low: float, high: float, years: bool = False) -> str:
    ends = (f"{end:.1f}".removesuffix(".0") if years else number(end, 3) for end in (low, high))
    return " to ".join(dict.fromkeys(ends))


def described(column: pd.Series) -> str:
    """A column's name with what it holds, for a button."""
    known = column.dropna()
    empty = f", {len(column) - len(known):,} empty" if len(known) < len(column) else ""
    if known.empty:
        held, empty = "empty", ""
    elif roles.has_at_most(known, 4) and not holds_dates(known):
        held = ", ".join(either([value])[:12] for value in roles.event_values(known))
    elif holds_dates(known):
        held = f"{known.min():%Y} to {known.max():%Y}" if known.dtype.kind == "M" else "dates"
    elif len(numbers := pd.Series(as_floats(known)).dropna()):
        held = _span(numbers.min(), numbers.max(), roles.on_the_calendar(known))
    else:
        held = count(known.nunique(), "value")
    return f"{column.name} ({held}{empty})"


def _times_said(sample: Sample) -> list[str]:
    names, unit, said = sample.columns, f" {sample.unit}" if sample.unit else "", []
    for role, times in sample._times_by_role().items():
        if role == "exit" and "event_time" in names:
            does = f"leave at the earlier of “{names['event_time']}” and “{names['end']}”"
        elif role == "exit" and "follow_up" in names:
            own_unit = f" {sample.follow_up_unit}" if sample.follow_up_unit else ""
            does = f"leave “{names['follow_up']}”{own_unit} later"
        else:
            does = f"{_DOES[role]} “{names[role]}”"
        said.append(f"{does} ({_span(times.min(), times.max())}{unit})")
    return said if sample.truncated else ["are all followed from time zero", *said]


def _events_said(sample: Sample) -> str:
    names, ends = sample.columns, sample._follow_up.event
    if "event" not in names:
        return "all have the event"

    def values(rows: Any) -> str:
        found = roles.event_values(sample._column(names["event"])[rows])
        found = found if len(found) < 7 else [*found[:4], f"one of {len(found) - 4} others"]
        return f" (“{names['event']}” is {either(found)})" if found else ""

    how = f" (“{names['event_time']}” is present)" if "event_time" in names else values(ends)
    said = [f"{sample.n_events:,.0f} end in the event{how}"]
    if sample.competing_value is not None:
        competing = values(sample._cause_codes() > 0)
        said.append(f"{sample.n_competing:,.0f} in a competing event{competing}")
    censored = sample.n_subjects - sample.n_events - sample.n_competing
    rest = {0: "none is", 1: "1 is"}.get(round(censored), f"{censored:,.0f} are")
    return in_prose([*said, f"{rest} censored"])


def said_back(sample: Sample, cluster: Hashable | None) -> str:
    """The roles in one sentence, with their counts and ranges."""
    names, who = sample.columns, count(sample.n_subjects, sample._noun)
    if cluster is not None:
        subjects = count(sample._column(cluster).nunique(), "subject")
        who = f"{count(sample.n_subjects, 'row')} of {subjects} (“{cluster}”)"
    elif "id" in names:
        who += f" (“{names['id']}”) in {count(len(sample), 'row')}"
    weights = [f"“{names[role]}”" for role in ("weights", "sampling_weights") if role in names]
    who += f", weighted by {in_prose(weights)}," if weights else ""
    origin = sample._origin
    since = f"from “{origin}”" if origin in sample._source else f"on the calendar from {origin}"
    since = "" if origin is None else f", with time counted {since}"
    left_out = sum(rows.size for rows, _ in sample._left_out)
    gone = f"; {count(left_out, 'row')} had to be left out" if left_out else ""
    return f"{who} {in_prose(_times_said(sample))}{since}; {_events_said(sample)}{gone}."
