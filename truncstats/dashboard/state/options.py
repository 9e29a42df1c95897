"""Groups of options, declared as parameters with their labels, choices, bounds and docs."""

from collections.abc import Hashable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, ClassVar

import param
from param.parameterized import batch_call_watchers

from truncstats.wording import listing


def choice(label: str, doc: str, options: Mapping[str, Any] | None = None, **more: Any) -> Any:
    """``options`` maps what the page shows to the values; the first is the default."""
    return param.Selector(objects=dict(options or {}), label=label, doc=doc, **more)


def choices(label: str, doc: str) -> Any:
    return param.ListSelector(default=[], objects={}, label=label, doc=doc)


def switch(label: str, doc: str, default: bool = False) -> Any:
    return param.Boolean(default, label=label, doc=doc)


def button(label: str, doc: str) -> Any:
    return param.Event(label=label, doc=doc)


class Slider(param.Number):
    """A number that is dragged. None, if allowed, stands for the estimate."""

    format: ClassVar[str] = "0.0[000]"


class Correlation(Slider):
    format = "0.00"


class Share(Slider):
    format = "0%"


class Count(Slider):
    format = "0"


class PerColumn(param.Dict):
    """A value for each of some columns. ``Options.fields`` describes their controls."""


@dataclass(frozen=True)
class Field:
    """One control of a `PerColumn`: a choice among ``options``, or else a number or a text."""

    label: str
    default: Any
    options: Mapping[str, Any] | None = None
    step: float = 1.0

    @property
    def is_text(self) -> bool:
        return self.options is None and isinstance(self.default, str)


class Options(param.Parameterized):
    """After each change from outside, `arrange` fits the other options to it."""

    controls: ClassVar[tuple[str, ...]] = ()  # those that stand beside the view, in order
    folded: ClassVar[tuple[str, ...]] = ()  # those of them that wait under "More options"
    late: ClassVar[tuple[str, ...]] = ()  # those whose choices or range come from a result
    unsaved: ClassVar[tuple[str, ...]] = ()  # those that a saved analysis leaves out

    def __init__(self, root: Any) -> None:
        super().__init__()
        self.fields: dict[str, dict[Hashable, Field]] = {}
        self.resting: dict[str, float] = {}  # where a slider rests while its value is None
        self.wanted: dict[str, Any] = {}  # values that wait for a result to offer them
        self.touched: set[str] = set()  # the options that have been set, which are never folded
        self.root = root

    def __setattr__(self, name: str, value: Any) -> None:
        if "root" not in self.__dict__ or not self.is_option(name):
            super().__setattr__(name, value)
            return
        self._check(name, value)
        with batch_call_watchers(self), self.root.editing() as from_outside:
            super().__setattr__(name, value)
            if from_outside:
                self.wanted.pop(name, None)
                self.reveal(name)
                self.arrange(name)

    def change(self, name: str, value: Any) -> None:
        """Set an option as if from outside, also in the midst of other changes."""
        with self.root.editing():
            setattr(self, name, value)
            self.reveal(name)
            self.arrange(name)

    def reveal(self, name: str) -> None:
        """Bring an option's control into sight, so that no setting is in force unseen."""
        self.touched.add(name)

    def is_option(self, name: str) -> bool:
        declared = type(self).param.objects(False).get(name)
        return declared is not None and not declared.constant and name != "revision"

    def _check(self, name: str, value: Any) -> None:
        parameter = self.param[name]
        if isinstance(parameter, param.ListSelector):
            if not isinstance(value, list):
                raise ValueError(f"{name} must be a list, not {value!r}.")
            self._check_among(name, value, parameter.objects)
        elif isinstance(parameter, param.Selector) and (parameter.objects or value is not None):
            self._check_among(name, [value], parameter.objects)
        elif isinstance(parameter, PerColumn) and isinstance(value, dict):
            fields = self.fields.get(name, {})
            self._check_among(f"A key of {name}", value, list(fields))
            for key, item in value.items():
                if (options := fields[key].options) is not None:
                    self._check_among(f"{name}[{key!r}]", [item], list(options.values()))
                elif not isinstance(item, str if fields[key].is_text else int | float):
                    kind = "text" if fields[key].is_text else "a number"
                    raise ValueError(f"{name}[{key!r}] must be {kind}, not {item!r}.")

    @staticmethod
    def _check_among(name: str, values: Iterable[Any], allowed: list[Any]) -> None:
        for value in values:
            if value not in allowed:
                offered = f"one of {listing(allowed, 40)}" if allowed else "left as it is here"
                raise ValueError(f"{name} must be {offered}, not {value!r}.")

    def start(self) -> None:
        """Take the usual values for new data."""

    def arrange(self, changed: str) -> None:
        """Fit the choices to the other options, of which ``changed`` is new, and to the sample."""

    def adopt(self, step: str, output: Any) -> None:
        """Fit the choices to the new output of a step."""

    def ready_for(self, name: str) -> bool:
        """Whether a late option has its choices or its range yet."""
        parameter = self.param[name]
        if isinstance(parameter, param.Selector):
            return bool(parameter.names)
        return name in self.resting or name in self.fields

    def fitting(self, name: str, stored: Any) -> tuple[Any, list[Any]]:
        """The part of a stored value that suits the data, and the parts that do not."""
        return stored, []

    def unavailable(self, name: str) -> list[str]:
        """Labels to show among an option's choices, greyed out."""
        return []

    def shows(self, name: str) -> bool:
        return (self.param[name].precedence or 0) >= 0

    def accepts(self, name: str) -> bool:
        """Whether a remedy's button may set this option now."""
        return self.shows(name)

    def show(self, **visible: Any) -> None:
        for name, shown in visible.items():
            self.param[name].precedence = None if shown else -1

    def reset(self, *names: str) -> None:
        for name in names:
            setattr(self, name, type(self).param[name].default)

    def offer(self, name: str, options: Mapping[str, Any], *preferred: Any) -> None:
        """New choices. The value becomes the first of ``preferred`` that is among them, or else
        stays if it can."""
        parameter, values = self.param[name], list(options.values())
        if dict(parameter.names or {}) != options or list(parameter.objects) != values:
            parameter.objects = dict(options)
        candidates = [*preferred, getattr(self, name)]
        value: Any
        if isinstance(parameter, param.ListSelector):
            value = [item for item in candidates[0] if item in values]
        else:
            value = next((item for item in [*candidates, *values] if item in values), None)
        setattr(self, name, value)

    def offer_fields(self, name: str, fields: dict[Hashable, Field]) -> None:
        self.fields[name] = fields
        kept = {
            key: value
            for key, value in getattr(self, name).items()
            if key in fields
            if value in (fields[key].options or {"": value}).values()
        }
        setattr(self, name, kept)

    def filled(self, name: str) -> dict[Hashable, Any]:
        """A `PerColumn` with its defaults."""
        defaults = {key: field.default for key, field in self.fields.get(name, {}).items()}
        return defaults | getattr(self, name)

    def span(self, name: str, low: float, high: float, step: float, estimate: float) -> None:
        """A new range for a slider, which returns to the estimate."""
        self.param[name].bounds, self.param[name].step = (float(low), float(high)), float(step)
        self.resting[name] = float(min(max(estimate, low), high))
        setattr(self, name, None)


class Root(Options):
    """The top of a tree of options. ``revision`` rises once for each change anywhere in it."""

    revision = param.Integer(0, precedence=-1)

    def __init__(self) -> None:
        self._depth = 0
        self.unfolded: set[Hashable] = set()  # the folded cards and options that are open
        super().__init__(self)

    @property
    def wants_all(self) -> bool:
        """Whether the cards that are folded are to be computed too."""
        return False

    def toggle(self, fold: Hashable) -> None:
        with self.editing():
            self.unfolded ^= {fold}

    @contextmanager
    def editing(self, announced: bool = True) -> Iterator[bool]:
        """Changes that count as one. Yields whether this is the outermost such block."""
        self._depth += 1
        try:
            yield self._depth == 1
        finally:
            self._depth -= 1
            if announced and not self._depth:
                self.revision += 1
