"""Reading an uploaded file: its questions, its preview, and the options that overrule guesses."""

import re
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import param

from truncstats.dashboard.sharing.code import call
from truncstats.dashboard.state.options import choice, switch
from truncstats.dashboard.state.steps import FULL_WIDTH, Content, Part, card, step
from truncstats.dashboard.views import markup
from truncstats.errors import DataError
from truncstats.io.read_table import checked_reading, read_bytes
from truncstats.io.reading import SEPARATORS, TYPES, AmbiguousTable, Reading
from truncstats.io.text import CODE_PAGES
from truncstats.notes import as_note
from truncstats.wording import count

_GUESSED = {"As guessed": None}
_SHOWN_COLUMNS = 30
_CORRECTIONS = ("unfold", "separator", "header", "skip_rows", "column", "read_as")


@dataclass(frozen=True, eq=False)
class Table:
    frame: pd.DataFrame | None
    reading: Reading
    code: str = ""  # gives it, as ``frame``
    error: Exception | None = None
    answers: dict[str, Any] = field(default_factory=dict)


def _lines(text: str) -> list[int] | None:
    if text.strip().lower() in ("", "none"):
        return [] if text.strip() else None
    parts = re.split(r"[,;\s]+", re.sub(r"\s*[-–]\s*", "-", text).strip(",; "))
    found = [re.fullmatch(r"([1-9]\d{0,7})(?:-([1-9]\d{0,7}))?", part) for part in parts]
    spans = [range(int(span[1]), int(span[2] or span[1]) + 1) for span in found if span]
    if len(spans) < len(parts) or not all(spans) or sum(map(len, spans)) > 10_000:
        raise DataError(
            f"{text!r} is not a list of up to 10,000 lines. Write it like 2, 40-42, or write none."
        )
    return sorted({line for span in spans for line in span})


def _type_of(column: pd.Series) -> str:
    return {"M": "date", "O": "text", "b": "true or false"}.get(column.dtype.kind, "number")


def first_rows(frame: pd.DataFrame, in_front: Sequence[Hashable] = ()) -> str:
    order = np.argsort([name not in in_front for name in frame], kind="stable")
    return markup.table(frame.iloc[:10, order[:_SHOWN_COLUMNS]], as_is=True)


class FileReading(Part):
    """``answers`` holds the options of `read_table`, as the controls have set them."""

    answer = choice("Answer", "How the file is to be read")
    encoding = choice(
        "Alphabet", "The code page in which the file was saved", _GUESSED | CODE_PAGES
    )
    unfold = switch("Check how the file was read", "See its lines, and correct what was guessed")
    separator = choice("Separator", "What stands between the cells", _GUESSED | SEPARATORS)
    header = choice("Column names", "The line of the file that holds them")
    skip_rows = param.String(
        label="Lines to skip", doc="Like 2, 40-42, in place of the guess; none keeps every line"
    )
    column = choice("Column", "The column whose type to set")
    read_as = choice("Read as", "The type of that column", _GUESSED | {t.title(): t for t in TYPES})

    def __init__(self, root: Any) -> None:
        super().__init__(root)
        self.source: pd.DataFrame | bytes | DataError | None = None
        self.file_name: str | None = None
        self.answers: dict[str, Any] = {}
        self.opening = 0  # so that the same file is read again when it is opened again
        self.mistake = self._question = ""
        self._has_lines = self._is_text = False

    def open(self, source: Any, name: str | None, answers: dict[str, Any]) -> None:
        self.source, self.file_name, self.answers = source, name, dict(answers)
        self.opening, self.mistake = self.opening + 1, ""
        self.reset("encoding", "separator", "unfold", "skip_rows")
        self.offer("column", {})

    def _answer(self, option: str, value: Any) -> None:
        answers = self.answers | {option: value}
        if option in (
            "header",
            "skip_rows",
            "encoding",
            "separator",
        ):  # the columns may get other names
            answers["types"] = None
        self.answers = {name: answer for name, answer in answers.items() if answer is not None}

    def arrange(self, changed: str) -> None:
        types = self.answers.get("types", {})
        if changed in ("encoding", "header", "separator"):
            self._answer(changed, getattr(self, changed))
        elif changed == "answer" and self.answer is not None:
            self._answer(self._question, self.answer)
        elif changed == "read_as":
            wanted = types | {self.column: self.read_as}
            self._answer("types", {name: kind for name, kind in wanted.items() if kind} or None)
        elif changed == "skip_rows":
            try:
                self._answer(changed, _lines(self.skip_rows))
                self.mistake = ""
            except DataError as error:
                self.mistake = str(error)
        else:
            self.read_as = types.get(self.column) if isinstance(types, dict) else None
        by_line, by_column = (
            self.unfold and self._has_lines,
            self.unfold and self.column is not None,
        )
        self.show(separator=self.unfold and self._is_text)
        self.show(header=by_line, skip_rows=by_line, column=by_column, read_as=by_column)

    def adopt(self, step: str, output: Any) -> None:
        if step != "table":
            return
        lines, header = output.reading.preview, self.answers.get("header")
        guessed = any(as_note(note).code == "encoding-guessed" for note in output.reading.notes)
        asked = isinstance(output.error, AmbiguousTable)
        self.show(answer=asked, encoding=guessed or "encoding" in self.answers)
        if asked:
            self._question = output.error.option
            self.offer("answer", {"Choose…": None, **output.error.choices}, None)
            self.unfold |= self._question in ("header", "row_names")
        self._has_lines, self._is_text = lines is not None, output.reading.is_text
        numbers = [*([] if lines is None else lines.index.tolist()), *([header] if header else [])]
        self.offer("header", _GUESSED | {"None": False} | {f"Line {n}": n for n in numbers}, header)
        if output.frame is not None:
            self.offer("column", {str(name): name for name in output.frame.columns})
        self.arrange("column")

    @step()
    @staticmethod
    def table(source: Any, file_name: str | None, answers: dict[str, Any], opening: int) -> Table:
        if isinstance(source, pd.DataFrame):
            return Table(
                source, Reading(), "# frame is the DataFrame that you passed to ts.explore"
            )
        if isinstance(source, DataError):
            return Table(None, Reading(), error=source)
        reading = Reading()
        try:
            frame = read_bytes(source, reading := checked_reading(**answers))
        except ValueError as error:
            return Table(None, reading, error=error)
        code = f"frame = {call('ts.read_table', file_name, **answers)}"
        return Table(frame, reading, code, answers=answers)

    @card("", "answer", "encoding", width=FULL_WIDTH)
    @staticmethod
    def outcome(table: Table, file_name: str | None) -> Content:
        if isinstance(table.error, AmbiguousTable):
            return Content(notes=[table.error.question], title=f"Reading {file_name}")
        if table.frame is None:
            title = f"{file_name or 'The file'} was not opened"
            return Content(title=title, errors=(as_note(table.error or ""),))
        numbered = ", numbered from 0 as in Python" if file_name else ""
        return Content(
            f"{count(len(table.frame), 'row')}{numbered}. The roles are suggestions: check them "
            "against the rows.",
            notes=table.reading.notes,
            title=f"Set up {file_name or 'your data'}",
        )

    @card("", *_CORRECTIONS, width=FULL_WIDTH, last=True)
    @staticmethod
    def preview(table: Table, source: Any, unfold: bool, mistake: str) -> Content | None:
        if not isinstance(source, bytes):
            return None
        parts = []
        if unfold and (lines := table.reading.preview) is not None:
            parts += [
                markup.heading("In the file", "Some of its lines, counted from 1."),
                markup.table(lines.iloc[:, :_SHOWN_COLUMNS], as_is=True),
            ]
        if unfold and table.frame is not None:
            first = table.frame.iloc[:5, :_SHOWN_COLUMNS]
            titles = [f"{name} ({_type_of(column)})" for name, column in first.items()]
            parts += [
                markup.heading("As read", "The first rows, numbered from 0."),
                markup.table(first.set_axis(titles, axis=1), as_is=True),
            ]
        return Content(html="".join(parts), errors=(mistake,) if mistake else ())
