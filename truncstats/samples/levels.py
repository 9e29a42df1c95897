"""The categories in a model: which were seen, and which is the reference."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from truncstats.arrays import Bools
from truncstats.errors import DataError
from truncstats.samples.columns import Problem
from truncstats.samples.covariates import explained
from truncstats.samples.expressions import computed_factors, subject_of, value_of
from truncstats.samples.groups import MAX_GROUPS
from truncstats.samples.terms import SafeFormula
from truncstats.wording import listing


def _values(factor: str, data: pd.DataFrame, safe: SafeFormula, spec: Any = None) -> pd.Series:
    with explained(safe):
        return pd.Series(value_of(factor, data, spec))


@dataclass(frozen=True, eq=False)
class Levels:
    """The levels of a factor that the formula computes, such as ``C(stage, Treatment(2))``."""

    factor: str  # as evaluated
    formula: SafeFormula
    columns: list[Hashable]  # that it is made from
    seen: list[Any]
    contrasts: dict[str, tuple[Any, Any]]  # a coefficient's level and reference

    @property
    def subject(self) -> str:
        return subject_of(self.formula.label(self.factor))

    def unseen(self, data: pd.DataFrame, spec: Any) -> Bools:
        """formulaic would code these rows as the reference."""
        return ~_values(self.factor, data, self.formula, spec).isin(self.seen).to_numpy()

    def refuse(self, rows: Bools, frame: pd.DataFrame, allowed: str) -> None:
        reason = f"{self.subject!r} is none of the {allowed} {listing(self.seen)}"
        Problem(rows, reason).refuse(frame, *self.columns)


def check_levels(data: pd.DataFrame, safe: SafeFormula, parsed: Any) -> dict[str, pd.Index]:
    """The levels of each categorical column. Too many are refused before a matrix is allocated."""
    levels = {
        stand_in: column.cat.categories
        for stand_in, column in data.items()
        if isinstance(column.dtype, pd.CategoricalDtype)
    }
    sizes = {safe.columns[stand_in]: len(found) for stand_in, found in levels.items()}
    for factor in computed_factors(parsed):
        if factor.startswith("C("):
            sizes[subject_of(safe.label(factor))] = _values(factor, data, safe).nunique()
    for name, size in sizes.items():
        if size > MAX_GROUPS:
            raise DataError(
                f"The covariate {name!r} has {size:,} categories and the limit is {MAX_GROUPS}. "
                "If it should be a number, correct the cells that are not; otherwise merge "
                "categories."
            )
    return levels


def computed_levels(
    spec: Any, data: pd.DataFrame, safe: SafeFormula, given: pd.DataFrame
) -> tuple[Levels, ...]:
    """``given`` has the rows of ``data`` under the user's own names and labels."""
    found = []
    for factor in computed_factors(spec.formula):
        coded = spec.encoder_state.get(factor, (None, {}))[1].get("categories")
        if coded is None:
            continue
        values = _values(factor, data, safe, spec)
        names = {level: f"{factor}[T.{level}]" for level in coded}
        reference = [level for level, name in names.items() if name not in spec.column_names]
        contrasts = {
            safe.label(name): (level, reference[0])
            for level, name in names.items()
            if len(reference) == 1 and name in spec.column_names
        }
        columns = [name for stand_in, name in safe.columns.items() if stand_in in factor]
        seen = np.array(coded, dtype=object)[pd.Index(coded).isin(values.unique())].tolist()
        found.append(levels := Levels(factor, safe, columns, seen, contrasts))
        levels.refuse(~values.isin(seen).to_numpy(), given, "listed levels")
    return tuple(found)
