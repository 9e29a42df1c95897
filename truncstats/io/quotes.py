"""Lines of delimited text as records with sound quotes, so that no parser swallows a row."""

import re
from collections import Counter
from collections.abc import Iterable
from typing import Any

import numpy as np

from truncstats.arrays import Bools, Ints
from truncstats.io.reading import Reading, name_lines
from truncstats.kernels.jit import kernel

_NEWLINE, _QUOTE = 10, 34
_INSIDE = r'[^"\n]*+(?:""[^"\n]*+)*+'


@kernel
def _scan(letters: Any, delimiter: int, n_lines: int) -> tuple[Ints, Bools, Bools]:
    """For each line: its cells, whether every quote is plainly sound, and whether it has a letter
    or a digit."""
    cells, sound = np.ones(n_lines, np.intp), np.ones(n_lines, np.bool_)
    worded = np.zeros(n_lines, np.bool_)
    line, before, inside = 0, _NEWLINE, False
    for letter in letters:
        if letter == _NEWLINE:
            sound[line] &= not inside
            line, inside = line + 1, False
        elif letter == _QUOTE:
            sound[line] &= inside or before in (delimiter, _NEWLINE, _QUOTE)
            inside = not inside
        elif letter == delimiter:
            cells[line] += not inside
        else:
            sound[line] &= inside or before != _QUOTE
            worded[line] |= 48 <= letter <= 57 or 97 <= letter | 32 <= 122
        before = letter
    sound[line] &= not inside
    return cells, sound, worded


def without_quoted(text: str, delimiters: str, *, over_lines: bool = False) -> str:
    """Each cell that is soundly quoted, on one line or else ``over_lines``, becomes one letter."""
    marks, inside = re.escape(delimiters), _INSIDE.replace(r"\n", "") if over_lines else _INSIDE
    return re.sub(rf'"(?<![^{marks}\n ]"){inside}"(?= *(?![^{marks}\n]))', "q", text)


def quoted(cell: str) -> str:
    return '"' + cell.replace('"', '""') + '"'


def _has_number(cells: Iterable[str]) -> bool:
    return any(re.fullmatch(r"\s*-?[\d.,]*\d\s*", cell) for cell in cells)


class _Mender:
    def __init__(self, lines: list[str], delimiter: str) -> None:
        self.lines, self.delimiter = lines, delimiter
        self.stray: list[int] = []
        bare = map(self.bare, lines[:500])
        counts = Counter(line.count(delimiter) for line in bare if line and '"' not in line)
        self.usual = max(counts, key=counts.__getitem__, default=-1)
        end = rf'" *(?={re.escape(delimiter)}|$)'
        self.whole = re.compile(rf' *"({_INSIDE}){end}').match
        self.escaped = re.compile(rf' *"((?:[^"\\]|\\.)*+){end}').match  # as write.table does it
        self.opens = re.compile(rf' *"({_INSIDE})$').match
        self.closes = re.compile(rf"({_INSIDE}){end}").match

    def bare(self, line: str) -> str:
        return without_quoted(line, self.delimiter)

    def _closing(self, first: int) -> tuple[int, re.Match[str]] | None:
        """None if the quote is never closed, or if the lines that it would join are rows."""
        rest = range(first + 1, len(self.lines))
        last = next((k for k in rest if '"' in self.lines[k].replace('""', "")), None)
        if last is None or not (found := self.closes(self.lines[last])):
            return None
        rows = [
            self.bare(line).split(self.delimiter) for line in self.lines[first : last + 1] if line
        ]
        are_rows = all(len(row) == self.usual + 1 and _has_number(row) for row in rows)
        return None if are_rows else (last, found)

    def record(self, k: int) -> tuple[list[str], int]:
        """The cells of the record that starts on this line, and its last line."""
        cells, line, at = [], self.lines[k], 0
        while at <= len(line):
            if found := self.whole(line, at):
                cell, end = found[1].replace('""', '"'), found.end()
            elif found := self.escaped(line, at):
                cell, end = found[1].replace('\\"', '"'), found.end()
            elif (opened := self.opens(line, at)) and (closing := self._closing(k)):
                last, found = closing
                cell = " ".join([opened[1], *self.lines[k + 1 : last], found[1]]).replace('""', '"')
                k, line, end = last, self.lines[last], found.end()
            else:
                cell = line[at:].partition(self.delimiter)[0]
                end = at + len(cell)
                if cell.lstrip().startswith('"') and cell.count('"') % 2:
                    self.stray.append(k + 1)
            cells.append(cell)
            at = end + 1
        return cells, k


def records(text: str, delimiter: str, reading: Reading) -> tuple[list[str], Ints, Bools]:
    """One for each line; its number of cells, which is none if it continues a record; and whether
    it is sure to hold something."""
    lines, letters = text.split("\n"), np.frombuffer(text.encode(errors="replace"), np.uint8)
    lengths, sound, worded = _scan(letters, ord(delimiter), len(lines))
    mender, done = _Mender(lines, delimiter), -1
    for k in np.flatnonzero(~sound).tolist():
        if k <= done:
            continue
        bare = mender.bare(lines[k])
        lengths[k] = bare.count(delimiter) + 1
        if '"' in bare:
            cells, done = mender.record(k)
            lines[k : done + 1] = [delimiter.join(map(quoted, cells))] + [""] * (done - k)
            lengths[k], lengths[k + 1 : done + 1], worded[k : done + 1] = len(cells), 0, False
    if mender.stray:
        reading.notes.append(
            f"A quote that opens a cell and does not close it, on {name_lines(mender.stray)}, was "
            "read as part of the text."
        )
    return lines, lengths, worded
