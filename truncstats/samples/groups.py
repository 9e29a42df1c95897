"""Splitting a sample by the values of a column."""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from typing import Any

import pandas as pd

from truncstats.arrays import Bools, Ints
from truncstats.errors import DataError
from truncstats.samples.base import Sample
from truncstats.samples.columns import refuse_changes

MAX_GROUPS = 200


@dataclass(frozen=True, eq=False)
class Groups:
    sample: Sample  # without the rows whose group is missing
    kept: Bools  # which rows of the sample that was split are still there
    column: Hashable
    labels: list[Hashable]
    codes: Ints  # (n,) positions in labels

    @property
    def name(self) -> str:
        return str(self.column)

    def __iter__(self) -> Iterator[tuple[Hashable, Bools]]:
        return ((label, self.codes == code) for code, label in enumerate(self.labels))


def as_categories(column: pd.Series) -> pd.Categorical:
    """The values that occur, in the column's own order of categories, or else sorted."""
    categories = pd.Categorical(column)
    if isinstance(column.dtype, pd.CategoricalDtype):
        return categories.remove_unused_categories()
    if categories.categories.is_monotonic_increasing:
        return categories
    return categories.reorder_categories(sorted(categories.categories, key=str))


def split(
    sample: Sample, by: Any, most: int | None = MAX_GROUPS, *, may_change: bool = False
) -> Groups:
    """Group by a column name, or by one value for each row.

    Unless it ``may_change``, all the rows of a subject must be in one group.
    """
    column, follow_up = sample._per_row(by, "group"), sample._follow_up
    if follow_up.subject is not None and not may_change:
        last = follow_up.subjects.last[follow_up.subjects.codes]
        refuse_changes(column, sample._column(sample.columns["id"]), last)
    sample, kept = sample._without_missing(column.to_frame())
    categories = as_categories(column[kept])
    if most is not None and len(categories.categories) > most:
        raise DataError(
            f"{column.name!r} has {len(categories.categories):,} distinct values, and at most "
            f"{most} groups can be compared. Bin it first, for example with pandas.qcut."
        )
    name = "group" if column.name is None else column.name
    return Groups(sample, kept, name, categories.categories.tolist(), categories.codes.astype(int))
