"""A view's settings as a query string, and back.

Only the labels of existing options and bounded numbers are accepted, so whatever else a link holds
is ignored.
"""

import json
import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any
from urllib.parse import urlencode


def _options(control: Any) -> dict[str, Any] | None:
    """By their names in a link: a plain word stands for itself, anything else by its label."""
    options = getattr(control, "options", None)
    if options is None:
        return None
    pairs = options.items() if isinstance(options, dict) else zip(options, options, strict=True)
    return {value if value and isinstance(value, str) else label: value for label, value in pairs}


def _written(control: Any) -> str:
    options, value = _options(control), control.value
    if options is None:
        return json.dumps(value)
    names = {option: name for name, option in options.items()}
    labels = [names.get(chosen, "") for chosen in (value if isinstance(value, list) else [value])]
    return json.dumps(labels, ensure_ascii=False) if isinstance(value, list) else labels[0]


def _parsed(control: Any, text: str) -> Any:
    """Raises ValueError, KeyError or TypeError if the control cannot take it."""
    options, current = _options(control), control.value
    if options is not None:
        if isinstance(current, list):
            return [options[label] for label in dict.fromkeys(json.loads(text))]
        if options[text] in (control.disabled_options or ()):
            raise ValueError(text)
        return options[text]
    value = json.loads(text)
    if isinstance(current, bool) != isinstance(value, bool) or not math.isfinite(value):
        raise ValueError(text)
    start, end = getattr(control, "start", None), getattr(control, "end", None)
    if (start is not None and value < start) or (end is not None and value > end):
        raise ValueError(text)
    return type(current)(value) if isinstance(current, int) else float(value)


def query_string(view: str, settings: Mapping[str, Any]) -> str:
    shown = {name: _written(control) for name, control in settings.items() if control.visible}
    return "?" + urlencode({"view": view, **shown})


def restore(settings: Callable[[], Mapping[str, Any]], query: Mapping[str, str]) -> None:
    """In the controls' own order, since each may change what the later ones offer."""
    done: set[str] = set()
    while pending := [(n, c) for n, c in settings().items() if n in query and n not in done]:
        name, control = pending[0]
        done.add(name)
        with suppress(ValueError, KeyError, TypeError, OverflowError, RecursionError):
            value = _parsed(control, query[name])
            if not control.disabled:
                control.value = value
