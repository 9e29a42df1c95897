"""The whole dashboard: in a notebook cell, or as a served page."""

from typing import Any

import panel as pn
import panel_material_ui as pmui

from truncstats.dashboard import cards
from truncstats.dashboard.data_view import DataView
from truncstats.dashboard.dependence_view import DependenceView
from truncstats.dashboard.regression_view import RegressionView
from truncstats.dashboard.runner import is_served
from truncstats.dashboard.survival_view import SurvivalView
from truncstats.dashboard.view import MAIN_JOB, View
from truncstats.dashboard.workspace import Workspace
from truncstats.errors import check_choice
from truncstats.notebook import prepare_notebook
from truncstats.plots.style import CORRECTED
from truncstats.samples.base import Sample

VIEWS: dict[str, type[View]] = {
    "data": DataView,
    "survival": SurvivalView,
    "dependence": DependenceView,
    "regression": RegressionView,
}
_THEME = {
    "light": {"palette": {"primary": {"main": "#0F5F94"}}},
    "dark": {"palette": {"primary": {"main": CORRECTED}}},
}


class Explorer(pn.viewable.Viewer):
    """The dashboard. ``sample`` and ``result`` are the objects now on screen."""

    def __init__(self, data: Any = None, view: str | None = None) -> None:
        super().__init__()
        if view is not None:
            check_choice("view", view, VIEWS)
        self._workspace = Workspace(data)
        self._names = list(VIEWS) if view is None else [view]
        self._views: dict[str, View] = {}
        self._tabs = pmui.TabMenu(
            items=[VIEWS[name].title for name in self._names],
            active=self._names.index(view or "regression"),
            visible=view is None,
            margin=(0, 8),
        )
        self._controls, self._body = cards.control_group(), cards.stack()
        self._status = cards.stack(styles={"min-width": "0"}, align="center")
        self._sidebar = cards.control_bar(self._workspace.controls, self._controls, margin=(8, 0))
        header = pn.Row(self._tabs, self._status, sizing_mode="stretch_width", min_height=50)
        self._main = cards.stack(header, self._body, styles={"min-width": "0"})
        self._tabs.param.watch(lambda _: self._open(), "active")
        self._open()

    @property
    def _view(self) -> View:
        return self._views[self._names[self._tabs.active]]

    def _open(self) -> None:
        name = self._names[self._tabs.active]
        if name not in self._views:
            self._views[name] = VIEWS[name](self._workspace)
        with pn.io.hold():
            for view in self._views.values():
                view.set_active(view is self._view)
            self._controls.objects = [self._view.controls]
            self._status.objects = [self._view.runner.status]
            self._body.objects = [self._view.body]

    def _stop(self) -> None:
        for view in self._views.values():
            view.runner.stop()

    @property
    def sample(self) -> Sample:
        """The data being analysed, after any subgroup."""
        return self._workspace.sample

    @property
    def result(self) -> Any:
        """The open view's result, once it is computed; None if the view shows an error."""
        self._view.runner.wait(MAIN_JOB)
        return self._view.result

    def __panel__(self) -> Any:
        if not is_served():
            # A notebook loses the updates that are sent before its output has been drawn.
            self._view.runner.wait()
        # The controls go on top, which leaves a narrow cell's whole width to the figures.
        return cards.stack(self._sidebar, self._main)


def explore(data: Any, view: str | None, *, inline: bool) -> Explorer:
    prepare_notebook(inline)
    return Explorer(data, view)


def served_page(data: Any = None) -> Any:
    """One visitor's page. Nothing in it is shared with another visitor."""
    pn.extension(
        notifications=True,
        disconnect_notification="The connection to the server is lost. Reload the page.",
    )
    explorer = Explorer(data)
    if is_served():
        pn.state.on_session_destroyed(lambda _: explorer._stop())
    return pmui.Page(
        title="truncstats",
        sidebar=[explorer._sidebar],
        main=[explorer._main],
        sidebar_width=280,
        theme_config=_THEME,
    )
