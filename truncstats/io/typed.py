"""The formats that store their columns' names and types: Parquet, Stata, SPSS, SAS and R."""

import io
import re
import unicodedata
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from truncstats.io import r_frames, r_stream
from truncstats.io.labels import with_labels
from truncstats.io.layout import unique_names
from truncstats.io.reading import (
    MAX_CELLS,
    UNPACKED,
    Reading,
    check_bytes,
    check_cells,
    optional_module,
)
from truncstats.io.text import decode_all
from truncstats.io.values import with_compact_dates, with_types
from truncstats.notes import Note
from truncstats.samples.tables import holds_collections, to_pandas
from truncstats.wording import listing

_SAS_MOMENT = r"DATETIME|DATEAMPM|MDYAMPM|[BEIS]+8601D[TN]"
_DATE_FORMAT = rf"{_SAS_MOMENT}|[AEJS]?DATE|WEEKDAT|MMDDYY|DDMMYY|YYMMDD|[BEIS]+8601DA|YMDHMS"
_Labels = dict[str, Mapping[Any, str]]


def _recoded(
    frame: pd.DataFrame, labels: _Labels, reading: Reading
) -> tuple[pd.DataFrame, _Labels]:
    """Text that was read as Latin-1, which keeps every byte, in the encoding that it is in."""
    texts = [name for name, column in frame.items() if column.dtype.kind == "O"]
    words = {*frame.columns, *(word for name in texts for word in frame[name].unique())}
    words |= {word for pairs in labels.values() for pair in pairs.items() for word in pair}
    raw = {w: w.encode("latin-1") for w in words if isinstance(w, str) and not w.isascii()}
    if not raw:
        return frame, labels
    decoded = decode_all(raw.values(), reading)

    def mend(word: Any) -> Any:
        return decoded[raw[word]] if word in raw else word

    frame = frame.assign(**{name: frame[name].map(mend) for name in texts}).rename(columns=mend)
    return frame, {
        mend(name): {mend(code): mend(text) for code, text in pairs.items()}
        for name, pairs in labels.items()
    }


def _labelled(frame: pd.DataFrame, labels: _Labels, reading: Reading) -> pd.DataFrame:
    return frame.assign(
        **{name: with_labels(name, frame[name], pairs, reading) for name, pairs in labels.items()}
    )


def _parquet(data: bytes, _: Reading) -> pd.DataFrame:
    file = optional_module("pyarrow.parquet", "Parquet").ParquetFile(io.BytesIO(data))
    groups = map(file.metadata.row_group, range(file.num_row_groups))
    check_bytes(sum(group.total_byte_size for group in groups), UNPACKED)
    check_cells(file.metadata.num_rows, file.metadata.num_columns)
    frame = (table := file.read()).to_pandas()
    for name, column in zip(table.column_names, table.columns, strict=True):
        # Beside a null, pandas has made floats of whole numbers, and that merges long ones.
        is_whole = str(column.type) in ("int64", "uint64") and column.null_count
        if is_whole and isinstance(frame.get(name), pd.Series) and frame[name].abs().max() > 2**53:
            frame[name] = to_pandas(column).array
    return frame.reset_index(drop=not any(frame.index.names), allow_duplicates=True)


def _stata(data: bytes, reading: Reading) -> pd.DataFrame:
    # pandas has no public way to a file's size, or to which labels go with which column.
    with pd.read_stata(io.BytesIO(data), iterator=True, convert_categoricals=False) as file:
        columns = len(file.variable_labels())
        check_cells(file._nobs, columns)
        frame, sets = file.read(), file.value_labels()
        used = zip(frame.columns, file._lbllist, strict=True)
        labels: _Labels = {name: sets[chosen] for name, chosen in used if chosen in sets}
        if file._format_version < 118:  # before Stata 14, in the code page of the computer
            frame, labels = _recoded(frame, labels, reading)
    return _labelled(frame, labels, reading)


def _with_dates(
    frame: pd.DataFrame, formats: Mapping[str, str | None], kind: str, reading: Reading
) -> pd.DataFrame:
    """For a file with a date beyond the calendar, at which pyreadstat stops."""
    dated = {}
    for name, shown in formats.items():
        is_moment = kind == "SPSS" or re.match(_SAS_MOMENT, shown or "")
        if not re.match(_DATE_FORMAT, shown or "") or frame[name].dtype.kind != "f":
            continue
        zero = np.datetime64("1582-10-14" if kind == "SPSS" else "1960-01-01", "s")
        seconds = frame[name].to_numpy() * (1 if is_moment else 86_400)
        first, last = (np.datetime64(day, "s") - zero for day in ("0001-01-01", "10000-01-01"))
        if not (beyond := (seconds < first.astype(float)) | (seconds >= last.astype(float))).any():
            dated[name] = zero + np.rint(seconds * 1e6).astype("timedelta64[us]")
            continue
        cause = (
            f"Column {name!r} has the date format {shown}, but {listing(frame[name][beyond], 3)} "
            "would be outside the years 1 to 9999, so it was read as numbers."
        )
        remedy = f"Correct those values, or the format, in {kind}."
        reading.notes.append(Note("date-out-of-range", cause, remedy))
    return frame.assign(**dated)


def _readstat(function: str, kind: str, data: bytes, reading: Reading) -> pd.DataFrame:
    library = optional_module("pyreadstat", kind)

    def read(**options: Any) -> tuple[pd.DataFrame, _Labels]:
        def part(**more: Any) -> Any:
            return getattr(library, function)(io.BytesIO(data), **options, **more)

        about = part(metadataonly=True)[1]
        rows, columns = about.number_rows or 0, about.number_columns
        if function == "read_xport":  # rows of one width follow this mark, padded to 80 bytes
            size = len(data) - data.find(b"HEADER RECORD*******OBS") - 2 * 80
            rows = size // sum(about.variable_storage_width.values()) + 1
        elif rows <= 0 and len(data) > MAX_CELLS:  # the file does not say, so look past the limit
            rows = (most := MAX_CELLS // columns) + len(part(row_offset=most, row_limit=1)[0])
        check_cells(rows, columns)
        try:
            frame, about = part(dates_as_pandas_datetime=True)
        except (OverflowError, pd.errors.OutOfBoundsDatetime):
            frame, about = part(disable_datetime_conversion=True)
            frame = _with_dates(frame, about.original_variable_types, kind, reading)
        check_cells(*frame.shape)
        return frame, about.variable_value_labels

    if function == "read_por":  # it has an alphabet of its own
        return _labelled(*read(), reading)
    if reading.encoding is None:
        try:
            return _labelled(*read(), reading)
        except (UnicodeDecodeError, library.ReadstatError):
            pass  # its text may not be in the encoding that it declares
    return _labelled(*_recoded(*read(encoding="ISO-8859-1"), reading), reading)


_READERS: dict[bytes, Callable[[bytes, Reading], pd.DataFrame]] = {
    rb"PAR1\x15": _parquet,
    rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01": _stata,
    rb"\$FL[23]": partial(_readstat, "read_sav", "SPSS"),
    rb"(?s).{0,80}SPSS PORT FILE.{0,600}SPSSPORT": partial(_readstat, "read_por", "SPSS"),
    rb"\0{12}\xc2\xea\x81\x60": partial(_readstat, "read_sas7bdat", "SAS"),
    rb"HEADER RECORD\*{7}LIB": partial(_readstat, "read_xport", "SAS"),
    r_stream.MARK: r_frames.read_frame,
}


def read_typed(data: bytes, reading: Reading) -> pd.DataFrame | None:
    """None if the file is in another format."""
    read = next((read for mark, read in _READERS.items() if re.match(mark, data)), None)
    if read is None:
        return None
    frame = read(data, reading)
    frame = frame.set_axis(unique_names(frame.columns, reading), axis=1)
    return frame.assign(**{name: _composed(c) for name, c in frame.items() if _is_decomposed(c)})


def _is_decomposed(column: pd.Series) -> bool:
    """Whether a column of a few words has an accent stored apart from its letter."""
    if column.dtype.kind != "O" or holds_collections(first := column.head(1000)):
        return False
    words = [word for word in first.unique() if isinstance(word, str)]
    if len(words) > 200 or "".join(words).isascii():
        return False
    return not unicodedata.is_normalized("NFC", " ".join(map(str, column.unique())))


def _composed(column: pd.Series) -> pd.Series:
    spelt = {word: unicodedata.normalize("NFC", word) for word in column.dropna().unique()}
    if not isinstance(column.dtype, pd.CategoricalDtype):
        return column.map(spelt)
    levels = dict.fromkeys(spelt.get(level, level) for level in column.cat.categories)
    return (
        column.astype(object).map(spelt).astype(pd.CategoricalDtype([*levels], column.cat.ordered))
    )


def with_wanted_types(frame: pd.DataFrame, reading: Reading) -> pd.DataFrame:
    """The stored types stand, except those that the user overrules and dates like 19310314."""
    columns = {name: with_compact_dates(name, column, reading) for name, column in frame.items()}
    overruled = [
        name
        for name, wanted in reading.types.items()
        if wanted != "text" or not isinstance(frame[name].dtype, pd.CategoricalDtype)
    ]
    if overruled:
        columns |= dict(with_types(frame[overruled], reading, True, set()).items())
    return pd.DataFrame(columns, index=frame.index)
