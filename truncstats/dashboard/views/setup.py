"""From an uploaded file, or a DataFrame, to the sample that the views analyse."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from truncstats.dashboard.sharing.code import Source, call
from truncstats.dashboard.state.computation import Computation
from truncstats.dashboard.state.options import choice
from truncstats.dashboard.state.steps import FULL_WIDTH, Content, card, step
from truncstats.dashboard.views import markup
from truncstats.dashboard.views.roles import DESIGNS, Roles
from truncstats.errors import DataError, muted
from truncstats.io.read_table import read_table
from truncstats.io.reading import AmbiguousTable
from truncstats.io.text import CODE_PAGES, GuessedEncoding
from truncstats.notes import Note, as_note, prefixed
from truncstats.samples.base import Sample
from truncstats.samples.screening import InvalidRows

_UNCHANGED = "The analysis below is unchanged."


@dataclass(frozen=True, eq=False)
class OwnData:
    sample: Sample
    code: str  # builds it, as ``sample``
    arguments: dict[str, Any]


@dataclass(frozen=True, eq=False)
class _Table:
    frame: pd.DataFrame | None
    code: str = ""
    notes: tuple[str, ...] = ()
    question: AmbiguousTable | None = None


@dataclass(frozen=True, eq=False)
class _Attempt:
    own: OwnData | None = None
    complaint: str = ""
    bad_rows: pd.DataFrame | None = None


class Setup(Roles):
    """The analysis changes only when a sample has been built, so a failure loses nothing."""

    answer = choice("Answer", "How the file is to be read")
    encoding = choice(
        "Alphabet", "The code page in which the file was saved", {"As guessed": None, **CODE_PAGES}
    )

    def __init__(self, root: Any) -> None:
        super().__init__(root)
        self.source: pd.DataFrame | bytes | None = None
        self.file_name: str | None = None
        self.answers: dict[str, Any] = {}  # the options of read_table
        self.saved: Any = None  # an analysis that waits for these data
        self.misfits: list[str] = []
        self.opening = 0  # so that the same file is read again when it is opened again
        self._question = ""

    def open(self, source: pd.DataFrame | bytes, name: str | None = None) -> None:
        with self.root.editing():
            self.source, self.file_name, self.encoding = source, name, None
            self.opening += 1
            self.answers = dict(self.saved.reading) if self.saved else {}
            self.show(answer=False, encoding=False)

    def all_steps(self) -> Any:
        return () if self.source is None else super().all_steps()

    def arrange(self, changed: str) -> None:
        if changed == "encoding":
            self.answers = self.answers | {"encoding": self.encoding}
        elif changed == "answer" and self.answer is not None:
            self.answers = self.answers | {self._question: self.answer}
        else:
            super().arrange(changed)

    def adopt(self, step: str, output: Any) -> None:
        if step == "table":
            self.show(answer=output.question)
            if output.question:
                self._question = output.question.option
                self.offer("answer", {"Choose…": None, **output.question.choices}, None)
                return
            guessed = any(isinstance(note, GuessedEncoding) for note in output.notes)
            self.show(encoding=guessed or "encoding" in self.answers)
            self.suggest(output.frame)
            self.misfits = self.take(self.saved.roles) if self.saved and self.saved.roles else []
        elif step == "attempt":
            self.show(drop_invalid=self.drop_invalid or output.bad_rows is not None)
            if output.own is not None:
                self.root.use_own(output.own)
                if (saved := self.saved) is not None:
                    self.saved = None
                    saved.apply_to(self.root, self.misfits)

    def obstacle(self, done: Computation) -> str:
        """What keeps the table from becoming a sample, if anything does."""
        table, attempt = done.output("table"), done.output("attempt")
        asked = str(table.question) if table and table.question else ""
        lacking = (
            [f"This does not fit the table: {'; '.join(self.misfits)}."] if self.misfits else []
        )
        complaint = attempt.complaint if attempt else ""
        return " ".join(filter(None, [*done.errors(), asked, *lacking, complaint]))

    @step()
    @staticmethod
    def table(source: Any, file_name: str | None, answers: dict[str, Any], opening: int) -> _Table:
        if isinstance(source, pd.DataFrame):
            return _Table(source, "# frame is the DataFrame that you passed to ts.explore")
        with muted() as notes:
            try:
                frame = read_table(source, **answers)
            except AmbiguousTable as question:
                return _Table(None, question=question)
            except DataError as error:
                raise DataError(prefixed(f"{file_name} cannot be read. ", error)) from None
        return _Table(frame, f"frame = {call('ts.read_table', file_name, **answers)}", tuple(notes))

    @step()
    @staticmethod
    def attempt(table: _Table, arguments: dict[str, Any] | str, file_name: str | None) -> _Attempt:
        if table.frame is None or isinstance(arguments, str):
            return _Attempt(complaint="" if table.frame is None else str(arguments))
        options = arguments | {"name": file_name}
        design = DESIGNS[options.pop("design")]
        try:
            sample = design(table.frame, **options)
        except InvalidRows as error:
            note = as_note(error.args[0])
            try:
                rows = design(table.frame, **options, invalid="drop").excluded
            except DataError:
                return _Attempt(complaint=Note(note.cause, f"{note.remedy}.", note.on_page))
            ending = ", or leave them out."
            on_page = note.on_page and note.on_page + ending
            return _Attempt(
                None, Note(note.cause, note.remedy + ending, on_page, drop_invalid=True), rows
            )
        except DataError as error:
            return _Attempt(complaint=as_note(error))
        source = call(f"ts.{design.__name__}", Source("frame"), **options)
        return _Attempt(OwnData(sample, f"{table.code}\nsample = {source}", arguments))

    @card("", "answer", "encoding", width=FULL_WIDTH)
    @staticmethod
    def reading(table: _Table, file_name: str | None) -> Content:
        if table.question is not None:
            return Content(notes=[table.question.question], title=f"Reading {file_name}")
        return Content(
            f"{len(table.frame):,} rows. The roles are suggestions: check them before you go on.",
            notes=table.notes,
            title=f"Set up {file_name or 'your data'}",
        )

    @card("", *Roles.names, width=FULL_WIDTH)
    @staticmethod
    def picker(table: _Table) -> Content | None:
        return None if table.frame is None else Content()

    @card(width=FULL_WIDTH, private=True)
    @staticmethod
    def complaint(table: _Table, attempt: _Attempt) -> Content | None:
        if not attempt.complaint:
            return None
        rows = attempt.bad_rows
        html = (
            markup.table(table.frame.head(6), as_is=True)
            if rows is None
            else markup.excluded_rows(rows)
        )
        return Content(_UNCHANGED, html=html, errors=(attempt.complaint,))
