"""From a grid to a table: its names, its rows of data, and the columns that belong to it."""

import re
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from truncstats.errors import DataError
from truncstats.io.grid import Grid, as_text, tidy_text
from truncstats.io.header import find_header
from truncstats.io.reading import AmbiguousTable, Reading, name_lines, skipping_lines
from truncstats.io.remarks import data_rows

_NO_ROWS = "The table has no rows of data. Check that it is the right file."
IDENTIFIER = re.compile(
    r"(?i:(?:\b|_)(?:id|no|nr|obs|subject|patient|case|code)(?:\b|_))|[a-z]I[Dd]\b"
)


def unique_names(names: Iterable[object], reading: Reading) -> list[str]:
    tidy: dict[str, None] = {}
    for position, name in enumerate(names, start=1):
        base = as_text(tidy_text(name)) or f"column {position}"
        text = next(
            t
            for k in range(1, position + 1)
            if (t := base if k == 1 else f"{base} ({k})") not in tidy
        )
        if text != base:
            reading.notes.append(f"A second column is named {base!r}; it is now {text!r}.")
        tidy[text] = None
    return list(tidy)


def _has_row_names(
    grid: Grid, rows: list[int], names: list[Any], named: int, reading: Reading
) -> bool:
    """R's write.table gives the row names no name, so that the names are one short."""
    if reading.row_names is not None:
        return reading.row_names
    if grid.lengths is None or any(grid.lengths[k] != named + 1 for k in rows):
        return False
    sample = [grid.cells(k) for k in rows[:200]]
    firsts = [cells[0] for cells in sample]
    if not any(cells[named] for cells in sample) or len(set(firsts) - {""}) < len(firsts):
        return False
    are_quoted = all(grid.rows[k].startswith('"') for k in rows[:200])
    count_rows = firsts in ([str(k + first) for k in range(len(firsts))] for first in (0, 1))
    are_numbers = all(first.isdigit() for first in firsts)
    quotes_all = all(grid.rows[k].count('"') >= 2 * (named + 1) for k in rows[:200])
    if (are_quoted and are_numbers and not quotes_all) or (
        count_rows and not IDENTIFIER.search(names[0])
    ):
        reading.notes.append(
            "There is one name fewer than there are columns, so the first column was read as row "
            "names, the way R writes them."
        )
        return True
    raise AmbiguousTable(
        f"There is one name fewer than there are columns. Which has none: the first, which starts "
        f"with {firsts[0]!r}, or the last?",
        "row_names",
        {"The first: it holds row names": True, "The last": False},
    )


def _filled(column: pd.Series) -> np.ndarray:
    if column.dtype.kind != "O":
        return column.notna().to_numpy()
    blanks = [cell for cell in column.unique() if pd.isna(cell) or not str(cell).strip()]
    return ~column.isin(blanks).to_numpy()


def _named_columns(
    table: pd.DataFrame, names: list[Any], lines: np.ndarray, spills: np.ndarray, reading: Reading
) -> list[int]:
    """Those with a name or with contents, except notes that stand beside the table."""
    last = max((k for k, name in enumerate(names) if name != ""), default=len(names))
    columns, beside = [], False
    for k, name in enumerate(names):
        if name != "":
            columns.append(k)
        elif not (filled := _filled(table[k])).any():
            beside = k > last
        elif beside:
            reading.notes.append(
                f"Left out as notes beside the table: the cells on {name_lines(lines[filled])} "
                f"that start with {str(table[k][filled].iloc[0])[:40]!r}."
            )
        elif k > last and (filled & spills).any() and filled.mean() < 0.9:
            raise DataError(
                skipping_lines(
                    f"Line {lines[filled & spills][0]} has more cells than there are column names, "
                    "so its values may be in the wrong columns.",
                    "Quote any cell that holds the separator, name the extra column, or leave the "
                    "line out with",
                )
            )
        else:
            columns.append(k)
            if k > last:
                reading.notes.append(
                    f"Column {len(columns)} has no name, but has cells on "
                    f"{name_lines(lines[filled])}. Check that their rows are not shifted."
                )
    return columns


def find_table(grid: Grid, reading: Reading) -> pd.DataFrame:
    if reading.skip_rows:
        grid.keep([k for k, line in enumerate(grid.lines) if line not in reading.skip_rows])
    if len(grid.rows) < (1 if reading.header is False else 2):
        raise DataError(_NO_ROWS)
    header, start = find_header(grid, reading)
    if not (rows := data_rows(grid, start, reading)):
        raise DataError(_NO_ROWS)
    places = np.fromiter(rows, np.intp, len(rows))
    names, lines = header or [""] * grid.width, np.fromiter(grid.lines, np.intp)[places]
    spills = np.zeros(len(rows), dtype=bool)
    if grid.lengths is not None:
        lengths = np.fromiter(grid.lengths, np.intp)[places]
        named = grid.lengths[start - 1] if header else int(np.bincount(lengths).argmax())
        if header and named < grid.width and _has_row_names(grid, rows, names, named, reading):
            names, named = ["", *names[:-1]], named + 1
        needed = max((k + 1 for k, name in enumerate(names) if name != ""), default=named)
        if not header and (lengths > named).any():
            needed = int(lengths.max())
        spills = lengths > named
        if (short := lengths < needed).any():
            reading.notes.append(
                f"There are fewer than {needed} cells on {name_lines(lines[short])}. The last "
                "ones were taken as missing; check that it is not an earlier one."
            )
    as_text = [k for k, name in enumerate(unique_names(names, Reading())) if name in reading.types]
    if "" in names and reading.types:  # a column without a name is numbered only below
        as_text = list(range(grid.width))
    table = grid.columns(rows, as_text)
    columns = _named_columns(table, names, lines, spills, reading)
    table = table if len(columns) == grid.width else table[columns]
    return table.set_axis(unique_names([names[k] for k in columns], reading), axis=1)
