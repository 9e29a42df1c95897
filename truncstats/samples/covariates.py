"""Columns as formulaic needs them, and its failures in the user's terms."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import pandas as pd
from formulaic.errors import FormulaicError
from pandas.api import types

from truncstats.arrays import Bools, Floats
from truncstats.errors import DataError
from truncstats.samples.base import Sample
from truncstats.samples.groups import as_categories
from truncstats.samples.terms import SafeFormula
from truncstats.wording import listing

_MOST_COPIES = 1_000_000


def starts_a_value(sample: Sample, columns: pd.DataFrame) -> Bools:
    """The rows that do not just repeat these columns from the subject's row before."""
    if sample._follow_up.subject is None:
        return np.ones(len(sample), dtype=bool)
    previous = sample._follow_up.subjects.previous
    codes = [pd.factorize(column)[0] for _, column in columns.items()]
    return np.any([previous < 0, *(each != each[previous] for each in codes)], axis=0)


def as_subjects(sample: Sample, columns: pd.DataFrame) -> pd.DataFrame:
    """The rows from which to take a mean or a knot, so that neither splitting a subject's
    follow-up nor writing equal rows as one weighted row changes it."""
    copies = sample._follow_up.frequency * starts_a_value(sample, columns)
    if not np.allclose(copies, np.rint(copies)) or copies.sum() > max(_MOST_COPIES, len(columns)):
        copies = np.ceil(copies * (max(_MOST_COPIES, len(columns)) / copies.sum()))
    return columns.take(np.repeat(np.arange(len(columns)), np.rint(copies).astype(np.intp)))


def prepare(column: pd.Series) -> Any:
    """Numbers as plain arrays and everything else as categories, whatever pandas called them."""
    column = column.infer_objects()
    if column.dtype.kind in "mM" or (
        column.dtype == object and types.infer_dtype(column) in ("date", "datetime")
    ):
        raise DataError(
            f"The covariate {column.name!r} holds dates or durations. Turn it into a number, such "
            "as a calendar year or an age."
        )
    if column.dtype == object and len({isinstance(value, str) for value in column.unique()}) > 1:
        words = listing(value for value in column.unique() if isinstance(value, str))
        raise DataError(
            f"The covariate {column.name!r} mixes numbers with {words}. Correct those cells, or "
            "make the whole column text if it holds categories."
        )
    if types.is_numeric_dtype(column):
        # Small integers stay integers, so that C(stage) reads stage[T.2]; large ones would
        # overflow in an interaction.
        small = column.dtype.kind in "iub" and np.abs(column.to_numpy(dtype=float)).max() < 10_000
        return column.to_numpy(dtype=np.int64 if small else float)
    return as_categories(column)


@contextmanager
def explained(formula: SafeFormula) -> Iterator[None]:
    """Around the evaluation of a formula, which is the user's own code."""
    try:
        with np.errstate(all="ignore"):
            yield
    except (FormulaicError, TypeError, ValueError, NameError, AttributeError, KeyError) as error:
        cause = formula.label(str(error)).rstrip(".")
        raise DataError(
            f"The covariates cannot be computed: {cause}. Check the names, and that only numeric "
            "columns are transformed."
        ) from error


def evaluate(spec: Any, data: pd.DataFrame, formula: SafeFormula) -> Any:
    with explained(formula):
        return spec.get_model_matrix(data, output="numpy", na_action="ignore")


def check_finite(matrix: Floats, names: list[str], index: pd.Index) -> None:
    finite = np.isfinite(matrix)
    if not finite.all():
        column = int(np.argmin(finite.all(axis=0)))
        raise DataError(
            f"The covariate {names[column]!r} is infinite or undefined in rows "
            f"{listing(index[~finite[:, column]])}. Correct or remove them, or use another "
            "transform (a logarithm needs positive values)."
        )
