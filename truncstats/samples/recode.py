"""Preparing a column for analysis: codes for missing values, groups, merged levels, a reference."""

from collections.abc import Hashable, Mapping, Sequence
from itertools import pairwise
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from truncstats.arrays import Floats, weighted_quantile
from truncstats.errors import DataError, check_count
from truncstats.samples.base import Sample
from truncstats.samples.columns import as_floats, get_column, is_missing
from truncstats.samples.covariates import starts_a_value
from truncstats.samples.groups import MAX_GROUPS, as_categories
from truncstats.samples.tables import as_frame
from truncstats.wording import digits_apart, listing

_Data = TypeVar("_Data", Sample, pd.DataFrame)


def _listed(values: Any) -> list[Any]:
    return list(values) if pd.api.types.is_list_like(values) else [values]


def _without_codes(column: pd.Series, codes: list[Any]) -> pd.Series:
    if absent := [code for code in codes if not column.isin([code]).any()]:
        raise DataError(
            f"{column.name!r} never has the value {listing(absent)}. Give its codes as they are "
            "written in the column."
        )
    left = column.mask(column.isin(codes))
    if left.dtype.kind == "O" and not isinstance(left.dtype, pd.CategoricalDtype):
        numbers = as_floats(left)  # a word such as "refused" had made the column text
        words = np.isnan(as_floats(pd.Series(codes, dtype=object))).any()
        if words and np.array_equal(np.isnan(numbers), is_missing(left)):
            return pd.Series(numbers, column.index, name=column.name)
    return left


def _numbers(column: pd.Series) -> Floats:
    if column.dtype.kind not in "iuf":
        raise DataError(
            f"{column.name!r} does not hold numbers, so it cannot be cut. Merge its levels instead."
        )
    return as_floats(column)


def _cut(column: pd.Series, cuts: Floats, closed_above: bool) -> pd.Series:
    values = _numbers(column)
    digits = digits_apart(cuts)
    # A typed cut-point is shown as typed, and a quantile to a few digits.
    ends = [f"{float(f'{c:.{digits}g}') if closed_above else c:.12g}" for c in cuts]
    below, start, above = ("≤", "> ", ">") if closed_above else ("<", "", "≥")
    inner = [f"{start}{low} to {below} {high}" for low, high in pairwise(ends)]
    codes = np.searchsorted(cuts, values, "left" if closed_above else "right")
    groups = pd.Categorical.from_codes(
        np.where(np.isnan(values), -1, codes),
        [f"{below} {ends[0]}", *inner, f"{above} {ends[-1]}"],
    )
    return pd.Series(groups.remove_unused_categories(), column.index, name=column.name)


def _cut_points(cuts: Any) -> Floats:
    points = as_floats(pd.Series(_listed(cuts), dtype=object))
    if not 0 < points.size < MAX_GROUPS or not np.isfinite(points).all():
        raise ValueError(f"cuts must be a list of 1 to {MAX_GROUPS - 1} numbers, not {cuts!r}.")
    return np.unique(points)


def _quantile_points(column: pd.Series, groups: int, weight: Floats) -> Floats:
    check_count("quantiles", groups, 2)
    values, groups = _numbers(column), min(groups, MAX_GROUPS)
    known = np.isfinite(values) & (weight > 0)
    if not known.any():
        raise DataError(f"{column.name!r} has no values to group. Choose another column.")
    shares = (np.arange(1, groups) / groups).tolist()
    return np.unique(weighted_quantile(values[known], weight[known], shares))


def _as_levels(column: pd.Series) -> pd.Series:
    column = column.mask(is_missing(column))
    if column.dtype.kind == "f" and (column.dropna() % 1 == 0).all() and column.abs().max() < 1e15:
        column = column.astype("Int64")  # stage 2, and not stage 2.0
    return pd.Series(as_categories(column), column.index, name=column.name)


def _check_levels(column: pd.Series, wanted: Sequence[Any]) -> None:
    levels = column.cat.categories.tolist()
    if unknown := [level for level in wanted if level not in levels]:
        raise DataError(
            f"{column.name!r} has no level {listing(unknown)}. Choose from {listing(levels, 12)}."
        )


def _merged(column: pd.Series, merge: Mapping[Hashable, Any]) -> pd.Series:
    pairs = [(old, new) for new, olds in merge.items() for old in _listed(olds)]
    _check_levels(column, [old for old, _ in pairs])
    if len(names := dict(pairs)) < len(pairs):
        raise ValueError("merge names a level twice. Put each level in one group.")
    new = [names.get(level, level) for level in column.cat.categories.tolist()]
    places = np.append(pd.factorize(pd.Series(new, dtype=object))[0], -1)
    levels = pd.Categorical.from_codes(places[column.cat.codes], list(dict.fromkeys(new)))
    return pd.Series(levels, column.index, name=column.name)


def recode(
    data: _Data,
    column: Hashable,
    *,
    missing: Any = None,
    cuts: Sequence[float] | None = None,
    quantiles: int | None = None,
    categories: bool = False,
    merge: Mapping[Hashable, Any] | None = None,
    reference: Hashable | None = None,
    name: Hashable | None = None,
) -> _Data:
    """Prepare one column for analysis: mark missing codes, form groups, or set a reference level.

    Several changes may be asked for at once, and are made in the order of the arguments.

    Parameters
    ----------
    data
        A sample or a table. It is not changed.
    column
        The name of the column to prepare.
    missing
        Values that stand for a missing one, such as ``[999, "refused"]``.
    cuts
        Cut-points. A value equal to one goes into the group above it.
    quantiles
        In place of ``cuts``: a number of groups with about equally many subjects.
    categories
        Treat each number as a level.
    merge
        New levels with the old ones that they take in: ``{"late": [3, 4]}``.
    reference
        The level with which the others are compared.
    name
        Add the result under this name. A sample's times can be recoded only so.

    Returns
    -------
    Sample or pandas.DataFrame
        A copy of ``data`` with the prepared column.

    Examples
    --------
    >>> import pandas as pd
    >>> import truncstats as ts
    >>> frame = pd.DataFrame({"bmi": [22, 27, 31, 33, 999]})
    >>> groups = ts.recode(frame, "bmi", missing=[999], cuts=[25, 30])
    >>> groups.bmi.value_counts(sort=False).tolist()
    [1, 1, 2]
    """
    is_sample, name = isinstance(data, Sample), column if name is None else name
    frame = data._source if is_sample else as_frame(data)
    if is_sample and name in data.columns.values():
        raise DataError(
            f"{name!r} has a role in the sample. Give name= for a new column, or recode the table "
            "before building the sample."
        )
    if name != column and name in frame.columns:
        raise DataError(f"There is a column {name!r} already. Give another name=.")
    if cuts is not None and quantiles is not None:
        raise ValueError("Give one of cuts= and quantiles=.")
    values = get_column(frame, column)
    if missing is not None:
        values = _without_codes(values, _listed(missing))
    if cuts is not None:
        values = _cut(values, _cut_points(cuts), closed_above=False)
    if quantiles is not None:
        weight: Floats = np.ones(len(frame))
        if is_sample:
            counted = starts_a_value(data, values.take(data._rows).to_frame())
            weight = np.bincount(data._rows, data._follow_up.weight * counted, len(frame))
        values = _cut(values, _quantile_points(values, quantiles, weight), closed_above=True)
    if categories or merge or reference is not None:
        values = _as_levels(values)
    if merge:
        values = _merged(values, merge)
    if reference is not None:
        _check_levels(values, [reference])
        levels = values.cat.categories
        first = np.argsort([level != reference for level in levels], kind="stable")
        values = values.cat.reorder_categories(levels[first], ordered=False)
    frame = frame.copy()
    frame[name] = values.array
    return data._replace(_source=frame) if is_sample else frame
