"""Which of a sample's columns suit which control."""

import re
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from truncstats.dashboard.sharing.code import Source, call, literal
from truncstats.errors import DataError
from truncstats.nonparametric.describe import usual_columns
from truncstats.samples.base import Sample
from truncstats.samples.dates import origin_column
from truncstats.samples.identifiers import is_identifier
from truncstats.samples.recode import recode
from truncstats.samples.tables import uniquely_named
from truncstats.wording import digits_apart

MOST_GROUPS = 8
_MOST_LEVELS = 50
_distinct: WeakKeyDictionary[Sample, dict[Hashable, tuple[int, bool]]] = WeakKeyDictionary()


def is_numeric(column: pd.Series) -> bool:
    return column.dtype.kind in "iufb"


def is_continuous(column: pd.Series) -> bool:
    return is_numeric(column) and _distinct_values(column) > MOST_GROUPS


def _distinct_values(column: pd.Series) -> int:
    """For a measurement, a lower bound will do, and a large file's count would hold the page up."""
    first = column.head(2000).nunique()
    return first if column.dtype.kind == "f" and first > 4 * _MOST_LEVELS else column.nunique()


def _free_columns(sample: Sample) -> dict[Hashable, tuple[int, bool]]:
    """For each column without a role: how many values it has, and whether they are numbers."""
    if sample not in _distinct:
        frame, roles = sample.frame, set(sample.columns.values())
        if (origin := origin_column(frame, sample._origin)) is not None:
            roles.add(origin.name)
        _distinct[sample] = {
            name: (_distinct_values(column), is_numeric(column))
            for name, column in uniquely_named(frame).items()
            if name not in roles and column.dtype.kind not in "mM"
        }
    return _distinct[sample]


def covariates(sample: Sample) -> dict[str, Hashable]:
    """The columns that vary and can enter a model, by their labels."""
    return {
        str(name): name
        for name, (values, numeric) in _free_columns(sample).items()
        if values > 1 and (numeric or values <= min(_MOST_LEVELS, len(sample) - 1))
    }


def regressors(sample: Sample) -> dict[str, Hashable]:
    """The covariates, and the entry if its column holds each subject's own time of entry."""
    plain = sample._origin is None and sample._follow_up.subject is None
    if sample.design == "left-truncated" and plain:
        name = sample.columns["entry"]
        if is_numeric(column := sample._column(name)) and _distinct_values(column) > 1:
            return {**covariates(sample), str(name): name}
    return covariates(sample)


def n_values(sample: Sample, covariate: Hashable) -> int:
    known = _free_columns(sample).get(covariate)
    return known[0] if known else _distinct_values(sample._column(covariate))


@dataclass(frozen=True)
class Grouping:
    """Groups by a column's values or, for a number with many values, by its thirds."""

    column: Hashable
    thirds: bool
    rows_are_subjects: bool = True

    def of(self, sample: Sample) -> pd.Series:
        column = sample._column(self.column)
        if not self.thirds:
            return column
        if self.rows_are_subjects:
            thirds = pd.qcut(column.rank(method="min"), 3, duplicates="drop")
        else:
            thirds = recode(sample, self.column, quantiles=3)._column(self.column)
        thirds = thirds.cat.remove_unused_categories()
        ranges = column.groupby(thirds, observed=True).agg(["min", "max"]).to_numpy()
        digits = digits_apart(ranges[:, 0])
        return thirds.cat.rename_categories(
            [f"{low:.{digits}g} to {high:.{digits}g}" for low, high in ranges]
        )

    @property
    def _values_code(self) -> str:
        return f"sample.frame[{literal(self.column)}]"

    def code(self) -> Any:
        """The ``by`` argument."""
        if self.thirds and not self.rows_are_subjects:
            recoded = call("ts.recode", Source("sample"), self.column, quantiles=3)
            return Source(f"{recoded}.frame[{literal(self.column)}]")
        ranks = Source(f"{self._values_code}.rank(method='min')")
        return call("pd.qcut", ranks, 3, duplicates="drop") if self.thirds else self.column

    def subset_code(self, part: Sample) -> str:
        values = part._column(self.column)
        condition = f"{self._values_code} == {literal(values.iloc[0])}"
        if self.thirds:
            condition = call(f"{self._values_code}.between", values.min(), values.max())
        return f"sample = sample.subset({condition})"


def groupings(sample: Sample) -> dict[str, Hashable]:
    """The columns that can make groups, by their labels. Row numbers and ids come last, so that
    they are no default."""
    found: dict[str, Hashable] = {}
    last: dict[str, Hashable] = {}
    for label, name in covariates(sample).items():
        values, numeric = _free_columns(sample)[name]
        if values <= MOST_GROUPS:
            found[label] = name
        elif numeric:
            names_rows = values == len(sample) and is_identifier(sample._column(name))
            (last if names_rows else found)[f"{label} (thirds)"] = name
    return found | last


def listed_once(sample: Sample) -> list[Hashable] | None:
    """The baseline table's columns without any 0/1 copy of another; None if there is no copy."""
    usual = usual_columns(sample)
    binary = {
        name: pd.factorize(sample._column(name))[0]
        for name in usual
        if _free_columns(sample).get(name, (0,))[0] == 2
    }
    words = {codes.tobytes() for n, codes in binary.items() if not _free_columns(sample)[n][1]}
    copies = [n for n in binary if _free_columns(sample)[n][1] and binary[n].tobytes() in words]
    return [name for name in usual if name not in copies] if copies else None


def categories(sample: Sample) -> dict[str, Hashable]:
    """Those of them that have few values as they stand."""
    return {
        k: name for k, name in groupings(sample).items() if n_values(sample, name) <= MOST_GROUPS
    }


def clusterings(sample: Sample) -> dict[str, Hashable]:
    """The columns with enough groups for a robust error, and several rows to some of them."""
    return {
        str(name): name
        for name, (values, _) in _free_columns(sample).items()
        if MOST_GROUPS < values < len(sample)
        if (column := sample._column(name)).dtype.kind != "f" or (column.dropna() % 1 == 0).all()
    }


def grouping(sample: Sample, column: Hashable) -> Grouping:
    one_each = sample._follow_up.subject is None and "weights" not in sample.columns
    return Grouping(column, n_values(sample, column) > MOST_GROUPS, one_each)


def groups_of(sample: Sample, column: Hashable | None) -> pd.Series | None:
    """The ``by`` argument, for a column that may be None."""
    return None if column is None else grouping(sample, column).of(sample)


def round_step(rough: float) -> float:
    """The nearest of 1, 2 and 5 times a power of ten."""
    if not rough > 0:
        return 1.0
    power = 10.0 ** np.floor(np.log10(rough))
    return float(power * min([1, 2, 5, 10], key=lambda times: abs(np.log(times * power / rough))))


def numbers_in(text: str, most: int = 20) -> list[float]:
    """Of a typed list. A comma between digits could be a decimal one, so it must be spaced."""
    parts = [part for part in re.split(r"\s*;\s*|,\s+|\s+", text.strip(" ,;")) if part]
    if len(parts) == 1 and parts[0].count(",") > 1:
        parts = parts[0].split(",")
    if len(parts) > most or not all(re.fullmatch(r"[-+]?(\d{1,15}\.?\d*|\.\d+)", p) for p in parts):
        wanted = "a number, like 2.5" if most == 1 else f"up to {most} numbers, like 60, 70, 82.5"
        raise DataError(f"{text!r} cannot be read. Write {wanted}.")
    return list(map(float, parts))


def usual_covariate(sample: Sample) -> list[Hashable]:
    """The one that a user's own data open on. An identifier never is."""
    names = sorted(
        covariates(sample).values(), key=lambda name: n_values(sample, name) > MOST_GROUPS
    )
    return next(([name] for name in names if not is_identifier(sample._column(name))), [])
