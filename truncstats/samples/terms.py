"""Model terms built from data, so that a column's name is never evaluated as code."""

import math
import re
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from numbers import Real

from truncstats.errors import check_choice

# name: (what formulaic evaluates, what the user reads)
TRANSFORMS = {
    "log": ("np.log({})", "log({})"),
    "sqrt": ("np.sqrt({})", "sqrt({})"),
    "square": ("np.square({})", "{}²"),
    "category": ("C({})", "{}"),
    "spline": ("cr({}, df=3, constraints='center')", "spline({})"),
}
STAND_IN = "_column{}_"


@dataclass(frozen=True)
class Term:
    """One term of a model: a column, perhaps transformed, perhaps multiplied by another term.

    A list of terms and column names can stand wherever a formula can. It is never evaluated as
    Python, so it is safe for names from any source.

    Parameters
    ----------
    column
        The name of the column.
    transform
        "log", "sqrt", "square", "category", or "spline" for a natural cubic spline on three degrees
        of freedom.
    times
        Another term or column to multiply it by, which makes an interaction.
    per
        Report the effect of this many units more, such as 10.

    Examples
    --------
    >>> import truncstats as ts
    >>> cohort = ts.datasets.load("hrs_like")  # simulated
    >>> fit = ts.cox(cohort, ["csmok", ts.Term("bmi_a", "spline")])
    >>> len(fit.params)
    4
    """

    column: Hashable
    transform: str | None = None
    times: "Term | Hashable | None" = None
    per: float | None = None

    def __post_init__(self) -> None:
        if self.per is not None:
            if not (isinstance(self.per, Real) and 0 < self.per < math.inf):
                raise ValueError(f"per must be a positive number, not {self.per!r}.")
            if self.transform is not None:
                raise ValueError("per= is for a column as it stands. Leave transform out.")
        if self.transform is not None:
            check_choice("transform", self.transform, TRANSFORMS)

    def __repr__(self) -> str:
        options = {"transform": self.transform, "times": self.times, "per": self.per}
        given = "".join(f", {key}={value!r}" for key, value in options.items() if value is not None)
        return f"ts.Term({self.column!r}{given})"


def columns_in(term: Term | Hashable) -> list[Hashable]:
    """The columns that a term multiplies together."""
    if not isinstance(term, Term):
        return [term]
    return [term.column, *([] if term.times is None else columns_in(term.times))]


Formula = str | Sequence[Term | Hashable]


@dataclass(frozen=True)
class SafeFormula:
    """A formula over stand-in names, and the way back to the user's own."""

    text: str
    columns: dict[str, Hashable]  # stand-in: column
    labels: dict[str, str]  # factor as evaluated: factor as shown

    def label(self, evaluated: str) -> str:
        if not self.labels:
            return evaluated
        longest_first = sorted(self.labels, key=len, reverse=True)
        pattern = "|".join(map(re.escape, longest_first))
        return re.sub(pattern, lambda match: self.labels[match[0]], evaluated)


def from_terms(terms: Sequence[Term | Hashable]) -> SafeFormula:
    stand_ins: dict[Hashable, str] = {}
    labels: dict[str, str] = {}

    def spell(given: Term | Hashable) -> str:
        term = given if isinstance(given, Term) else Term(given)
        stand_in = stand_ins.setdefault(term.column, STAND_IN.format(len(stand_ins)))
        evaluated, shown = TRANSFORMS.get(term.transform or "", ("{}", "{}"))
        if term.per is not None:
            evaluated, shown = f"I({{}} / {float(term.per)!r})", f"{{}} (per {term.per:.12g})"
        factor = evaluated.format(stand_in)
        labels[factor] = shown.format(term.column)
        return factor if term.times is None else f"{factor}:{spell(term.times)}"

    text = " + ".join(["1", *map(spell, terms)])
    return SafeFormula(text, {name: column for column, name in stand_ins.items()}, labels)
