"""Loading the scripts that a notebook needs to show figures and views."""

import sys
from importlib import import_module
from typing import Any

_prepared = False


def _in_notebook() -> bool:
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    return hasattr(shell, "kernel")


def prepare_notebook(inline: bool = True) -> None:
    """Load the scripts, once for each kernel."""
    global _prepared
    if _in_notebook() and not _prepared:
        # Panel embeds the scripts of whatever is imported by now, so a plot that comes first
        # must bring in the widgets as well.
        import_module("panel_material_ui")
        import_module("panel").extension(inline=inline)
        _prepared = True


def _display(figure: Any) -> Any:
    pane = import_module("panel").pane.HoloViews(figure, sizing_mode="stretch_width", max_width=800)
    return pane._repr_mimebundle_()


def display_holoviews() -> None:
    """holoviews.extension would do this too, but would embed the scripts a second time."""
    if _in_notebook():
        hv = import_module("holoviews")
        hv.Store.set_display_hook("html+js", hv.core.Dimensioned, _display)
