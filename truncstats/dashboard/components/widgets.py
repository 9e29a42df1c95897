"""Widgets in the dashboard's style. Each needs a label and a tooltip."""

from collections.abc import Callable
from typing import Any

import panel_material_ui as pmui

from truncstats.dashboard.components.hooks import Upload, light

_PLACED = {
    "sizing_mode": "stretch_width",
    "margin": (7, 10),
    "styles": {"flex": "1 1 195px", "max-width": "340px"},
}
_FIELD = _PLACED | {"size": "small"}
# A number must read as it is typed: a text that changes on focus loses its selection.
_NUMBER = _FIELD | {"format": "0.[0000000000]"}
# A tooltip would be as narrow as its button, and would take the clicks meant for the next one.
_TOOLTIP = """
.MuiTooltip-popper { pointer-events: none !important; }
.MuiTooltip-tooltip { width: max-content; max-width: 200px; }
"""
_BUTTON = {"size": "small", "variant": "outlined", "margin": (5, 4), "stylesheets": [_TOOLTIP]}
_TABS = {
    "& .MuiTab-root": {"minWidth": 0, "padding": "12px 11px"},
    "@media (max-width: 600px)": {
        "& .MuiTab-root": {
            "padding": "12px 1.1vw",
            "fontSize": "min(14px, 3.3vw)",
            "letterSpacing": 0,
            "textTransform": "none",
        }
    },
}

_KINDS: dict[str, tuple[Any, dict[str, Any]]] = {
    "select": (pmui.Select, _FIELD),
    "multi": (
        pmui.MultiChoice,
        _PLACED | {"styles": {"flex": "1 1 410px", "max-width": "620px"}, "visual_size": "small"},
    ),
    "switch": (
        pmui.Switch,
        _FIELD | {"margin": (5, 10), "styles": {"flex": "1 1 230px", "max-width": "340px"}},
    ),
    "number": (pmui.FloatInput, _NUMBER),
    "whole": (pmui.IntInput, _NUMBER),
    "slider": (
        pmui.FloatSlider,
        _FIELD | {"margin": (2, 14), "styles": {"flex": "1 1 110px", "max-width": "340px"}},
    ),
    "text": (pmui.TextInput, _FIELD),
    "button": (pmui.Button, _BUTTON),
    "tabs": (pmui.TabMenu, {"margin": (0, 8), "sx": _TABS}),
    "progress": (pmui.LinearProgress, {"width": 180}),
}


def make(kind: str, **values: Any) -> Any:
    widget, looks = _KINDS[kind]
    return light(widget(**looks | values))


def button(label: str, tip: str, clicked: Callable[[], None], **looks: Any) -> Any:
    return make("button", label=label, description=tip, on_click=lambda _: clicked(), **looks)


def download(label: str, tip: str, contents: Callable[[], Any]) -> Any:
    looks = _BUTTON | {"variant": "contained", "margin": (7, 10)}
    return light(pmui.FileDownload(label=label, description=tip, callback=contents, **looks))


def upload(label: str, tip: str, received: Callable[[Any, Any], None]) -> Any:
    # By default the button would keep a file's name, also beside the results of other data.
    labels = {"label": label, "uploaded_label": label}
    return light(Upload(received, **labels, description=tip, variant="outlined", **_FIELD))
