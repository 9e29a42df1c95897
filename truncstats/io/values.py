"""Giving each column of cells its type: numbers, dates or text."""

import datetime
import re
import unicodedata
from collections import Counter
from itertools import repeat
from typing import Any

import numpy as np
import pandas as pd

from truncstats.errors import DataError
from truncstats.io import dates, numbers
from truncstats.io.grid import MISSING, MISSING_NUMBER, as_text, tidy_text
from truncstats.io.layout import IDENTIFIER
from truncstats.io.reading import Reading
from truncstats.notes import Note, Remedy
from truncstats.wording import listing

_NO_VALUE = MISSING | MISSING_NUMBER
_MOSTLY = 0.6
_MOST_LEVELS = 200
_CODED = re.compile(r"zip|post|plz|fips|icd|phone|ssn|mrn|nhs", re.IGNORECASE)
_DATED = re.compile(r"dat|dob|birth|born|entry|exit|start|end|death|dt\b|geb|naiss", re.IGNORECASE)


def _narrowed(values: np.ndarray) -> np.ndarray:
    if values.size and values[0] != np.round(values[0]):
        return values
    is_whole = (np.abs(values) < 2**53).all() and (values == np.round(values)).all()
    return values.astype(np.int64) if is_whole else values


class _Column:
    """The distinct cells of a column, which is all that needs parsing, and where each stands."""

    def __init__(self, name: str, column: pd.Series, reading: Reading) -> None:
        self.name, self.reading, self.wanted = name, reading, reading.types.get(name)
        self.codes, distinct = pd.factorize(column.to_numpy(dtype=object))
        if (absent := self.codes < 0).any():
            self.codes[absent], distinct = len(distinct), np.append(distinct, np.nan)
        self.cells = np.array(distinct, dtype=object)
        self.rows = np.bincount(self.codes)
        self.codes = self.codes.astype(np.min_scalar_type(-len(distinct)))  # all are held at once
        is_text = np.fromiter(map(isinstance, distinct, repeat(str)), bool, len(distinct))
        self.typed = ~is_text
        self.typed[~is_text] = pd.notna(distinct[~is_text])
        self.places, texts = np.flatnonzero(is_text), distinct[is_text].tolist()
        # Most columns need none of the steps below, which their cells as one text show at once.
        joined = "".join(texts)
        if not unicodedata.is_normalized("NFC", joined):
            self.cells[is_text] = texts = list(map(tidy_text, texts))
        elif joined.split(maxsplit=1) != [joined]:
            self.cells[is_text] = texts = [" ".join(text.split()) for text in texts]
        if not _NO_VALUE.isdisjoint(map(str.lower, texts)):
            lower = list(map(str.lower, texts))
            self.cells[self.places[[word in MISSING for word in lower]]] = None
            self.places = self.places[[word not in _NO_VALUE for word in lower]]
        self.texts: list[str] = self.cells[self.places].tolist()
        self.percent = np.zeros(len(self.texts), dtype=bool)
        if "%" in joined:
            self.percent[:] = [text.endswith("%") for text in self.texts]

    def number_texts(self) -> list[str]:
        """Percentages and plain numbers may be on different scales, so only one kind is read."""
        if self.rows[self.places][self.percent].sum() * 2 <= self.rows[self.places].sum():
            self.percent[:] = False
            return self.texts
        return [text[:-1].rstrip() if text.endswith("%") else "" for text in self.texts]

    def as_text(self) -> Any:
        cells = self.cells
        if self.wanted == "text":
            cells = np.array([None if pd.isna(c) else as_text(c) for c in cells], dtype=object)
        elif len(cells) <= _MOST_LEVELS:
            words = [None if pd.isna(cell) else str(cell).lower() for cell in cells]
            if any(words) and set(words) <= {"true", "false", None}:
                flags = pd.array([word and word == "true" for word in words], dtype="boolean")
                return (flags if None in words else flags.to_numpy(bool)).take(self.codes)
            cells = self._in_one_case()
        return pd.Series(cells).infer_objects().array.take(self.codes)

    def is_padded(self) -> bool:
        """Whether it holds numbers such as 025, which may be codes or amounts."""
        first = self.texts[:_MOST_LEVELS]
        digits = [text for text in first if re.fullmatch(r"-?\d{1,15}(\.\d+)?", text)]
        is_label = IDENTIFIER.search(self.name) or _CODED.search(self.name)
        return bool(digits) and len(digits) >= _MOSTLY * len(first) and not is_label

    def _in_one_case(self) -> np.ndarray:
        """Male, male and MALE are one value. Short codes such as Aa and AA are left apart."""
        counts: Counter[str] = Counter()
        for cell, rows in zip(self.cells, self.rows.tolist(), strict=True):
            if isinstance(cell, str) and (len(cell) > 2 or cell.lower() in {*"mfyn", "no"}):
                counts[cell] += rows
        usual: dict[str, str] = {}
        variants = {
            word: first
            for word, _ in counts.most_common()
            if (first := usual.setdefault(word.casefold(), word)) != word
        }
        if variants:
            self.reading.notes.append(
                f"In column {self.name!r}, {listing(variants)} differ from other values only in "
                "capitals and were merged with them."
            )
        return np.array([variants.get(cell, cell) for cell in self.cells], dtype=object)

    def as_values(self, parsed: np.ndarray) -> Any:
        """A stray word among numbers is kept as it is, for the sample to point at."""
        if self.texts and not (self.wanted or self.typed.any()) and np.isnan(parsed).all():
            return self.as_text()
        typed = np.flatnonzero(self.typed)
        is_date = np.array([isinstance(c, datetime.date) for c in self.cells[typed]], dtype=bool)
        plain = (int, float, bool) if self.wanted else (int, float)
        is_number = np.array([type(c) in plain for c in self.cells[typed]], dtype=bool)
        are_dates = self.rows[typed[is_date]].sum() > self.rows[typed[is_number]].sum()
        if parsed.dtype.kind == "f" and are_dates and not self.wanted:
            parsed = np.full(len(parsed), "NaT", dtype="datetime64[us]")
        dated = parsed.dtype.kind == "M"
        values = np.full(len(self.cells), None, dtype=parsed.dtype)
        values[self.places] = parsed
        fitting = typed[is_date if dated else is_number]
        values[fitting] = self.cells[fitting]
        read = ~np.isnan(values)
        unread = ~read & self.typed
        unread[self.places] = ~read[self.places]
        if dated and self.wanted:
            values[unread] = _as_dates(self.name, numbers.roughly(self.cells[unread]), self.reading)
            read, unread = ~np.isnan(values), unread & np.isnan(values)
        strays, kind = self.cells[unread].tolist(), "dates" if dated else "numbers"
        good, bad = self.rows[read].sum(), self.rows[unread].sum()
        if self.wanted and strays and not good:
            raise DataError(
                f"Column {self.name!r} holds {listing(strays)}, which cannot be read as {kind}. "
                "Choose another type for it."
            )
        if not self.wanted:
            are_plain = not (dated or self.percent.any())
            has_codes = are_plain and any(isinstance(s, str) and s.isdigit() for s in strays)
            if has_codes or good < _MOSTLY * (good + bad) or not (good or all(pd.isna(self.cells))):
                return self.as_text()
        if self.percent.any() and not dated:
            # Through text, so that 7.1% is exactly 0.071.
            values[self.places] = [float(f"{value / 100:.15g}") for value in parsed]
            self.reading.notes.append(
                f"Column {self.name!r} holds percentages, which were read as fractions: 50% is 0.5."
            )
        if strays:
            outcome = "Those were read as missing." if self.wanted else "Correct those."
            self.reading.notes.append(
                f"Column {self.name!r} holds {kind}, but also {listing(strays)}. {outcome}"
            )
        if strays and not self.wanted:
            mixed = np.where(read, pd.Series(values).to_numpy(dtype=object), None)
            return np.where(unread, self.cells, mixed)[self.codes]
        return (values if dated else _narrowed(values))[self.codes]


def _as_dates(name: str, values: np.ndarray, reading: Reading) -> np.ndarray:
    """Numbers that are said to be dates."""
    compact, serial = dates.from_compact(values), dates.from_serial(values)
    if np.isnat(serial).sum() >= np.isnat(compact).sum():
        return compact
    first = np.argmax(~np.isnat(serial))
    reading.notes.append(
        f"The numbers in column {name!r} were read as a spreadsheet's dates: "
        f"{values[first]:g} is {serial[first].astype('datetime64[D]')}."
    )
    return serial


def with_compact_dates(name: str, values: Any, reading: Reading) -> Any:
    """Dates, if every number of the column reads like 19310314 and it is no identifier."""
    if name in reading.types or values.dtype.kind not in "if":
        return values
    floats = values if isinstance(values, np.ndarray) else values.to_numpy(float, na_value=np.nan)
    seen = floats[~np.isnan(floats)]
    if not seen.size or not 1800_00_00 < seen[0] < 2200_00_00:
        return values
    if np.isnat(dates.from_compact(seen)).any():
        return values
    is_spread = np.unique(seen // 100).size > 2 and not IDENTIFIER.search(name)
    if not (is_spread or _DATED.search(name)):
        return values
    reading.notes.append(f"Column {name!r} was read as dates, from numbers like {seen[0]:.0f}.")
    return dates.from_compact(floats)


def _is_text(values: Any) -> bool:
    return pd.api.types.infer_dtype(np.asarray(values[:200], dtype=object)) == "string"


def _padded_note(columns: list[_Column], reading: Reading) -> Note:
    names = [column.name for column in columns]
    example = min(columns[0].texts, key=lambda text: not re.match(r"-?0\d", text))
    cause = (
        f"Because of leading zeros, as in {example}, {listing(names)} "
        f"{'were' if names[1:] else 'was'} read as text, and in a model each value is a category."
    )
    advice = "For amounts, and not codes, use {types}."
    types = {**reading.types, **dict.fromkeys(names, "number")}
    on_page = "For amounts, and not codes, change the type under {unfold}."
    return Note("padded-numbers", cause, Remedy(advice, on_page, types=types))


def with_types(
    table: pd.DataFrame, reading: Reading, commas: bool, marks: set[str]
) -> pd.DataFrame:
    """``commas`` and ``marks`` are evidence of the decimal mark; see `numbers.parse_columns`."""
    done: dict[str, Any] = {}
    columns: dict[str, _Column] = {}
    for name, column in table.items():
        if name in reading.types or column.dtype.kind == "O":
            columns[name] = _Column(name, column, reading)
        else:
            done[name] = _narrowed(column.to_numpy()) if column.dtype.kind == "f" else column
    parsed = dates.parse_columns(
        {name: c.texts for name, c in columns.items() if c.wanted in (None, "date")}, reading
    )
    rest = {n: c for n, c in columns.items() if n not in parsed and c.wanted in (None, "number")}
    parsed |= numbers.parse_columns(
        {name: column.number_texts() for name, column in rest.items()}, reading, commas, marks
    )
    for name, column in columns.items():
        if column.wanted == "text":
            done[name] = column.as_text()
        else:
            done[name] = column.as_values(parsed.get(name, np.empty(0, dtype="datetime64[us]")))
    as_texts = (c for name, c in rest.items() if not c.wanted and _is_text(done[name]))
    if padded := [column for column in as_texts if column.is_padded()]:
        reading.notes.append(_padded_note(padded, reading))
    typed = {name: with_compact_dates(name, done[name], reading) for name in table.columns}
    return pd.DataFrame(typed).infer_objects()
