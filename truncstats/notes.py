"""Messages that keep their cause and their remedy apart."""

import re
from typing import Any, Self


class Note(str):
    """Reads as its cause, then its remedy for someone who writes Python.

    ``on_page`` is the remedy for someone at the dashboard, in which ``{name}`` stands for the
    control of that option. ``fix`` holds values of options that one click may set.
    """

    cause: str
    remedy: str
    on_page: str | None
    fix: dict[str, Any]

    def __new__(cls, cause: str, remedy: str = "", on_page: str | None = None, **fix: Any) -> Self:
        note = super().__new__(cls, f"{cause} {remedy}".strip())
        note.cause, note.remedy, note.on_page, note.fix = cause, remedy, on_page, fix
        return note


def as_note(message: str | Exception) -> Note:
    if isinstance(message, Exception):
        whole = len(message.args) == 1 and message.args[0] == str(message)
        message = message.args[0] if whole else str(message)
    return message if isinstance(message, Note) else Note(message)


def prefixed(prefix: str, message: str | Exception) -> Note:
    note = as_note(message)
    return Note(f"{prefix}{note.cause}", note.remedy, note.on_page, **note.fix)


def without_rows(message: str) -> Note:
    """For a page that others will read: without the subjects' values that it quotes."""
    note = as_note(message)
    cause = re.sub(r" \(row .*\)", "", note.cause, flags=re.DOTALL)
    return Note(cause, note.remedy, note.on_page, **note.fix)
