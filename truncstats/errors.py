"""What truncstats raises and how it warns."""

import inspect
import sys
import warnings
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from html import escape
from numbers import Integral, Real
from typing import Any


class DataError(ValueError):
    """The data cannot be analysed as asked. The message names the cause and the remedy."""


class TruncstatsWarning(UserWarning):
    """A result needs care. The same text is in the result's ``notes``."""


class Cancelled(Exception):
    """Work was stopped by ``Progress.cancel``."""


# warnings.catch_warnings is process-wide, so it cannot silence one thread among many.
_collector: ContextVar[list[str] | None] = ContextVar("collector", default=None)


@contextmanager
def muted() -> Iterator[list[str]]:
    """Gather notes in a list and do not warn, for callers that show the notes themselves."""
    notes: list[str] = []
    token = _collector.set(notes)
    try:
        yield notes
    finally:
        _collector.reset(token)


def warn(notes: Iterable[str]) -> None:
    """Raise each note as a warning that points at the user's own line."""
    if (collector := _collector.get()) is not None:
        collector.extend(notes)
        return
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith("truncstats."):
        frame, level = frame.f_back, level + 1
    for note in notes:
        warnings.warn(note, TruncstatsWarning, stacklevel=level)


def show_notes_in_cells() -> None:
    """In a notebook, show our warnings as notes. Python would print each as a red block, with the
    path of the cell's temporary file. Filters on warnings work as before."""
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    if not hasattr(shell, "kernel"):
        return
    usual = warnings.showwarning

    def show(message: Any, category: type[Warning], *more: Any, **named: Any) -> None:
        if not issubclass(category, TruncstatsWarning):
            usual(message, category, *more, **named)
            return
        looks = "border-left: 4px solid #E69F00; background: #E69F0022; padding: 6px 10px"
        # The classes keep a notebook from reading dollar signs in users' text as mathematics.
        box = f"<div class='tex2jax_ignore mathjax_ignore' style='{looks}'>"
        html = f"{box}{escape(str(message))}</div>"
        shell.display_pub.publish({"text/plain": f"Note: {message}", "text/html": html})  # type: ignore[union-attr]

    warnings.showwarning = show


def check_choice(name: str, value: object, choices: Collection[str]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}.")


def check_count(name: str, value: object, least: int) -> None:
    if not isinstance(value, Integral) or int(value) < least:
        raise ValueError(f"{name} must be a whole number of at least {least}, not {value!r}.")


def check_level(level: float) -> None:
    if not (isinstance(level, Real) and 0 < level < 1):
        raise ValueError(f"level must lie between 0 and 1, such as 0.95, not {level!r}.")
