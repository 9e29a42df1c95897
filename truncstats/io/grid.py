"""The rows of a text file or a sheet, before anything is known about their meaning."""

import re
import unicodedata
from collections.abc import Sequence
from enum import Enum
from typing import Any

import pandas as pd

from truncstats.io import dates

MISSING = {"", "na", "n/a", "#n/a", "nan", "null", "<na>", "nat", "#null!", "\\n"}
# Among words these may be answers, so they mean missing only among numbers and dates.
MISSING_NUMBER = {
    *(".", "..", "-", "--", "–", "—", "?", "n.a.", "n.a"),
    *("none", "nil", "missing", "unknown"),
}
_NUMBER = re.compile(r"[-+−–<>]?(?:\d[\d.,'’ ]*|[.,]\d+)(?:[eE][-+]?\d+)?%?|\d+:\d\d(?::\d\d)?")


class Kind(Enum):
    BLANK, MISSING, VALUE, WORD = range(4)


def tidy_text(cell: object) -> Any:
    """With single spaces, and with each accent and its letter as one character."""
    return unicodedata.normalize("NFC", " ".join(cell.split())) if isinstance(cell, str) else cell


def as_text(cell: object) -> str:
    """A cell's value as a spreadsheet shows it."""
    if isinstance(cell, str):
        return cell
    is_whole = isinstance(cell, float) and cell.is_integer()
    return f"{cell:.0f}" if is_whole else str(cell).removesuffix(" 00:00:00")


def kind_of(cell: object) -> Kind:
    """Of a tidy cell. A value is a number or a date."""
    if not isinstance(cell, str):
        return Kind.VALUE
    if not cell:
        return Kind.BLANK
    if _NUMBER.fullmatch(cell):
        return Kind.VALUE
    if (lower := cell.lower()) in MISSING or lower in MISSING_NUMBER:
        return Kind.MISSING
    return Kind.VALUE if dates.is_date(cell) else Kind.WORD


class Grid:
    """The rows that hold anything. ``lines`` has their numbers in the file, counted from 1."""

    delimiter: str | None = None
    lengths: list[int] | None = None  # the cells in each row, where rows can differ in that

    def __init__(self, rows: list[Any], lines: list[int], width: int) -> None:
        self.rows, self.lines, self.width = rows, lines, width
        self.marks: set[str] = set()  # the decimal marks that `columns` has seen in use

    def cells(self, row: int) -> list[Any]:
        """Tidy, and as many as the grid is wide."""
        return [tidy_text(cell) for cell in self.rows[row]]

    def starting_with(self, pattern: str) -> list[int]:
        """At least those rows whose first filled cell starts so, whatever its capitals."""
        starts = re.compile(rf"\s*(?:{pattern})", re.IGNORECASE).match
        firsts = (next(cell for cell in row if cell != "") for row in self.rows)
        return [k for k, cell in enumerate(firsts) if isinstance(cell, str) and starts(cell)]

    def holding(self, word: str, start: int) -> list[int]:
        """The rows from ``start`` on with this word anywhere, if one near either end has it."""
        near = max(5, 4000 // self.width)
        ends = self.rows[start : start + near] + self.rows[start + near :][-near:]
        if word not in str(ends).lower():
            return []
        return [k for k, row in enumerate(self.rows) if k >= start and word in str(row).lower()]

    def columns(self, rows: Sequence[int], as_text: Sequence[int] = ()) -> pd.DataFrame:
        """These rows. A column comes as numbers only if it can mean nothing else."""
        table = pd.DataFrame([self.rows[k] for k in rows], dtype=object)
        # Inferring takes six times the memory of the cells, so a large table goes in parts.
        step = max(1, 200_000 // len(rows))
        parts = (table.iloc[:, k : k + step].infer_objects() for k in range(0, self.width, step))
        return pd.concat(parts, axis=1)

    def preview(self) -> pd.DataFrame:
        """The first and last rows, by line."""
        rows = range(len(self.rows))
        shown = [*rows[:10], *rows[10:][-4:]]
        lines = pd.Index([self.lines[k] for k in shown], name="line")
        columns = range(1, self.width + 1)
        return pd.DataFrame([self.cells(k) for k in shown], lines, columns, dtype=object)

    def follows_gap(self, row: int) -> bool:
        return row > 0 and self.lines[row] > self.lines[row - 1] + 1

    def keep(self, rows: Sequence[int]) -> None:
        self.rows, self.lines = [self.rows[k] for k in rows], [self.lines[k] for k in rows]
        if self.lengths is not None:
            self.lengths = [self.lengths[k] for k in rows]
