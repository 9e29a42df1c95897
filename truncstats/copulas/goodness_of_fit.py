"""Does a fitted copula describe the lifetimes of early and of late entrants alike?"""

from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import numpy as np
import pandas as pd

from truncstats.arrays import Floats, Ints
from truncstats.copulas.grid import Binning, Grid
from truncstats.copulas.maximise import Point, maximise
from truncstats.errors import DataError, check_count
from truncstats.inference.parallel import generator_for, map_indices
from truncstats.inference.results import TestResult
from truncstats.nonparametric.steps import Steps
from truncstats.notes import Note
from truncstats.samples.base import Sample
from truncstats.samples.follow_up import FollowUp, count_up_to
from truncstats.wording import number, rejects, resampled_p

_GROUPS = 4
_MOST_SUBJECTS = 2_000_000
_FEWEST_AT_RISK = 10  # at the start of a plotted curve


@dataclass(frozen=True, eq=False)
class _Counts:
    """Counts with a row for each group of entries, and a column for each event time."""

    at_risk: Floats
    observed: Floats
    expected: Floats

    @classmethod
    def of(cls, point: Point, group: Ints) -> Self:
        grid, masses = point.grid, point.lifetimes()
        row = np.repeat(np.arange(grid.shape[0]), np.diff(grid.row_start))
        change = np.zeros((grid.shape[0], grid.shape[1] + 1))
        np.add.at(change, (row, grid.first_column[row]), grid.weight)
        np.add.at(change, (row, grid.column + grid.event), -grid.weight)
        at_risk, remaining = np.cumsum(change, axis=1)[:, :-1], np.cumsum(masses[:, ::-1], axis=1)
        expected = at_risk * masses / np.maximum(remaining[:, ::-1], 1e-300)
        members = (group == np.arange(group.max() + 1)[:, None]).astype(float)
        observed = np.zeros((len(members), grid.shape[1]))
        np.add.at(observed, (group[row], grid.column), grid.weight * grid.event)
        return cls(members @ at_risk, observed, members @ expected)

    @property
    def statistic(self) -> float:
        """Each group's mean squared running excess of events, per expected event; summed."""
        excess, total = np.cumsum(self.observed - self.expected, axis=1), self.expected.sum(axis=1)
        return float(np.sum((excess**2 * self.expected).sum(axis=1) / np.maximum(total, 1) ** 2))


@dataclass(frozen=True, eq=False)
class _Redraw:
    """Samples from the fit, with the same entries and censoring that counts from entry."""

    point: Point
    fixed: bool
    binning: Binning
    follow_up: FollowUp  # a row for each subject, in order of entry
    row: Ints
    cumulative: Floats  # (a, b) each row's distribution of the lifetime, plus the row's number
    column_rank: Ints
    lengths: Floats
    length_cdf: Floats

    @classmethod
    def of(cls, follow_up: FollowUp, point: Point, bins: int | None, fixed: bool) -> Self:
        exact = follow_up.halved()[0]
        lengths = exact.exit - exact.entry
        censoring = Steps.of(
            FollowUp.from_times(None, lengths, ~exact.event, exact.weight, at_risk_on_entry=False)
        )
        binning, order = Binning.of(follow_up, bins), np.argsort(follow_up.entry_rank)
        subjects = follow_up.take(
            np.repeat(order, follow_up.weight[order].astype(np.intp)), same_grid=True
        )
        masses, grid = point.lifetimes(), point.grid
        cumulative = np.cumsum(masses, axis=1)
        cells = np.searchsorted(binning.times, grid.exits)
        return cls(
            point,
            fixed,
            binning,
            replace(subjects, weight=np.ones(subjects.weight.size), last_unit=None),
            np.searchsorted(grid.entries, binning.times[binning.cell[subjects.entry_rank]]),
            cumulative / cumulative[:, -1:] + np.arange(grid.shape[0])[:, None],
            np.append(binning.middles(), follow_up.grid.size)[cells],
            np.append(censoring.times, np.inf),
            1 - censoring.product()[1:],
        )

    def sample(self, generator: np.random.Generator) -> FollowUp:
        follow_up, row = self.follow_up, self.row
        chance = np.clip(generator.random((2, row.size)), 1e-9, 1 - 1e-9)
        column = np.searchsorted(self.cumulative.ravel(), row + chance[0])
        life = np.maximum(self.column_rank[column % self.column_rank.size], follow_up.entry_rank)
        length = self.lengths[np.searchsorted(self.length_cdf, chance[1])]
        end = count_up_to(follow_up.grid, np.minimum(follow_up.entry + length, follow_up.grid[-1]))
        return replace(follow_up, exit_rank=np.minimum(life, end - 1), event=life < end)

    def statistic(self, group: Ints, seed: int, index: int) -> float:
        follow_up = self.sample(generator_for(seed, index))
        if np.unique(self.binning.cell[follow_up.exit_rank[follow_up.event]]).size < 2:
            return np.nan
        grid = Grid.binned(follow_up, self.binning)
        start = Point(grid, self.point.copula, self.point.working, *grid.independent_jumps()[:2])
        maximum = maximise(start, fixed=self.fixed, errors=False)
        return _Counts.of(maximum.point, group).statistic if maximum.converged else np.nan


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class CopulaGoodnessOfFit(TestResult):
    """The check of a copula against the data, as ``fit.goodness_of_fit()`` returns it.

    ``statistic`` measures how far the observed events run from those that the fit expects, within
    groups of entry. A small ``pvalue`` speaks against the copula. The check is this project's own.

    Attributes
    ----------
    n_boot, seed
        The number of samples drawn from the fit for the p-value, and their seed.

    Examples
    --------
    >>> import truncstats as ts
    >>> aids = ts.datasets.load("aids")
    >>> test = ts.copula_npmle(aids, "clayton", bins=20).goodness_of_fit(n_boot=20)
    >>> 0 < test.pvalue <= 1
    True
    """

    n_boot: int
    seed: int
    _label: str
    _groups: pd.DataFrame
    _curves: pd.DataFrame

    @property
    def title(self) -> str:
        return f"Goodness of fit: {self._label}"

    def _finding(self) -> str:
        bound, figures = self.sample._follow_up.bound_name, resampled_p(self.pvalue, self.n_boot)
        if rejects(self.pvalue):
            return (
                f"The fit does not describe the data: its curves by {bound} differ from the "
                f"observed ones ({figures}). Try another family or form."
            )
        return (
            f"There is no clear sign of a poor fit in the curves by {bound} ({figures}). The check "
            "says nothing about where data cannot be observed."
        )

    def _facts(self) -> dict[str, str]:
        return {"Resampling": f"{self.n_boot:,} samples from the fit, seed {self.seed}"}

    def to_frame(self) -> pd.DataFrame:
        """Each group's product-limit curve, and the fit's for the same subjects."""
        return self._curves.copy()

    def _summary_table(self) -> pd.DataFrame:
        return self._groups


def _tables(redraw: _Redraw, group: Ints, counts: _Counts) -> dict[str, pd.DataFrame]:
    follow_up, grid, curves = redraw.follow_up, redraw.point.grid, {}
    for code, (at_risk, *events) in enumerate(
        zip(counts.at_risk, counts.observed, counts.expected, strict=True)
    ):
        low, high = np.sort(follow_up.flip(follow_up.entry[group[redraw.row] == code][[0, -1]]))
        first = np.argmax(at_risk >= min(_FEWEST_AT_RISK, at_risk.max()))
        steps = first + np.flatnonzero(at_risk[first:] > 0.5)
        observed, fitted = np.cumprod(1 - np.array(events)[:, steps] / at_risk[steps], axis=1)
        curves[f"{follow_up.bound_name} {number(low)} to {number(high)}"] = pd.DataFrame(
            {"time": follow_up.flip(grid.exits[steps]), "observed": observed, "fitted": fitted}
        )
    totals = {"observed": counts.observed.sum(axis=1), "expected": counts.expected.sum(axis=1)}
    return {
        "_groups": pd.DataFrame(totals, list(curves)),
        "_curves": pd.concat(curves, names=["group", None]).reset_index(0).reset_index(drop=True),
    }


def goodness_of_fit(
    sample: Sample,
    label: str,
    point: Point,
    bins: int | None,
    fixed: bool,
    resampling: tuple[int, int, int],
) -> CopulaGoodnessOfFit:
    (n_boot, seed, n_jobs), follow_up, grid = resampling, sample._follow_up, point.grid
    check_count("n_boot", n_boot, 20)
    check_count("seed", seed, 0)
    if np.any(follow_up.weight % 1) or sample.n_subjects > _MOST_SUBJECTS:
        raise DataError(
            "The check draws each subject anew, so it needs whole-number weights and at most "
            f"{_MOST_SUBJECTS:,} subjects. Run it on a random subset without weights."
        )
    entering = np.add.reduceat(grid.weight, grid.row_start[:-1])
    middle = (np.cumsum(entering) - entering / 2) / entering.sum()
    group = np.unique(np.floor(middle * _GROUPS), return_inverse=True)[1]
    counts, redraw = _Counts.of(point, group), _Redraw.of(follow_up, point, bins, fixed)
    task = partial(redraw.statistic, group, seed)
    drawn = np.array(list(map_indices(task, n_boot, n_jobs, "Goodness of fit")))
    drawn, notes = drawn[np.isfinite(drawn)], []
    if drawn.size < n_boot / 2:
        raise DataError(
            f"Only {drawn.size} of {n_boot} samples from the fit could be refitted, so the check "
            "cannot be calibrated. These data are too few for this copula."
        )
    if drawn.size < 0.9 * n_boot:
        failed = f"{n_boot - drawn.size} of {n_boot} samples from the fit could not be refitted"
        notes.append(Note("refits-failed", f"{failed}, so the p-value is rough."))
    return CopulaGoodnessOfFit(
        sample=sample,
        _notes=notes,
        statistic=counts.statistic,
        pvalue=(1 + int(np.sum(drawn >= counts.statistic))) / (drawn.size + 1),
        n_boot=drawn.size,
        seed=seed,
        _label=label,
        **_tables(redraw, group, counts),
    )._warned()
