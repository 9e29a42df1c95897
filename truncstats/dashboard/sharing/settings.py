"""Options as plain JSON values, and back. Links and saved analyses both rest on this.

Only existing choices and bounded numbers are accepted, so nothing that is read is ever evaluated.
"""

import math
from collections.abc import Mapping
from typing import Any

import param

from truncstats.dashboard.state.options import Options, PerColumn

REFUSALS = (ValueError, TypeError, KeyError, OverflowError, AttributeError)


def _plain(value: Any, options: Mapping[str, Any] | None) -> Any:
    """A value that JSON can hold stands for itself, and any other choice by its label."""
    if options is None or value is None or type(value) in (str, bool, int):
        return value
    if type(value) is float and math.isfinite(value):
        return value
    return next(label for label, option in options.items() if option == value)


def _chosen(written: Any, options: Mapping[str, Any] | None) -> Any:
    if options is None:
        if isinstance(written, int | float) and not math.isfinite(written):
            raise ValueError(written)
        return written
    for option in options.values():
        if isinstance(option, bool) == isinstance(written, bool) and option == written:
            return option
    if written in ("TRUE", "FALSE", "true", "false") and written not in options:
        return options[written.title()]  # Files once gave these as text.
    return options[written]


def _choices(parameter: Any) -> Mapping[str, Any] | None:
    return dict(parameter.names or {}) if isinstance(parameter, param.Selector) else None


def written(options: Options, name: str) -> Any:
    parameter, value = options.param[name], getattr(options, name)
    if isinstance(parameter, PerColumn):
        fields = options.fields.get(name, {})
        return {str(key): _plain(item, fields[key].options) for key, item in value.items()}
    if isinstance(parameter, param.ListSelector):
        return [_plain(item, _choices(parameter)) for item in value]
    return _plain(value, _choices(parameter))


def restore(options: Options, name: str, stored: Any) -> list[Any]:
    """Set an option, and return the items of a list that do not fit. Raises one of `REFUSALS`."""
    parameter, misfits = options.param[name], []
    if stored is None and getattr(options, name) is None:
        return []
    if isinstance(parameter, PerColumn):
        fields = options.fields.get(name, {})
        keys = {str(key): key for key in fields}
        value: Any = {}
        for key, item in stored.items():
            try:
                value[keys[key]] = _chosen(item, fields[keys[key]].options)
            except KeyError:
                misfits.append({key: item})
    elif isinstance(parameter, param.ListSelector):
        if not isinstance(stored, list):
            raise TypeError(stored)
        value = []
        for item in dict.fromkeys(stored):
            try:
                value.append(_chosen(item, _choices(parameter)))
            except KeyError:
                misfits.append(item)
        if misfits and not value:
            raise KeyError(stored)
    else:
        value, misfits = options.fitting(name, _chosen(stored, _choices(parameter)))
        if isinstance(parameter, param.Number) and isinstance(value, bool):
            raise TypeError(stored)
    if value != getattr(options, name):
        if not options.shows(name):
            raise ValueError(f"{name} does not apply here")
        options.change(name, value)
    return misfits


def option_names(options: Options) -> list[str]:
    """In the order in which they must be restored, since each may change what the later offer."""
    declared = [
        name
        for name, parameter in type(options).param.objects(False).items()
        if options.is_option(name) and not isinstance(parameter, param.Event)
        if name not in options.unsaved
    ]
    return list(dict.fromkeys([*(n for n in options.controls if n in declared), *declared]))


def settings_of(options: Options) -> dict[str, Any]:
    shown = {name: written(options, name) for name in option_names(options) if options.shows(name)}
    return shown | options.wanted


def misfits_of(options: Options, name: str, stored: Any) -> list[str]:
    """Set an option as far as it fits, and describe what does not."""
    try:
        left = restore(options, name, stored)
    except REFUSALS:
        left = [stored]
    said = (
        ", ".join(f"{key} = {value!r}" for key, value in item.items())
        if isinstance(item, dict)
        else repr(item)
        for item in left
        if item is not None or name not in options.late  # saved before a result offered any
    )
    return [f"{options.param[name].label}: {item}" for item in said]


def apply(options: Options, settings: Mapping[str, Any]) -> list[str]:
    """Apply what fits, and describe what does not."""
    misfits, names = [], option_names(options)
    for name in (name for name in names if name in settings):
        if name in options.late:
            options.wanted[name] = settings[name]
        else:
            misfits += misfits_of(options, name, settings[name])
    return misfits + [f"{name}: no such option" for name in settings if name not in names]
