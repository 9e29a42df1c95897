"""Widgets bound to options. What a control looks like follows from its parameter alone."""

from collections.abc import Container, Hashable, Iterable, Mapping
from functools import partial
from typing import Any

import param

from truncstats.dashboard.components import widgets
from truncstats.dashboard.components.hooks import respond_at_once
from truncstats.dashboard.components.layout import change
from truncstats.dashboard.state.options import Field, Options, PerColumn, Slider

_Looks = tuple[str, dict[str, Any]]  # the kind of widget, and its parameters


def _label_of(value: Any, options: Mapping[str, Any]) -> str | None:
    return next((label for label, option in options.items() if option == value), None)


def _field_looks(field: Field, value: Any, tip: str) -> _Looks:
    named = {"label": field.label, "description": tip}
    if field.is_text:
        return "text", named | {"value": value}
    if field.options is None:
        return "number", named | {"value": value, "step": field.step}
    return "select", named | {
        "options": list(field.options),
        "value": _label_of(value, field.options),
    }


def _looks(options: Options, name: str) -> _Looks:
    """A select's values are its labels, since a column's name or value may be of any type."""
    parameter, value = options.param[name], getattr(options, name)
    named = {"label": parameter.label, "description": parameter.doc}
    if isinstance(parameter, param.ListSelector):
        chosen = [_label_of(item, parameter.names) for item in value]
        return "multi", named | {"options": list(parameter.names), "value": chosen}
    if isinstance(parameter, param.Selector):
        greyed, label = options.unavailable(name), _label_of(value, parameter.names)
        listed = {"options": [*parameter.names, *greyed], "disabled_options": greyed}
        return "select", named | listed | {"value": label}
    if isinstance(parameter, param.Event):
        return "button", named
    if not isinstance(parameter, param.Number):
        return "switch" if isinstance(value, bool) else "text", named | {"value": value}
    start, end = parameter.bounds or (None, None)
    named |= {"start": start, "end": end, "step": parameter.step or 1}
    if isinstance(parameter, Slider):
        value = options.resting.get(name, start) if value is None else value
        return "slider", named | {"value": value, "format": parameter.format}
    return "whole" if isinstance(parameter, param.Integer) else "number", named | {"value": value}


class Control:
    """The widget of one option, or the widgets of a `PerColumn`; built when first needed."""

    def __init__(self, options: Options, name: str) -> None:
        self._options, self._name = options, name
        self.widgets: dict[Hashable, tuple[str, Any]] = {}

    def _wanted(self) -> dict[Hashable, _Looks]:
        options, name = self._options, self._name
        parameter = options.param[name]
        if not options.shows(name) or (name in options.late and not options.ready_for(name)):
            return {}
        if not isinstance(parameter, PerColumn):
            return {None: _looks(options, name)}
        fields, values = options.fields.get(name, {}), options.filled(name)
        return {
            key: _field_looks(field, values[key], parameter.doc) for key, field in fields.items()
        }

    def update(self, shown: bool = True) -> dict[Any, bool]:
        """Returns each widget that has been built, and whether it is to be seen."""
        wanted = self._wanted() if shown else {}
        for key, (kind, values) in wanted.items():
            if self.widgets.get(key, [None])[0] != kind:
                self.widgets[key] = kind, widgets.make(kind, **values)
                respond_at_once(self.widgets[key][1], partial(self._moved, key))
            change(self.widgets[key][1], **values)
        return {widget: key in wanted for key, (_, widget) in self.widgets.items()}

    def _moved(self, key: Hashable, value: Any) -> None:
        options, name = self._options, self._name
        looks, parameter = self._wanted().get(key), options.param[name]
        if looks is None or value == looks[1].get("value", False):
            return
        try:
            if isinstance(parameter, PerColumn):
                labels = options.fields[name][key].options
                value = getattr(options, name) | {key: value if labels is None else labels[value]}
            elif isinstance(parameter, param.ListSelector):
                value = [parameter.names[label] for label in value]
            elif isinstance(parameter, param.Selector):
                value = parameter.names[value]
            setattr(options, name, value)
        except (ValueError, KeyError):  # such as an emptied number: the widget goes back
            self.update()


class Controls:
    """Some options' controls, in order."""

    def __init__(self, options: Options, names: Iterable[str]) -> None:
        self._each = {name: Control(options, name) for name in names}

    def parts(self, only: Container[str] | None = None) -> dict[Any, bool]:
        """Bring the widgets up to date. Returns each, and whether it is to be seen."""
        found = (each.update(only is None or name in only) for name, each in self._each.items())
        return {widget: shown for widgets in found for widget, shown in widgets.items()}
