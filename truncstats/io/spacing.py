"""Columns that are set apart by spaces, or by as many tabs as it takes, as tab-separated text."""

import re
from collections import Counter
from itertools import islice

import numpy as np

from truncstats.errors import DataError
from truncstats.io.grid import Kind, kind_of
from truncstats.io.reading import Reading, name_lines, skipping_lines

_CELL = r'"(?:[^"\\]|\\.|"")*+"(?!\S)|\S+'
_CELL_OR_MOMENT = rf"\d{{4}}-\d\d-\d\d \d\d:\d\d\S*|{_CELL}"
_SAMPLE = 200
_TOP = 30


def _usual(rows: list[list[str]]) -> int:
    """The number of cells in a row of data; of two that are as common, the later."""
    sample = list(islice(filter(None, rows), _SAMPLE))
    valued = [row for row in sample if _values(row)] or sample
    return Counter(map(len, reversed(valued))).most_common(1)[0][0]


def _values(row: list[str]) -> int:
    return sum(kind_of(cell) is Kind.VALUE for cell in row[:40] + row[40:][-40:])


def _split(lines: list[str], pattern: str) -> list[list[str]]:
    find = re.compile(pattern).findall
    return [find(line) if '"' in line or ":" in line else line.split() for line in lines]


def _by_position(lines: list[str]) -> list[list[str]] | None:
    """Cut where every line is blank. The first line may be the names; None if nothing lines up."""
    padded = np.array([line.expandtabs() for line in lines])
    ink = padded.view(np.uint32).reshape(len(lines), -1) > ord(" ")
    edges = np.flatnonzero(np.diff(ink.any(axis=0), prepend=False, append=False)).reshape(-1, 2)
    spans: list[list[int]] = []
    for start, end in edges.tolist():
        named, used = ink[0, start:end].any(), ink[1:, start:end].any()
        # One space before a part that has no name, or no values, lies inside a cell.
        if spans and start == spans[-1][1] + 1 and not (named and used):
            spans[-1][1] = end
        else:
            spans.append([start, end])
    rows = [[line[start:end].strip() for start, end in spans] for line in padded.tolist()]
    crowded = any(
        re.search(r"\s\s|(^| )[-\d.,]+ [-\d.,]+( |$)", cell) for row in rows for cell in row
    )
    return None if crowded or len(spans) < 2 or not all(rows[0][1:]) else rows


def _table_lines(rows: list[list[str]], usual: int) -> list[int]:
    """From the first row of data to the last: not the titles, names and footnotes around them."""
    full = [k for k, row in enumerate(rows) if len(row) == usual]
    typical = _values(rows[full[min(len(full) // 2, _SAMPLE)]])

    def is_data(k: int) -> bool:
        row = rows[k]
        if not row or row[0].endswith(":") or row[0].startswith("*"):
            return len(row) == usual
        is_like = abs(len(row) - usual) <= 2 and _values(row) >= (typical + 1) // 2
        return is_like or (k > full[0] and 3 * _values(row) >= len(row))

    first = next(k for k in range(len(rows)) if is_data(k))
    last = next(k for k in reversed(range(len(rows))) if is_data(k))
    return [k for k in range(first, last + 1) if rows[k]]


def _aligned(lines: list[str], rows: list[list[str]], table: list[int]) -> dict[int, list[str]]:
    """A title may have passed for data, so each of the first lines is tried as the top one."""
    if (
        not any("  " in lines[k] for k in table[:_SAMPLE])
        or max(map(len, lines)) * len(table) > 1e8
    ):
        return {}
    above = [k for k in range(table[0]) if rows[k]][-1:]
    candidates = above + table
    for start, top in enumerate(candidates[: min(_TOP, len(candidates) - 1)]):
        if cut := _by_position([lines[k] for k in candidates[start:]]):
            return dict(zip(candidates[start:], cut, strict=True))
        if top in table and _values(rows[top]) > 1:
            break
    return {}


def from_spaces(text: str, reading: Reading) -> str:
    lines = text.split("\n")
    for k, line in enumerate(lines):
        is_rule = "--" in line and re.fullmatch(r"[-=+ ]*---[-=+ ]*", line)
        lines[k] = "" if is_rule else line
    unwanted = {*(reading.skip_rows or ()), *range(min(reading.header or 0, len(lines)))}
    wanted = ["" if k in unwanted else line for k, line in enumerate(lines, start=1)]
    rows = _split(wanted, _CELL)
    if not any(rows):
        return "\n".join(lines)
    # A date and its time are one cell, unless a line of names has room for two.
    usual = _usual(rows)
    if ":" in text and not any(len(row) == usual and not _values(row) for row in rows[:_TOP]):
        usual = _usual(rows := _split(wanted, _CELL_OR_MOMENT))
    for k, row in enumerate(rows[:_SAMPLE]):
        if row[:1] == ["#"] and len(row) == usual + 1 and not _values(row):
            rows[k], lines[k] = row[1:], lines[k].replace("#", " ", 1)
        elif row and re.fullmatch(r"#+|#[^\W\d].*", row[0]) and len(row) != usual:
            rows[k] = []  # a comment, which stays one cell
    if not any(len(row) == usual for row in rows):
        return text
    table = _table_lines(rows, usual)
    above = [k for k in range(table[0]) if rows[k]][-1:]
    # Names may be one short, above R's row names. Other lines of words are titles or remarks.
    odd = [k for k in table if len(rows[k]) != usual]
    misfit = any(len(rows[k]) != usual for k in above)
    cut = _aligned(lines, rows, table) if odd or misfit else {}
    if any(cut[k] != rows[k] for k in table if k in cut):
        reading.notes.append(
            "Some lines have blank cells or spaces inside a cell, so the columns were told by "
            "their position."
        )
    started = next((k for k in table if len(rows[k]) == usual and _values(rows[k]) > 1), table[0])
    if not cut and (odd := [k for k in odd if k > started or _values(rows[k]) > 1]):
        raise DataError(
            skipping_lines(
                f"Most lines have {usual} cells, but not {name_lines([k + 1 for k in odd])}, and "
                "the columns do not line up.",
                "Write NA in blank cells and quote those that hold a space, or leave lines out "
                "with",
            )
        )

    def cells(k: int) -> list[str]:
        fits = len(rows[k]) == usual or (len(rows[k]) == usual - 1 and k <= started)
        return cut.get(k) or (rows[k] if fits and k <= table[-1] else [" ".join(lines[k].split())])

    return "\n".join("\t".join(cells(k)) for k in range(len(rows)))


def from_tab_runs(text: str, reading: Reading) -> str:
    """Two tabs usually hold a blank cell. They are one gap if only that makes the lines agree."""
    if "\t\t" not in text:
        return text
    rows = [line.rstrip().split("\t") for line in text.split("\n")]
    shapes = {tuple(map(bool, row)) for row in rows if len(row) > 1}
    if len(shapes) < 2 or len(set(map(sum, shapes))) > 1:
        return text
    if len({line.count("\t") for line in text.split("\n") if "\t" in line}) == 1:
        first = next(row for row in rows if len(row) > 1)
        if any(kind_of(cell) is Kind.VALUE for cell in first):
            return text  # rows without names above them, each with a blank of its own
    reading.notes.append("Several tabs in a row were read as one, which makes all lines agree.")
    return "\n".join("\t".join(filter(None, row)) for row in rows)
