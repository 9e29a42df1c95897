"""The whole dashboard: in a notebook cell, in a layout of the user's, or as a served page."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd
import panel as pn
import param
from param.parameterized import edit_constant

from truncstats.caching import cached_property
from truncstats.dashboard.components.browser import Lifeline
from truncstats.dashboard.components.follower import Follower, has_event_loop, is_served
from truncstats.dashboard.components.hooks import for_notebook
from truncstats.dashboard.components.layout import stack
from truncstats.dashboard.components.screen import Screen
from truncstats.dashboard.sharing import link
from truncstats.dashboard.sharing.saved import Saved, as_json
from truncstats.dashboard.state.analysis import VIEWS, Analysis
from truncstats.dashboard.state.live import Live
from truncstats.dashboard.views.lessons import LESSONS
from truncstats.dashboard.views.start import Start
from truncstats.errors import DataError, check_choice, warn
from truncstats.notebook import in_notebook, load_scripts, prepare_notebook
from truncstats.samples.tables import to_pandas


class _Awaited(param.Dynamic):
    """Reading it waits for the work under way. Param itself reads a Dynamic without doing so."""

    def __get__(self, explorer: Any, kind: Any) -> Any:
        return self.default if explorer is None else explorer._awaited(self.name)


class Explorer(Analysis, pn.viewable.Viewer):
    """The dashboard. Setting a parameter moves its widget and refits.

    Each view's options are in ``survival``, ``dependence``, ``regression``, ``compare`` and
    ``lab``, and each model's in ``models``, such as ``models["cox"].ties``.
    """

    sample = _Awaited(
        constant=True,
        doc="The data being analysed, after any subgroup; None while a table lacks its roles",
    )
    result = _Awaited(constant=True, doc="The open view's result; None if it shows an error")

    def __init__(
        self,
        data: Any = None,
        view: str | None = None,
        query: Mapping[str, str] | None = None,
        *,
        as_page: bool = False,
    ) -> None:
        """``data`` may also be a file, as its name and its bytes. ``query`` comes from a link.

        With ``as_page`` it has the browser's tab to itself: it has a Start, and owns the address.
        """
        if view is not None:
            check_choice("view", view, VIEWS)
        super().__init__(data := to_pandas(data))
        self._is_table = isinstance(data, pd.DataFrame | tuple)
        first = ["data"] if self._is_table else []
        self._tabs = list(dict.fromkeys([*first, *([view] if view else VIEWS)]))
        if as_page:
            self._tabs.insert(0, link.START)
            self.views[link.START] = Start(self)
            self.offer("view", {**self.param.view.names, Start.title: link.START})
        opening = {"view": view or "data"} if view or self._is_table else {}
        with self.editing():
            (link.visit if as_page else link.follow)(self, {**(query or {}), **opening})
        self._follower = Follower(self._advance, self._flush)
        self._live = Live(self, self._follower.wake)
        if isinstance(data, pd.DataFrame):
            self._live.setup.finish()  # so that its roles and options can be set at once
        self._published: dict[str, Any] = {"sample": None, "result": None}
        # Param 2.2 would otherwise copy these two while they are unlocked, and leave them so.
        self.param.objects()
        self._advancing = self._again = self._sent = False
        self.param.watch(self._changed, "revision")

    def is_option(self, name: str) -> bool:
        # Param lifts "constant" while these two are published, and they would pass for options.
        return name not in ("sample", "result") and super().is_option(name)

    def _flush(self) -> None:
        if self._live.shown:
            self.screen.flush()

    def _changed(self, *_: Any) -> None:
        if self._advancing:
            self._again = True
            return
        self._live.current.forget_stopped()
        if self._advance():
            self._follower.start()
        if not has_event_loop() and any(map(self.param.watchers.get, self._published)):
            self._awaited("result")  # in a script, nothing else would tell the watchers

    def _advance(self, overdue: bool = False) -> bool:
        """Bring the outputs and the page up to date, and say whether work is under way."""
        # A page loses the updates that are sent while it is loading, so those wait.
        loading = self._sent and not pn.state.loaded
        if not self._advancing:
            self._advancing = self._again = True
            try:
                while self._again:
                    self._live.update()
                    self._again = False
                    if self._live.shown and not loading:
                        self.screen.update(overdue)
                    self._publish()
            finally:
                self._advancing = False
        return loading or bool(self._live.running)

    def _now(self, name: str) -> Any:
        if self._is_table and self.own is None:
            return None
        return self.analysed if name == "sample" else self._live.current.output("result")

    def _publish(self) -> None:
        ready = ["sample", *([] if self._live.current.pending("result") else ["result"])]
        now = {name: self._now(name) for name in ready}
        if new := {k: value for k, value in now.items() if value is not self._published[k]}:
            self._published |= new
            with param.parameterized.batch_call_watchers(self), edit_constant(self):
                self.param.update(new)

    def _awaited(self, name: str) -> Any:
        if "_advancing" not in self.__dict__:
            return None
        advancing, self._advancing = self._advancing, True
        try:
            self._live.setup.finish()
            if not advancing and self.current.uses_data:
                self.setup.presume()
            if name == "result":
                self._live.finished("result")
        finally:
            self._advancing = advancing
        if self._advance():
            self._follower.start()
        return self._now(name)

    def pin(self) -> None:
        """Keep the open view's result for the Compare view."""
        if not self.current.can_pin:
            raise ValueError("Only the survival, dependence and regression views can be pinned.")
        self._awaited("sample")
        self._live.pin()

    def save_analysis(self, path: str | PathLike[str]) -> None:
        """Write the roles, settings and pins as JSON, with no rows of data."""
        self._awaited("sample")
        Path(path).write_text(as_json(self), encoding="utf-8")

    def save_report(self, path: str | PathLike[str], rows: bool = False) -> None:
        """Write the views that have been opened as one HTML file; with ``rows``, subjects' too."""
        self._awaited("sample")
        Path(path).write_text(self._live.report(rows), encoding="utf-8")

    @cached_property
    def screen(self) -> Screen:
        return Screen(self._live, self._tabs)

    def shown(self, seconds: float) -> Screen:
        """The page, with whatever is computed within that time."""
        self._live.shown, self._advancing = True, True
        try:
            self._live.setup.finish(seconds=seconds)
            self._live.update()
            self._live.current.finish(seconds=seconds)
        finally:
            self._advancing = False
        self._changed()
        if is_served():
            self._sent = True
            pn.state.on_session_destroyed(lambda _: self._live.stop())
        return self.screen

    def __panel__(self) -> Any:
        if not is_served():
            prepare_notebook()
            load_scripts(controls=True)
        # A notebook loses the updates that are sent before its output has been drawn.
        screen = self.shown(0.5 if is_served() else float("inf")).layout
        return for_notebook(Lifeline(screen).output if in_notebook() else stack(screen))


def explore(
    data: Any, view: str | None, lesson: str | None, inline: bool, analysis: Any = None
) -> Explorer:
    if lesson is not None:
        check_choice("lesson", lesson, LESSONS)
        if view != "lab":
            raise ValueError('A lesson belongs to the Lab. Add view="lab".')
    saved = None if analysis is None else Saved.read(analysis)
    prepare_notebook(inline)
    explorer = Explorer(data, view, None if lesson is None else {"lesson": lesson})
    if saved is not None:
        saved.open_in(explorer, has_data=data is not None)
        if explorer.sample is None:
            obstacle = explorer.setup.obstacle(explorer._live.setup)
            warn([f"The saved analysis waits for the roles. {obstacle}"])
        elif explorer.setup.saved is not None:
            raise DataError(explorer.message)
        elif view is not None:
            explorer.view = view
        if any(part.wanted for part in explorer.current.parts):
            explorer._live.finished("result")  # which alone can say whether those options fit
        warn(filter(None, [explorer.message]))
    return explorer
