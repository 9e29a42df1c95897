"""Which row of a grid names the columns, judged by the columns that hold numbers or dates."""

import re
from itertools import pairwise
from typing import Any

import numpy as np

from truncstats.errors import DataError
from truncstats.io.grid import Grid, Kind, kind_of
from truncstats.io.reading import AmbiguousTable, Reading

_SEARCHED_ROWS, _SEARCHED_CELLS = 100, 20_000
_UNIT = re.compile(
    r"[(\[].*[)\]]|(in )?(years?|yrs?|months?|weeks?|days?|hours?|jahre|tage|ans|jours|años)"
    r"|[kmcµ]?[gml]|%|mm ?hg|\S+/\S+|.*\d ?=.*",
    re.IGNORECASE,
)


def is_unit(cell: object) -> bool:
    return isinstance(cell, str) and bool(_UNIT.fullmatch(cell))


class Top:
    """The first rows of a grid. ``numeric`` marks the columns of values."""

    def __init__(self, grid: Grid, start: int = 0) -> None:
        most = min(_SEARCHED_ROWS, max(15, _SEARCHED_CELLS // grid.width))
        self.cells = [grid.cells(k) for k in range(start, min(start + most, len(grid.rows)))]
        kinds = np.array([[kind_of(cell).value for cell in row] for row in self.cells])
        self.filled, self.values = kinds != Kind.BLANK.value, kinds == Kind.VALUE.value
        self.words, self.fill = kinds == Kind.WORD.value, self.filled.sum(axis=1)
        valued = self.values.any(axis=1)
        data = valued & (self.fill > self.fill[valued].max(initial=0) / 2)
        values, words = self.values[data].sum(axis=0), self.words[data].sum(axis=0)
        self.numeric = (values > 0) & (values >= words)
        self.typical = float(np.median(self.fill[data])) if data.any() else int(self.fill.max())
        self.naming = (self.words & self.numeric).sum(axis=1)
        self.is_data = data & ((self.values & self.numeric).sum(axis=1) > self.naming)

    def is_wide(self, fill: int) -> bool:
        return fill >= max(0.75 * (self.typical - 1), min(2, self.fill.max()))


def _has_numbered_names(top: Top, row: int) -> bool:
    """Such as years or visits: beside words over other numbers, or unlike what is below them."""
    cells = [cell for cell, value in zip(top.cells[row], top.values[row], strict=True) if value]
    if not all(re.fullmatch(r"\d+(\.0)?", str(cell)) for cell in cells):
        return bool(top.naming[row] > 1)
    numbers = [float(cell) for cell in cells]
    steps = {after - before for before, after in pairwise(numbers)}
    are_years = min(numbers) >= 1900 and max(numbers) <= 2100
    if top.naming[row]:
        return bool(
            top.naming[row] > 1 or (min(steps, default=1) > 0 and (are_years or len(numbers) > 2))
        )
    below = np.array(top.cells[row + 1 :], dtype=object).reshape(-1, top.values.shape[1])
    years_below = any(
        re.fullmatch(r"(19|20)\d\d(\.0)?", str(c)) for c in below[:, top.values[row]].flat
    )
    return are_years and len(steps) == 1 and min(steps) > 0 and not years_below


def _is_upper_half(top: Top, grid: Grid, row: int) -> bool:
    """Of names in two rows: it names groups of columns, and leaves the rest blank."""
    if row < 0 or row + 1 >= len(top.cells) or grid.follows_gap(row + 1):
        return False
    upper, lower = top.filled[row], top.filled[row + 1]
    is_title = top.fill[row] == 1 and np.argmax(upper) <= np.argmax(
        top.filled[row + 1 :].any(axis=0)
    )
    are_names = not top.values[row : row + 2].any() and top.naming[row + 1] > 0
    return bool(are_names and not is_title and (lower & ~upper & top.numeric).any())


def _without_names(grid: Grid, row: int, reason: str) -> AmbiguousTable:
    line = grid.lines[row]
    choices = {"There are no column names": False, f"Line {line} holds the names": line}
    return AmbiguousTable(
        f"The table seems to have no row of column names: line {line} {reason}. Is that so?",
        "header",
        choices,
    )


def _best(top: Top, grid: Grid, candidates: list[int]) -> int:
    """The likeliest row of names, when several rows of words stand above the data."""
    tests = [
        lambda k: sum(map(is_unit, top.cells[k])) < top.naming[k] / 2,
        lambda k: top.fill[k] == top.fill[candidates].max(),
        lambda k: not str(top.cells[k][0]).startswith("#"),
        lambda k: len(set(top.cells[k]) - {""}) == top.fill[k],
        lambda k: not any(map(grid.follows_gap, range(k + 1, candidates[-1] + 1))),
        lambda k: top.naming[k] == top.naming[candidates].max(),
    ]
    for test in tests:
        candidates = list(filter(test, candidates)) or candidates
    if len({tuple(top.cells[k]) for k in candidates}) == 1:
        return candidates[0]
    choices = {
        f"Line {grid.lines[k]}: {', '.join(map(str, top.cells[k]))[:40]}": grid.lines[k]
        for k in candidates[:5]
    }
    raise AmbiguousTable("Which line holds the column names?", "header", choices)


def _guess(top: Top, grid: Grid) -> int:
    wide = [k for k, fill in enumerate(top.fill) if top.is_wide(fill)] or [0]
    if not top.numeric.any():
        row = max(wide, key=lambda k: min(top.fill[k], top.typical))
        below = top.cells[row + 1 :]
        if any(c and sum(r[k] == c for r in below) for k, c in enumerate(top.cells[row])) and (
            top.cells[row] not in below
        ):
            raise _without_names(grid, row, "has words that recur below it")
        return row
    full = top.is_data & (top.fill >= 0.75 * top.typical)
    start = next((k for k in range(len(full)) if full[k : k + 2].all()), len(full))
    candidates = [
        k
        for k in range(min(start + 1, len(full) - 1))
        if top.is_wide(top.fill[k] + (top.fill[k - 1] if _is_upper_half(top, grid, k - 1) else 0))
        and (_has_numbered_names(top, k) if top.values[k].any() else top.naming[k])
    ]
    if not candidates:
        raise _without_names(grid, wide[0], "looks like data")
    candidates = [k for k in candidates if k < start] or candidates
    lower = [k for k in candidates if _is_upper_half(top, grid, k - 1)]
    return lower[0] if lower else _best(top, grid, candidates)


def _joined(upper: list[Any], lower: list[Any]) -> list[Any]:
    """The lower names, with their group's in front where they would not be told apart."""
    names, group = [], ""
    for above, name in zip(upper, lower, strict=True):
        group = above or group
        needs_group = group and name != group and (lower.count(name) > 1 or is_unit(name))
        names.append(above if name == "" else f"{group} {name}" if needs_group else name)
    return names


def find_header(grid: Grid, reading: Reading) -> tuple[list[Any] | None, int]:
    """The names, if there are any, and the first row below them."""
    if reading.header:
        if reading.header not in grid.lines:
            raise DataError(
                f"Line {reading.header} is empty, skipped or past the end of the file, so it "
                "cannot hold the column names. Lines are counted from 1."
            )
        first = row = grid.lines.index(reading.header)
        names: list[Any] | None = grid.cells(row)
    elif reading.header is False:
        top, names = Top(grid), None
        titles = (top.fill == 1) & ~top.values.any(axis=1) & (reading.skip_rows is None)
        first = int(np.argmin(titles))
        row = first - 1
    else:
        top = Top(grid)
        first = row = _guess(top, grid)
        names = top.cells[row]
        if _is_upper_half(top, grid, row - 1):
            first, names = row - 1, _joined(top.cells[row - 1], names)
            reading.notes.append(
                f"The column names were taken from lines {grid.lines[first]} and {grid.lines[row]}."
            )
        elif top.values[row].any():
            reading.notes.append(
                f"Line {grid.lines[row]} was taken for the column names, though some are numbers."
            )
    if first and not reading.header:
        reading.notes.append(f"Left out: the text above line {grid.lines[first]}, as a title.")
    if names and isinstance(names[0], str):  # the mark of a comment, but not that of a count
        names = [re.sub(r"^# ?(?!of\b)(?=[^\W\d])", "", names[0]), *names[1:]]
    return names, row + 1
