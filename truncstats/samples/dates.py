"""Dates and durations as numbers: the time since an origin, in a unit."""

from collections.abc import Hashable
from dataclasses import dataclass
from numbers import Number

import numpy as np
import pandas as pd
from pandas.api import types

from truncstats.arrays import Floats
from truncstats.errors import DataError, check_choice
from truncstats.samples.columns import as_floats, get_column, is_missing
from truncstats.samples.tables import plain

DAYS_IN = {
    "seconds": 1 / 86400,
    "minutes": 1 / 1440,
    "hours": 1 / 24,
    "days": 1.0,
    "weeks": 7.0,
    "months": 365.25 / 12,
    "years": 365.25,
}
_ISO_DATE = r"\s*\d{4}-\d{1,2}-\d{1,2}"
_OTHER_DATE = r"\s*\d{1,4}[/.-]\w{1,9}[/.-]\d{1,4}"
_ZONE = r"(:\d\d(?:\.\d+)?) ?(?:Z|[+-]\d\d(?::?\d\d)?)$"
_DAY, _HOUR = pd.Timedelta(days=1), pd.Timedelta(hours=1)


@dataclass(frozen=True, eq=False)
class Moments:
    """A column of dates."""

    instant: pd.Series
    written: pd.Series | None = None  # the local times, where text gave only their offsets

    @property
    def clock(self) -> pd.Series:
        return self.instant.dt.tz_localize(None) if self.written is None else self.written

    def since(self, origin: "Moments", calendar: bool) -> pd.Series:
        """The time elapsed; by the ``calendar``, the day on which clocks change is one day."""
        elapsed = pd.Series(self.instant.array - origin.instant.array)
        if not calendar or origin.instant.dt.tz is None:
            return elapsed
        if self.written is None and origin.written is None:
            local = Moments(self.instant.dt.tz_convert(origin.instant.dt.tz))
            return pd.Series(local.clock.array - origin.clock.array)
        # Offsets do not say which zone they are of. Those an hour apart are taken as one zone's.
        by_clock = pd.Series(self.clock.array - origin.clock.array)
        return by_clock.where((by_clock - elapsed).abs() <= _HOUR, elapsed)


Origin = Moments | Floats  # each row's time zero, as a date or as a number


def holds_years(times: Floats) -> bool:
    """Whether nearly all the numbers could be calendar years. A few may be codes."""
    known = times[np.isfinite(times)]
    return bool(known.size and np.mean((known >= 1800) & (known <= 2100)) >= 0.95)


def holds_dates(column: pd.Series) -> bool:
    column = plain(column)
    if column.dtype.kind != "O":
        return column.dtype.kind == "M"
    if (~is_missing(head := column.head(2000))).sum() >= 200:
        column = head  # which spares a search of a long column for blanks
    first = column[~is_missing(column)].head(200).astype(str)
    return bool(len(first)) and first.str.match(_OTHER_DATE).mean() > 0.5


def holds_durations(column: pd.Series) -> bool:
    return types.is_timedelta64_dtype(getattr(column.dtype, "categories", column))


def _as_dates(column: pd.Series) -> Moments:
    if column.dtype.kind == "M":
        return Moments(column)
    text = column.astype(str).str.strip()
    is_iso = text.str.match(_ISO_DATE, na=False)
    if not is_iso.any():
        raise DataError(
            f"Column {column.name!r} does not hold dates written year first, like 2020-03-31. "
            "Convert it with pandas.to_datetime(..., format=...). If it holds years such as "
            "2003.4, the origin must hold those too; if it is already the time since the origin, "
            "leave origin= out."
        )
    text = text.where(is_iso)
    local = text.str.replace(_ZONE, r"\1", regex=True)
    written = pd.to_datetime(local, format="ISO8601", errors="coerce", utc=True)
    if local.equals(text):
        return Moments(written.dt.tz_localize(None))
    instant = pd.to_datetime(text, format="ISO8601", errors="coerce", utc=True)
    return Moments(instant, written.dt.tz_localize(None))


def origin_column(frame: pd.DataFrame, origin: object) -> pd.Series | None:
    """The column that ``origin`` names, if it names one."""
    if isinstance(origin, Hashable) and origin in frame.columns:
        return get_column(frame, origin)
    return None


def read_origin(frame: pd.DataFrame, origin: object) -> Origin:
    if types.is_list_like(origin) and not isinstance(origin, tuple):
        raise TypeError(f"origin must name a column or be one date, not a {type(origin).__name__}.")
    column = origin_column(frame, origin)
    if column is not None:
        is_number = column.dtype.kind not in "mMb" and not holds_dates(column)
        numbers = as_floats(column) if is_number else np.empty(0)
        return numbers if np.isfinite(numbers).any() else _as_dates(column)
    repeated = pd.Series(origin, index=frame.index)
    if isinstance(origin, Number) or not repeated.head(1).astype(str).str.match(_ISO_DATE).all():
        raise DataError(
            f"origin={origin!r} is neither a column nor a date written year first. Name the "
            "column of birth or onset dates, or give one date such as '2020-01-01'."
        )
    return _as_dates(repeated)


def origin_of_new(frame: pd.DataFrame, column: pd.Series, origin: object) -> Origin | None:
    """For new rows, whose ``column`` may be like the sample's own or already on its axis."""
    if origin is None:
        return None
    own = origin_column(frame, origin)
    has_number = own is not None and not holds_dates(own)
    is_like = has_number or holds_dates(column)
    return read_origin(frame, origin) if is_like else None


def with_ties(times: dict[str, Floats], origin: Floats) -> dict[str, Floats]:
    """Subtracting 1950.3 from 2003.4 leaves rounding errors that would part equal times."""
    pool = np.concatenate([[0.0], *times.values()])
    pool = np.unique(pool[np.isfinite(pool)])
    firsts = pool[np.diff(pool, prepend=-np.inf) > 1e-13 * np.nanmedian(np.abs(origin))]
    tied = firsts.copy()
    tied[np.searchsorted(firsts, 0, "right") - 1] = 0
    return {
        role: np.where(np.isfinite(each), tied[np.searchsorted(firsts, each, "right") - 1], each)
        for role, each in times.items()
    }


def read_times(column: pd.Series, origin: Origin | None, unit: str | None) -> Floats:
    """A column of numbers, durations or dates as numbers. Unreadable cells become NaN."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        column = plain(column.astype(object)).infer_objects()
    if isinstance(origin, np.ndarray) and not holds_durations(column):
        if holds_dates(column):
            raise DataError(
                f"Column {column.name!r} holds dates, but the origin holds numbers. Convert one of "
                "the two, so that both are dates or both are numbers such as decimal years."
            )
        return read_times(column, None, unit) - origin
    if isinstance(origin, Moments) and not holds_durations(column):
        dates = _as_dates(column)
        if (dates.instant.dt.tz is None) != (origin.instant.dt.tz is None):
            raise DataError(
                f"Only one of {column.name!r} and the origin has a time zone. Give both one, or "
                "remove it with .dt.tz_localize(None)."
            )
        check_choice("unit", unit, DAYS_IN)
        column = dates.since(origin, calendar=DAYS_IN[str(unit)] >= 1)
    elif holds_dates(column):
        raise DataError(
            f"Column {column.name!r} holds dates. Say where time starts with origin= (a column "
            "such as the date of birth, or one date), and choose a unit= such as 'years'."
        )
    elif types.is_bool_dtype(column):
        raise DataError(f"Column {column.name!r} holds true/false, not times. Check the roles.")
    if not holds_durations(column):
        return as_floats(column)
    check_choice("unit", unit, DAYS_IN)
    days = (column / _DAY).to_numpy(dtype=float, na_value=np.nan)
    return days / DAYS_IN[str(unit)]
