"""One way in for every file format."""

import os
import re
from collections.abc import Collection, Mapping
from contextlib import suppress
from numbers import Integral
from pathlib import Path
from typing import Any

import pandas as pd

from truncstats.errors import DataError, check_choice, warn
from truncstats.io import containers, typed, workbooks
from truncstats.io.delimited import read_text
from truncstats.io.layout import find_table
from truncstats.io.reading import MAX_BYTES, TYPES, Reading, check_bytes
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


def read_bytes(data: bytes, reading: Reading) -> pd.DataFrame:
    """Its notes and a preview are left in ``reading``, also if it raises."""
    with suppress(MemoryError):  # leaving this block frees what had been read
        return _read(data, reading)
    raise DataError(
        "The table is past the limit of the memory that is available. Delete the columns that "
        "you do not need, or save it as CSV or Parquet, which take less to read."
    )


def _read(data: bytes, reading: Reading) -> pd.DataFrame:
    try:
        data = containers.unpack(data)
        grid = workbooks.read_sheet(data, reading) if workbooks.is_workbook(data) else None
        table = typed.read_typed(data, reading)
    except (DataError, MemoryError):
        raise
    except (
        BaseException
    ) as error:  # each library has its own kinds, and a Rust panic is no Exception
        if not isinstance(error, Exception) and type(error).__name__ != "PanicException":
            raise
        raise DataError(
            f"The file is damaged, protected or of an unknown version ({error}). Save it again, "
            "as CSV if nothing else works."
        ) from error
    if reading.separator and not (table is None and grid is None):
        raise DataError("This file is not text, so separator= does not apply. Leave it unset.")
    if table is not None:
        if reading.header is not None or reading.skip_rows:
            raise DataError(
                "This format stores its own column names and has no lines, so header= and "
                "skip_rows= do not apply. Leave them unset."
            )
        reading.check_named(table.columns)
        return typed.with_wanted_types(table, reading)
    if grid is None:
        containers.refuse_foreign(data)
        grid = read_text(data, reading)
    reading.preview = grid.preview()
    table = find_table(grid, reading)
    reading.check_named(table.columns)
    commas, marks = grid.delimiter == ",", grid.marks
    del grid  # a large sheet's cells take far more memory than its table
    return with_types(table, reading, commas, marks)


def _is_line(number: object) -> bool:
    return isinstance(number, Integral) and not isinstance(number, bool) and int(number) >= 1


def checked_reading(*given: Any, **named: Any) -> Reading:
    """From the options of `read_table`."""
    reading = Reading(*given, **named)
    if reading.decimal is not None:
        check_choice("decimal", reading.decimal, [".", ","])
    if reading.separator is not None and not re.fullmatch(
        r"[\t !#-/:-@[-`{-~]", str(reading.separator)
    ):
        raise ValueError(
            "separator must be one punctuation mark, a tab, or a space for any white space; not "
            f"{reading.separator!r}."
        )
    try:
        "a".encode(reading.encoding or "utf-8")
    except LookupError as error:
        raise ValueError(
            f"encoding={reading.encoding!r} is not an encoding. Try 'cp1252'."
        ) from error
    if not (reading.header is None or reading.header is False or _is_line(reading.header)):
        raise ValueError(
            "header must be the line that holds the column names, counted from 1, or False if "
            f"there is none; not {reading.header!r}."
        )
    lines = reading.skip_rows
    if lines is not None and not (isinstance(lines, Collection) and all(map(_is_line, lines))):
        raise ValueError(
            f"skip_rows must list lines of the file, counted from 1, like [2, 40]; not {lines!r}."
        )
    if not isinstance(reading.types, Mapping):
        raise ValueError("types must give the type of each column, like {'born': 'date'}.")
    for name, wanted in reading.types.items():
        check_choice(f"The type of {name!r}", wanted, TYPES)
    reading.skip_rows = None if lines is None else set(lines)
    return reading


def read_table(
    path_or_buffer: Any,
    *,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    dayfirst: bool | None = None,
    last_year: int | None = None,
    header: int | None = None,
    skip_rows: Collection[int] | None = None,
    row_names: bool | None = None,
    types: Mapping[str, str] | None = None,
    separator: str | None = None,
) -> pd.DataFrame:
    """Read a table as people save it: text, Excel, Parquet, Stata, SPSS, SAS or R, also compressed.

    The format is told from the contents. Titles, totals and footnotes around the table are left
    out, with a warning. The limit is 200 MB, before and after unpacking.

    Parameters
    ----------
    path_or_buffer
        A path, an open file, or a file's bytes.
    sheet
        The sheet of a workbook, or the data frame in an R file, if there are several.
    encoding
        Of text that is neither UTF-8 nor UTF-16, such as "cp1250".
    decimal
        "." or ",": how to read a number like 1,234.
    dayfirst
        How to read a date like 03/04/2020.
    last_year
        The latest year that a two-digit year can mean.
    header
        The line that holds the column names, or False if none does. Lines are counted from 1, as
        an editor or a spreadsheet shows them.
    skip_rows
        The lines to leave out. No others below the names are then left out, so [] keeps them all.
    row_names
        Whether it is the first column that has no name, if the names are one short.
    types
        "number", "date" or "text" for any columns, by name.
    separator
        What stands between the cells of a text file, such as ";". A space means any white space.

    Returns
    -------
    pandas.DataFrame
        The table, with numbers, dates and text each in their own type.

    Raises
    ------
    AmbiguousTable
        If the file can be read in several ways. It names the option above that settles it.

    Examples
    --------
    >>> import truncstats as ts
    >>> ts.read_table(b"born;weight\\n14/03/1931;71,5\\n02/11/1928;64,0").weight.tolist()
    [71.5, 64.0]
    """
    lines = header, skip_rows, row_names
    reading = checked_reading(
        sheet, encoding, decimal, dayfirst, last_year, *lines, types or {}, separator
    )
    table = read_bytes(bytes_of(path_or_buffer), reading)
    warn(reading.notes)
    return table
