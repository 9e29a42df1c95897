"""From an uploaded file, or a DataFrame, to the sample that the views analyse."""

from collections.abc import Callable
from functools import partial
from typing import Any

import pandas as pd

from truncstats.dashboard import cards, markup, widgets
from truncstats.dashboard.code import Source, call
from truncstats.dashboard.file_options import FileOptions
from truncstats.dashboard.role_picker import RolePicker
from truncstats.dashboard.runner import Runner
from truncstats.dashboard.text import Text
from truncstats.dashboard.workspace import Workspace
from truncstats.errors import DataError
from truncstats.io.read_table import read_bytes
from truncstats.io.reading import AmbiguousTable, Reading
from truncstats.io.text import CODE_PAGES, GuessedEncoding
from truncstats.samples.base import Sample
from truncstats.samples.screening import InvalidRows
from truncstats.wording import count


def _read(data: bytes, answers: dict[str, Any]) -> tuple[pd.DataFrame | DataError, Reading]:
    reading = Reading(**answers)
    try:
        return read_bytes(data, reading), reading
    except DataError as error:
        return error, reading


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
        self.options = FileOptions(self._answered, self._unreadable)
        self.picker = RolePicker(self._apply)
        self.drop_button = widgets.button(
            "Leave these rows out", "Analyse the other rows", visible=False, variant="contained"
        )
        self.layout = cards.stack(
            *(self.heading, self.runner.status, self.notes, self.picker.layout, self.message),
            *(cards.row(self.answer, self.encoding, self.drop_button), self.table),
            self.options.layout,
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
        self.options.reset()
        self._start_reading()

    def refuse_file(self, message: str) -> None:
        self.options.reset()
        self.encoding.visible = False
        self._clear("The file was not opened")
        self._unreadable(message)

    def open_frame(self, frame: pd.DataFrame, name: str | None = None, code: str = "") -> None:
        self._frame, self._name = frame, name
        self._code = code or "# frame is the DataFrame that you passed to ts.explore"
        numbered = ", numbered from 0 as in Python" if code else ""
        self.heading.object = markup.heading(
            f"Set up {name or 'your data'}",
            f"{count(len(frame), 'row')}{numbered}. The roles are suggestions: check them before "
            "you go on.",
        )
        self.layout.visible = True
        self.picker.suggest(frame)
        self._apply()

    def _answered(self, option: str, value: Any) -> None:
        if value == "":
            return
        answers = self._answers | {option: value}
        if option in ("header", "skip_rows", "encoding"):  # the columns may get other names
            answers["types"] = None
        self._answers = {name: answer for name, answer in answers.items() if answer is not None}
        self._start_reading()

    def _clear(self, heading: str) -> None:
        self.runner.discard()
        self.heading.object = markup.heading(heading)
        self.notes.object = self.message.object = self.table.object = ""
        self.picker.layout.visible = self.answer.visible = self.drop_button.visible = False
        self.layout.visible = True

    def _start_reading(self) -> None:
        self._clear(f"Reading {self._file[0]}")
        work = partial(_read, self._file[1], dict(self._answers))
        self.runner.submit("read", work, self._show_reading, self._unreadable)

    def _show_reading(self, output: tuple[pd.DataFrame | DataError, Reading]) -> None:
        table, reading = output
        failed = isinstance(table, DataError)
        self.options.show(self._answers, reading.preview, None if failed else table)
        guessed = any(isinstance(note, GuessedEncoding) for note in reading.notes)
        self.encoding.visible = guessed or "encoding" in self._answers
        if isinstance(table, AmbiguousTable):
            self._question, self.message.object = table.option, markup.banners([table.question])
            with self._updating:
                widgets.offer(self.answer, {"Choose…": "", **table.choices}, keep=False)
            self.answer.visible = True
            self.options.unfold.value |= table.option in ("header", "row_names")
        elif isinstance(table, DataError):
            self._unreadable(str(table))
        else:
            self.notes.object, name = markup.banners(reading.notes), self._file[0]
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
