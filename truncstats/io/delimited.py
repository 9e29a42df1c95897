"""A text file as a grid. Its dialect is judged here, and pandas' compiled parser does the cells."""

import csv
import io
import re
from collections import Counter
from collections.abc import Sequence
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd

from truncstats.arrays import Bools
from truncstats.errors import DataError
from truncstats.io import quotes, spacing
from truncstats.io.grid import Grid, Kind, kind_of, tidy_text
from truncstats.io.reading import MAX_CELLS, Reading, check_cells
from truncstats.io.text import decode
from truncstats.kernels.jit import kernel

_ZERO, _MINUS = 48, 45
_DELIMITERS = "\t;|,"
_PROSE = re.compile(r"q|(?=(?:.*?[a-z] [a-z]){2})(?:[^\t;|,]|[;,] (?=\D))*")
_SAMPLE_SIZE, _SAMPLE_CELLS = 300_000, 4000
# A column with a rarer spelling is read as text first.
_NO_NUMBER = ["", "NA", "NaN", "."]
# Before 3.1, pandas gets the last digit wrong unless asked not to.
_EXACT = {"float_precision": "round_trip"} if re.match(r"2\.|3\.0", pd.__version__) else {}


@kernel
def _leading_zeros(letters: Any, delimiter: int) -> Bools:
    """Where a cell may start with a zero and another digit."""
    found = np.zeros(letters.size, np.bool_)
    for k in range(letters.size - 1):
        if letters[k] == _ZERO and _ZERO <= letters[k + 1] <= _ZERO + 9:
            found[k] = k == 0 or letters[k - 1] < _MINUS or letters[k - 1] == delimiter
    return found


def _steadiest(counts: list[int]) -> tuple[int, int]:
    """The commonest number of cells above one, and how many lines have it."""
    return next(iter(Counter(n for n in counts if n > 1).most_common(1)), (1, 0))


def _outdoes(rival: str, usual: str, lines: list[str], steady: dict[str, tuple[int, int]]) -> bool:
    """Whether the ``usual`` delimiter only parts a list inside one cell. Then the rival splits the
    same lines alike, and either the column names too or more numbers."""
    first = next(line for line in lines if line.count(usual) + 1 == steady[usual][0])

    def merit(delimiter: str) -> tuple[int, int]:
        cells = (cell for line in lines[:20] for cell in line.split(delimiter)[:50])
        return steady[delimiter][1], sum(kind_of(cell.strip()) is Kind.VALUE for cell in cells)

    return first.count(rival) + 1 == steady[rival][0] and merit(rival) > merit(usual)


def _dialect(text: str) -> tuple[str, int]:
    """The delimiter that splits the most lines alike, a space for any white space; and into
    how many cells."""
    sample = quotes.without_quoted(text[:_SAMPLE_SIZE], _DELIMITERS + " ")
    sample = quotes.without_quoted(sample, _DELIMITERS, over_lines=True)
    lines = [line for line in sample.split("\n") if line.strip()][:500]
    # Prose below the table may be longer than the table, and has commas and spaces.
    last = max((k for k, line in enumerate(lines) if not _PROSE.fullmatch(line)), default=0)
    lines = lines[: last + 1] if last > 1 else lines
    steady = {d: _steadiest([line.count(d) + 1 for line in lines]) for d in _DELIMITERS}
    words = [line.split() for line in lines]
    spaced = _steadiest(list(map(len, words)))
    with_commas = [word for line in words if len(line) == spaced[0] for word in line if "," in word]
    are_decimal = all(re.fullmatch(r"[-+]?[\d.]+,\d+([eE][-+]?\d+)?%?", w) for w in with_commas)
    if with_commas and are_decimal and (spaced[1] or "," not in lines[0]):
        steady[","] = (1, 0)
    best = max(agreeing for _, agreeing in steady.values())
    # Decimal commas and titles also split lines, so the comma must win clearly.
    delimiter = next(d for d in _DELIMITERS if steady[d][1] >= 0.7 * best)
    for rival in _DELIMITERS:
        if best and rival != delimiter and _outdoes(rival, delimiter, lines, steady):
            delimiter = rival
    rivals = sum(
        len(row) == spaced[0] > 1 and delimiter not in line and Kind.VALUE in map(kind_of, row)
        for line, row in zip(lines, words, strict=True)
    )
    only_spaces = not best and min(map(len, words), default=1) > 1
    is_mixed = (
        delimiter == "\t"
        and spaced[1] == len(lines) > best
        and not any("\t\t" in line or line.strip("\t") != line for line in lines)
    )
    if only_spaces or is_mixed or rivals > best or (rivals and best < 2):
        return " ", spaced[0]
    return delimiter, steady[delimiter][0]


class TextGrid(Grid):
    """Its rows are records, which stay unsplit until they are needed."""

    delimiter: str
    lengths: list[int]

    def __init__(self, text: str, delimiter: str, reading: Reading) -> None:
        records, lengths, filled = quotes.records(text, delimiter, reading)
        mark = re.escape(delimiter)
        is_empty = re.compile(rf'[\s"{mark}]*+$|[=+|: "{mark}]*+---[-=+|: "{mark}]*+$').match
        for k in np.flatnonzero(~filled).tolist():
            filled[k] = not is_empty(records[k])
        used = np.flatnonzero(filled)
        self._continued = set((np.flatnonzero(lengths == 0) + 1).tolist())
        self.delimiter, self.lengths = delimiter, lengths[used].tolist()
        self._decimal = reading.decimal
        rows = list(compress(records, filled.tolist()))
        super().__init__(rows, (used + 1).tolist(), int(lengths[used].max(initial=0)))
        check_cells(len(used), self.width)

    def follows_gap(self, row: int) -> bool:
        return super().follows_gap(row) and self.lines[row] - 1 not in self._continued

    def cells(self, row: int) -> list[Any]:
        record = self.rows[row]
        if len(record) > csv.field_size_limit() and '"' in record:
            cells = self._parse(record, dtype=object, na_filter=False).iloc[0].tolist()
        elif '"' in record:
            cells = next(csv.reader([record], delimiter=self.delimiter, skipinitialspace=True))
        else:
            cells = record.split(self.delimiter)
        return [*map(tidy_text, cells), *[""] * (self.width - len(cells))]

    def starting_with(self, pattern: str) -> list[int]:
        lead = rf'[\s"{re.escape(self.delimiter)}]*+'
        starts = re.compile(rf"\n{lead}(?:{pattern})", re.IGNORECASE)
        if not (found := [match.start() for match in starts.finditer("\n".join(["", *self.rows]))]):
            return []
        ends = np.cumsum(np.fromiter(map(len, self.rows), np.intp) + 1)
        return np.unique(np.searchsorted(ends, found, side="right")).tolist()

    def _parse(self, text: str | bytes, **options: Any) -> pd.DataFrame:
        return pd.read_csv(
            io.BytesIO(text.encode() if isinstance(text, str) else text),
            sep=self.delimiter,
            names=range(self.width),
            index_col=False,
            skipinitialspace=True,
            skip_blank_lines=False,
            low_memory=False,
            **options,
        )

    def _plain_numbers(self, rows: Sequence[int]) -> tuple[str, set[int], set[int]]:
        """From a sample: the decimal mark, the columns that hold only plain numbers, and those
        of them that show which the mark is."""
        sampled = rows[:: max(1, len(rows) // max(10, _SAMPLE_CELLS // self.width))]
        columns = ["\n".join(cells) for cells in zip(*map(self.cells, sampled), strict=True)]
        missing = "|".join(map(re.escape, _NO_NUMBER))
        plain, sure = {}, {}
        for mark in ".,":
            number = rf"-?\d{{1,15}}(?:[{mark}]\d+)?(?:[eE][-+]?\d+)?"
            matches = re.compile(rf"(?:(?:{number}|{missing})(?:\n|\Z))*+").fullmatch
            shows = re.compile(rf"(?m)[{mark}](?!\d{{3}}$)\d|(?:\d{{4}}|^-?0)[{mark}]").search
            plain[mark] = {k for k, column in enumerate(columns) if matches(column)}
            sure[mark] = {k for k in plain[mark] if shows(columns[k])}
        if self.delimiter == ",":
            usable = set() if self._decimal == "," else plain["."]
            return ".", usable, usable
        mark = self._decimal or max(".,", key=lambda mark: len(sure[mark]))
        return mark, plain[mark], plain[mark] if self._decimal else sure[mark]

    def _columns_with(self, data: bytes, places: np.ndarray) -> set[int]:
        """The columns in which these bytes lie."""
        if not places.size:
            return set()
        letters = np.frombuffer(data, np.uint8)
        gaps = np.flatnonzero(letters == ord(self.delimiter))
        gaps = gaps[np.searchsorted(np.flatnonzero(letters == ord('"')), gaps) % 2 == 0]
        starts = np.append(0, np.flatnonzero(letters == ord("\n")))
        line_starts = starts[np.searchsorted(starts, places, side="right") - 1]
        columns = np.searchsorted(gaps, places) - np.searchsorted(gaps, line_starts)
        return set(np.flatnonzero(np.bincount(columns)).tolist())

    def columns(self, rows: Sequence[int], as_text: Sequence[int] = ()) -> pd.DataFrame:
        mark, plain, sure = self._plain_numbers(rows)
        data = "\n".join([self.rows[k] for k in rows]).encode()
        letters = np.frombuffer(data, np.uint8)
        # The parser would take the code 007 for a number, and 1.234 for a decimal.
        zeros = np.flatnonzero(_leading_zeros(letters, ord(self.delimiter)))
        plain = plain - self._columns_with(data, zeros)
        if plain - sure:
            plain -= self._columns_with(data, np.flatnonzero(letters == ord(mark))) - sure
        plain -= set(as_text)
        table = self._parse(
            data,
            dtype={k: object for k in range(self.width) if k not in plain},
            na_values=dict.fromkeys(plain, _NO_NUMBER),
            keep_default_na=False,
            decimal=mark,
            **_EXACT,
        )
        # Where the sample misled, or a column has no number at all, the cells are needed as typed.
        kinds = table.dtypes.tolist()
        unseen = table.iloc[:100].isna().all().to_numpy()
        empty = {k for k in plain if unseen[k] and table[k].isna().all()}
        if again := [k for k in plain if kinds[k].kind not in "if" or k in empty]:
            typed = self._parse(data, dtype=object, na_filter=False)[again]
            table = pd.concat([table.drop(columns=again), typed], axis=1).sort_index(axis=1)
        floats = (table[k].to_numpy() for k in plain.difference(again) if kinds[k].kind == "f")
        self.marks = {mark} if any((x > np.floor(x)).any() for x in floats) else set()
        return table


def read_text(data: bytes, reading: Reading) -> Grid:
    if len(data) > MAX_CELLS:  # refused before it is decoded, which can take four times the memory
        width = _dialect(data[:_SAMPLE_SIZE].decode("latin-1").replace("\r", "\n"))[1]
        check_cells(max(data.count(b"\n"), data.count(b"\r")), width)
    text, reading.is_text = decode(data, reading), True
    if not text or text.isspace():
        raise DataError("The file is empty. Check that it is the right file.")
    if declared := re.match(r'"?sep=([\t -~])"?[,;]*\n', text):
        return TextGrid(text[declared.end() - 1 :], reading.separator or declared[1], reading)
    skipped = reading.skip_rows or ()
    top = enumerate(text[:_SAMPLE_SIZE].split("\n"), start=1)
    wanted = [line for k, line in top if k not in skipped and k >= (reading.header or 0)]
    delimiter, width = _dialect("\n".join(wanted))
    if reading.separator not in (None, delimiter):
        delimiter = str(reading.separator)
        width = _steadiest([len(line.split(delimiter.strip(" ") or None)) for line in wanted])[0]
    check_cells(text.count("\n"), width)
    if delimiter == " ":
        lines = text[:_SAMPLE_SIZE].split("\n")  # to be shown if they cannot be split
        reading.preview = Grid([[line] for line in lines], [*range(1, len(lines) + 1)], 1).preview()
        text, delimiter = spacing.from_spaces(text, reading), "\t"
    elif delimiter == "\t":
        text = spacing.from_tab_runs(text, reading)
    return TextGrid(text, delimiter, reading)
