"""Running work off the event loop, so that only the newest request reaches the screen."""

import asyncio
import logging
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import nullcontext
from dataclasses import dataclass
from functools import partial
from threading import Event
from typing import Any

import panel as pn
import panel_material_ui as pmui

from truncstats.dashboard import cards, markup, widgets
from truncstats.dashboard.text import Text
from truncstats.errors import Cancelled, DataError, muted
from truncstats.inference.progress import COMPILING, Progress, announce_compiling, checkpoint

STOPPED = "Stopped. Change any option to run it again."
_POOL = ThreadPoolExecutor(16, thread_name_prefix="truncstats")
_POLL_SECONDS = 0.25
# Over the page, so that nothing moves when it comes and goes.
_FLOATING = {
    **{"position": "fixed", "right": "24px", "bottom": "32px", "z-index": "100", "padding": "6px"},
    "background": "var(--mui-palette-background-paper, Canvas)",
    "border": "1px solid #8886",
    "border-radius": "6px",
    "width": "auto",
}
_log = logging.getLogger("truncstats")


@dataclass(eq=False)
class _Job:
    future: Future[Any]
    progress: Progress
    show: Callable[[Any], None]
    fail: Callable[[str], None]
    meanwhile: Callable[[], None] | None


def _work(compute: Callable[[], Any], progress: Progress, drawn: Event) -> Any:
    drawn.wait()
    with muted(), progress:
        checkpoint()
        return compute()


def is_served() -> bool:
    return bool(pn.state.curdoc and pn.state.curdoc.session_context)


def _in_event_loop() -> bool:
    try:
        asyncio.get_running_loop()
    except RuntimeError:
        return False
    return True


def explain(error: BaseException) -> str:
    """What the user reads in place of a traceback."""
    if isinstance(error, Cancelled):
        return STOPPED
    if isinstance(error, DataError):
        return str(error)
    _log.error("A computation failed", exc_info=error)
    return f"This could not be computed ({type(error).__name__}: {error}). Try other options."


class Runner:
    """The background jobs of one view, one for each name, and the bar that reports on them."""

    def __init__(self) -> None:
        self._jobs: dict[str, _Job] = {}
        self._published: set[str] = set()
        # Jobs that a result starts wait until it is on screen, or they would fight it for the GIL.
        self._drawn = Event()
        self._drawn.set()
        self._message = Text(sizing_mode="fixed", width=300, height=42)
        self._bar = pmui.LinearProgress(width=180)
        self.stop_button = widgets.button("Stop", "Stop the computation under way")
        self.stop_button.on_click(lambda _: self.stop())
        parts = self._message, self._bar, self.stop_button
        self.status = cards.row(*parts, visible=False, css=_FLOATING)

    def submit(
        self,
        name: str,
        compute: Callable[[], Any],
        show: Callable[[Any], None],
        fail: Callable[[str], None],
        meanwhile: Callable[[], None] | None = None,
    ) -> None:
        """``compute`` runs in a thread and must not touch widgets; the others run on the loop."""
        self.discard(name)
        progress = Progress()
        job = self._jobs[name] = _Job(
            _POOL.submit(_work, compute, progress, self._drawn), progress, show, fail, meanwhile
        )
        follow = partial(pn.state.execute, partial(self._follow, name, job))
        if is_served() and not pn.state.loaded:
            pn.state.onload(follow)  # a page loses the updates sent while it is loading
        elif is_served() or _in_event_loop():  # in a script, `wait` collects the job
            follow()

    def discard(self, *names: str) -> None:
        """Cancel jobs, all of them by default, without a word."""
        for name in names or list(self._jobs):
            if job := self._jobs.pop(name, None):
                job.progress.cancel()
        self._report(quick=True)

    def stop(self) -> None:
        for job in self._jobs.values():
            job.progress.cancel()

    def wait(self, *names: str) -> None:
        """Block until the named jobs, or all jobs and those that they start, are on screen."""
        while pending := [name for name in self._jobs if not names or name in names]:
            job = self._jobs[pending[0]]
            while not wait([job.future], _POLL_SECONDS).done:
                if any(other.progress.message == COMPILING for other in self._jobs.values()):
                    announce_compiling()
            self._publish(pending[0], job)

    def show_if_quick(self, name: str, seconds: float) -> None:
        if (job := self._jobs.get(name)) and wait([job.future], seconds).done:
            self._publish(name, job)

    async def _follow(self, name: str, job: _Job) -> None:
        finished = asyncio.wrap_future(job.future)
        finished.add_done_callback(asyncio.Future.exception)  # _publish deals with it
        while self._jobs.get(name) is job:
            if (await asyncio.wait([finished], timeout=_POLL_SECONDS))[0]:
                self._publish(name, job)
            elif self._jobs.get(name) is job:
                with pn.io.hold():
                    self._report()
                    if job.meanwhile is not None:
                        job.meanwhile()
        if is_served() and not self._jobs:
            # Panel 1.9 can leave messages in its queue until there is another, so send one.
            await asyncio.sleep(_POLL_SECONDS)
            self._message.tags = [id(job)]

    def _publish(self, name: str, job: _Job) -> None:
        error = job.future.exception()
        if self._jobs.get(name) is not job:
            return
        del self._jobs[name]
        self._drawn.clear()
        try:
            self._draw(name, job, error)
        finally:
            self._drawn.set()

    def _draw(self, name: str, job: _Job, error: BaseException | None) -> None:
        # Frozen, the document takes stock of its models just once, but does so even if none is
        # new. That pays only the first time, when figures are built. It must thaw before the
        # changes are sent, as it would not under hold(freeze=True): Panel would take the new
        # models for unsent, and drop their later changes.
        document = None if name in self._published else pn.state.curdoc
        with pn.io.hold(), document.models.freeze() if document else nullcontext():
            self._published.add(name)
            try:
                if error is not None:
                    raise error
                with muted():
                    job.show(job.future.result())
            except Exception as problem:
                job.fail(explain(problem))
            self._report(quick=True)

    def _report(self, quick: bool = False) -> None:
        """``quick`` never brings the bar up, so that it does not flash for short jobs."""
        self.status.visible = bool(self._jobs) and (self.status.visible or not quick)
        if self.status.visible:
            progress = max((job.progress for job in self._jobs.values()), key=lambda p: p.total)
            counted = f": {progress.done:,} of {progress.total:,}" if progress.total else ""
            self._message.object = markup.paragraphs(f"{progress.message or 'Working…'}{counted}")
            self._bar.param.update(
                variant="determinate" if progress.total else "indeterminate",
                value=round(100 * progress.done / max(progress.total, 1)),
            )
