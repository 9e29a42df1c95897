"""Bringing the steps that end in threads back to the event loop."""

import asyncio
from collections.abc import Callable
from contextlib import suppress
from time import monotonic

import panel as pn

POLL_SECONDS = 0.25


def is_served() -> bool:
    return bool(pn.state.curdoc and pn.state.curdoc.session_context)


def has_event_loop() -> bool:
    try:
        asyncio.get_running_loop()
    except RuntimeError:
        return is_served()
    return True


class Follower:
    """Calls ``advance`` whenever it is woken, and at intervals, for as long as that returns True.

    Its argument says whether the reader has been waiting long enough to be told so.
    """

    def __init__(self, advance: Callable[[bool], bool], ended: Callable[[], None]) -> None:
        self._advance, self._ended = advance, ended
        self._woken: tuple[asyncio.AbstractEventLoop, asyncio.Event] | None = None
        self._following, self._since = False, 0.0

    def wake(self) -> None:
        """Ask for an update. Any thread may call this."""
        if (woken := self._woken) is not None:
            with suppress(RuntimeError):  # the loop has closed
                woken[0].call_soon_threadsafe(woken[1].set)

    def start(self) -> None:
        self._since = monotonic()
        if self._following or not has_event_loop():
            return
        self._following = True
        if is_served() and not pn.state.loaded:
            # A page loses the updates that are sent while it is loading.
            pn.state.onload(lambda: pn.state.execute(self._follow))
        else:
            pn.state.execute(self._follow)

    async def _follow(self) -> None:
        event = asyncio.Event()
        self._woken = asyncio.get_running_loop(), event
        try:
            while self._advance(monotonic() - self._since > POLL_SECONDS):
                with suppress(TimeoutError):
                    await asyncio.wait_for(event.wait(), POLL_SECONDS)
                event.clear()
        finally:
            self._following, self._woken = False, None
        if is_served():
            await asyncio.sleep(POLL_SECONDS)
            self._ended()
