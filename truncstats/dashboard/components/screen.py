"""Everything on the page: the tabs, the controls, the open view and the progress bar."""

from contextlib import nullcontext
from typing import Any

import panel as pn

from truncstats.dashboard.components import widgets
from truncstats.dashboard.components.board import Board
from truncstats.dashboard.components.browser import BrowserAids
from truncstats.dashboard.components.controls import Controls
from truncstats.dashboard.components.follower import is_served
from truncstats.dashboard.components.layout import change, flow, group, stack
from truncstats.dashboard.components.text import Text
from truncstats.dashboard.components.toolbar import Toolbar
from truncstats.dashboard.sharing.link import link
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
        self._live, self.place = live, group()
        self._message = Text(sizing_mode="fixed", width=300, height=42)

    def update(self, overdue: bool) -> None:
        running = self._live.running
        shown = bool(running) and (overdue or (self.place.visible and bool(self.place.objects)))
        if shown and not self.place.objects:
            self._bar = widgets.make("progress")
            stop = widgets.button("Stop", "Stop the computation under way", self._live.stop)
            self.place.objects = [flow(self._message, self._bar, stop, css=_FLOATING)]
        change(self.place, visible=shown)
        if shown:
            progress = max((run.progress for run in running), key=lambda each: each.total)
            counted = f": {progress.done:,} of {progress.total:,}" if progress.total else ""
            self._message.object = markup.paragraphs(f"{progress.message or 'Working…'}{counted}")
            change(
                self._bar,
                variant="determinate" if progress.total else "indeterminate",
                value=round(100 * progress.done / max(progress.total, 1)),
            )


class Screen:
    """`update` makes it show the analysis as it is now; it keeps no state of its own."""

    def __init__(self, live: Live, tabs: list[str]) -> None:
        self._live, self._analysis, self._names = live, live.analysis, tabs
        analysis, self._uploaded = live.analysis, False
        titles = [analysis.views[name].title for name in tabs]
        self.tabs = widgets.make("tabs", items=titles, active=0)
        self.tabs.param.watch(self._tab_clicked, "active")
        self.toolbar, self._status = Toolbar(live), _Status(live)
        self.data = Controls(
            analysis,
            ["dataset", "subgroup", "keep", "delay", "largest_component", "positive_times"],
        )
        self.preparation = Controls(analysis.preparation, ["unfold"])
        self._editor, self._editing = Controls(analysis.preparation, []), group()
        self.model = Controls(analysis, ["model"])
        self._unsuitable = Text(margin=(0, 12), styles={"flex": "1 1 220px"})
        self._message, self.aids = Text(), BrowserAids(margin=0)
        self.uploads = group(*(self._upload_buttons() if "data" in tabs else []))
        self.boards: dict[str, Board] = {}
        self._places = {name: (group(), group()) for name in ["setup", *analysis.views]}
        bars, bodies = zip(*self._places.values(), strict=True)
        self.sidebar = flow(
            *(self.data.layout, self.uploads, self.preparation.layout, self._editing),
            *(self.model.layout, *bars, self._unsuitable),
            css={"margin": "8px 0"},
        )
        buttons = flow(*self.toolbar.buttons, css={"width": "auto", "margin-left": "auto"})
        self.header = flow(self.tabs, buttons)
        self.main = stack(
            self.toolbar.export,
            self.toolbar.code,
            self._message,
            *bodies,
            self._status.place,
            self.aids,
        )

    def _upload_buttons(self) -> list[Any]:
        kinds = "CSV, Excel, Parquet, Stata, SPSS, SAS or R, up to 200 MB"
        return [
            widgets.upload("Open your own file", kinds, self.open_file),
            widgets.upload("Open a saved analysis", "A file that Save wrote", self.open_saved),
        ]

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
        if is_served() and pn.state.loaded and pn.state.location:
            change(pn.state.location, search=link(self._analysis))

    def _update(self, overdue: bool) -> None:
        analysis, names = self._analysis, self._names
        if analysis.view in names:
            change(self.tabs, active=names.index(analysis.view))
        change(self.tabs, visible=len(names) > 1)
        self.data.update()
        self.model.update()
        change(self.uploads, visible=analysis.current.uses_data)
        change(self._unsuitable, object=self._why_unsuitable(), visible=analysis.shows("model"))
        self._update_preparation()
        messages = filter(None, [analysis.message, analysis.preparation.mistake])
        self._message.object = (
            markup.banners(messages, Remedies(analysis.current)) + self._prepared()
        )
        setting_up = analysis.view == "data" and analysis.setup.started
        if analysis.info and (attempt := self._live.setup.output("attempt")) and attempt.own:
            setting_up = False  # the file is in order, and other data are being looked at
        for name, places in self._places.items():
            if shown := name == analysis.view or (name == "setup" and setting_up):
                self._update_board(name, overdue)
            for place in places:
                change(place, visible=shown)
        change(self.aids, unsaved=is_served() and self._uploaded)
        self.toolbar.update()
        self._status.update(overdue)

    def _update_preparation(self) -> None:
        options, used = self._analysis.preparation, self._analysis.current.uses_data
        if fresh := options.unfold and not self._editor.each:  # few visitors need its controls
            self._editor = Controls(options, options.controls[1:])
        self.preparation.update()
        self._editor.update()
        if fresh:
            self._editing.objects = [self._editor.layout]
        for place in (self.preparation.layout, self._editing):
            change(place, visible=used)

    def _prepared(self) -> str:
        analysis = self._analysis
        if not (analysis.prepared and analysis.current.uses_data):
            return ""
        only = [f"Only rows with {analysis.scope}"] if analysis.preparing.conditions else []
        return markup.aside(". ".join([*analysis.preparing.words, *only]) + ".")

    def _update_board(self, name: str, overdue: bool) -> None:
        if fresh := name not in self.boards:
            computation = self._live.views.get(name, self._live.setup)
            self.boards[name] = Board(computation, computation.view.possible_parts)
        board, (bar, body) = self.boards[name], self._places[name]
        board.update(overdue)
        if fresh:
            bar.objects, body.objects = [board.controls], [board.body]

    def _why_unsuitable(self) -> str:
        labels: dict[str, list[str]] = {}
        for model in self._analysis.models.values():
            if reason := model.unsuitable():
                labels.setdefault(reason, []).append(model.label)
        return "".join(markup.aside(f"{', '.join(v)}: {reason}.") for reason, v in labels.items())

    def flush(self) -> None:
        """Panel 1.9 can leave messages in its queue until there is another, so send one."""
        self._message.tags = [] if self._message.tags else ["flushed"]
