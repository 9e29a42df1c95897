"""Giving each column of cells its type: numbers, dates or text."""

import datetime

import numpy as np
import pandas as pd

from truncstats.io import dates, numbers
from truncstats.io.layout import tidy_text
from truncstats.io.reading import Reading
from truncstats.wording import listing

_MISSING = {"", "na", "n/a", "#n/a", "nan", "null", "<na>", "nat", "#null!", "\\n"}
# Among words these may be answers, so they mean missing only among numbers and dates.
_MISSING_NUMBER = {
    ".",
    "..",
    "-",
    "--",
    "–",
    "—",
    "?",
    "n.a.",
    "n.a",
    "none",
    "nil",
    "missing",
    "unknown",
}
_MOSTLY = 0.6


def _in_one_case(name: str, column: pd.Series, reading: Reading) -> pd.Series:
    """Male, male and MALE are one value. Short codes such as Aa and AA are left apart."""
    counts = column.value_counts()
    words = [
        v
        for v in counts.index
        if isinstance(v, str) and (len(v) > 2 or v.lower() in {*"mfyn", "no"})
    ]
    usual: dict[str, str] = {}
    variants = {
        word: first for word in words if (first := usual.setdefault(word.casefold(), word)) != word
    }
    if not variants or len(counts) > 200:
        return column
    reading.notes.append(
        f"In column {name!r}, {listing(variants)} differ from other values only in capitals and "
        "were merged with them."
    )
    return column.replace(variants)


def _finish(name: str, values: pd.Series, codes: np.ndarray, reading: Reading) -> pd.Series:
    """From the distinct cells, now parsed, to the column."""
    present = values.dropna()
    if present.map(lambda value: isinstance(value, datetime.date)).all() and len(present):
        values = pd.to_datetime(values)
    elif present.map(type).eq(float).all():
        values = values.astype(float)
        if (values % 1 == 0).all() and values.abs().max() < 2**53:
            values = values.astype(np.int64)
    column = values.take(codes).reset_index(drop=True).infer_objects()
    return _in_one_case(name, column, reading) if column.dtype.kind == "O" else column


def with_types(table: pd.DataFrame, reading: Reading, commas: bool = False) -> pd.DataFrame:
    """A stray word among numbers is kept as it is, for the sample to point at."""
    codes, cells, texts = {}, {}, {}
    for name, column in table.items():
        codes[name], distinct = pd.factorize(column, use_na_sentinel=False)
        tidy = (float(c) if type(c) is int else tidy_text(c) for c in distinct)
        cells[name] = pd.Series(
            [None if isinstance(c, str) and c.lower() in _MISSING else c for c in tidy],
            dtype=object,
        )
        words = [isinstance(c, str) and c.lower() not in _MISSING_NUMBER for c in cells[name]]
        texts[name] = cells[name][words].astype(str)

    as_dates = dates.parse_columns(texts, reading)
    as_numbers = numbers.parse_columns(
        {n: t for n, t in texts.items() if n not in as_dates}, reading, commas
    )
    for name, values in cells.items():
        parsed = (
            as_dates[name] if name in as_dates else pd.Series(as_numbers[name], texts[name].index)
        ).dropna()
        rows = np.bincount(codes[name], minlength=len(values))
        typed = values.notna() & ~values.map(lambda value: isinstance(value, str))
        read, strays = rows[parsed.index].sum() + rows[typed].sum(), texts[name].drop(parsed.index)
        is_code = strays.str.fullmatch(r"\d+").any()
        if read and read >= _MOSTLY * (read + rows[strays.index].sum()) and not is_code:
            values = values.where(typed, None)
            values[parsed.index], values[strays.index] = (
                parsed.astype(object),
                strays.astype(object),
            )
            if len(strays):
                kind = "dates" if name in as_dates else "numbers"
                reading.notes.append(
                    f"Column {name!r} holds {kind}, but also {listing(strays)}. Correct those."
                )
        cells[name] = _finish(name, values, codes[name], reading)
    return pd.DataFrame(cells)
