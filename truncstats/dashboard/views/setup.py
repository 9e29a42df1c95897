"""From an uploaded file, or a DataFrame, to the sample that the views analyse."""

from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from truncstats.dashboard.sharing.code import Source, call
from truncstats.dashboard.state.computation import Computation
from truncstats.dashboard.state.steps import FULL_WIDTH, Content, card, step
from truncstats.dashboard.views import markup
from truncstats.dashboard.views.file_reading import FileReading, Table, first_rows
from truncstats.dashboard.views.questions import Question, Questioning
from truncstats.dashboard.views.roles import DESIGNS, TIMES, Roles
from truncstats.dashboard.views.said_back import said_back
from truncstats.errors import DataError, warn
from truncstats.notes import Note, as_note
from truncstats.samples.base import Sample
from truncstats.samples.recode import recode
from truncstats.samples.screening import InvalidRows

_CLOSE = "close"
_OF_COLUMNS = ("id", "cluster", "origin", *TIMES, "follow_up", "event", "event_time")


@dataclass(frozen=True, eq=False)
class OwnData:
    sample: Sample
    code: str  # builds it, as ``sample``
    arguments: dict[str, Any]
    reading: dict[str, Any] = field(default_factory=dict)  # the options with which it was read


@dataclass(frozen=True, eq=False)
class _Attempt:
    own: OwnData | None = None
    complaint: str = ""
    bad_rows: pd.DataFrame | None = None
    sentence: str = ""


def _key(question: Question, label: str) -> str:
    return f"{question.text} {label}"


def _asked(question: Question) -> str:
    buttons = (markup.button(label, _key(question, label)) for label, _ in question.answers)
    return f"{markup.paragraphs(question.text)}<p>{' '.join(buttons)}</p>"


class Setup(Questioning):
    """The analysis changes only when a sample has been built and no question is open, so a failure
    loses nothing. Until then it is `waiting`, and the page shows no result."""

    def __init__(self, root: Any) -> None:
        super().__init__(root)
        self.file = FileReading(root)
        self.saved: Any = None  # an analysis that waits for these data
        self.misfits: list[str] = []
        self._chosen: dict[str, Any] = {}
        self._draft: OwnData | None = None  # under the roles as they stand, suggestions included
        self._settled = self._in_use = False
        self._covers: Sample | None = None  # the data that the analysis has meanwhile

    @property
    def waiting(self) -> bool:
        return self.started and not self._settled and self._covers is self.root.original

    @property
    def way_back(self) -> str:
        """The name of the data that closing this file would return to, if there are such."""
        is_file = not isinstance(self.file.source, pd.DataFrame)
        can_close = self.waiting and not self._in_use and is_file
        return (self.root.original.name or "your data") if can_close else ""

    @property
    def parts(self) -> list[Any]:
        return [self.file, self]

    @property
    def started(self) -> bool:
        return self.file.source is not None

    def open(self, source: Any, name: str | None = None) -> None:
        """``source`` is a table, a file's bytes, or the error that kept a file from arriving."""
        with self.root.editing():
            self._chosen, self.misfits, self._draft = {}, [], None
            self._settled = self._in_use = False
            self._covers, self.root.message = self.root.original, ""
            self.file.open(source, name, self.saved.reading if self.saved else {})

    def all_steps(self) -> Any:
        return super().all_steps() if self.started else ()

    def adopt(self, step: str, output: Any) -> None:
        if step == "table":
            self._read(output)
        elif step == "attempt":
            self.show(drop_invalid=self.drop_invalid or output.bad_rows is not None)
            self._draft = output.own
            self._chosen = output.own.arguments if output.own else self._chosen
        elif step == "settled":
            # A table from Python has nothing behind it to lose, and its options can be set at once.
            if output or isinstance(self.file.source, pd.DataFrame):
                self._use_draft()
            self._settled, self._covers = output, self.root.original

    def _read(self, table: Table) -> None:
        saved, answers = self.saved, self.file.answers
        if table.frame is None:
            if saved and answers and answers == saved.reading and not self.misfits:
                self.misfits = [f"reading it with {name}={v!r}" for name, v in answers.items()]
                self.file.open(self.file.source, self.file.file_name, {})
            return
        answered = set(self.answered)
        self.suggest(table.frame)
        if self._chosen:  # the file was read again
            if self.take(self._chosen):  # and has other columns
                self.suggest(table.frame)
            else:
                self.answered = answered
                self.arrange("")
        elif saved and saved.roles:
            self.misfits = list(dict.fromkeys([*self.misfits, *self.take(saved.roles)]))

    def _use_draft(self) -> None:
        if (own := self._draft) is None or own is self.root.own:
            return
        root, self._in_use = self.root, True
        root.use_own(own)
        self._covers, cox = root.original, root.models["cox"]
        cluster = own.arguments.get("cluster")
        if cluster is not None and cluster in cox.param.cluster.objects:
            root.change("model", "cox")
            cox.change("cluster", cluster)
        if (saved := self.saved) is not None:
            self.saved = None
            saved.apply_to(root, self.misfits)

    def presume(self) -> None:
        """For Python, which cannot be asked: take the suggestions, and warn of them."""
        if not (self.waiting and self._draft):
            return
        if self._draft is not self.root.own:
            with self.root.editing():
                self._use_draft()
        guesses = "; ".join(question.guess for question in self.questions if question.guess)
        cause = f"The table does not settle its roles, so this rests on a guess: {guesses}."
        remedy = "Answer the questions on the page, or set the roles in explorer.setup."
        warn([Note("roles-guessed", cause, remedy)])

    def chosen(self, value: str) -> None:
        with self.root.editing():
            if value == _CLOSE:
                self.saved, self.root.message = None, ""
                self.file.open(None, None, {})
            offered = {_key(q, label): to for q in self.questions for label, to in q.answers}
            for name, answer in offered.get(value, ()):
                self.change(name, answer)

    def obstacle(self, done: Computation) -> str:
        """What keeps the table from becoming a sample, if anything does."""
        table, attempt = done.output("table"), done.output("attempt")
        lacking = self.misfits and f"This does not fit the table: {'; '.join(self.misfits)}."
        found = [*done.errors(), table and table.error, lacking, attempt and attempt.complaint]
        asked = [question.text for question in self.questions if not question.guess]
        return " ".join(
            map(str, filter(None, [*found, *(asked if table and not table.error else [])]))
        )

    @step()
    @staticmethod
    def attempt(table: Table, arguments: dict[str, Any] | None, file_name: str | None) -> _Attempt:
        if table.frame is None or arguments is None:
            return _Attempt()
        options: dict[str, Any] = arguments | {"name": file_name and Path(file_name).name}
        design, cluster = DESIGNS[options.pop("design")], options.pop("cluster", None)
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
        own = OwnData(sample, "\n".join([*lines, f"sample = {source}"]), arguments, table.answers)
        return _Attempt(own, sentence=said_back(sample, cluster))

    @step(instant=True, always=True)
    @staticmethod
    def settled(attempt: _Attempt, questions: tuple[Question, ...]) -> bool:
        return attempt.own is not None and not questions

    @card(width=FULL_WIDTH, private=True)
    @staticmethod
    def roles_in_words(
        table: Table, attempt: _Attempt, questions: tuple[Question, ...], misfits: list[str]
    ) -> Content | None:
        if table.frame is None:
            return None
        lacking = f"The saved analysis does not fit this table: {'; '.join(misfits)}."
        notes = [lacking] if misfits and (questions or not attempt.own) else []
        if questions:
            so_far = attempt.sentence and f"With the suggestions, it would read: {attempt.sentence}"
            html = "".join(map(_asked, questions)) + (markup.aside(so_far) if so_far else "")
            these = "these questions are" if questions[1:] else "this question is"
            title = f"Nothing is analysed until {these} answered"
            return Content(title=title, html=markup.paragraphs(*notes) + html)
        if attempt.own:
            return Content(html=markup.paragraphs(attempt.sentence))
        rows = "" if attempt.bad_rows is None else markup.excluded_rows(attempt.bad_rows)
        return Content(html=rows, errors=(*notes, attempt.complaint))

    @card("Roles", *Roles.names, width=440)
    @staticmethod
    def picker(table: Table) -> Content | None:
        return None if table.frame is None else Content()

    @card("First rows", width=500, private=True)
    @staticmethod
    def rows(
        table: Table, arguments: dict[str, Any] | None, questions: tuple[Question, ...]
    ) -> Content | None:
        if table.frame is None:
            return None
        offered = [pair for q in questions for _, pairs in q.answers for pair in pairs]
        pairs = [*(arguments or {}).items(), *offered]
        with_roles = [name for role, name in pairs if role in _OF_COLUMNS]
        return Content(html=first_rows(table.frame, with_roles))

    @card(width=FULL_WIDTH, last=True)
    @staticmethod
    def closing(way_back: str) -> Content | None:
        label = f"Cancel, and go back to {way_back}"
        return Content(html=markup.button(label, _CLOSE)) if way_back else None
