"""A model's covariates as the user's columns: their levels, their usual values and their terms."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import compress, pairwise
from typing import Any

import numpy as np
import pandas as pd

from truncstats.arrays import Floats, Ints, middle_quantiles, weighted_quantile
from truncstats.caching import cached_property
from truncstats.errors import DataError
from truncstats.samples.base import Sample
from truncstats.samples.covariates import prepare
from truncstats.samples.formulas import Block, Design
from truncstats.wording import stated

NOT_OVERALL = "not an overall effect"


@dataclass(frozen=True, eq=False)
class Profiles:
    """A profile is a value for some of the columns, such as ``{"age": 45, "chemo": 1}``."""

    sample: Sample
    design: Design
    _read: dict[Hashable, Any] = field(default_factory=dict, init=False)
    _levels: dict[Hashable, list[Any] | None] = field(default_factory=dict, init=False)

    def values(self, column: Hashable) -> Any:
        """An array of numbers or a Categorical, as the formula sees it."""
        if column not in self._read:
            self._read[column] = prepare(self.sample._column(column))
        return self._read[column]

    def columns_of(self, name: str) -> list[Any]:
        """The columns behind one coefficient."""
        return list(dict.fromkeys(c for factor in self.design.sources[name] for c in factor))

    def names_with(self, column: Hashable) -> list[str]:
        return [name for name in self.design.names if column in self.columns_of(name)]

    @cached_property
    def columns(self) -> list[Any]:
        """Those that have a coefficient."""
        return list(dict.fromkeys(c for name in self.design.names for c in self.columns_of(name)))

    def modifiers(self, column: Hashable) -> list[Any]:
        """The other columns that share a term with this one."""
        shared = (other for name in self.names_with(column) for other in self.columns_of(name))
        return [other for other in dict.fromkeys(shared) if other != column]

    def levels(self, column: Hashable) -> list[Any] | None:
        """The reference and then the others; None for a number with more than two values."""
        if column not in self._levels:
            self._levels[column] = self._find_levels(column)
        return self._levels[column]

    def _find_levels(self, column: Hashable) -> list[Any] | None:
        values = self.values(column)
        coded = [factor for factor in self.design._computed if factor.subject == str(column)]
        if isinstance(values, pd.Categorical):
            levels = values.categories.tolist()
        elif coded or np.all((values == values.min()) | (values == values.max())):
            levels = np.sort(pd.unique(values)).tolist()
        else:
            return None
        references = [reference for factor in coded for _, reference in factor.contrasts.values()]
        return sorted(levels, key=lambda level: level not in references[:1])

    def codes(self, column: Hashable) -> Ints:
        """Each row's place among the column's levels."""
        return pd.Index(self.levels(column)).get_indexer(self.values(column))

    def only_seen(self, column: Hashable) -> bool:
        """Whether the formula makes categories of it, so that a new value may have none."""
        return any(column in factor.columns for factor in self.design._computed)

    def _at_entry(self, column: Hashable) -> tuple[Floats, Floats]:
        follow_up = self.sample._follow_up
        first = follow_up.subjects.first
        return self.values(column)[first], follow_up.frequency[first]

    def usual(self, column: Hashable) -> Any:
        """The reference level, or the median of the subjects at their entry."""
        if levels := self.levels(column):
            return levels[0]
        if self.only_seen(column):
            return weighted_quantile(*self._at_entry(column), 0.5).item()
        return middle_quantiles(*self._at_entry(column), np.array([0.5])).item()

    def quantiles(self, column: Hashable, shares: Sequence[float]) -> list[Any]:
        """Distinct values within the data, with no more digits than their spread calls for."""
        values = self.values(column)
        found = weighted_quantile(*self._at_entry(column), list(shares))
        if values.dtype.kind == "f" and not self.only_seen(column):
            spread = np.ptp(found) or np.ptp(values)
            rounded = found.round(2 - int(np.floor(np.log10(spread))))
            found = np.where((rounded < values.min()) | (rounded > values.max()), found, rounded)
        return np.unique(found).tolist()

    def probes(self, column: Hashable, most: int = 25) -> list[Any]:
        """Values that occur, from all over the column's range."""
        if levels := self.levels(column):
            return levels
        seen = np.unique(self.values(column))
        return seen[np.unique(np.linspace(0, seen.size - 1, most).round().astype(int))].tolist()

    def matrix(self, profiles: Sequence[Mapping[Any, Any]]) -> Floats:
        """Their rows of the design. A column that none names keeps one subject's value."""
        anyone = {column: self.values(column)[0] for column in self.design.columns}
        rows = [anyone | dict(profile) for profile in profiles]
        return self.design.for_rows(pd.DataFrame({c: [row[c] for row in rows] for c in anyone}))

    def contrasts(
        self,
        column: Hashable,
        values: Sequence[Any],
        reference: Any,
        settings: Sequence[Mapping[Any, Any]],
    ) -> Floats:
        """(settings, values, p): the design's row at each value, less that at the reference."""
        profiles = [{**at, column: value} for at in settings for value in (reference, *values)]
        rows = self.matrix(profiles).reshape(len(settings), 1 + len(values), -1)
        differences = rows[:, 1:] - rows[:, :1]
        return np.where(np.abs(differences) > 1e-13 * np.abs(rows[:, :1]), differences, 0)

    @cached_property
    def periods(self) -> dict[Hashable, dict[Any, tuple[float, float]]]:
        """The columns whose levels are stretches of the time axis, as `Sample.split` makes them;
        and for each level, the start and the end of its stretch. Together they cover the axis."""
        found: dict[Hashable, dict[Any, tuple[float, float]]] = {}
        if (follow_up := self.sample._follow_up).subject is None:
            return found
        seen = follow_up.first_rank <= follow_up.exit_rank
        rows = pd.DataFrame({"first": follow_up.first_rank, "end": follow_up.exit_rank})[seen]
        for column in self.design.columns:
            if len(levels := self.levels(column) or []) < 2:
                continue
            by_level = rows.groupby(self.codes(column)[seen])
            spans = by_level.agg({"first": "min", "end": "max"}).sort_values("first")
            first, end = spans.to_numpy().T
            if len(spans) > 1 and np.all(first[1:] > end[:-1]):
                edges = pairwise([-np.inf, *follow_up.grid[end[:-1]].tolist(), np.inf])
                found[column] = dict(zip((levels[k] for k in spans.index), edges, strict=True))
        return found

    def levels_in(self, name: str) -> dict[Hashable, Any]:
        """The levels that a coefficient is about: those of the row in which its term is largest."""
        row = int(np.abs(self.design.matrix[:, self.design.names.index(name)]).argmax())
        coded = [column for column in self.columns_of(name) if self.levels(column)]
        return {column: pd.Index(self.values(column)[[row]]).tolist()[0] for column in coded}

    @cached_property
    def remarks(self) -> dict[str, str]:
        """For each coefficient that is not the overall effect of its term: where it holds."""
        found = {}
        for block in self.design.blocks:
            columns = self.columns_of(first := block.names[0])
            others = {name for c in columns for name in self.names_with(c)} - set(block.names)
            if others or len(self.design.sources[first]) > 1:
                for name in block.names:
                    places = (self._where(name, column, block) for column in columns)
                    found[name] = next(filter(None, places), NOT_OVERALL)
        return found

    def _where(self, name: str, column: Hashable, block: Block) -> str:
        """A coefficient is a column's effect where the column's other terms vanish, if the levels
        in its own term, with zero or the reference for the rest, make them do so."""
        if column in self.periods or not (modifiers := self.modifiers(column)):
            return ""
        own = self.levels_in(name)
        at = {other: own.get(other, (self.levels(other) or [0])[0]) for other in modifiers}
        reference, *values = self.probes(column)
        try:
            moved = self.contrasts(column, values, reference, [at])[0] != 0
        except DataError:
            return ""
        moved = moved[moved[:, self.design.names.index(name)]].any(axis=0)
        alone = set(compress(self.design.names, moved)) == set(
            block.names if block.is_curve else [name]
        )
        return f"only at {stated(at)}" if alone else ""
