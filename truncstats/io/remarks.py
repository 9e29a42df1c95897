"""Rows below the column names that are not data: units, totals, repeated names and footnotes."""

import re
from bisect import bisect_left
from collections import Counter
from collections.abc import Callable
from typing import Any

import numpy as np

from truncstats.arrays import Floats
from truncstats.caching import cached_property
from truncstats.io import numbers
from truncstats.io.grid import Grid, Kind, as_text, kind_of
from truncstats.io.header import Top, is_unit
from truncstats.io.reading import Reading, name_lines, skipping_lines

_SUMMARY = (
    r"(?:grand |sub-? ?|group |overall )?(?:totals?|totale|totaal|sum|summe|somme|suma|gesamt"
    r"|insgesamt|mean|average|avg|median|mittelwert|moyenne|overall)"
)
# These are also names, states and answers.
_SHORT_SUMMARY = (
    r"s\.?d|se|sem|std\.? ?(?:dev|err)?\w*|stdev|standard (?:deviation|error)|variance"
    r"|min(?:imum)?|max(?:imum)?|range|iqr|count|n|all"
)
_LABEL = re.compile(rf"(?:({_SUMMARY})\b.{{0,30}}|(?:{_SHORT_SUMMARY})\W*(?:=\s*\d+)?)", re.I)
# The first letters come first because they rule out most rows at once.
_MARKED = rf"(?=[#acgimnorstv])(?:#|(?:{_SUMMARY}|{_SHORT_SUMMARY})\b)"
_FOOTNOTE = re.compile(
    r"[*†‡§¹²³#]|```|\(?[a-z\d]\) |(?:notes?|source|quelle)\b|\w+ ?[:=] ?\S", re.I
)
_STATISTICS: list[Callable[[Floats], Any]] = [
    *(np.sum, np.mean, np.median, np.std),
    lambda values: np.std(values, ddof=min(1, len(values) - 1)),
]
_TOTAL = re.compile(r"(?:grand |sub-? ?)?totals?:?", re.I)
_LONGEST_FOOT, _MOST_MARKED, _MOST_TRIED = 40, 1000, 100


class _Row:
    """``label`` is its first filled cell, if that is a word."""

    def __init__(self, grid: Grid, k: int, numeric: np.ndarray) -> None:
        self.cells, self._numeric = grid.cells(k), numeric
        self.lead = next((c for c, cell in enumerate(self.cells) if cell != ""), 0)
        self.label = self.cells[self.lead] if kind_of(self.cells[self.lead]) is Kind.WORD else ""

    @cached_property
    def filled(self) -> np.ndarray:
        return np.array(self.cells, dtype=object) != ""

    @cached_property
    def _kinds(self) -> np.ndarray:
        return np.array(list(map(kind_of, self.cells)))

    @property
    def values(self) -> np.ndarray:
        return (self._kinds == Kind.VALUE) & self._numeric

    @property
    def misplaced(self) -> np.ndarray:
        return (self._kinds == Kind.WORD) & self._numeric


class _Judge:
    def __init__(self, grid: Grid, start: int) -> None:
        self.grid, self.start, self.top = grid, start, Top(grid, start)
        self.doubtful: list[int] = []

    def row(self, k: int) -> _Row:
        return _Row(self.grid, k, self.top.numeric)

    @cached_property
    def _numbers(self) -> Floats:
        table = self.grid.columns(range(self.start, len(self.grid.rows)))
        blank = np.full(len(table), np.nan)
        columns = zip(table.items(), self.top.numeric, strict=True)
        return np.column_stack([numbers.roughly(c) if is_n else blank for (_, c), is_n in columns])

    def sums_up(self, k: int, above: list[int], statistics: int = len(_STATISTICS)) -> int:
        """How many numbers the row has, if one statistic of the rows above gives them all."""
        own = self._numbers[k - self.start]
        data = self._numbers[np.array(above, dtype=int) - self.start]
        filled = np.flatnonzero(np.isfinite(own)).tolist()
        columns = [c for c in filled if np.isfinite(data[:, c]).sum() > 1]
        seen = {c: data[np.isfinite(data[:, c]), c] for c in columns}

        def gives(statistic: Callable[[Floats], Any], c: int) -> bool:
            decimals = len(f"{own[c]:.10f}".rstrip("0").partition(".")[2])
            return bool(abs(statistic(seen[c]) - own[c]) <= 0.5001 * 10.0**-decimals)

        # A subject can be like the others, but a summary has a value that none of them has.
        is_new = any(own[c] not in seen[c] for c in columns)
        return (
            len(columns)
            * is_new
            * any(
                all(gives(statistic, c) for c in columns) for statistic in _STATISTICS[:statistics]
            )
        )

    def leaves_blanks(self, row: _Row) -> bool:
        usually = self.top.filled[self.top.is_data].sum(axis=0) > 0.7 * self.top.is_data.sum()
        return bool((usually & ~row.filled).any())

    def units(self) -> list[int]:
        rows = []
        for k in range(self.start, min(self.start + 3, len(self.grid.rows) - 1)):
            row = self.row(k)
            words = [row.cells[c] for c in np.flatnonzero(row.misplaced)]
            unitless = all(cell in ("", "-", "–", "—") for cell in row.cells)
            if row.values.any() or not (unitless or len(words) > 1 or any(map(is_unit, words))):
                break
            rows.append(k)
        return rows

    def is_footnote(self, k: int, apart: bool) -> bool:
        row = self.row(k)
        if re.fullmatch(r"\w+:|[*†‡#]+", row.label) and row.misplaced[row.lead]:
            return True
        if not row.label or row.filled.sum() >= max(self.top.typical, 2) or self.top.typical < 2:
            return False
        if _FOOTNOTE.match(row.label) and (" " in row.label or not row.values.any()):
            return True
        is_prose = row.filled.sum() == 1 and row.label.count(" ") > 2
        is_alone = row.filled.sum() == 1 or self.top.numeric.any()
        return not row.values.any() and bool(
            (apart and is_alone) or is_prose or row.misplaced.any()
        )

    def is_summary(self, k: int, above: list[int], apart: bool, labels: Counter[str]) -> bool:
        row = self.row(k)
        if not (label := _LABEL.fullmatch(row.label)):
            return self._is_unnamed_summary(k, above, apart)
        if row.misplaced[row.lead] or (apart and labels[row.label] < 2):
            return True
        if labels[row.label] > 1:
            return False
        if self.sums_up(k, above) >= (1 if label[1] else 3):
            return True
        others = [cells[row.lead] for cells in self.top.cells[: k - self.start]]
        are_codes = all(re.search(r"\d", str(c)) or _LABEL.fullmatch(c) for c in others)
        if (are_codes and len(set(others)) == len(others) > 1) or (
            label[1] and (self.leaves_blanks(row) or re.search(r"\bn ?=|:$", row.label, re.I))
        ):
            return True
        self.doubtful += [k] if label[1] else []
        return False

    def _is_unnamed_summary(self, k: int, above: list[int], apart: bool) -> bool:
        """The less sets it off, the more of its numbers must agree."""
        row = self.row(k)
        blanks = self.leaves_blanks(row) and not row.label
        if apart:
            return self.sums_up(k, above) >= 2 - blanks + bool(row.label)
        is_possible = len(above) > 2 and bool(row.values.any()) and self._is_large(k, row)
        return is_possible and self.sums_up(k, above, 1) >= (2 if blanks else 3)

    def _is_large(self, k: int, row: _Row) -> bool:
        """Cheaply rules out that the last row of an ordinary table holds its sums."""
        rows = [row.cells, *self.top.cells[: min(k - self.start, 100)]]
        cells = np.array(rows, dtype=object)[:, np.flatnonzero(row.values)[:20]]
        sizes = np.abs(numbers.roughly(cells.ravel()).reshape(cells.shape))
        larger = sizes[0] > np.nan_to_num(sizes[1:]).max(axis=0)
        return bool(larger.sum() > np.isfinite(sizes[0]).sum() / 2)

    def prose(self, rows: list[int]) -> list[int]:
        """The lines of text, however many, that end the file after a footnote or a gap."""
        first = len(rows)
        for at in range(len(rows) - 1, 0, -1):
            row, gaps = self.row(rows[at]), map(self.grid.follows_gap, rows[1:3])
            if not (row.filled.sum() == 1 and row.label) and not self.is_footnote(rows[at], False):
                break
            if self.is_footnote(rows[at], self.grid.follows_gap(rows[at]) and not all(gaps)):
                first = at
        return rows[first:]

    def foot(self, rows: list[int], labels: Counter[str]) -> list[int]:
        """The longest run of remarks and summaries that ends the table."""
        tail = rows[max(1, len(rows) - _LONGEST_FOOT) :]
        gaps = [k for k in tail if self.grid.follows_gap(k)]
        is_spaced = len(gaps) > 1 and len(gaps) > 0.7 * len(tail)
        named = {k for k in tail if _LABEL.fullmatch(self.row(k).label)}

        def belongs(k: int, first: int, above: list[int]) -> bool:
            apart = not is_spaced and any(first <= gap <= k for gap in gaps)
            follows_summary = k > first and {k, first} <= named and labels[self.row(k).label] < 2
            return (
                follows_summary
                or self.is_footnote(k, apart)
                or self.is_summary(k, above, apart, labels)
            )

        starts = {*named, *([] if is_spaced else gaps), *tail[-1:]}
        for first in tail:
            if first in starts or self.is_footnote(first, False):
                above = rows[: bisect_left(rows, first)]
                for k in named:
                    if k < first and labels[self.row(k).label] < 2:
                        above.remove(k)
                if all(belongs(k, first, above) for k in tail if k >= first):
                    return [k for k in tail if k >= first]
        return []

    def _adding_up(self, tried: list[int], totals: list[int]) -> list[bool]:
        """Whether each row holds the sums of the data above it, back to one of the ``totals``.

        A column that only repeats its group's value, such as the year, counts neither way.
        """
        numbers = self._numbers[: tried[-1] - self.start + 1, self.top.numeric]
        places = np.array([k for k in totals if k <= tried[-1]]) - self.start
        data = np.nan_to_num(numbers)
        data[places] = 0
        sums = np.vstack([np.zeros(data.shape[1]), data.cumsum(axis=0)])
        found = []
        for at in np.array(tried) - self.start:
            own, begins = numbers[at], np.append(0, places[places < at] + 1)
            counts = np.isfinite(own) & (own != 0) & (own != numbers[max(at - 1, 0)])
            agree = np.isclose(sums[at] - sums[begins], own, rtol=1e-3)[:, counts].sum(axis=1)
            found.append(bool(agree.max() >= max(2, counts.sum() / 2)))
        return found

    def subtotals(self, rows: list[int], marked: list[int]) -> list[int]:
        """The rows with a label such as Total, in any column, if it is no value of that column or
        if most of those that have it hold sums."""
        by_label: dict[tuple[int, str], list[int]] = {}
        candidates = {*marked, *self.grid.holding("total", self.start)}
        for k in sorted(candidates.intersection(rows) if candidates else ()):
            row = self.row(k)
            leads = (label := _LABEL.fullmatch(row.label)) and label[1]
            for c in [row.lead] if leads else range(len(row.cells)):
                if leads or _TOTAL.fullmatch(str(row.cells[c])):
                    by_label.setdefault((c, label[1] if label and leads else ""), []).append(k)
                    break
        totals, found = sorted(k for each in by_label.values() for k in each), []
        others = np.setdiff1d(np.flatnonzero(self.top.is_data), np.array(totals) - self.start)
        for (c, word), labelled in by_label.items():
            if word and labelled == rows[-1:]:  # the foot is judged more finely
                continue
            is_no_value = self.top.numeric[c] or not self.top.filled[others, c].any()
            tried = labelled[:_MOST_TRIED]
            if (
                (word and is_no_value)
                or (
                    word.lower().startswith("sub")
                    and all(map(self.leaves_blanks, map(self.row, tried)))
                )
                or np.mean(self._adding_up(tried, totals)) > 0.5
            ):
                found += labelled
        return sorted(found)


def data_rows(grid: Grid, start: int, reading: Reading) -> list[int]:
    """The rows from ``start`` on that hold data. The others are named in notes."""
    rows = list(range(start, len(grid.rows)))
    if reading.skip_rows is not None or len(rows) < 2:
        return rows
    judge = _Judge(grid, start)

    def leave_out(found: list[int], what: str) -> None:
        nonlocal rows
        if found and len(found) < len(rows):
            gone, first = set(found), judge.row(found[0])
            rows = [k for k in rows if k not in gone]
            reading.notes.append(
                skipping_lines(
                    f"Left out as {what}: {name_lines([grid.lines[k] for k in found])}, starting "
                    f"with {as_text(first.cells[first.lead])[:40]!r}.",
                    "To overrule this, use",
                )
            )

    if start:
        names = grid.rows[start - 1]
        repeats = grid.rows.count(names) > 1
        leave_out(
            [k for k in rows if grid.rows[k] == names] if repeats else [], "repeated column names"
        )
    leave_out([k for k in judge.units() if k in rows], "units or descriptions")
    marked = [k for k in grid.starting_with(_MARKED) if k >= start]
    sampled = {k: judge.row(k) for k in marked[:100] + marked[100:][-_MOST_MARKED:]}
    comments = [k for k, row in sampled.items() if row.label.startswith("#")]
    leave_out([k for k in comments if judge.is_footnote(k, False)], "comments")
    prose = judge.prose(rows)
    summaries = [k for k in grid.starting_with(_SUMMARY) if k >= start] if marked else []
    leave_out(judge.subtotals(rows, sorted({*summaries} - {*prose})), "totals")
    kept = sampled.keys() & rows if sampled else set()
    labels = Counter(row.label for k, row in sampled.items() if k in kept)
    foot = judge.foot(rows[: len(rows) - len(prose)], labels)
    leave_out(foot + prose, "summaries or remarks below the table")
    if doubtful := sorted(set(judge.doubtful) & set(rows[-1:])):
        reading.notes.append(
            skipping_lines(
                f"Line {grid.lines[doubtful[0]]} starts with {judge.row(doubtful[0]).label!r}, but "
                "its numbers do not sum up the rows above, so it was kept.",
                "If it is not a subject, leave it out with",
            )
        )
    return rows
