"""What the other layers may know of a sample beyond its public attributes."""

from collections.abc import Hashable
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from truncstats.arrays import Bools, Floats, Ints
from truncstats.samples.base import Sample
from truncstats.samples.follow_up import FollowUp
from truncstats.wording import hazard_name

S = TypeVar("S", bound=Sample)


def follow_up_of(sample: Sample) -> FollowUp:
    return sample._follow_up


def times_by_role(sample: Sample) -> dict[str, np.ndarray]:
    return sample._times_by_role()


def source_of(sample: Sample) -> pd.DataFrame:
    """Every row that the user gave. Not a copy."""
    return sample._source


def rows_of(sample: Sample) -> Ints:
    """The positions in the source of the rows in use."""
    return sample._rows


def column_of(sample: Sample, name: Hashable) -> pd.Series:
    return sample._column(name)


def per_row(sample: Sample, values: Any, argument: str) -> pd.Series:
    """A column given by name, or as values."""
    return sample._per_row(values, argument)


def take_rows(sample: S, rows: Bools) -> S:
    return sample._take(rows)


def without_missing(sample: S, columns: pd.DataFrame) -> tuple[S, Bools]:
    """Leave out the rows that lack a value in ``columns``; also say which rows stay."""
    return sample._without_missing(columns)


def canonical_order(sample: Sample, covariates: Floats | None) -> Ints:
    return sample._canonical_order(covariates)


def with_attributes(sample: S, **attributes: Any) -> S:
    return sample._replace(**attributes)


def starting_at(sample: S, time: float) -> S:
    """Without the rows that end by ``time``, which go to ``excluded``."""
    return sample._starting_at(time)


def entered_by(sample: Sample) -> Ints:
    """For every row of the source, the row from whose entry the lag is counted."""
    return sample._entry_rows()


def causes_of(sample: Sample) -> Ints:
    """Each row's kind of competing event, numbered from 1; zero if it ends in none."""
    return sample._cause_codes()


def cause_labels(sample: Sample) -> tuple[Any, ...]:
    """The event column's value for each kind of competing event."""
    return sample._cause_labels


def hazard_of(sample: Sample) -> str:
    """What the hazard of the sample's event is called."""
    if sample.competing_value is not None:
        return "cause-specific hazard"
    return hazard_name(sample._follow_up.reverse)


def origin_of(sample: Sample) -> object:
    return sample._origin


def lag_of(sample: Sample) -> float:
    """How much later than the frame says everyone enters."""
    return sample._lag


def time_name(sample: Sample) -> str:
    return sample._time_name


def bound_label(sample: Sample) -> str:
    return sample._bound_label


def read_bound(sample: Sample, frame: pd.DataFrame) -> Floats:
    """The entry times or limits of new rows."""
    return sample._read_bound(frame)
