"""Compressed files, spreadsheets and the formats of statistical packages. Nothing touches disk."""

import bz2
import gzip
import io
import lzma
import re
import warnings
import zipfile
from collections.abc import Callable
from importlib import import_module
from typing import Any

import pandas as pd

from truncstats.errors import DataError
from truncstats.io.reading import MAX_BYTES, Reading, check_bytes, check_cells

_UNPACKED = "Unpacked, the file"
_STREAMS: dict[bytes, Callable[..., Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
_WORKBOOKS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}


def _extra(module: str, kind: str) -> Any:
    try:
        return import_module(module)
    except ImportError as error:
        package = module.split(".")[0]
        raise DataError(
            f"Reading {kind} files needs one more package: pip install {package}"
        ) from error


def unpack(data: bytes) -> bytes:
    """The contents of a compressed file, stopping as soon as they pass the limit."""
    for mark, opener in _STREAMS.items():
        if data.startswith(mark):
            data = opener(io.BytesIO(data)).read(MAX_BYTES + 1)
            check_bytes(len(data), _UNPACKED)
    if not data.startswith(b"PK\x03\x04"):
        return data
    archive = zipfile.ZipFile(io.BytesIO(data))
    check_bytes(sum(member.file_size for member in archive.infolist()), _UNPACKED)
    if _WORKBOOKS & set(archive.namelist()):
        return data
    files = [name for name in archive.namelist() if not re.search(r"/$|^__MACOSX|(^|/)\.", name)]
    if len(files) != 1:
        raise DataError(f"The archive holds {len(files)} files. Unpack it, and give the one table.")
    inner = archive.read(files[0])
    if inner.startswith(b"PK\x03\x04"):
        members = zipfile.ZipFile(io.BytesIO(inner)).infolist()
        check_bytes(sum(member.file_size for member in members), _UNPACKED)
    return inner


def is_spreadsheet(data: bytes) -> bool:
    return data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def read_spreadsheet(data: bytes, reading: Reading) -> pd.DataFrame:
    workbook = import_module("python_calamine").CalamineWorkbook.from_filelike(io.BytesIO(data))
    sheets = {name: workbook.get_sheet_by_name(name) for name in workbook.sheet_names}
    sheet = sheets[
        reading.pick([name for name, sheet in sheets.items() if sheet.height > 1], "sheet")
    ]
    check_cells(sheet.total_height, sheet.total_width)
    return pd.DataFrame(sheet.to_python(skip_empty_area=False), dtype=object)


def _parquet(data: bytes, _: Reading) -> pd.DataFrame:
    file = _extra("pyarrow.parquet", "Parquet").ParquetFile(io.BytesIO(data))
    groups = map(file.metadata.row_group, range(file.num_row_groups))
    check_bytes(sum(group.total_byte_size for group in groups), _UNPACKED)
    check_cells(file.metadata.num_rows, file.metadata.num_columns)
    frame = file.read().to_pandas()
    return frame.reset_index(drop=not any(frame.index.names))


def _stata(data: bytes, _: Reading) -> pd.DataFrame:
    return pd.read_stata(io.BytesIO(data))


def _readstat(function: str, kind: str) -> Callable[[bytes, Reading], pd.DataFrame]:
    def read(data: bytes, _: Reading) -> pd.DataFrame:
        reader = getattr(_extra("pyreadstat", kind), function)
        about = reader(io.BytesIO(data), metadataonly=True)[1]
        check_cells(about.number_rows or 0, about.number_columns)
        frame, about = reader(io.BytesIO(data))
        for name, labels in about.variable_value_labels.items():
            # A number with a label or two for special values stays a number.
            if frame[name].dropna().isin(list(labels)).all():
                frame[name] = frame[name].map(labels)
        return frame

    return read


def _r(data: bytes, reading: Reading) -> pd.DataFrame:
    rdata = _extra("rdata", "R")
    constructors = dict(rdata.conversion.DEFAULT_CLASS_MAP)
    constructors["Date"] = lambda days, _: pd.to_datetime(days, unit="D")
    constructors["POSIXct"] = lambda seconds, _: pd.to_datetime(seconds, unit="s")
    with warnings.catch_warnings(action="ignore"):  # about classes, such as tibble, that it lacks
        parsed = rdata.parser.parse_data(
            data, extension=".rda" if data.startswith(b"RD") else ".rds"
        )
        objects = rdata.conversion.convert(parsed, constructors, default_encoding="utf-8")
    named = objects if isinstance(objects, dict) else {"data": objects}
    frames = {str(name): value for name, value in named.items() if isinstance(value, pd.DataFrame)}
    return frames[reading.pick(list(frames), "data frame")].reset_index(drop=True)


_TYPED = {
    rb"PAR1": _parquet,
    rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01": _stata,
    rb"\$FL[23]": _readstat("read_sav", "SPSS"),
    rb"\0{12}\xc2\xea\x81\x60": _readstat("read_sas7bdat", "SAS"),
    rb"HEADER RECORD\*{7}LIB": _readstat("read_xport", "SAS"),
    rb"RD[XA][23]\n|X\n\0": _r,
}


def read_typed(data: bytes, reading: Reading) -> pd.DataFrame | None:
    """A table from a format that stores its columns' names and types; None for any other."""
    return next(
        (read(data, reading) for mark, read in _TYPED.items() if re.match(mark, data)), None
    )
