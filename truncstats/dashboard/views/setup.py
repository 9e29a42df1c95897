"""From an uploaded file, or a DataFrame, to the sample that the views analyse."""

from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from truncstats.dashboard.sharing.code import Source, call
from truncstats.dashboard.state.computation import Computation
from truncstats.dashboard.state.steps import FULL_WIDTH, Content, card, step
from truncstats.dashboard.views import markup
from truncstats.dashboard.views.file_reading import UNCHANGED, FileReading, Table
from truncstats.dashboard.views.roles import DESIGNS, TIMES, Roles
from truncstats.errors import DataError
from truncstats.notes import as_note
from truncstats.samples.base import Sample
from truncstats.samples.recode import recode
from truncstats.samples.screening import InvalidRows


@dataclass(frozen=True, eq=False)
class OwnData:
    sample: Sample
    code: str  # builds it, as ``sample``
    arguments: dict[str, Any]


@dataclass(frozen=True, eq=False)
class _Attempt:
    own: OwnData | None = None
    complaint: str = ""
    bad_rows: pd.DataFrame | None = None


class Setup(Roles):
    """The analysis changes only when a sample has been built, so a failure loses nothing."""

    def __init__(self, root: Any) -> None:
        super().__init__(root)
        self.file = FileReading(root)
        self.saved: Any = None  # an analysis that waits for these data
        self.misfits: list[str] = []
        self._chosen: dict[str, Any] = {}

    @property
    def parts(self) -> list[Any]:
        return [self.file, self]

    @property
    def started(self) -> bool:
        return self.file.source is not None

    def open(self, source: Any, name: str | None = None) -> None:
        """``source`` is a table, a file's bytes, or the error that kept a file from arriving."""
        with self.root.editing():
            self._chosen = {}
            self.file.open(source, name, self.saved.reading if self.saved else {})

    def all_steps(self) -> Any:
        return super().all_steps() if self.started else ()

    def adopt(self, step: str, output: Any) -> None:
        if step == "table" and output.frame is not None:
            self.suggest(output.frame)
            self.misfits = self.take(self.saved.roles) if self.saved and self.saved.roles else []
            if self._chosen and self.take(
                self._chosen
            ):  # the file was read again, to other columns
                self.suggest(output.frame)
        elif step == "attempt":
            self.show(drop_invalid=self.drop_invalid or output.bad_rows is not None)
            if output.own is not None:
                self._chosen = output.own.arguments
                self.root.use_own(output.own)
                if (saved := self.saved) is not None:
                    self.saved = None
                    saved.apply_to(self.root, self.misfits)

    def obstacle(self, done: Computation) -> str:
        """What keeps the table from becoming a sample, if anything does."""
        table, attempt = done.output("table"), done.output("attempt")
        lacking = self.misfits and f"This does not fit the table: {'; '.join(self.misfits)}."
        found = [*done.errors(), table and table.error, lacking, attempt and attempt.complaint]
        return " ".join(map(str, filter(None, found)))

    @step()
    @staticmethod
    def attempt(table: Table, arguments: dict[str, Any] | str, file_name: str | None) -> _Attempt:
        if table.frame is None or isinstance(arguments, str):
            return _Attempt(complaint="" if table.frame is None else str(arguments))
        options: dict[str, Any] = arguments | {"name": file_name and Path(file_name).name}
        design = DESIGNS[options.pop("design")]
        frame, lines, codes = table.frame, [table.code], options.pop("missing", [])
        for name in (options[role] for role in (*TIMES, "follow_up") if role in options):
            if found := [code for code in codes if frame[name].isin([code]).any()]:
                frame = recode(frame, name, missing=found)
                lines.append(f"frame = {call('ts.recode', Source('frame'), name, missing=found)}")
        try:
            sample = design(frame, **options)
        except InvalidRows as error:
            rows = None
            with suppress(DataError):
                rows = design(frame, **options, invalid="drop").excluded
            return _Attempt(None, as_note(error), rows)
        except DataError as error:
            return _Attempt(complaint=as_note(error))
        source = call(f"ts.{design.__name__}", Source("frame"), **options)
        return _Attempt(OwnData(sample, "\n".join([*lines, f"sample = {source}"]), arguments))

    @card("", *Roles.names, width=FULL_WIDTH)
    @staticmethod
    def picker(table: Table) -> Content | None:
        return None if table.frame is None else Content()

    @card(width=FULL_WIDTH, private=True)
    @staticmethod
    def complaint(table: Table, attempt: _Attempt) -> Content | None:
        if not attempt.complaint or table.frame is None:
            return None
        rows = attempt.bad_rows
        html = (
            markup.table(table.frame.head(6), as_is=True)
            if rows is None
            else markup.excluded_rows(rows)
        )
        return Content(UNCHANGED, html=html, errors=(attempt.complaint,))
