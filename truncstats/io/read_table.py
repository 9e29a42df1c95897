"""One way in for every file format."""

import os
from pathlib import Path
from typing import Any

import pandas as pd

from truncstats.errors import DataError, check_choice, warn
from truncstats.io import binary, text
from truncstats.io.layout import find_table, unique_names
from truncstats.io.reading import MAX_BYTES, Reading, check_bytes
from truncstats.io.values import with_types


def bytes_of(source: Any) -> bytes:
    if isinstance(source, str | os.PathLike):
        try:
            check_bytes(Path(source).expanduser().stat().st_size)
            return Path(source).expanduser().read_bytes()
        except OSError as error:
            raise DataError(
                f"{str(source)!r} cannot be opened: {error.strerror}. Check the path."
            ) from error
    if not isinstance(source, bytes) and not hasattr(source, "read"):
        raise TypeError(f"Give a path, an open file or bytes, not a {type(source).__name__}.")
    data = source if isinstance(source, bytes) else source.read(MAX_BYTES + 1)
    check_bytes(len(data))
    return data.encode("utf-8-sig") if isinstance(data, str) else data


def _read(data: bytes, reading: Reading) -> pd.DataFrame:
    try:
        data = binary.unpack(data)
        cells = binary.read_spreadsheet(data, reading) if binary.is_spreadsheet(data) else None
        typed = binary.read_typed(data, reading)
    except DataError:
        raise
    except Exception as error:  # each format's library has its own kinds
        raise DataError(
            f"The file is damaged, protected or of an unknown version ({error}). Save it again, "
            "as CSV if nothing else works."
        ) from error
    if typed is not None:
        return typed.set_axis(unique_names(typed.columns, reading), axis=1)
    delimiter = None
    if cells is None:
        cells, delimiter = text.read_cells(data, reading)
    return with_types(find_table(cells, reading), reading, commas=delimiter == ",")


def read_table(
    path_or_buffer: Any,
    *,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    dayfirst: bool | None = None,
    last_year: int | None = None,
) -> pd.DataFrame:
    """Read a table as people save it: text, Excel, Parquet, Stata, SPSS, SAS or R, also compressed.

    The format is told from the contents. What the file does not settle raises `AmbiguousTable`,
    which names the option below that does. The limit is 200 MB, before and after unpacking.

    Parameters
    ----------
    sheet
        The sheet of a workbook, or the data frame in an R file, if there are several.
    encoding
        Of a text file that is neither UTF-8 nor UTF-16, such as "cp1250".
    decimal
        "." or ",": how to read a number like 1,234.
    dayfirst
        How to read a date like 03/04/2020.
    last_year
        The latest year that a two-digit year can mean.
    """
    if decimal is not None:
        check_choice("decimal", decimal, [".", ","])
    reading = Reading(sheet, encoding, decimal, dayfirst, last_year)
    table = _read(bytes_of(path_or_buffer), reading)
    warn(reading.notes)
    return table
