"""Telling apart the reasons why entry can look dependent."""

from collections.abc import Hashable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Self

import numpy as np
import pandas as pd

from truncstats.entry.supremum import SupremumTest, supremum_test
from truncstats.errors import DataError
from truncstats.nonparametric.quasi_independence import (
    QuasiIndependenceTest,
    kendall_test,
)
from truncstats.samples.base import Sample
from truncstats.samples.joining import joined
from truncstats.samples.tables import uniquely_named
from truncstats.samples.terms import Formula
from truncstats.wording import p_equals, rejects, resampled_p

_MOST_COLUMNS, _MOST_LEVELS = 20, 12
_SHRUNK = 0.5  # a cause explains the dependence only if it removes this share of the statistic
_SLIGHT_TAU, _SLIGHT_RANGE = 0.05, 0.03  # the range is of the supremum test, per event
_LEANING = 0.2  # a p-value of Kendall's test that shows a trend, once the other test has rejected
_MOST_TOGETHER = 5
_ENOUGH_ROWS, _ENOUGH_EVENTS = 50_000, 5_000


def _draws(sample: Sample) -> int:
    """Each draw costs a pass over the rows, and a hundred are enough to tell 1% from 5%."""
    return 1000 if len(sample) <= 20_000 else 200 if len(sample) <= 300_000 else 100


def _supremum(sample: Sample, adjust: Formula | None = None) -> SupremumTest:
    return supremum_test(sample, adjust, _draws(sample), seed=0, n_jobs=1)


def _is_slight(test: SupremumTest) -> bool:
    return test.statistic < _SLIGHT_RANGE * test.sample.n_events


def enough_of(sample: Sample) -> Sample:
    """A large sample thinned evenly, for a search whose findings are then checked on it all."""
    step = int(min(len(sample) / _ENOUGH_ROWS, sample._follow_up.event.sum() / _ENOUGH_EVENTS))
    if step < 2:
        return sample
    kept = np.zeros(len(sample), dtype=bool)
    kept[sample._canonical_order(None)[::step]] = True
    return sample._take(kept)


@dataclass(frozen=True, eq=False)
class Evidence:
    """Both tests of quasi-independence. It is rejected if either rejects at 5%."""

    kendall: QuasiIndependenceTest
    supremum: SupremumTest

    @classmethod
    def of(cls, sample: Sample) -> Self:
        if "sampling_weights" in sample.columns:
            raise DataError("The tests of independence do not hold under sampling weights.")
        sample = joined(sample)
        kendall = kendall_test(sample)
        if np.isnan(kendall.pvalue):
            raise DataError("There are too few comparable pairs to test independence.")
        return cls(kendall, _supremum(sample))

    @property
    def monotone(self) -> bool:
        return self.dependent and self.kendall.pvalue < _LEANING

    @property
    def dependent(self) -> bool:
        return rejects(self.kendall.pvalue) or rejects(self.supremum.pvalue)

    @property
    def matters(self) -> bool:
        """In a large cohort the tests also reject a dependence that is too slight to matter."""
        slight = abs(self.kendall.tau) < _SLIGHT_TAU and _is_slight(self.supremum)
        return self.dependent and not slight

    def share_left(self, before: "Evidence") -> float:
        """The share of the earlier dependence that remains, by whichever test first saw it."""
        if before.monotone:
            return abs(self.kendall.tau / before.kendall.tau)
        return self.supremum.statistic / before.supremum.statistic

    def __str__(self) -> str:
        kendall, supremum = self.kendall, self.supremum
        return (
            f"conditional tau {kendall.tau:z.2f}, {p_equals(kendall.pvalue)}; supremum test, "
            f"{resampled_p(supremum.pvalue, supremum.n_boot)}"
        )


def possible_covariates(sample: Sample) -> Iterator[Hashable]:
    """Columns that are nearly complete, and neither identifiers nor the times in another guise."""
    frame, follow_up = sample.frame, sample._follow_up
    frame = uniquely_named(frame)
    outcomes = [follow_up.entry, follow_up.exit, follow_up.exit - follow_up.entry, follow_up.event]
    ranks = pd.DataFrame(np.column_stack(outcomes)).rank()
    for name in frame.columns.difference(sample.columns.values(), sort=False)[:_MOST_COLUMNS]:
        column = frame[name].reset_index(drop=True)
        values, is_number = column.nunique(), column.dtype.kind in "iufb"
        if column.isna().mean() > 0.1 or values < 2 or (values > _MOST_LEVELS and not is_number):
            continue
        if column.dtype.kind in "iu" and values == len(column):
            continue
        own = (column if is_number else pd.Series(column.factorize()[0])).astype(float).rank()
        with np.errstate(all="ignore"):
            likeness = [ranks[rows].corrwith(own[rows]) for rows in (own.notna(), follow_up.event)]
        if not pd.concat(likeness).abs().max() > 0.85:
            yield name


def _share_left(sample: Sample, of_trend: bool, terms: Formula) -> float:
    """A trend shows in the mean of the cumulated residuals, which unlike their range has no floor
    that chance sets."""
    adjusted = supremum_test(sample, terms, 20, seed=0, n_jobs=1)
    plain = supremum_test(adjusted.sample, None, 20, seed=0, n_jobs=1)
    size = np.mean if of_trend else np.ptp
    return float(abs(size(adjusted._paths[0])) / max(abs(size(plain._paths[0])), 1e-12))


def _if_explained(sample: Sample, terms: Formula, left: float) -> SupremumTest | None:
    if left >= 1 - _SHRUNK / 2:
        return None
    test = _supremum(sample, terms)
    return test if not rejects(test.pvalue) or (left < _SHRUNK and _is_slight(test)) else None


def explaining_covariates(
    sample: Sample, adjust: Formula | None, *, of_trend: bool
) -> tuple[SupremumTest | None, list[Hashable]]:
    """The adjusted test, if ``adjust`` removes the dependence; by default, any one column.

    If none does, it also gives the columns that remove it together, if some do.
    """
    sample = joined(sample)
    part = enough_of(sample)
    share_left = partial(_share_left, part, of_trend)
    if adjust is not None:
        return _if_explained(sample, adjust, share_left(adjust)), []
    left = {}
    for name in possible_covariates(part):
        with suppress(DataError):
            left[name] = share_left([name])
    helpful = sorted((name for name in left if left[name] < 0.95), key=left.__getitem__)
    with suppress(DataError):
        if helpful and (test := _if_explained(sample, helpful[:1], left[helpful[0]])):
            return test, []
        for size in range(2, min(len(helpful), _MOST_TOGETHER) + 1):
            if _if_explained(sample, some := helpful[:size], share_left(some)):
                return None, some
    return None, []
