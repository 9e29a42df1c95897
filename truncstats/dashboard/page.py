"""The dashboard as a page of its own."""

import gc
from functools import cache
from typing import Any

import panel as pn
import panel_material_ui as pmui
import scipy.linalg  # noqa: F401  (its BLAS can be limited only once it is loaded)
from panel.util import edit_readonly
from threadpoolctl import threadpool_limits

from truncstats.dashboard.cards import stack
from truncstats.dashboard.explorer import Explorer
from truncstats.dashboard.runner import is_served
from truncstats.dashboard.view import MAIN_JOB
from truncstats.plots.style import CORRECTED

_THEME = {
    "light": {"palette": {"primary": {"main": "#0F5F94"}}},
    "dark": {"palette": {"primary": {"main": CORRECTED}}},
}


@cache
def _tune_process() -> None:
    # Visitors share the cores, and BLAS threads that wait for work would spin on them.
    threadpool_limits(1, "blas")
    # Searching the libraries' objects for garbage would stop the server for 0.1 s at a time.
    gc.freeze()


def served_page(file: tuple[str, bytes] | None = None) -> Any:
    """One visitor's page. Nothing in it is shared with another visitor."""
    _tune_process()
    pn.extension(
        notifications=True,
        disconnect_notification="The connection to the server is lost. Reload the page.",
    )
    query = {
        name: values[0].decode(errors="replace") for name, values in pn.state.session_args.items()
    }
    explorer = Explorer(file, query=query)
    # A result that arrives with the page spares the browser a second round of drawing.
    explorer._view.runner.show_if_quick(MAIN_JOB, 0.5)
    if is_served():
        pn.state.on_session_destroyed(lambda _: explorer._stop())
    page = pmui.Page(
        title="truncstats",
        sidebar=[explorer._sidebar],
        main=[stack(explorer._header, explorer._main)],
        sidebar_width=280,
        busy_indicator=None,  # the views show their own progress
        theme_config=_THEME,
    )
    # Each change of this flag makes Panel walk the whole page, four times for every click.
    with edit_readonly(page):
        page.busy = False
    return page
