"""A covariate's effect as a figure, where no single ratio or coefficient can give it."""

from collections.abc import Hashable
from contextlib import suppress
from typing import Any

import numpy as np

from truncstats.dashboard.sharing import code
from truncstats.dashboard.state import columns
from truncstats.dashboard.state.computation import Computation
from truncstats.dashboard.state.options import Field, PerColumn
from truncstats.dashboard.state.steps import FULL_WIDTH, Content, Part, card
from truncstats.dashboard.views.base import own_notes, paper_of
from truncstats.errors import DataError, muted
from truncstats.inference.effects import Effect, behind
from truncstats.plots.effects import plot_effect

_EACH = None  # in place of one level
_MOST_CURVES = 6


def _worth_drawing(fit: Any, term: str | None) -> Effect | None:
    """The effect behind a coefficient, if it is curved or depends on another column."""
    with suppress(DataError):  # The fit has no effects.
        if term is not None and term in fit._design.names and (effect := behind(fit, term)):
            return effect if effect.at or not (effect._is_factor or effect._is_straight) else None
    return None


def _reference_field(effect: Effect) -> Field:
    label, profiles = f"Reference for {effect.column}", effect._profiles
    if levels := profiles.levels(effect.column):
        return Field(label, effect.reference, {str(level): level for level in levels})
    step = columns.round_step(profiles.values(effect.column).std() / 5)
    return Field(label, effect.reference, step=step)


def _at_field(effect: Effect, name: Hashable) -> Field:
    value = effect.at[name]
    if levels := effect._profiles.levels(name):
        each = {"Each in turn": _EACH} if len(levels) <= _MOST_CURVES else {}
        default = _EACH if isinstance(value, list) else value
        return Field(f"At {name}", default, each | {str(level): level for level in levels})
    values = value if isinstance(value, list) else [value]
    return Field(f"At {name}", ", ".join(np.format_float_positional(v, trim="-") for v in values))


def _arguments(usual: Effect, reference: dict[Any, Any], at: dict[Any, Any]) -> dict[str, Any]:
    """Those of ``fit.effect``: the usual ones, but for what the user has set."""
    values = dict(usual.at)
    for name, value in at.items():
        if levels := usual._profiles.levels(name):
            values[name] = levels if value is _EACH else value
        elif typed := columns.numbers_in(value, _MOST_CURVES):
            values[name] = typed if len(typed) > 1 else typed[0]
    return {"reference": reference.get(usual.column, usual.reference), "at": values or None}


class EffectFigure(Part):
    reference: Any = PerColumn({}, label="Reference", doc="The value to compare the others with")
    at: Any = PerColumn(
        {}, label="Effect at", doc="Where to read the effect; for a number, a list like 45, 65"
    )

    late = ("reference", "at")

    def start(self) -> None:
        self.usual: Effect | None = None
        self.reference, self.at, self.fields = {}, {}, {}

    def follow(self, fit: Any, term: str | None) -> None:
        """Offer the values at which the effect behind this coefficient can be read."""
        self.usual = usual = _worth_drawing(fit, term)
        self.offer_fields("reference", {usual.column: _reference_field(usual)} if usual else {})
        self.offer_fields(
            "at", {name: _at_field(usual, name) for name in usual.at} if usual else {}
        )

    @property
    def term_drawn(self) -> str | None:
        return self.root.regression.term if self.usual else None

    @card("Effect", "reference", "at", width=FULL_WIDTH)
    @staticmethod
    def effect(
        result: Any, term_drawn: str | None, reference: dict[Any, Any], at: dict[Any, Any]
    ) -> Content | None:
        if not (term_drawn and (usual := _worth_drawing(result, term_drawn))):
            return None
        with muted():
            effect = result.effect(usual.column, **_arguments(usual, reference, at))
        # At the usual values, the view's first paragraph has said it already.
        same = (effect.reference, effect.at) == (usual.reference, usual.at)
        return Content(
            "" if same else " ".join(filter(None, effect._sentences())),
            plot_effect(effect),
            notes=own_notes(effect, result),
            title=f"Effect of {effect.column}",
            paper=paper_of(effect),
        )

    def code(self, done: Computation) -> list[str]:
        if not (self.usual and done.output("effect")):
            return []
        arguments = _arguments(self.usual, self.reference, self.at)
        return [f"print({code.call('result.effect', self.usual.column, **arguments)})"]
