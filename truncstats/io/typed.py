"""The formats that store their columns' names and types: Parquet, Stata, SPSS, SAS and R."""

import io
import re
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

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
    frame = file.read().to_pandas()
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
        frame, about = part(dates_as_pandas_datetime=True)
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
    return frame.set_axis(unique_names(frame.columns, reading), axis=1)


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
