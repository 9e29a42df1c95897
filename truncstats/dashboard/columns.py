"""Which of a sample's columns suit which control."""

from collections.abc import Hashable
from dataclasses import dataclass

import pandas as pd

from truncstats.samples.base import Sample

MOST_GROUPS = 8
_MOST_LEVELS = 50


def is_numeric(column: pd.Series) -> bool:
    return column.dtype.kind in "iufb"


def is_continuous(column: pd.Series) -> bool:
    return is_numeric(column) and column.nunique() > MOST_GROUPS


def covariates(sample: Sample) -> dict[str, Hashable]:
    """The columns without a role that vary and can enter a model, by their labels."""
    frame, roles = sample.frame, set(sample.columns.values())
    frame = frame.loc[:, ~frame.columns.duplicated(keep=False)]
    return {
        str(name): name
        for name, column in frame.items()
        if name not in roles
        and column.dtype.kind not in "mM"
        and 1 < column.nunique() <= (len(frame) if is_numeric(column) else _MOST_LEVELS)
    }


@dataclass(frozen=True)
class Grouping:
    """Groups by a column's values or, for a number with many values, by its thirds."""

    column: Hashable
    thirds: bool

    def of(self, sample: Sample) -> pd.Series:
        column = sample._column(self.column)
        if not self.thirds:
            return column
        thirds = pd.qcut(column, 3, duplicates="drop")
        ranges = column.groupby(thirds, observed=False).agg(["min", "max"]).to_numpy()
        return thirds.cat.rename_categories([f"{low:.6g} to {high:.6g}" for low, high in ranges])


def groupings(sample: Sample) -> dict[str, Grouping]:
    found = {}
    for label, name in covariates(sample).items():
        column = sample._column(name)
        if column.nunique() <= MOST_GROUPS:
            found[label] = Grouping(name, thirds=False)
        elif is_numeric(column):
            found[f"{label} (thirds)"] = Grouping(name, thirds=True)
    return found
