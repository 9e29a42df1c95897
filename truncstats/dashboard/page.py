"""The dashboard as a page of its own."""

import gc
from functools import cache
from typing import Any

import panel as pn
import panel_material_ui as pmui
import scipy.linalg  # noqa: F401  (its BLAS can be limited only once it is loaded)
from bokeh.settings import settings as bokeh_settings
from panel.util import edit_readonly
from threadpoolctl import threadpool_limits

from truncstats.dashboard.components.hooks import serve_own_styles
from truncstats.dashboard.explorer import Explorer
from truncstats.plots.style import CORRECTED

# The browser would be busy with these animations just when it has a new figure to draw.
_STILL = {
    "MuiButtonBase": {"defaultProps": {"disableTouchRipple": True}},
    "MuiMenu": {"defaultProps": {"transitionDuration": 0}},
}
_THEME = {
    mode: {"palette": {"primary": {"main": colour}}, "components": _STILL}
    for mode, colour in {"light": "#0F5F94", "dark": CORRECTED}.items()
}


@cache
def _tune_process() -> None:
    # Visitors share the cores, and BLAS threads that wait for work would spin on them.
    threadpool_limits(1, "blas")
    # Searching the libraries' objects for garbage would stop the server for 0.1 s at a time.
    gc.freeze()
    # Bokeh would look through every visitor's page for mistakes in how it was put together.
    bokeh_settings.perform_document_validation = False


def served_page(file: tuple[str, bytes] | None = None) -> Any:
    """One visitor's page. Nothing in it is shared with another visitor."""
    _tune_process()
    serve_own_styles()
    query = {
        name: values[0].decode(errors="replace") for name, values in pn.state.session_args.items()
    }
    explorer = Explorer(file, query=query, as_page=True)
    # A result that arrives with the page spares the browser a second round of drawing.
    screen = explorer.shown(0.5)
    page = pmui.Page(
        title="truncstats",
        main=[screen.layout],
        busy_indicator=None,  # the views show their own progress
        theme_config=_THEME,
    )
    # Each change of this flag makes Panel walk the whole page, four times for every click.
    with edit_readonly(page):
        page.busy = False
    return page
