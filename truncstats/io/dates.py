"""Dates as people write them."""

from collections.abc import Mapping
from datetime import date

import pandas as pd

from truncstats.io.reading import AmbiguousTable, Reading

_MONTHS = {
    name: str(k)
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
    r" ?(?P<half>[ap]m)?(?P<zone>z|[+-]\d\d:?\d\d)?)?"
)
_SPELLINGS = [
    r"(?P<year>\d{4})[-/.](?P<month>\d\d?)[-/.](?P<day>\d\d?)",
    rf"(?P<day>\d\d?)\. ?(?P<month>\d\d?)\. ?{_YEAR}",  # with dots, the day always comes first
    rf"(?P<first>\d\d?)[-/](?P<second>\d\d?)[-/]{_YEAR}",
    rf"(?:[a-z]+,? )?{_DAY}[-/ .]*{_NAME}[-/ ,]*{_YEAR}",
    rf"(?:[a-z]+,? )?{_NAME}[- ]{_DAY}[-, ]+{_YEAR}",
]
_FIELDS = ["year", "month", "day", "first", "second", "clock", "half", "zone"]


def _fields(values: pd.Series) -> pd.DataFrame:
    """The parts of those values that look like dates."""
    found, rest = [], values.astype(object).str.lower()
    for spelling in _SPELLINGS:
        parts = rest.str.extract(f"^{spelling}{_CLOCK}$").dropna(subset="year")
        found.append(parts.reindex(columns=_FIELDS).astype(object))
        rest = rest.drop(parts.index)
    return pd.concat(found)


def _dayfirst(
    name: str, values: pd.Series, columns: Mapping[str, pd.DataFrame], reading: Reading
) -> bool:
    own = columns[name][["first", "second"]].dropna().astype(int)
    if reading.dayfirst is not None or (own["first"] == own["second"]).all():
        return bool(reading.dayfirst)
    for evidence in (own, pd.concat(columns.values())[["first", "second"]].dropna().astype(int)):
        first_is_day, second_is_day = evidence.max() > 12
        if first_is_day != second_is_day:
            return bool(first_is_day)
    example = values[(own["first"] != own["second"]).idxmax()]
    choices = {"The day": True, "The month": False}
    raise AmbiguousTable(
        f"In column {name!r}, what comes first in {example!r}?", "dayfirst", choices
    )


def _years(name: str, values: pd.Series, text: pd.Series, reading: Reading) -> pd.Series:
    years, short = text.astype(int), text.str.len() == 2
    if not short.any():
        return years
    if reading.last_year is None:
        choices = {f"The hundred years to {y}": y for y in (date.today().year, 1999, 2099)}
        question = f"In column {name!r}, which years can one like {values[short.idxmax()]!r} mean?"
        raise AmbiguousTable(question, "last_year", choices)
    return years.mask(short, reading.last_year - (reading.last_year - years) % 100)


def parse_columns(columns: Mapping[str, pd.Series], reading: Reading) -> dict[str, pd.Series]:
    """The columns that mostly hold dates, with NaT where a value is none."""
    likely = {n: v for n, v in columns.items() if len(_fields(v.head(40))) > len(v.head(40)) / 2}
    fields, parsed = {name: _fields(values) for name, values in likely.items()}, {}
    for name, parts in fields.items():
        values = columns[name]
        day, month = (
            ("first", "second") if _dayfirst(name, values, fields, reading) else ("second", "first")
        )
        numbers = {
            "year": _years(name, values, parts["year"], reading),
            "month": pd.to_numeric(
                parts["month"].fillna(parts[month]).replace(_MONTHS), errors="coerce"
            ),
            "day": pd.to_numeric(parts["day"].fillna(parts[day])),
        }
        dates = pd.to_datetime(pd.DataFrame(numbers), errors="coerce")
        if (timed := parts.dropna(subset="clock")).size:
            clock = (
                "2000-01-01 " + timed["clock"] + timed["half"].fillna("") + timed["zone"].fillna("")
            )
            moment = pd.to_datetime(clock.str.upper(), format="mixed", utc=True, errors="coerce")
            dates += (moment - pd.Timestamp("2000-01-01", tz="UTC")).reindex(
                dates.index, fill_value=pd.Timedelta(0)
            )
        parsed[name] = dates.reindex(values.index)
    return parsed
