"""Telling apart the reasons why entry can look dependent."""

from collections.abc import Hashable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from truncstats.entry.since_entry import HazardSinceEntry, hazard_since_entry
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
_SHARP_PEAK = 8  # times the late hazard
_SHRUNK = 0.5  # a cause explains the dependence only if it removes this share of the statistic


def _draws(sample: Sample) -> int:
    return 1000 if len(sample) <= 20_000 else 200


def _supremum(sample: Sample, adjust: Formula | None = None) -> SupremumTest:
    return supremum_test(sample, adjust, _draws(sample), seed=0, n_jobs=1)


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
        return rejects(self.kendall.pvalue)

    @property
    def dependent(self) -> bool:
        return self.monotone or rejects(self.supremum.pvalue)

    def share_left(self, before: "Evidence") -> float:
        """Of the dependence, by whichever test first saw it."""
        if before.monotone:
            return abs(self.kendall.tau / before.kendall.tau)
        return self.supremum.statistic / before.supremum.statistic

    def __str__(self) -> str:
        kendall, supremum = self.kendall, self.supremum
        return (
            f"conditional tau {kendall.tau:z.2f}, {p_equals(kendall.pvalue)}; supremum test, "
            f"{resampled_p(supremum.pvalue, supremum.n_boot)}"
        )


@dataclass(frozen=True, eq=False)
class EarlyEvents:
    """Too many events just after entry, and what is left once they are set aside."""

    bands: HazardSinceEntry
    lag: float
    after: Evidence
    explains: bool


def early_events(sample: Sample, evidence: Evidence) -> EarlyEvents | None:
    with suppress(DataError):
        bands = hazard_since_entry(sample)
        excess = (bands.conf_int()["lower"] > 0).to_numpy()
        # Any negative dependence raises the early bands, but by degrees; illness makes a peak.
        if not excess[0] or bands.params.iloc[0] < np.log(1.5):
            return None
        found, lags = [], list(bands.cuts[: 1 + (len(bands.cuts) == 3 and excess[1])])
        if bands.params.iloc[0] > np.log(_SHARP_PEAK):
            # The cuts follow the events, so many early ones draw them into the peak itself.
            lags += [lag for times in (2, 4, 8) if (lag := times * lags[-1]) < bands.cuts[-1]]
        for lag in lags:
            after = Evidence.of(sample.delay_entry(lag))
            explains = not after.dependent and after.share_left(evidence) < _SHRUNK
            found.append(EarlyEvents(bands, lag, after, explains))
            if explains:
                return found[-1]
        return found[0]
    return None


def _possible_covariates(sample: Sample) -> Iterator[Hashable]:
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


def explaining_covariates(sample: Sample, adjust: Formula | None) -> SupremumTest | None:
    """The adjusted test, if ``adjust`` removes the dependence; by default, any one column."""
    sample = joined(sample)
    choices = [[name] for name in _possible_covariates(sample)] if adjust is None else [adjust]
    best, least = None, 1 - _SHRUNK / 2
    for terms in choices:
        try:
            adjusted = supremum_test(sample, terms, 20, seed=0, n_jobs=1)
            plain = supremum_test(adjusted.sample, None, 20, seed=0, n_jobs=1)
        except DataError:
            if adjust is not None:
                raise
            continue
        if (left := adjusted.statistic / plain.statistic) < least:
            best, least = terms, left
    test = None if best is None else _supremum(sample, best)
    return test if test is not None and not rejects(test.pvalue) else None
