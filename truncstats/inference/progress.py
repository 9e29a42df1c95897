"""Progress reports, cancellation, and the notice that kernels are being compiled."""

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar, Token
from functools import cache
from typing import Any, Self

from numba.core import event
from tqdm import tqdm

from truncstats.errors import Cancelled

COMPILING = "Compiling the numerical kernels. This happens once, and can take half a minute."

_current: ContextVar["Progress | None"] = ContextVar("progress", default=None)


class Progress:
    """Watches, and can stop, the work that is done inside a ``with`` block.

    Any thread may read it, or call ``cancel``. Work inside the block shows no progress bar of its
    own.

    Attributes
    ----------
    message
        What is being done.
    done, total
        How many of its parts are finished, and how many there are.

    Examples
    --------
    >>> import truncstats as ts
    >>> channing = ts.datasets.load("channing")
    >>> with ts.Progress() as progress:
    ...     refits = ts.bootstrap(ts.cox(channing, "male"), n_boot=20)
    >>> progress.done == progress.total
    True
    """

    def __init__(self) -> None:
        self.message = ""
        self.done = 0
        self.total = 0
        self._cancelled = threading.Event()
        self._tokens: list[Token[Progress | None]] = []

    def cancel(self) -> None:
        """Ask the work to stop, from any thread. It raises `Cancelled` as soon as it notices."""
        self._cancelled.set()

    @property
    def cancelled(self) -> bool:
        return self._cancelled.is_set()

    def __enter__(self) -> Self:
        self._tokens.append(_current.set(self))
        return self

    def __exit__(self, *exception: object) -> None:
        _current.reset(self._tokens.pop())


def checkpoint() -> None:
    """Stop here if the work was cancelled."""
    progress = _current.get()
    if progress is not None and progress.cancelled:
        raise Cancelled


@contextmanager
def track(message: str, total: int) -> Iterator[Callable[[int], Any]]:
    """Yield a function to call with each number of steps completed."""
    progress = _current.get()
    if progress is None:
        with tqdm(desc=message, total=total, delay=1, leave=False) as bar:
            yield bar.update
        return

    def advance(steps: int) -> None:
        progress.done += steps
        checkpoint()

    checkpoint()
    progress.message, progress.done, progress.total = message, 0, total
    yield advance


@cache
def announce_compiling() -> None:
    """Say once that kernels are being compiled, so that the wait is explained."""
    print(f"truncstats: {COMPILING}", file=sys.stderr, flush=True)


class _CompileNotice(event.Listener):
    """Numba reports a compilation only when its cache has missed."""

    def on_start(self, compilation: Any) -> None:
        if not compilation.data["dispatcher"].py_func.__module__.startswith("truncstats."):
            return
        progress = _current.get()
        if progress is not None:
            progress.message = COMPILING
        else:
            announce_compiling()

    def on_end(self, compilation: Any) -> None:
        """The notice stays up: one kernel's end is usually the next one's start."""


event.register("numba:compile", _CompileNotice())
