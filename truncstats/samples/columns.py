"""Reading a frame's columns as times, events and weights."""

from collections.abc import Hashable
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any

import numpy as np
import pandas as pd
from pandas.api import types

from truncstats.arrays import Bools, Floats
from truncstats.errors import DataError
from truncstats.wording import count, listing

_EVENT_WORDS = {"yes": 1.0, "true": 1.0, "no": 0.0, "false": 0.0}


@dataclass(frozen=True)
class Problem:
    """Rows that cannot be used as they stand."""

    rows: Bools
    reason: str
    remedy: str = "Correct them"

    def describe(self, frame: pd.DataFrame, columns: list[Hashable]) -> str:
        first = frame.iloc[np.flatnonzero(self.rows)[:3]][list(dict.fromkeys(columns))]
        examples = "; ".join(
            f"row {label!r}: {listing(values)}"
            for label, values in zip(first.index, first.astype(object).to_numpy(), strict=True)
        )
        return f"{self.reason} in {count(int(self.rows.sum()), 'row')} ({examples})"

    def refuse(self, frame: pd.DataFrame, column: Hashable) -> None:
        if self.rows.any():
            raise DataError(f"{self.describe(frame, [column])}. Correct or remove them.")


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
    return column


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
    text = value.strip().casefold()
    try:
        return float(text)
    except ValueError:
        return _EVENT_WORDS.get(text, text)


def _seen(column: pd.Series) -> list[Any]:
    return column[~is_missing(column)].drop_duplicates().tolist()


def has_standard_coding(column: pd.Series) -> bool:
    """0/1, true/false or yes/no."""
    return all(_event_key(value) in (0, 1) for value in _seen(column))


def read_events(column: pd.Series, event_value: object) -> Bools:
    """Which rows end in an event. Missing cells come back False."""
    if event_value is None and types.is_numeric_dtype(column):
        values = as_floats(column)
        if np.all((values == 0) | (values == 1)):
            return values == 1
    seen = _seen(column)
    if event_value is None:
        if not has_standard_coding(column):
            raise DataError(
                f"The event column {column.name!r} holds {listing(seen)}, which is not 0/1, "
                "true/false or yes/no. Say which value means an event with event_value=."
            )
        wanted = [1]
    else:
        given = event_value if isinstance(event_value, list | tuple | set) else [event_value]
        wanted = [_event_key(value) for value in given]
    events = [value for value in seen if _event_key(value) in wanted]
    if event_value is not None and not events:
        raise DataError(
            f"event_value={event_value!r} never occurs in column {column.name!r}, which holds "
            f"{listing(seen)}. Pass one of those."
        )
    return column.isin(events).to_numpy(dtype=bool)
