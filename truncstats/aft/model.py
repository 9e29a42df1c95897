"""The model g(T) = beta'X + gamma g(entry) + error on the user's scale, g being log or identity."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from truncstats.arrays import Floats
from truncstats.caching import cached_property
from truncstats.errors import DataError
from truncstats.notes import Note, Remedy
from truncstats.samples.base import Sample
from truncstats.samples.follow_up import FollowUp
from truncstats.samples.formulas import Design, independent_columns
from truncstats.wording import count, listing

GAMMA = "truncation"


@dataclass(frozen=True, eq=False)
class AftModel:
    """In a right-truncated sample ``entry`` is the limit."""

    follow_up: FollowUp
    entry: Floats  # (n,) transformed by g
    exit: Floats  # (n,) transformed by g
    regressors: Floats  # (n, k) the covariates, then the entry if dependent
    dependent: bool
    log: bool

    @classmethod
    def of(cls, sample: Sample, design: Design, dependent: bool, log: bool) -> Self:
        follow_up = sample._follow_up
        entry, exit = follow_up.flip(follow_up.entry), follow_up.flip(follow_up.exit)
        if log:
            _check_positive(sample, entry, exit, dependent)
            entry, exit = _log(entry), _log(exit)
        regressors = np.column_stack([design.matrix, entry]) if dependent else design.matrix
        if dependent and len(independent_columns(regressors)) < regressors.shape[1]:
            cause = (
                "The truncation time is constant, or determined by the covariates, so its own "
                "effect cannot be estimated."
            )
            advice = "Take it out of the covariates, or fit the model with {dependent}."
            raise DataError(Note("entry-determined", cause, Remedy(advice, dependent=False)))
        return cls(follow_up, entry, exit, regressors, dependent, log)

    def transform(self, times: Floats) -> Floats:
        return _log(times) if self.log else times

    @cached_property
    def centre(self) -> Floats:
        return np.average(self.regressors, axis=0, weights=self.follow_up.weight)

    def residuals(self, params: Floats, *, adjusted: bool = False) -> FollowUp:
        """The residual sample. ``adjusted`` shows it as the times of the average subject."""
        shift = ((self.regressors - adjusted * self.centre) * params).sum(axis=1)
        entry, exit = self.entry - shift, self.exit - shift
        if adjusted and self.log:
            entry, exit = np.exp(np.minimum([entry, exit], 700))
        return FollowUp.from_times(
            entry if self.follow_up.truncated else None,
            exit,
            self.follow_up.event,
            self.follow_up.weight,
            at_risk_on_entry=self.follow_up.at_risk_on_entry,
            reverse=self.follow_up.reverse,
        )


def _log(times: Floats) -> Floats:
    with np.errstate(divide="ignore"):
        return np.log(np.maximum(times, 0))


def _check_positive(sample: Sample, entry: Floats, exit: Floats, dependent: bool) -> None:
    index, columns = sample._source.index[sample._rows], sample.columns
    logged = {columns.get("exit", columns.get("time", "exit")): exit}
    if dependent and "entry" in columns:
        logged[columns["entry"]] = entry
    for name, times in logged.items():
        if (bad := times <= 0).any():
            where = f"{count(int(bad.sum()), 'row')} ({listing(index[bad])})"
            cause = f"{name!r} is zero or negative in {where}, and has no logarithm."
            advice = "Model the times themselves, with {log}."
            if times is entry:
                advice += " The model of independent entry needs no such logarithm."
            raise DataError(Note("no-logarithm", cause, Remedy(advice, log=False)))
