"""Lines of delimited text as records with sound quotes, so that no parser swallows a row."""

import re
from collections import Counter
from collections.abc import Iterable

from truncstats.io.reading import Reading, name_lines

_INSIDE = r'[^"\n]*+(?:""[^"\n]*+)*+'


def without_quoted(text: str, delimiters: str) -> str:
    """Each cell that is soundly quoted on one line becomes one letter."""
    marks = re.escape(delimiters)
    return re.sub(rf'"(?<![^{marks}\n ]"){_INSIDE}"(?= *(?![^{marks}\n]))', "q", text)


def quoted(cell: str) -> str:
    return '"' + cell.replace('"', '""') + '"'


def _has_number(cells: Iterable[str]) -> bool:
    return any(re.fullmatch(r"\s*-?[\d.,]*\d\s*", cell) for cell in cells)


class _Mender:
    def __init__(self, lines: list[str], bare: list[str], delimiter: str) -> None:
        self.lines, self.bare, self.delimiter = lines, bare, delimiter
        self.stray: list[int] = []
        counts = Counter(line.count(delimiter) for line in bare[:500] if line and '"' not in line)
        self.usual = max(counts, key=counts.__getitem__, default=-1)
        end = rf'" *(?={re.escape(delimiter)}|$)'
        self.whole = re.compile(rf' *"({_INSIDE}){end}').match
        self.escaped = re.compile(rf' *"((?:[^"\\]|\\.)*+){end}').match  # as write.table does it
        self.opens = re.compile(rf' *"({_INSIDE})$').match
        self.closes = re.compile(rf"({_INSIDE}){end}").match

    def _closing(self, first: int) -> tuple[int, re.Match[str]] | None:
        """None if the quote is never closed, or if the lines that it would join are rows."""
        rest = range(first + 1, len(self.lines))
        last = next((k for k in rest if '"' in self.lines[k].replace('""', "")), None)
        if last is None or not (found := self.closes(self.lines[last])):
            return None
        rows = [line.split(self.delimiter) for line in self.bare[first : last + 1] if line]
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


def records(text: str, delimiter: str, reading: Reading) -> tuple[list[str], list[int]]:
    """One for each line, and its number of cells. A line that continues a record has none."""
    lines = text.split("\n")
    bare = without_quoted(text, delimiter).split("\n") if '"' in text else lines
    lengths = [line.count(delimiter) + 1 for line in bare]
    mender, done = _Mender(lines, bare, delimiter), -1
    for k in [k for k, line in enumerate(bare) if '"' in line] if bare is not lines else []:
        if k > done:
            cells, done = mender.record(k)
            lines[k : done + 1] = [delimiter.join(map(quoted, cells))] + [""] * (done - k)
            lengths[k : done + 1] = [len(cells)] + [0] * (done - k)
    if mender.stray:
        reading.notes.append(
            f"A quote that opens a cell and does not close it, on {name_lines(mender.stray)}, was "
            "read as part of the text."
        )
    return lines, lengths
