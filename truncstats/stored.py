"""Opening what earlier releases pickled: the one table of old names, and every migration.

Samples and results write `VERSION` into their state. Versions 1 and 2 wrote none.
"""

import sys
from importlib import import_module
from types import ModuleType
from typing import Any

from truncstats.notes import Note, Remedy

VERSION = 3

# Classes that pickles name, and that have since moved or gone.
_OLD_NAMES = {
    "distributions.cautions.Caution": "stored._ParametricCaution",
    "nonparametric.product_limit.SampledCurves": "inference.curves.GroupedCurves",
}

# Until version 3 a note had no code, and some results worked out their first sentence anew each
# time. These are the words by which the released notes that led can be known.
_LEADS = {
    "sampling weights are so unequal": (
        "A few large sampling weights dominate, so intervals and tests claim too much."
    ),
    "This estimator is then biased": (
        "The data reject the assumption of this estimator, so it is biased."
    ),
    "the boundary condition fails": "Follow-up is too short for this estimator, so it is biased.",
    "too weak to divide by": "The first effect is too weak to divide by.",
    "had little chance of being seen": "This curve is fragile: much of it rests on one subject.",
}
_FRAGILE = "Few subjects are at risk early on, so these figures are fragile."
_NOT_SOLVED = "The fit did not converge, so these numbers are not estimates."


class _ParametricCaution(tuple[str, str]):
    """A first sentence and its detail, as a parametric fit of version 2 held them."""

    def __new__(cls, *parts: str) -> "_ParametricCaution":
        return super().__new__(cls, parts)


def restore_old_names() -> None:
    """Put each old name where pickle will look for it."""
    for old, new in _OLD_NAMES.items():
        (module, _, name), (home, _, present) = (
            f"truncstats.{path}".rpartition(".") for path in (old, new)
        )
        old_module = sys.modules.setdefault(module, ModuleType(module))
        setattr(old_module, name, getattr(import_module(home), present))


def _note(old: str) -> Note:
    parts = vars(old) if isinstance(old, Note) else {"cause": old, "remedy": ""}
    cause = parts["cause"]
    lead = next((lead for words, lead in _LEADS.items() if words in cause), "")
    before, _, quoted = cause.partition(" (row ")
    anonymous = before + quoted.rpartition(")")[2]
    return Note("stored", cause, Remedy(parts["remedy"]), lead=lead, anonymous=anonymous)


def _stored_lead(state: dict[str, Any]) -> str:
    """The first sentence, from whichever field the result's class kept it in."""
    said = [state.pop(field, "") for field in ("_verdict", "_lead", "_doubt")]
    said.append((state.pop("_caution", None) or [""])[0])
    state.pop("_fragile", None)
    if "min_at_risk" in state and state.pop("fragile", False):
        said.append(_FRAGILE)
    return "".join(said).strip() or ("" if state.get("converged", True) else _NOT_SOLVED)


def _from_version_2(state: dict[str, Any]) -> dict[str, Any]:
    notes = list(map(_note, state.pop("notes")))
    if "sample" not in state:
        return state | {"notes": tuple(notes)}
    if (lead := _stored_lead(state)) and notes:
        notes = [note.but(lead="") if note.lead in lead else note for note in notes]
        notes[-1] = notes[-1].but(lead=f"{lead} {notes[-1].lead}".strip())
    if "_answers" in state:
        state["_answers"] = {question: _note(old) for question, old in state["_answers"].items()}
    if "_axis_of" in state:
        state["_of_bound"] = state["_axis_of"][0].endswith((" at entry", "Truncation limit"))
    if "_usual_interval" in state or "_baseline" in state:
        state["_default_kind"] = state.pop("_usual_interval", "wald")
    return state | {"_notes": tuple(notes)}


class Stored:
    """A sample or a result, which opens from a pickle of any released version."""

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_version": VERSION}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if (version := state.pop("_version", 2)) > VERSION:
            raise ValueError("This was pickled by a newer truncstats. Upgrade to open it.")
        vars(self).update(_from_version_2(state) if version <= 2 else state)
