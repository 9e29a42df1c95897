"""The supremum test: martingale residuals, cumulated in order of entry (Lin, Wei and Ying 1993)."""

from dataclasses import dataclass
from functools import partial
from typing import Self

import numpy as np
import pandas as pd

from truncstats.arrays import Floats, Ints
from truncstats.errors import DataError, check_count
from truncstats.hazards.cox_likelihood import PartialLikelihood
from truncstats.inference.parallel import generator_for, map_indices
from truncstats.inference.results import TestResult
from truncstats.kernels.jit import kernel
from truncstats.samples.base import Sample, require_events
from truncstats.samples.follow_up import FollowUp
from truncstats.samples.formulas import build_design
from truncstats.samples.terms import Formula
from truncstats.wording import listing, number, rejects, resampled_p

_BLOCK = 20  # draws that share a random stream
_MOST_POINTS = 300  # of each path that is kept for the plot


@kernel
def _path(
    multipliers: Floats,
    events: tuple[Ints, Ints, Floats],
    subjects: tuple[Ints, Ints, Ints, Floats],
    at_risk: Floats,
    n_entries: int,
) -> Floats:
    """The cumulated residuals if each event counted by its multiplier.

    ``events`` are their entries, steps and sizes; ``subjects`` their entries, the first step at
    risk and that after the last, and their weighted risks.
    """
    path, hazard = np.zeros(n_entries), np.zeros(at_risk.size + 1)
    entry, step, size = events
    for event in range(entry.size):
        amount = multipliers[event] * size[event]
        path[entry[event]] += amount
        hazard[step[event] + 1] += amount
    for position in range(at_risk.size):
        hazard[position + 1] = hazard[position] + hazard[position + 1] / at_risk[position]
    entry, first, stop, risk = subjects
    for row in range(entry.size):
        path[entry[row]] -= risk[row] * (hazard[stop[row]] - hazard[first[row]])
    for position in range(1, n_entries):
        path[position] += path[position - 1]
    return path


@dataclass(frozen=True, eq=False)
class ResidualProcess:
    """A Cox model's residuals by entry, on distinct rows so that chance ignores their order."""

    entries: Floats  # (a,) on the user's axis
    observed: Floats  # (a,)
    _events: tuple[Ints, Ints, Floats]
    _subjects: tuple[Ints, Ints, Ints, Floats]
    _at_risk: Floats
    _scores: Floats  # (events, p) what each adds to the estimate of beta
    _drift: Floats  # (a, p) how the path falls with beta

    @classmethod
    def of(cls, follow_up: FollowUp, covariates: Floats) -> Self:
        rows, kinds = follow_up.distinct_rows(covariates)
        follow_up = follow_up.take(rows).reweighted(np.bincount(kinds, follow_up.weight))
        cox = PartialLikelihood.of(follow_up, covariates[rows], efron=False, strata=None)
        maximum, infinite = cox.maximise()
        if infinite.any():
            raise DataError(
                "A covariate separates the events, so its Cox model has no estimate. Merge its "
                "rare categories, or do not adjust for it."
            )
        ranks, entry = np.unique(follow_up.entry_rank[cox.rows], return_inverse=True)
        step, size = cox.stop[cox.event] - 1, np.sqrt(cox.weight[cox.event])
        schoenfeld, scores = cox.residuals(maximum.beta)
        drift = np.zeros((ranks.size, covariates.shape[1]))
        np.add.at(drift, entry, (schoenfeld - scores) * cox.weight[:, None])
        events, risk = (entry[cox.event], step, size), cox.weight * cox.relative_risk(maximum.beta)
        subjects = entry, cox.first, cox.stop, risk
        at_risk = np.bincount(step, size**2) / maximum.table[:, 0]
        return cls(
            follow_up.flip(follow_up.grid[ranks]),
            _path(size, events, subjects, at_risk, ranks.size),
            events,
            subjects,
            at_risk,
            (schoenfeld[cox.event] * size[:, None]) @ np.linalg.inv(maximum.information),
            np.cumsum(drift, axis=0),
        )

    @property
    def statistic(self) -> float:
        return float(np.ptp(self.observed))

    def drawn(self, generator: np.random.Generator) -> Floats:
        """A path as it might be under quasi-independence."""
        multipliers = generator.standard_normal(len(self._scores))
        path = _path(multipliers, self._events, self._subjects, self._at_risk, self.entries.size)
        return path - self._drift @ (multipliers @ self._scores) if self._drift.size else path

    def _ranges(self, seed: int, block: int) -> list[float]:
        generator = generator_for(seed, block)
        return [float(np.ptp(self.drawn(generator))) for _ in range(_BLOCK)]

    def pvalue(self, n_boot: int, seed: int, n_jobs: int) -> float:
        blocks = map_indices(partial(self._ranges, seed), -(-n_boot // _BLOCK), n_jobs, "Draws")
        ranges = np.concatenate(list(blocks))[:n_boot]
        return (1 + int(np.sum(ranges >= self.statistic - 1e-9))) / (n_boot + 1)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SupremumTest(TestResult):
    """The test for any dependence on entry, from ``quasi_independence_test(method="supremum")``.

    ``statistic`` is the range, in events, of the martingale residuals cumulated in order of entry
    (Lin, Wei and Ying 1993). ``plot()`` draws that path beside some that independence would give.

    Attributes
    ----------
    adjusted_for
        The covariates that were adjusted for.
    n_boot, seed
        The number of random draws behind the p-value, and their seed.

    Examples
    --------
    >>> import truncstats as ts
    >>> channing = ts.datasets.load("channing")
    >>> list(ts.quasi_independence_test(channing, "supremum", adjust="male").adjusted_for)
    ['male']
    """

    adjusted_for: tuple[str, ...]
    n_boot: int
    seed: int
    _entries: Floats  # (m,) thinned for the plot
    _paths: Floats  # (draws + 1, m) the observed one first

    @property
    def title(self) -> str:
        specific = ", cause-specific" if self.sample.competing_value is not None else ""
        return f"Supremum test of quasi-independence{specific}"

    def _finding(self) -> str:
        bound = self.sample._follow_up.bound_name
        given = f", given {listing(self.adjusted_for)}," if self.adjusted_for else ""
        figures = (
            f"range {number(self.statistic, 3)} events, {resampled_p(self.pvalue, self.n_boot)}"
        )
        if not rejects(self.pvalue):
            return (
                f"This test does not reject independence of the {bound} and the event time"
                f"{given.rstrip(',')} ({figures}). It sees dependence only where data can be "
                "observed."
            )
        hazard = "hazard" if self.sample.competing_value is None else "cause-specific hazard"
        return (
            f"The {hazard}{given} depends on the {bound} ({figures}). Methods that assume "
            "independent truncation may be biased."
        )

    def _facts(self) -> dict[str, str]:
        return {"Resampling": f"{self.n_boot:,} draws, seed {self.seed}"}

    def to_frame(self) -> pd.DataFrame:
        return pd.DataFrame([{"statistic": self.statistic, "pvalue": self.pvalue}])


def supremum_test(
    sample: Sample, adjust: Formula | None, n_boot: int, seed: int, n_jobs: int
) -> SupremumTest:
    check_count("n_boot", n_boot, 20)
    check_count("seed", seed, 0)
    sample, design = build_design(sample, "" if adjust is None else adjust)
    require_events(sample)
    process = ResidualProcess.of(sample._follow_up, design.matrix)
    generator = generator_for(seed, 0)
    paths = np.array([process.observed, *(process.drawn(generator) for _ in range(_BLOCK))])
    if np.ptp(paths) < 1e-9 * np.sqrt(sample.n_events):
        raise DataError(
            "No two subjects with different truncation times, and the same covariates if any, are "
            "at risk together at an event, so independence cannot be tested. The test needs "
            "varied, overlapping follow-up."
        )
    even = np.linspace(0, process.entries.size - 1, _MOST_POINTS).astype(np.intp)
    kept = np.unique([*even, process.observed.argmin(), process.observed.argmax()])
    return SupremumTest(
        sample=sample,
        _notes=design.notes,
        statistic=process.statistic,
        pvalue=process.pvalue(n_boot, seed, n_jobs),
        adjusted_for=tuple(map(str, design.columns)),
        n_boot=n_boot,
        seed=seed,
        _entries=process.entries[kept],
        _paths=paths[:, kept],
    )._warned()
