"""A note's remedy in the page's terms: it names controls, and may offer a button."""

from typing import Any

import numpy as np
import param

from truncstats.hazards.periods import BAND
from truncstats.notes import Remedy, as_note
from truncstats.samples.terms import columns_in

_FIX = "fix "
# Arguments whose control has another name, and those whose control is a switch that gives them.
_RENAMED = {
    "delay_entry": "delay",
    "from_entry": "since_entry",
    "estimator": "model",
    "split": "cuts",
    "formula": "by_period",
}
_SWITCHES = {
    "closed": "at_bound",
    "invalid": "drop_invalid",
    "follow_up": "length",
    "positive": "positive_times",
}


def _settings(remedy: Remedy) -> dict[str, Any]:
    """The remedy's change, as values of the page's options."""
    # One switch stands for follow_up= and exit= together, and one for rounded= and closed=.
    implied = ("exit", "closed") if "rounded" in remedy.change else ("exit",)
    return {
        _option(name): _setting(name, value)
        for name, value in remedy.change.items()
        if name not in implied
    }


def _setting(argument: str, value: Any) -> Any:
    if argument == "split":
        return ", ".join(np.format_float_positional(cut, 12, trim="-") for cut in value)
    if argument == "formula":  # The page builds it from the covariates that the band multiplies.
        banded = [names for names in map(columns_in, value) if BAND in names]
        return list(dict.fromkeys(name for names in banded for name in names if name != BAND))
    return value != "right" if argument in _SWITCHES else value


def _option(argument: str) -> str:
    return (_RENAMED | _SWITCHES).get(argument, argument)


def _shown(parameter: Any, value: Any) -> str | None:
    """How a control shows a value; None if it does not offer it."""
    if isinstance(parameter, param.ListSelector):
        labels = [label for label, option in parameter.names.items() if option in (value or [])]
        return ", ".join(labels) or "none"
    if isinstance(parameter, param.Selector):
        return next((label for label, option in parameter.names.items() if option == value), None)
    if isinstance(value, str):
        return value
    return ("on" if value else "off") if isinstance(value, bool) else f"{value:.12g}"


class Remedies:
    """Words the notes of one card, and remembers what its buttons do."""

    def __init__(self, view: Any, buttons: bool = True) -> None:
        self._view, self._buttons = view, buttons
        self._fixes: dict[str, dict[str, Any]] = {}

    def _owner(self, name: str, *, anywhere: bool = False) -> Any:
        """The options on the page that have this control; or, if ``anywhere``, another view's."""
        root = self._view.root
        groups = [*self._view.parts, root, *(root.setup.parts if root.setup.started else [])]
        groups += root.groups().values() if anywhere else []
        return next((options for options in groups if options.is_option(name)), None)

    def text(self, message: str) -> str:
        note = as_note(message)
        settings = _settings(note.remedy)

        def control(argument: str) -> str:
            parameter = self._owner(name := _option(argument), anywhere=True).param[name]
            if name not in settings:
                return f"“{parameter.label}”"
            if (value := _shown(parameter, settings[name])) is None:
                raise LookupError(name)
            return f"“{parameter.label}” {'' if value in ('on', 'off') else 'set to '}{value}"

        try:
            return f"{note.cause} {note.remedy.for_page(control)}".strip()
        except (AttributeError, LookupError):  # The page cannot do what it advises.
            return note.cause

    def button(self, message: str) -> tuple[str, str] | None:
        """Its label and its value, if the page has the controls that the note would set."""
        actions, settings = [], _settings(as_note(message).remedy)
        for name, value in settings.items():
            owner = self._owner(name)
            if not (owner and owner.accepts(name) and (shown := _shown(owner.param[name], value))):
                return None
            label = owner.param[name].label
            switched = isinstance(value, bool)
            actions.append(f"Turn “{label}” {shown}" if switched else f"Set “{label}” to {shown}")
        if not (self._buttons and actions):
            return None
        self._fixes[key := f"{_FIX}{len(self._fixes)}"] = settings
        return ", ".join(actions), key

    def apply(self, key: str) -> bool:
        with self._view.root.editing():
            for name, value in self._fixes.get(key, {}).items():
                owner = self._owner(name)
                is_list = isinstance(owner.param[name], param.ListSelector)
                owner.change(name, value or [] if is_list else value)
        return key in self._fixes
