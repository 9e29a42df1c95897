"""Everything on the page: the tabs, the controls, the open view and the progress bar."""

from contextlib import nullcontext
from typing import Any
from urllib.parse import parse_qsl

import panel as pn

from truncstats.dashboard.components import widgets
from truncstats.dashboard.components.board import Board
from truncstats.dashboard.components.browser import BrowserAids
from truncstats.dashboard.components.follower import is_served
from truncstats.dashboard.components.layout import change, flow, place, stack
from truncstats.dashboard.components.sidebar import Sidebar
from truncstats.dashboard.components.text import Text
from truncstats.dashboard.components.toolbar import Toolbar
from truncstats.dashboard.sharing.link import START, link, visit
from truncstats.dashboard.sharing.saved import Saved, is_saved_analysis
from truncstats.dashboard.state.live import Live
from truncstats.dashboard.views import markup
from truncstats.dashboard.views.remedies import Remedies
from truncstats.errors import DataError

# Over the page, so that nothing moves when it comes and goes.
_FLOATING = {
    **{"position": "fixed", "right": "24px", "bottom": "32px", "z-index": "100", "padding": "6px"},
    "background": "var(--mui-palette-background-paper, Canvas)",
    "border": "1px solid #8886",
    "border-radius": "6px",
    "width": "auto",
    "max-width": "calc(100vw - 60px)",
}


class _Status:
    def __init__(self, live: Live) -> None:
        self._live, self.layout, self._shown = live, flow(css=_FLOATING), False

    def update(self, overdue: bool) -> bool:
        """Returns whether it is to be seen."""
        running = self._live.running
        self._shown = bool(running) and (overdue or self._shown)
        if self._shown and not self.layout.objects:
            stop = widgets.button("Stop", "Stop the computation under way", self._live.stop)
            message = Text(sizing_mode="fixed", width=300, height=42)
            self.layout.objects = [message, widgets.make("progress"), stop]
        if self._shown:
            message, bar, _ = self.layout.objects
            progress = max((run.progress for run in running), key=lambda each: each.total)
            counted = f": {progress.done:,} of {progress.total:,}" if progress.total else ""
            message.object = markup.paragraphs(f"{progress.message or 'Working…'}{counted}")
            change(
                bar,
                variant="determinate" if progress.total else "indeterminate",
                value=round(100 * progress.done / max(progress.total, 1)),
            )
        return self._shown


class Screen:
    """`update` makes it show the analysis as it is now; it keeps no state of its own."""

    def __init__(self, live: Live, tabs: list[str]) -> None:
        self._live, self._analysis, self._names = live, live.analysis, tabs
        analysis, self._uploaded = live.analysis, False
        titles = [analysis.views[name].title for name in tabs]
        self.tabs = widgets.make("tabs", items=titles, active=0)
        self.tabs.param.watch(self._tab_clicked, "active")
        self.toolbar, self._status = Toolbar(live), _Status(live)
        self._message, self.aids = Text(), BrowserAids(margin=0)
        self.aids.on_msg(lambda event: visit(analysis, dict(parse_qsl(str(event.data)[1:]))))
        openers = (self.open_file, self.open_saved) if "data" in tabs else None
        self.sidebar = Sidebar(analysis, openers)
        self.boards: dict[str, Board] = {}
        self.main = stack(css={"flex": "1000 1 560px", "width": "auto"})
        # The controls stand beside the view, or below it where the page is narrow.
        columns = flow(self.main, self.sidebar.layout, css={"align-items": "flex-start"})
        self.layout = stack(flow(self.tabs, self.toolbar.buttons), columns, self.aids)

    def open_file(self, name: str | None, data: bytes | DataError) -> None:
        if isinstance(data, bytes) and is_saved_analysis(data):  # the two buttons look alike
            self.open_saved(name, data)
            return
        self._uploaded |= isinstance(data, bytes)
        with self._analysis.editing():
            self._analysis.setup.open(data, name)
            self._analysis.change("view", "data")

    def open_saved(self, name: str | None, data: bytes | DataError) -> None:
        with self._analysis.editing():
            try:
                if isinstance(data, DataError):
                    raise data
                Saved.read(data).open_in(self._analysis, has_data=self._analysis.info is None)
            except DataError as error:
                self._analysis.message = str(error)

    def _tab_clicked(self, event: Any) -> None:
        if event.new is not None and self._names[event.new] != self._analysis.view:
            self._analysis.view = self._names[event.new]

    def update(self, overdue: bool = False) -> None:
        # Frozen, the document takes stock of its models just once, but does so even if none is
        # new. That pays only when figures are built. It must thaw before the changes are sent, as
        # it would not under hold(freeze=True): Panel would take the new models for unsent, and
        # drop their later changes.
        board = self.boards.get(self._analysis.view)
        document = pn.state.curdoc if board is None or board.must_build() else None
        with pn.io.hold(), document.models.freeze() if document else nullcontext():
            self._update(overdue)

    def _update(self, overdue: bool) -> None:
        analysis, names = self._analysis, self._names
        if analysis.view in names:
            change(self.tabs, active=names.index(analysis.view))
        change(self.tabs, visible=len(names) > 1)
        messages = filter(None, [analysis.message, analysis.preparation.mistake])
        self._message.object = (
            markup.banners(messages, Remedies(analysis.current)) + self._prepared()
        )
        is_own = analysis.setup.started and analysis.info is None
        setting_up = analysis.held or (analysis.view == "data" and is_own)
        showing = {"setup": setting_up, analysis.view: not analysis.held}
        bodies, beside = dict[Any, bool](), dict[Any, bool]()
        for name, computation in {"setup": self._live.setup, **self._live.views}.items():
            if shown := showing.get(name, False):
                self.boards[name] = self.boards.get(name) or Board(computation)
                self.boards[name].update(overdue)
            if board := self.boards.get(name):
                bodies[board.body] = shown
                beside |= {card: shown and on for card, on in board.beside.items()}
        self.sidebar.update(beside, setting_up)
        address = link(analysis) if START in names else None
        change(self.aids, unsaved=is_served() and self._uploaded, link=address)
        above = self.toolbar.update(overdue) | {self._message: self._message.object}
        place(self.main, above | bodies | {self._status.layout: self._status.update(overdue)})

    def _prepared(self) -> str:
        analysis = self._analysis
        if analysis.held or not (analysis.prepared and analysis.current.uses_data):
            return ""
        only = [f"Only rows with {analysis.scope}"] if analysis.preparing.conditions else []
        return markup.aside(". ".join([*analysis.preparing.words, *only]) + ".")

    def flush(self) -> None:
        """Panel 1.9 can leave messages in its queue until there is another, so send one."""
        self.aids.tags = [] if self.aids.tags else ["flushed"]
