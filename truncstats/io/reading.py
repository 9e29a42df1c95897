"""The options of one reading, what it has to report, and its limits."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from truncstats.errors import DataError

MAX_BYTES = 200 * 2**20
MAX_CELLS = 50_000_000


class AmbiguousTable(DataError):
    """The file can be read in several ways. ``choices`` maps answers to values of ``option``."""

    def __init__(self, question: str, option: str, choices: Mapping[str, Any]) -> None:
        answers = " or ".join(f"{option}={value!r}" for value in choices.values())
        super().__init__(f"{question} Pass {answers}.")
        self.question, self.option, self.choices = question, option, dict(choices)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.question, self.option, self.choices)


@dataclass
class Reading:
    sheet: str | None = None
    encoding: str | None = None
    decimal: str | None = None
    dayfirst: bool | None = None
    last_year: int | None = None
    notes: list[str] = field(default_factory=list)

    def pick(self, names: list[str], kind: str) -> str:
        """The one sheet, or table, to read."""
        if not names:
            raise DataError(f"The file holds no {kind} with data. Check that it is the right file.")
        if self.sheet in names or (self.sheet is None and len(names) == 1):
            return self.sheet or names[0]
        raise AmbiguousTable(f"Which {kind} holds the data?", "sheet", {n: n for n in names})


def check_bytes(size: int, what: str = "The file") -> None:
    if size > MAX_BYTES:
        raise DataError(
            f"{what} is larger than the limit of {MAX_BYTES // 2**20} MB. Save only the columns "
            "that you need, or read it with pandas and pass the DataFrame."
        )


def check_cells(rows: int, columns: int) -> None:
    if rows * columns > MAX_CELLS:
        raise DataError(
            f"The table has {rows:,} rows and {columns:,} columns, more than the limit of "
            f"{MAX_CELLS:,} cells. Save only the rows and columns that you need."
        )
