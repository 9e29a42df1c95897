"""A note's remedy in the page's terms: it names controls, and may offer a button."""

from string import Formatter
from typing import Any

import param

from truncstats.notes import as_note

_FIX = "fix "


class Remedies:
    """Words the notes of one card, and remembers what its buttons do."""

    def __init__(self, view: Any, buttons: bool = True) -> None:
        self._view, self._buttons = view, buttons
        self._fixes: dict[str, list[tuple[Any, str, Any]]] = {}

    def _owner(self, name: str, *, anywhere: bool = False) -> Any:
        root = self._view.root
        groups = [*self._view.parts, root]
        if anywhere:
            groups += [
                *root.groups().values(),
                *(root.setup.parts if root.setup.started else []),
            ]
        return next((options for options in groups if options.is_option(name)), None)

    def text(self, message: str) -> str:
        note = as_note(message)
        if note.on_page is None:
            return note
        names = [name for _, name, _, _ in Formatter().parse(note.on_page) if name]
        owners = {name: self._owner(name, anywhere=True) for name in names}
        if None in owners.values():
            return note.cause
        labels = {name: f"“{owner.param[name].label}”" for name, owner in owners.items()}
        return f"{note.cause} {note.on_page.format(**labels)}".strip()

    def button(self, message: str) -> tuple[str, str] | None:
        """Its label and its value, if the page has the controls that the note would set."""
        fix = [(self._owner(name), name, value) for name, value in as_note(message).fix.items()]
        if not (self._buttons and fix and all(owner and owner.shows(n) for owner, n, _ in fix)):
            return None
        key = f"{_FIX}{len(self._fixes)}"
        self._fixes[key] = fix
        return ", ".join(_action(owner.param[name], value) for owner, name, value in fix), key

    def apply(self, key: str) -> bool:
        with self._view.root.editing():
            for owner, name, value in self._fixes.get(key, []):
                owner.change(name, value)
        return key in self._fixes


def _action(parameter: Any, value: Any) -> str:
    if isinstance(value, bool):
        return f"Turn “{parameter.label}” {'on' if value else 'off'}"
    if isinstance(parameter, param.Selector):
        value = next(label for label, option in parameter.names.items() if option == value)
    return f"Set “{parameter.label}” to {value}"
