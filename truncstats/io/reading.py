"""The options of one reading, what it has to report, and its limits."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from importlib import import_module
from typing import Any

import pandas as pd

from truncstats.errors import DataError
from truncstats.notes import Note, Remedy
from truncstats.wording import count, listing

MAX_BYTES = 200 * 2**20
MAX_CELLS = 50_000_000
MAX_COLUMNS = 100_000
SEPARATORS = {"Comma": ",", "Semicolon": ";", "Tab": "\t", "Bar": "|", "Spaces": " "}
TYPES = ("number", "date", "text")
UNPACKED = "Unpacked, the file"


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
    header: int | None = None
    skip_rows: Collection[int] | None = None
    row_names: bool | None = None
    types: Mapping[str, str] = field(default_factory=dict)
    separator: str | None = None
    notes: list[str] = field(default_factory=list)
    preview: pd.DataFrame | None = None
    is_text: bool = False

    def pick(self, names: list[str], kind: str) -> str:
        """The one sheet, or table, to read."""
        if not names:
            raise DataError(f"The file holds no {kind} with data. Check that it is the right file.")
        if self.sheet in names or (self.sheet is None and len(names) == 1):
            return self.sheet or names[0]
        raise AmbiguousTable(f"Which {kind} holds the data?", "sheet", {n: n for n in names})

    def check_named(self, columns: Collection[str]) -> None:
        if unknown := [name for name in self.types if name not in columns]:
            raise DataError(
                f"There is no column {listing(unknown)} to give a type; the columns are "
                f"{listing(columns, 12)}."
            )


def name_lines(numbers: Collection[int]) -> str:
    return f"line{'s' * (len(numbers) > 1)} {listing(map(int, numbers))}"


def optional_module(module: str, kind: str) -> Any:
    try:
        return import_module(module)
    except ImportError as error:
        package = module.split(".")[0]
        raise DataError(
            f"Reading {kind} files needs one more package: pip install {package}"
        ) from error


def check_bytes(size: int, what: str = "The file") -> None:
    if size > MAX_BYTES:
        raise DataError(
            f"{what} is larger than the limit of {MAX_BYTES // 2**20} MB. Save only the columns "
            "that you need, or read it with pandas and pass the DataFrame."
        )


def check_cells(rows: int, columns: int) -> None:
    if columns > MAX_COLUMNS:
        raise DataError(
            f"The table has more columns than the limit of {MAX_COLUMNS:,}. Save only the columns "
            "that you need."
        )
    if rows * columns > MAX_CELLS:
        raise DataError(
            f"The table has {count(rows, 'row')} and {count(columns, 'column')}, more than the "
            f"limit of {MAX_CELLS:,} cells. Save only the rows and columns that you need."
        )


def skipping_lines(cause: str, remedy: str) -> Note:
    """``remedy`` lacks its last words, which name the option."""
    advice = remedy + " {skip_rows}."
    return Note("lines-skipped", cause, Remedy(advice, advice[:-1] + ", under {unfold}."))
