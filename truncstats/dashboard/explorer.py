"""The whole dashboard: in a notebook cell, or as a served page."""

from collections.abc import Mapping
from typing import Any

import pandas as pd
import panel as pn
import panel_material_ui as pmui

from truncstats.dashboard import cards, url_state, widgets
from truncstats.dashboard.compare_view import CompareView
from truncstats.dashboard.data_view import DataView
from truncstats.dashboard.dependence_view import DependenceView
from truncstats.dashboard.lab_view import LabView
from truncstats.dashboard.lessons import LESSONS
from truncstats.dashboard.own_data import OwnData
from truncstats.dashboard.regression_view import RegressionView
from truncstats.dashboard.runner import is_served
from truncstats.dashboard.survival_view import SurvivalView
from truncstats.dashboard.toolbar import Toolbar
from truncstats.dashboard.view import MAIN_JOB, View
from truncstats.dashboard.workspace import OWN_DATA, Workspace
from truncstats.errors import check_choice
from truncstats.notebook import prepare_notebook
from truncstats.samples.base import Sample, check_sample

VIEWS: dict[str, type[View]] = {
    "data": DataView,
    "survival": SurvivalView,
    "dependence": DependenceView,
    "regression": RegressionView,
    "compare": CompareView,
    "lab": LabView,
}
_TABS = {"& .MuiTab-root": {"minWidth": 0, "padding": "12px 11px"}}


class Explorer(pn.viewable.Viewer):
    """The dashboard. ``sample`` and ``result`` are the objects now on screen."""

    def __init__(
        self, data: Any = None, view: str | None = None, query: Mapping[str, str] | None = None
    ) -> None:
        """``data`` may also be a file, as its name and its bytes. ``query`` comes from a link."""
        super().__init__()
        if view is not None:
            check_choice("view", view, VIEWS)
        query, self._is_table = query or {}, isinstance(data, pd.DataFrame | tuple)
        self._workspace = Workspace(data if isinstance(data, str) else "channing")
        self._names = list(VIEWS) if view is None else [view]
        if self._is_table and "data" not in self._names:
            self._names.insert(0, "data")
        first = "data" if self._is_table else view or query.get("view", "")
        self._views: dict[str, View] = {}
        self._own_data: OwnData | None = None
        self._lay_out(self._names.index(first if first in self._names else "regression"))
        if isinstance(data, tuple):
            self._set_up().open_file(*data)
        elif isinstance(data, pd.DataFrame):
            self._set_up().open_frame(data)
        elif data is not None and not isinstance(data, str):
            check_sample(data)
            self._workspace.use_own(data, "# sample is the one that you passed to ts.explore")
        url_state.restore(self._workspace.settings, query)
        self._open()
        url_state.restore(self._view.settings, query)

    def _lay_out(self, active: int) -> None:
        titles = [VIEWS[name].title for name in self._names]
        self._tabs = pmui.TabMenu(
            items=titles, active=active, visible=len(titles) > 1, margin=(0, 8), sx=_TABS
        )
        self._tabs.param.watch(lambda _: self._open(), "active")
        self._upload = widgets.upload(
            "Open your own file", "CSV, Excel, Parquet, Stata, SPSS, SAS or R, up to 200 MB"
        )
        self._upload.param.watch(self._uploaded, "value")
        self._data_controls = cards.group(
            self._workspace.controls, *([self._upload] if "data" in self._names else [])
        )
        self._toolbar = Toolbar(lambda: self._view, self._views_to_report)
        self._setup = cards.stack()
        self._controls, self._bodies = cards.Deck(self._names), cards.Deck(self._names)
        self._sidebar = cards.control_bar(
            self._data_controls, self._controls.layout, css={"margin": "8px 0"}
        )
        buttons = cards.row(*self._toolbar.buttons, css={"width": "auto", "margin-left": "auto"})
        self._header = cards.control_bar(self._tabs, buttons)
        self._main = cards.stack(self._toolbar.code, self._setup, self._bodies.layout)

    def _get_view(self, name: str) -> View:
        if name not in self._views:
            self._views[name] = VIEWS[name](self._workspace)
            self._views[name].listeners.append(self._changed)
        return self._views[name]

    @property
    def _view(self) -> View:
        return self._get_view(self._names[self._tabs.active])

    def _open(self) -> None:
        name, current = self._names[self._tabs.active], self._view
        with pn.io.hold():
            for view in self._views.values():
                view.set_active(view is current)
            self._controls.show(name, current.controls)
            self._bodies.show(name, current.body)
            self._setup.visible = isinstance(current, DataView)
            self._data_controls.visible = current.uses_data
            self._changed()

    def _changed(self) -> None:
        self._toolbar.update()
        view, workspace = self._view, self._workspace
        if is_served() and pn.state.loaded and pn.state.location:
            # A link cannot bring the user's data, and must not give away their column names.
            private = view.uses_data and workspace.dataset.value == OWN_DATA
            settings = (workspace.settings() if view.uses_data else {}) | view.settings()
            name = self._names[self._tabs.active]
            pn.state.location.search = url_state.query_string(name, {} if private else settings)

    def _set_up(self) -> OwnData:
        if self._own_data is None:
            self._own_data = OwnData(self._workspace)
            self._setup.objects = [self._own_data.layout]
        return self._own_data

    def _uploaded(self, event: Any) -> None:
        if event.new is not None:
            self._set_up().open_file(self._upload.filename, event.new)
            self._tabs.active = self._names.index("data")
            self._upload.value = None  # so that the same file can be chosen again

    def _views_to_report(self) -> dict[str, View]:
        if self._view.uses_data:
            self._get_view("data").finish()
        return {name: self._views[name] for name in VIEWS if name in self._views}

    def _wait_for_data(self) -> bool:
        """Whether there is a sample: a table that was passed in may still lack its roles."""
        if self._own_data is not None:
            self._own_data.runner.wait()
        return not self._is_table or OWN_DATA in self._workspace.dataset.options.values()

    def _stop(self) -> None:
        for view in self._views.values():
            view.runner.stop()

    @property
    def sample(self) -> Sample | None:
        """The data being analysed, after any subgroup; None while a table lacks its roles."""
        return self._workspace.sample if self._wait_for_data() else None

    @property
    def result(self) -> Any:
        """The open view's result, once it is computed; None if the view shows an error."""
        if not self._wait_for_data():
            return None
        self._view.runner.wait(MAIN_JOB)
        return self._view.result

    def __panel__(self) -> Any:
        if not is_served():
            # A notebook loses the updates that are sent before its output has been drawn.
            self._wait_for_data()
            self._view.runner.wait()
        # The controls go above the view, which leaves a narrow cell's width to the figures.
        return cards.stack(self._header, self._sidebar, self._main)


def explore(data: Any, view: str | None, lesson: str | None, inline: bool) -> Explorer:
    prepare_notebook(inline)
    if lesson is None:
        return Explorer(data, view)
    check_choice("lesson", lesson, LESSONS)
    if view != "lab":
        raise ValueError('A lesson belongs to the Lab. Add view="lab".')
    return Explorer(data, view, {"lesson": lesson})
