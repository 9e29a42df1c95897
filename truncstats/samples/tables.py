"""Tables and columns of any library and storage type, as plain pandas."""

from importlib import import_module
from importlib.util import find_spec
from numbers import Number
from typing import Any

import numpy as np
import pandas as pd
from pandas.api import types

from truncstats.errors import DataError
from truncstats.wording import count, listing


def _is_foreign(data: object) -> bool:
    return any(
        kind.__module__.partition(".")[0] in ("polars", "pyarrow", "narwhals")
        for kind in type(data).__mro__
    )


def _needs_exact(integers: Any) -> bool:
    """pandas has no integers of 128 bits, and makes floats of the others if one is null."""
    is_long = max(abs(integers.min() or 0), abs(integers.max() or 0)) > 2**53
    return "128" in str(integers.dtype) or (is_long and integers.null_count() > 0)


def _from_narwhals(column: Any) -> pd.Series:
    dtype, narwhals = column.dtype, import_module("narwhals")
    if dtype == narwhals.Enum:
        values = pd.Categorical(column.to_list(), dtype.categories, ordered=True)
    elif column.implementation.is_polars() and dtype == narwhals.Categorical:
        values = column.to_list()  # its categories are in no order that the user chose
    elif dtype.is_integer() and _needs_exact(column):
        values = np.array(column.to_list(), dtype=object)
    elif find_spec("pyarrow") and not (dtype.is_nested() or dtype == narwhals.Object):
        values = column.to_arrow().to_pandas(date_as_object=False)
    else:
        values = column.to_list()
    return plain(pd.Series(values, name=column.name or None))


def to_pandas(data: Any) -> Any:
    """A Polars or Arrow table or column as a pandas one. Anything else comes back as it is."""
    if not _is_foreign(data):
        return data
    narwhals = import_module("narwhals")
    if type(data).__module__.startswith("pyarrow"):
        arrow = import_module("pyarrow")
        if isinstance(data, arrow.Array):
            data = arrow.chunked_array([data])
        elif isinstance(data, arrow.RecordBatch):
            data = arrow.table(data)
    wrapped = narwhals.from_native(data, allow_series=True, pass_through=True)
    if isinstance(wrapped, narwhals.LazyFrame):
        wrapped = wrapped.collect()
    if isinstance(wrapped, narwhals.DataFrame):
        return pd.DataFrame({name: _from_narwhals(wrapped[name]) for name in wrapped.columns})
    return _from_narwhals(wrapped) if isinstance(wrapped, narwhals.Series) else data


def as_frame(table: Any) -> pd.DataFrame:
    frame = to_pandas(table)
    if not isinstance(frame, pd.DataFrame):
        raise TypeError(
            f"Give a pandas or Polars DataFrame, or an Arrow table, not a {type(table).__name__}."
        )
    return frame


def holds_collections(column: pd.Series) -> bool:
    """Lists or records, such as Parquet, Arrow and Polars allow in a cell."""
    if isinstance(column.dtype, pd.ArrowDtype):
        return column.dtype.type in (list, dict)
    if column.dtype != object or not types.infer_dtype(column).startswith(("mixed", "unknown")):
        return False
    return any(issubclass(kind, list | dict | set | np.ndarray) for kind in set(map(type, column)))


def uniquely_named(frame: pd.DataFrame) -> pd.DataFrame:
    """Without the columns that share a name or hold collections: none of those can be asked for."""
    collections = np.array([holds_collections(column) for _, column in frame.items()], dtype=bool)
    return frame.loc[:, ~frame.columns.duplicated(keep=False) & ~collections]


def _plain_numbers(column: pd.Series, present: pd.Series) -> pd.Series:
    floats = present.astype(float)
    if (floats % 1 != 0).any() or any(isinstance(value, float) for value in present):
        return column.where(column.notna(), np.nan).astype(float)
    if floats.abs().max() >= 2**63:
        return column  # identifiers, which floats would merge
    whole = pd.array([None if pd.isna(value) else int(value) for value in column], dtype="Int64")
    return pd.Series(whole, column.index, name=column.name)


def plain(column: pd.Series) -> pd.Series:
    """The same values in pandas' usual types, if Arrow or Python objects hold them."""
    if isinstance(column.dtype, pd.ArrowDtype):
        stored = import_module("pyarrow").array(column.array)
        values = stored.to_pandas(date_as_object=False, integer_object_nulls=True)
        column = values.set_axis(column.index).rename(column.name)
    elif isinstance(column.dtype, pd.SparseDtype):
        column = column.sparse.to_dense()
    if column.dtype != object or types.infer_dtype(column) == "string":
        return column
    present = column.dropna()
    kind = types.infer_dtype(present)
    if kind in ("timedelta", "timedelta64"):
        return pd.to_timedelta(column.where(column.notna(), pd.NaT))
    if kind == "boolean":
        return column.where(column.notna(), None).astype("boolean")
    if len(present) and all(isinstance(value, Number) for value in present):
        return _plain_numbers(column, present)
    return column


def _has_no_labels(values: pd.Series) -> bool:
    return values.index.equals(pd.RangeIndex(len(values)))


def by_label(values: pd.Series, index: pd.Index, argument: str, rows: int) -> pd.Series | None:
    """The values of the rows in ``index``; None if the Series has no labels to go by.

    ``rows`` is the length at which it could also be meant by position.
    """
    if values.index.equals(index):
        return values
    found = index.isin(values.index)
    if not found.all() and _has_no_labels(values):
        return None
    if not found.all():
        missing = index[~found]
        cause = f"has no value for {count(len(missing), 'row')} ({listing(missing, 3)})"
    elif values.index.is_unique and (index.is_unique or len(values) not in (len(index), rows)):
        return values.loc[index]
    else:
        cause = "cannot be matched to the rows, because their labels repeat"
    raise DataError(
        f"{argument} is a Series that {cause}. Give it the table's own index, or pass "
        ".to_numpy() if it is in the order of the rows."
    )
