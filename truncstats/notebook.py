"""Loading the scripts that a notebook needs to show figures and views."""

import sys
from importlib import import_module
from typing import Any

_prepared = False


def _display(figure: Any) -> Any:
    pane = import_module("panel").pane.HoloViews(figure, sizing_mode="stretch_width", max_width=800)
    return pane._repr_mimebundle_()


def prepare_notebook(inline: bool = True) -> bool:
    """Load the scripts once for each kernel, and say whether this is a notebook at all."""
    global _prepared
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    if not hasattr(shell, "kernel"):
        return False
    if not _prepared:
        # Panel embeds the scripts of whatever is imported by now, so a plot that comes first
        # must bring in the widgets as well.
        for module in ["holoviews.plotting.bokeh", "panel_material_ui"]:
            import_module(module)
        import_module("panel").extension(inline=inline)
        # holoviews.extension would do this too, but would embed the scripts a second time.
        hv = import_module("holoviews")
        hv.Store.set_display_hook("html+js", hv.core.Dimensioned, _display)
        _prepared = True
    return True
