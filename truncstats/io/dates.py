"""Dates as people write them."""

import re
from collections.abc import Mapping
from datetime import date

import numpy as np

from truncstats.arrays import Floats
from truncstats.io.reading import AmbiguousTable, Reading

_MONTHS = {
    name: k
    for k, name in enumerate(
        ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"], 1
    )
}
_DAY, _NAME, _YEAR = (
    r"(?P<day>\d\d?)(?:st|nd|rd|th)?",
    r"(?P<month>[a-z]{3})[a-z]*\.?",
    r"(?P<year>\d{4}|\d\d)",
)
_CLOCK = (
    r"(?:[t ,:]+(?P<clock>\d\d?:\d\d(?::\d\d(?:\.\d+)?)?)"
    r" ?(?P<half>[ap]m)? ?(?P<zone>z|utc|gmt|[+-]\d\d(?::?\d\d)?)?)?"
)
_SPELLINGS = [
    r"(?P<year>\d{4})[-/.](?P<month>\d\d?)[-/.](?P<day>\d\d?)",
    rf"(?P<day>\d\d?)\. ?(?P<month>\d\d?)\. ?{_YEAR}",  # with dots, the day always comes first
    rf"(?P<first>\d\d?)[-/](?P<second>\d\d?)[-/]{_YEAR}",
    rf"(?:[a-z]+,? )?{_DAY}[-/ .]*{_NAME}[-/ ,]*{_YEAR}",
    rf"(?:[a-z]+,? )?{_NAME}[- ]{_DAY}[-, ]+{_YEAR}",
]
_PATTERNS = [re.compile(spelling + _CLOCK) for spelling in _SPELLINGS]
_ISO = re.compile(r"(?:\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d(?::\d\d(?:\.\d{1,6})?)?)?(?:\n|\Z))++")
_UNIT = "datetime64[us]"
_EXCEL_DAY_ZERO = np.datetime64("1899-12-30", "us")


def _match(text: str) -> re.Match[str] | None:
    text = text.lower()
    for pattern in _PATTERNS:
        if found := pattern.fullmatch(text):
            return found
    return None


def is_date(text: str) -> bool:
    found = _match(text) if len(text) > 5 else None
    return found is not None and _month(found.groupdict().get("month") or "1") > 0


def _month(text: str) -> int:
    return int(text) if text.isdigit() else _MONTHS.get(text, 0)


def _seconds(clock: str | None, half: str | None) -> float:
    hours, minutes, seconds = map(float, f"{clock or '0:0'}:0".split(":")[:3])
    if hours > (12 if half else 23) or minutes > 59 or seconds >= 61:
        return np.nan
    return 3600 * (hours % 12 + 12 * (half == "pm") if half else hours) + 60 * minutes + seconds


def _offset(zone: str | None) -> float:
    if zone is None or zone.isalpha():
        return 0 if zone else np.nan
    return int(f"{zone[0]}1") * (3600 * int(zone[1:3]) + 60 * int(zone[3:].lstrip(":") or 0))


class _Parts:
    """The fields of a column's dates, as numbers; NaN where a text is no date.

    Where the order is ``open``, the first field stands as the day and the second as the month.
    """

    def __init__(self, values: list[str]) -> None:
        def fields(text: str) -> tuple[float, ...]:
            if not (found := _match(text)):
                return (np.nan,) * 7
            is_open, year = "first" in found.re.groupindex, found["year"]
            day, month = found.group("first", "second") if is_open else found.group("day", "month")
            clock = _seconds(found["clock"], found["half"]) if found["clock"] else 0
            return (
                int(year),
                _month(month),
                int(day),
                clock,
                _offset(found["zone"]),
                is_open,
                len(year),
            )

        table = np.array(list(map(fields, values)), dtype=float).T
        self.values = values
        self.year, self.month, self.day, self.seconds, self.offset = table[:5]
        self.open, self.short = table[5] == 1, table[6] == 2

    def evidence(self) -> np.ndarray:
        """Whether the first field must be the day, and whether the second must."""
        return np.array([(field[self.open] > 12).any() for field in (self.day, self.month)])


def _dayfirst(name: str, parts: _Parts, of_all: np.ndarray, reading: Reading) -> bool:
    differ = parts.open & (parts.day != parts.month)
    if reading.dayfirst is not None or not differ.any():
        return bool(reading.dayfirst)
    for first_is_day, second_is_day in (parts.evidence(), of_all):
        if first_is_day != second_is_day:
            return bool(first_is_day)
    example, choices = parts.values[differ.argmax()], {"The day": True, "The month": False}
    raise AmbiguousTable(
        f"In column {name!r}, what comes first in {example!r}?", "dayfirst", choices
    )


def _years(name: str, parts: _Parts, reading: Reading) -> Floats:
    if not parts.short.any():
        return parts.year
    if reading.last_year is None:
        choices = {f"The hundred years to {y}": y for y in (date.today().year, 1999, 2099)}
        example = parts.values[parts.short.argmax()]
        question = f"In column {name!r}, which years can one like {example!r} mean?"
        raise AmbiguousTable(question, "last_year", choices)
    last = reading.last_year
    return np.where(parts.short, last - (last - parts.year) % 100, parts.year)


def _duration(seconds: Floats) -> np.ndarray:
    return np.round(seconds * 1e6).astype("timedelta64[us]")


def _assemble(year: Floats, month: Floats, day: Floats) -> np.ndarray:
    """NaT where there is no such day."""
    months = ((year - 1970) * 12 + month - 1).astype("datetime64[M]")
    days = months.astype(_UNIT) + _duration((day - 1) * 86400)
    is_real = (month >= 1) & (month <= 12) & (days.astype("datetime64[M]") == months)
    return np.where(is_real, days, np.datetime64("NaT", "us"))


def from_compact(numbers: Floats) -> np.ndarray:
    """Read dates that are written without separators, such as 19310314."""
    fits = (numbers >= 1800_00_00) & (numbers < 2200_00_00) & (numbers == np.round(numbers))
    numbers = np.where(fits, numbers, np.nan)
    return _assemble(numbers // 10_000, numbers // 100 % 100, numbers % 100)


def from_serial(numbers: Floats) -> np.ndarray:
    """A spreadsheet's count of days, which is right from March 1900 on."""
    days = np.where((numbers > 60) & (numbers < 100_000), numbers, np.nan)
    return _EXCEL_DAY_ZERO + _duration(np.round(days * 86400))


def parse_columns(columns: Mapping[str, list[str]], reading: Reading) -> dict[str, np.ndarray]:
    """The columns that mostly hold dates, or are said to, with NaT where a value is none."""
    parsed, fields = {}, {}
    for name, values in columns.items():
        if values and _ISO.match(values[0]) and _ISO.fullmatch("\n".join(values)):
            try:
                parsed[name] = np.array(values, dtype=_UNIT)
                continue
            except ValueError:
                pass  # a day that does not exist, which is found below
        first = values[:20]
        if first and (name in reading.types or sum(map(is_date, first)) >= len(first) / 2):
            fields[name] = _Parts(values)
    if not fields:
        return parsed
    of_all = np.any([parts.evidence() for parts in fields.values()], axis=0)
    offsets = np.concatenate([parts.offset[~np.isnan(parts.offset)] for parts in fields.values()])
    # One place keeps its own clock, also across summer time, so that midnight stays midnight.
    if in_utc := offsets.size > 0 and np.ptp(offsets) > 3600:
        reading.notes.append("The times are from several time zones, and were converted to UTC.")
    for name, parts in fields.items():
        swap = parts.open & (not _dayfirst(name, parts, of_all, reading))
        day, month = np.where(swap, [parts.month, parts.day], [parts.day, parts.month])
        clock = parts.seconds - np.nan_to_num(parts.offset) * in_utc
        parsed[name] = _assemble(_years(name, parts, reading), month, day) + _duration(clock)
    return parsed
