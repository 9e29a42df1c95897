"""From an uploaded file, or a DataFrame, to the sample that the views analyse."""

from collections.abc import Callable
from functools import partial
from typing import Any

import pandas as pd

from truncstats.dashboard import cards, markup, widgets
from truncstats.dashboard.code import Source, call
from truncstats.dashboard.role_picker import RolePicker
from truncstats.dashboard.runner import Runner
from truncstats.dashboard.text import Text
from truncstats.dashboard.workspace import Workspace
from truncstats.errors import DataError, muted
from truncstats.io.read_table import read_table
from truncstats.io.reading import AmbiguousTable
from truncstats.io.text import CODE_PAGES, GuessedEncoding
from truncstats.samples.base import Sample
from truncstats.samples.screening import InvalidRows


def _read(data: bytes, answers: dict[str, Any]) -> tuple[Any, list[str]]:
    with muted() as notes:
        try:
            return read_table(data, **answers), notes
        except AmbiguousTable as question:
            return question, []


def _build(
    design: Callable[..., Sample], frame: pd.DataFrame, arguments: dict[str, Any]
) -> tuple[Sample, str]:
    """If some rows are bad: the sample without them, and the complaint."""
    try:
        return design(frame, **arguments), ""
    except InvalidRows as error:
        complaint = error.args[0]
    try:
        return design(frame, **arguments, invalid="drop"), f"{complaint}, or leave them out."
    except DataError:
        raise DataError(f"{complaint}.") from None


class OwnData:
    """The workspace changes only when a sample has been built, so a failure loses nothing."""

    def __init__(self, workspace: Workspace) -> None:
        self._workspace, self.runner = workspace, Runner()
        self.heading, self.notes, self.message, self.table = Text(), Text(), Text(), Text()
        self.answer = widgets.select("Answer", "How the file is to be read", visible=False)
        self.encoding = widgets.select(
            "Alphabet",
            "The code page in which the file was saved",
            {"As guessed": "", **CODE_PAGES},
            visible=False,
        )
        self.picker = RolePicker(self._apply)
        self.drop_button = widgets.button(
            "Leave these rows out", "Analyse the other rows", visible=False, variant="contained"
        )
        self.layout = cards.stack(
            *(self.heading, self.runner.status, self.notes, self.picker.layout, self.message),
            *(cards.row(self.answer, self.encoding, self.drop_button), self.table),
            visible=False,
            css={"border-bottom": "2px solid #8884", "padding-bottom": "8px"},
        )
        self._updating = widgets.Updating()
        self._updating.watch(
            [self.answer], lambda: self._answered(self._question, self.answer.value)
        )
        self._updating.watch(
            [self.encoding], lambda: self._answered("encoding", self.encoding.value or None)
        )
        self.drop_button.on_click(lambda _: self._apply(drop=True))
        self._file: tuple[str, bytes] = ("", b"")
        self._answers: dict[str, Any] = {}
        self._question = ""

    def open_file(self, name: str, data: bytes) -> None:
        self._file, self._answers = (name, data), {}
        with self._updating:
            self.encoding.param.update(value="", visible=False)
        self._start_reading()

    def open_frame(self, frame: pd.DataFrame, name: str | None = None, code: str = "") -> None:
        self._frame, self._name = frame, name
        self._code = code or "# frame is the DataFrame that you passed to ts.explore"
        self.heading.object = markup.heading(
            f"Set up {name or 'your data'}",
            f"{len(frame):,} rows. The roles are suggestions: check them before you go on.",
        )
        self.layout.visible = True
        self.picker.suggest(frame)
        self._apply()

    def _answered(self, option: str, value: Any) -> None:
        if value != "":
            self._answers[option] = value
            self._start_reading()

    def _start_reading(self) -> None:
        self.runner.discard()
        self.heading.object = markup.heading(f"Reading {self._file[0]}")
        self.notes.object = self.message.object = self.table.object = ""
        self.picker.layout.visible = self.answer.visible = self.drop_button.visible = False
        self.layout.visible = True
        work = partial(_read, self._file[1], dict(self._answers))
        self.runner.submit("read", work, self._show_reading, self._unreadable)

    def _show_reading(self, output: tuple[Any, list[str]]) -> None:
        table, notes = output
        if isinstance(table, AmbiguousTable):
            self._question, self.message.object = table.option, markup.banners([table.question])
            with self._updating:
                widgets.offer(self.answer, {"Choose…": "", **table.choices}, keep=False)
            self.answer.visible = True
            return
        self.notes.object = markup.banners(notes)
        guessed = any(isinstance(note, GuessedEncoding) for note in notes)
        self.encoding.visible = guessed or "encoding" in self._answers
        name = self._file[0]
        table.index += 1  # people count rows from one
        self.open_frame(table, name, f"frame = {call('ts.read_table', name, **self._answers)}")

    def _unreadable(self, message: str) -> None:
        self.message.object = markup.banners(
            [f"{message} The analysis below is unchanged."], "error"
        )

    def _unusable(self, message: str) -> None:
        self._unreadable(message)
        self.table.object = markup.table(self._frame.head(6), as_is=True)

    def _apply(self, drop: bool = False) -> None:
        self.runner.discard("build")
        self.drop_button.visible = False
        try:
            design, arguments = self.picker.arguments()
        except DataError as error:
            self._unusable(str(error))
            return
        arguments |= {"invalid": "drop" if drop else None, "name": self._name}
        arguments = {name: value for name, value in arguments.items() if value is not None}

        def show(output: tuple[Sample, str]) -> None:
            sample, complaint = output
            if complaint:
                self._unreadable(complaint)
                self.table.object = markup.excluded_rows(sample.excluded)
                self.drop_button.visible = True
                return
            self.message.object = self.table.object = ""
            source = call(f"ts.{design.__name__}", Source("frame"), **arguments)
            self._workspace.use_own(sample, f"{self._code}\nsample = {source}")

        self.runner.submit(
            "build", partial(_build, design, self._frame, arguments), show, self._unusable
        )
