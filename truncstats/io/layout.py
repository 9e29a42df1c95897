"""Finding the table in a grid of cells: its header, and the rows and columns that hold anything."""

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

from truncstats.errors import DataError
from truncstats.io.reading import Reading
from truncstats.wording import count

_SEARCHED_ROWS = 60
_NO_ROWS = "The table has no rows of data. Check that it is the right file."
_TOTAL = re.compile(r"\s*(grand )?(totals?|sum|summe|gesamt|mean|average):?\s*", re.IGNORECASE)
_VALUE = re.compile(r"[-+−]?[\d.,' /:-]*\d[\d.,]*([eE][-+]?\d+)?")


def tidy_text(cell: object) -> object:
    return " ".join(cell.split()) if isinstance(cell, str) else cell


def unique_names(names: Iterable[object], reading: Reading) -> list[str]:
    tidy: list[str] = []
    for position, name in enumerate(names, start=1):
        whole = isinstance(name, float) and name.is_integer()
        base = f"{name:.0f}" if whole else str(tidy_text(name)) or f"column {position}"
        text = next(
            t
            for k in range(1, position + 1)
            if (t := base if k == 1 else f"{base} ({k})") not in tidy
        )
        if text != base:
            reading.notes.append(f"A second column is named {base!r}; it is now {text!r}.")
        tidy.append(text)
    return tidy


def _header_row(top: np.ndarray, filled: np.ndarray) -> int:
    """The fullest row of words above the first row of data."""
    values = np.array(
        [[not isinstance(c, str) or bool(_VALUE.fullmatch(c.strip())) for c in row] for row in top]
    )
    values, fill = (values & filled).sum(axis=1), filled.sum(axis=1)
    is_data = (fill >= 0.75 * fill.max()) & (values > 0)
    above = int(np.argmax(is_data)) if is_data.any() else len(top)
    words = np.where(values[:above] == 0, fill[:above], 0)
    if words.size and words.max() >= max(fill.max() - 1, fill.max() / 2) * 0.75:
        return int(np.argmax(words))
    if values[above] < fill[above] / 2 and values[above] < values[above + 1 :].max(initial=0):
        return above  # some names are numbers, such as years
    raise DataError("The table has no row of column names above its data. Add one.")


def find_table(cells: pd.DataFrame, reading: Reading) -> pd.DataFrame:
    blank = [
        cells[c].isin([v for v in cells[c].unique() if pd.isna(v) or not str(v).strip()])
        for c in cells
    ]
    filled = ~np.column_stack(blank)
    rows = np.flatnonzero(filled.any(axis=1))
    if rows.size < 2:
        raise DataError(_NO_ROWS)
    searched = rows[:_SEARCHED_ROWS]
    position = _header_row(cells.iloc[searched].to_numpy(), filled[searched])
    header, rows = rows[position], rows[position + 1 :]
    # Remarks below the table stand alone on their lines, after an empty one.
    full = np.flatnonzero(filled[rows].sum(axis=1) > 1)
    if full.size and full[-1] + 1 < rows.size and rows[full[-1] + 1] > rows[full[-1]] + 1:
        reading.notes.append(
            f"Left out: {count(rows.size - full[-1] - 1, 'line')} of remarks below the table."
        )
        rows = rows[: full[-1] + 1]
    if rows.size > 1 and _TOTAL.fullmatch(
        label := str(cells.iloc[rows[-1]][filled[rows[-1]]].iloc[0])
    ):
        reading.notes.append(f"Left out: the last line, which starts with {label!r}.")
        rows = rows[:-1]
    if not rows.size:
        raise DataError(_NO_ROWS)
    columns = np.flatnonzero(filled[header] | filled[rows].any(axis=0))
    names = np.where(filled[header], cells.iloc[header], "")[columns]
    # A first column without a name is R's or pandas' row labels; a later one is a spilled cell.
    spilled = columns[columns > np.flatnonzero(filled[header])[-1]]
    overlong = filled[np.ix_(rows, spilled)].any(axis=1)
    if spilled.size and overlong.mean() < 0.9:
        line = rows[overlong][0] + 1
        raise DataError(
            f"Line {line} has more cells than there are column names, so its values may be in the "
            "wrong columns. Quote any cell that holds the separator, or name the extra column."
        )
    table = cells.iloc[rows, columns].reset_index(drop=True)
    return table.set_axis(unique_names(names, reading), axis=1)
