"""Controls in the dashboard's style. Each needs a label and a tooltip."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import panel as pn
import panel_material_ui as pmui

from truncstats.io.reading import MAX_BYTES

_PLACED = {
    "sizing_mode": "stretch_width",
    "margin": (7, 10),
    "styles": {"flex": "1 1 195px", "max-width": "340px"},
}
_FIELD = _PLACED | {"size": "small"}
# A tooltip would be as narrow as its button, and would take the clicks meant for the next one.
_TOOLTIP = """
.MuiTooltip-popper { pointer-events: none !important; }
.MuiTooltip-tooltip { width: max-content; max-width: 200px; }
"""
_BUTTON = {"size": "small", "variant": "outlined", "margin": (5, 4), "stylesheets": [_TOOLTIP]}


def select(label: str, tip: str, options: Any = (), **more: Any) -> Any:
    choices = options if isinstance(options, Mapping) else list(options)
    return pmui.Select(label=label, description=tip, options=choices, **_FIELD | more)


def multi_select(label: str, tip: str) -> Any:
    wide = _PLACED | {"styles": {"flex": "1 1 410px", "max-width": "620px"}}
    return pmui.MultiChoice(label=label, description=tip, visual_size="small", **wide)


def switch(label: str, tip: str, value: bool) -> Any:
    placed = {"margin": (5, 10), "styles": {"flex": "1 1 230px", "max-width": "340px"}}
    return pmui.Switch(label=label, description=tip, value=value, **_FIELD | placed)


def number(label: str, tip: str, value: float, **more: Any) -> Any:
    return pmui.FloatInput(label=label, description=tip, value=value, **_FIELD | more)


def whole_number(label: str, tip: str, value: int, **more: Any) -> Any:
    return pmui.IntInput(label=label, description=tip, value=value, **_FIELD | more)


def slider(label: str, tip: str, **more: Any) -> Any:
    return pmui.FloatSlider(label=label, description=tip, **_FIELD | {"margin": (2, 14)} | more)


def button(label: str, tip: str, **more: Any) -> Any:
    return pmui.Button(label=label, description=tip, **_BUTTON | more)


def text_input(label: str, tip: str) -> Any:
    return pmui.TextInput(label=label, description=tip, **_FIELD)


def download(label: str, tip: str, filename: str, contents: Callable[[], Any]) -> Any:
    return pmui.FileDownload(
        label=label, description=tip, filename=filename, callback=contents, **_BUTTON
    )


def upload(label: str, tip: str) -> Any:
    """In chunks, because one large message kills the connection."""
    sizes = {"chunk_size": 1_000_000, "max_file_size": MAX_BYTES}
    return pmui.FileInput(label=label, description=tip, variant="outlined", **_FIELD | sizes)


def offer(
    widget: Any, options: Mapping[str, Any], default: Any = None, *, keep: bool = True
) -> None:
    """Change a select's options, keeping its value if that is still among them."""
    values = list(options.values())
    candidates = [widget.value, default] if keep else [default]
    value = next((value for value in candidates if value in values), values[0] if values else None)
    widget.param.update(options=dict(options), value=value)


def offer_several(widget: Any, options: Mapping[str, Any], chosen: Iterable[Any]) -> None:
    value = [value for value in chosen if value in options.values()]
    widget.param.update(options=dict(options), value=value)


class Updating:
    """Watches controls, except inside ``with updating:``, where the program itself sets them."""

    def __init__(self) -> None:
        self._depth = 0

    def __enter__(self) -> None:
        self._depth += 1

    def __exit__(self, *exception: object) -> None:
        self._depth -= 1

    def watch(self, controls: Iterable[Any], react: Callable[[], None]) -> None:
        def changed(_: Any) -> None:
            if not self._depth:
                with pn.io.hold():
                    react()

        for control in controls:
            # Panel would wait 50 ms for further changes, but the runner drops outdated work anyway.
            control._debounce = 0
            control.param.watch(changed, "value")
