"""What truncstats has noticed, and what to do about it, held as data that also reads as text."""

import re
from collections.abc import Callable, Iterable
from typing import Any, Self

from truncstats.wording import count

# A remedy may change the sample or the estimator, and not only an argument of the same call.
_AS_PYTHON = {
    "delay_entry": "sample.delay_entry({})",
    "from_entry": "sample.from_entry()",
    "split": "sample.split({})",
    "largest_component": "sample.largest_component()",
    "positive": "sample.subset(sample.times[{}] > 0)",
    "up_to": "sample.subset(sample.times[{}] <= {})",
}


def _literal(value: Any) -> str:
    if isinstance(value, str) and value.isidentifier():
        return f'"{value}"'
    return f"{value:.12g}" if isinstance(value, float) else repr(value)


def _as_python(name: str, change: dict[str, Any]) -> str:
    if name not in change:
        return f"{name}="
    if (value := change[name]) is None:
        return f"{name}= left out"
    if name == "estimator":
        return f"ts.{value}"
    values = value if isinstance(value, tuple) else [value]
    return _AS_PYTHON.get(name, f"{name}={{}}").format(*map(_literal, values))


class Remedy(str):
    """What to do about a note. It reads as advice for someone who writes Python.

    Parameters
    ----------
    template
        The advice, in which ``{name}`` stands for that argument with its new value. The dashboard
        puts its own control there.
    on_page
        Another template for the dashboard, if the first speaks of something only Python has.
    cost
        The number of events that following it leaves out, and the number that there are.
    change
        The arguments to set; None leaves one out. ``estimator`` names another function to call, and
        ``delay_entry``, ``from_entry``, ``split``, ``largest_component``, ``positive`` and
        ``up_to`` change the sample.
    """

    template: str
    on_page: str
    cost: tuple[float, float]
    change: dict[str, Any]

    def __new__(
        cls,
        template: str = "",
        on_page: str | None = None,
        cost: tuple[float, float] = (0, 0),
        **change: Any,
    ) -> Self:
        remedy = super().__new__(cls, _filled(template, cost, lambda n: _as_python(n, change)))
        remedy.template, remedy.cost, remedy.change = template, cost, change
        remedy.on_page = template if on_page is None else on_page
        return remedy

    def for_page(self, control: Callable[[str], str]) -> str:
        """The advice with each argument's name replaced by what ``control`` makes of it."""
        return _filled(self.on_page, self.cost, control)


def _filled(template: str, cost: tuple[float, float], word: Callable[[str], str]) -> str:
    advice = re.sub(r"\{([a-z_]+)\}", lambda match: word(match[1]), template)
    if advice and cost[0]:
        return f"{advice} That leaves out {cost[0]:,.0f} of the {count(cost[1], 'event')}."
    return advice


class Note(str):
    """A caution or the message of an error. It reads as its cause, then its remedy.

    Attributes
    ----------
    code
        A short name for what was noticed, such as "few-events". Unlike the text, it is stable.
    cause
        What was noticed.
    remedy
        What to do. Its ``change`` holds the arguments to set, if it is a change to the call.
    lead
        If the note is grave, the sentence with which the result's interpretation begins.
    anonymous
        The cause without any subject's values, for a report that others will read.
    """

    code: str
    cause: str
    remedy: Remedy
    lead: str
    anonymous: str

    def __new__(
        cls,
        code: str,
        cause: str | None = None,
        remedy: str = "",
        *,
        lead: str = "",
        anonymous: str | None = None,
    ) -> Self:
        if cause is None:  # Pickle passes the text alone, and then restores the attributes.
            return super().__new__(cls, code)
        remedy = remedy if isinstance(remedy, Remedy) else Remedy(remedy)
        note = super().__new__(cls, f"{cause} {remedy}".strip())
        note.code, note.cause, note.remedy, note.lead = code, cause, remedy, lead
        note.anonymous = cause if anonymous is None else anonymous
        return note

    def but(self, prefix: str = "", **parts: Any) -> Self:
        """The same note with other parts, or with a ``prefix`` that says what it is about."""
        kept = vars(self) | {"cause": prefix + self.cause, "anonymous": prefix + self.anonymous}
        return type(self)(**kept | parts)


def as_note(message: str | Exception, prefix: str = "") -> Note:
    """Any message as a note. One that was plain text has no code and no remedy of its own."""
    if isinstance(message, Exception):
        whole = len(message.args) == 1 and message.args[0] == str(message)
        message = message.args[0] if whole else str(message)
    return (message if isinstance(message, Note) else Note("", message)).but(prefix)


def without_rows(message: str) -> Note:
    """For a page that others will read: without the subjects' values that it quotes."""
    note = as_note(message)
    return note.but(cause=note.anonymous)


def leads_of(notes: Iterable[Note]) -> list[str]:
    """What must be said before any finding."""
    return list(dict.fromkeys(note.lead for note in notes if note.lead))
