"""Reading a frame's columns as times, events and weights."""

import re
import unicodedata
from collections.abc import Hashable
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any

import numpy as np
import pandas as pd
from pandas.api import types

from truncstats.arrays import Bools, Floats, Ints
from truncstats.errors import DataError
from truncstats.notes import Note
from truncstats.samples.tables import holds_collections, plain
from truncstats.wording import count, digits_apart, listing

_EVENT_WORDS = {"yes": 1.0, "true": 1.0, "no": 0.0, "false": 0.0}


class NotOneRow(DataError):
    """A method needs one row a subject, but the rows have gaps or differ in what it uses."""


def _cells(values: np.ndarray) -> str:
    """One row's values, with only the digits that tell its numbers apart."""
    digits = max(6, digits_apart({v for v in values if isinstance(v, float) and np.isfinite(v)}))

    def cell(value: object) -> str:
        if not value.strip() if isinstance(value, str) else pd.isna(value) is True:
            return "empty"
        is_long = isinstance(value, float) and not value.is_integer()
        return listing([float(f"{value:.{digits}g}") if is_long else value])

    return ", ".join(map(cell, values))


@dataclass(frozen=True)
class Problem:
    """Rows that cannot be used as they stand."""

    rows: Bools
    reason: str
    remedy: str = "Correct them"  # a Remedy if it is a change to the call, and then a sentence
    code: str = ""  # of its note, if that is more particular than "rows-left-out"

    def note(
        self,
        code: str,
        frame: pd.DataFrame,
        columns: list[Hashable],
        remedy: str,
        form: str = "{}.",
    ) -> Note:
        """``form`` is the cause, with a place for the reason and the first few of the rows."""
        first = frame.iloc[np.flatnonzero(self.rows)[:3]][list(dict.fromkeys(columns))]
        examples = "; ".join(
            f"row {listing([label])}: {_cells(values)}"
            for label, values in zip(first.index, first.astype(object).to_numpy(), strict=True)
        )
        found = f"{self.reason} in {count(int(self.rows.sum()), 'row')}"
        cause = form.format(f"{found} ({examples})")
        return Note(self.code or code, cause, remedy, anonymous=form.format(found))

    def refuse(self, frame: pd.DataFrame, *columns: Hashable) -> None:
        if self.rows.any():
            raise DataError(self.note("invalid-rows", frame, [*columns], "Correct or remove them."))


def get_column(frame: pd.DataFrame, name: Hashable) -> pd.Series:
    if not isinstance(name, Hashable):
        raise TypeError(f"Give the name of a column, not a {type(name).__name__}.")
    if name not in frame.columns:
        close = get_close_matches(str(name), [str(column) for column in frame.columns], 1)
        hint = f"Did you mean {close[0]!r}?" if close else "Use one of them."
        raise DataError(
            f"There is no column {name!r}; the columns are {listing(frame.columns, 12)}. {hint}"
        )
    column = frame[name]
    if isinstance(column, pd.DataFrame):
        raise DataError(f"Several columns are named {name!r}. Rename all but one.")
    if holds_collections(column):
        raise DataError(f"Column {name!r} holds lists or records. Give it one value in each row.")
    return plain(column)


def refuse_changes(column: pd.Series, ids: pd.Series, last: Ints) -> None:
    """Raise unless each row's value is that of its subject's ``last`` row."""
    codes = np.where(is_missing(column), -1, pd.factorize(column)[0])
    differs = codes != codes[last]
    if not differs.any():
        return
    who = ids[differs].unique()
    within = f"in {count(len(who), 'subject')} ({ids.name} {listing(who, 3)})"
    if np.all((codes[differs] < 0) | (codes[last][differs] < 0)):
        cause = f"{column.name!r} is missing in some rows but not in others, {within}."
        raise NotOneRow(Note("partly-missing", cause, "Fill it in on every row of a subject."))
    cause = f"{column.name!r} changes over time {within}, and here each must have one value."
    remedy = (
        "Use its value at entry, or make it a covariate of a Cox model or of the conditional "
        "additive estimator."
    )
    raise NotOneRow(Note("changes-over-time", cause, remedy))


def is_missing(column: pd.Series) -> Bools:
    """Null cells, and text cells that are blank."""
    missing = column.isna().to_numpy(dtype=bool)
    if column.dtype.kind != "O":
        return missing
    blank = [value for value in column.unique() if isinstance(value, str) and not value.strip()]
    return missing | column.isin(blank).to_numpy(dtype=bool)


def as_floats(column: pd.Series) -> Floats:
    """Numbers, also when stored as text. Any other cell becomes NaN."""
    if not types.is_numeric_dtype(column):
        column = pd.to_numeric(column.astype(object), errors="coerce")
    return column.to_numpy(dtype=float, na_value=np.nan)


def _event_key(value: object) -> Any:
    """One spelling for values that people mean as the same: ' Dead' and 'dead', '1' and 1."""
    if not isinstance(value, str):
        return value
    text = unicodedata.normalize("NFC", value.strip().casefold())
    try:
        return float(text)
    except ValueError:
        return _EVENT_WORDS.get(text, text)


def same_value(one: object, other: object) -> bool:
    return bool(_event_key(one) == _event_key(other))


def _seen(column: pd.Series) -> list[Any]:
    return column[~is_missing(column)].drop_duplicates().tolist()


def has_standard_coding(column: pd.Series) -> bool:
    """0/1, true/false or yes/no."""
    return all(_event_key(value) in (0, 1) for value in _seen(column))


def read_events(column: pd.Series, event_value: Any, argument: str = "event_value") -> Bools:
    """Which rows end in an event. Missing cells come back False."""
    if event_value is None and types.is_numeric_dtype(column):
        values = as_floats(column)
        if np.all((values == 0) | (values == 1)):
            return values == 1
    seen = _seen(column)
    if event_value is None:
        if not has_standard_coding(column):
            cause = (
                f"The event column {column.name!r} holds {listing(seen)}, which is not 0/1, "
                "true/false or yes/no."
            )
            remedy = "Say which value means an event with {event_value}."
            raise DataError(Note("event-coding", cause, remedy))
        return column.isin([v for v in seen if _event_key(v) == 1]).to_numpy(dtype=bool)
    given = list(event_value) if types.is_list_like(event_value) else [event_value]
    wanted = [_event_key(value) for value in given]
    events = [value for value in seen if _event_key(value) in wanted]
    # A declared category is no slip of the pen, even if this table has none of it.
    declared = isinstance(column.dtype, pd.CategoricalDtype) and events
    known = [_event_key(value) for value in (column.cat.categories if declared else seen)]
    absent = [value for value in given if _event_key(value) not in known]
    if absent or not events:
        what = f"{argument}={event_value!r}"
        raise DataError(
            f"{f'Of {what}, {listing(absent)}' if events else what} never occurs in column "
            f"{column.name!r}, which holds {listing(seen, 12)}. Pass only values that it holds."
        )
    return column.isin(events).to_numpy(dtype=bool)


def read_causes(column: pd.Series, competing_value: Any) -> tuple[Ints, tuple[Any, ...]]:
    """Each row's kind of competing event, from 1, or 0 for none; and the value of each kind."""
    kinds: dict[Any, list[Any]] = {}
    for value in _seen(column[read_events(column, competing_value, "competing_value")]):
        kinds.setdefault(_event_key(value), []).append(value)
    ordered = [kinds[key] for key in sorted(kinds, key=str)]
    causes = np.zeros(len(column), dtype=np.intp)
    for code, spellings in enumerate(ordered, 1):
        causes[column.isin(spellings).to_numpy(dtype=bool)] = code
    return causes, tuple(spellings[0] for spellings in ordered)


def censoring_notes(column: pd.Series, event: Bools) -> list[Note]:
    """Name the values taken as censored, if there are several or one looks like the event's."""

    def letters(value: object) -> object:
        return re.sub(r"[\W_]", "", value.casefold()) or value if isinstance(value, str) else value

    censored: dict[Any, tuple[Any, int]] = {}
    counts = column[~event].value_counts(sort=False)
    for value, rows in counts[counts > 0].items():
        spelling, before = censored.get(_event_key(value), (value, 0))
        censored[_event_key(value)] = spelling, before + rows
    events = {letters(value) for value in _seen(column[event])}
    if len(censored) < 2 and not any(letters(value) in events for value, _ in censored.values()):
        return []
    ranked = sorted(censored.values(), key=lambda item: (-item[1], str(item[0])))
    named = [f"{listing([value])} ({count(rows, 'row')})" for value, rows in ranked[:12]]
    more = f" and {len(ranked) - 12:,} more" if len(ranked) > 12 else ""
    cause = f"Taken as censored in {column.name!r}: {', '.join(named)}{more}."
    remedy = (
        "Recode any that means the event or is unknown. If one is a competing event, give it as "
        "{competing_value}, or a curve overstates the risk of the event."
    )
    return [Note("several-censoring-values", cause, remedy)]
