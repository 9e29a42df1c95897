"""Plain boxes to lay a page out with."""

from collections.abc import Mapping
from typing import Any

from truncstats.dashboard.components.hooks import Box

_FLEX = {"display": "flex", "width": "100%", "min-width": "0"}


def stack(*parts: Any, visible: bool = True, css: dict[str, str] | None = None) -> Box:
    return Box(*parts, visible=visible, styles=_FLEX | {"flex-direction": "column"} | (css or {}))


def flow(*parts: Any, visible: bool = True, css: dict[str, str] | None = None) -> Box:
    """Parts side by side, as many to a line as there is room for."""
    looks = {"flex-wrap": "wrap", "align-items": "center"}
    return Box(*parts, visible=visible, styles=_FLEX | looks | (css or {}))


def group(*parts: Any) -> Box:
    """Parts that take their places in the layout around them."""
    return Box(*parts, styles={"display": "contents"})


def place(box: Box, parts: Mapping[Any, Any]) -> None:
    """Show the parts whose value is true. A part enters the page when it is first shown, and is
    only hidden after that, so ``parts`` lists the hidden ones too, always in the same order."""
    present = set(box.objects)
    for part, shown in parts.items():
        if shown or part in present:
            change(part, visible=bool(shown))
    change(box, objects=[part for part, shown in parts.items() if shown or part in present])


def change(component: Any, **values: Any) -> None:
    """Set only what differs, since each change is a message to the browser."""
    if differing := {k: value for k, value in values.items() if getattr(component, k) != value}:
        component.param.update(differing)
