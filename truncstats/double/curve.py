"""The curve of a doubly truncated sample."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit, logit

from truncstats.arrays import Bools, Floats
from truncstats.caching import cached_property
from truncstats.double.cautions import heavy_subject, linked_windows
from truncstats.double.npmle import Masses, maximise
from truncstats.errors import DataError, check_count
from truncstats.inference.bootstrap import BootstrapBand
from truncstats.inference.curves import NOTHING_IN_COMMON, elementwise
from truncstats.inference.parallel import generator_for, map_indices
from truncstats.inference.results import critical_value
from truncstats.nonparametric.grouped import CurveMaker
from truncstats.nonparametric.product_limit import curve_maker
from truncstats.notes import Note
from truncstats.samples.base import Sample
from truncstats.samples.doubly import DoublyTruncated, Windows
from truncstats.samples.follow_up import count_up_to
from truncstats.wording import with_unit

MAX_BAND_ROWS = 100_000
_MOST_KEPT = 500 * MAX_BAND_ROWS  # values of resampled curves


def _survival(mass: Floats) -> Floats:
    """Before the first of these times and after each. Summed from the end, to keep a thin tail."""
    later = np.append(np.cumsum(mass[::-1])[::-1], 0)
    return later / later[0]


def _replicate(windows: Windows, start: Floats, kept: int, seed: int, index: int) -> Floats:
    """The log odds of survival under exponential weights. Drawing subjects would lose some, and
    often with them the links that make the curve exist."""
    weight = np.maximum(generator_for(seed, index).gamma(windows.weight), 1e-6 * windows.weight)
    drawn = replace(windows, weight=weight)
    mass = maximise(drawn, start * drawn.counts, precision=1e-6).mass
    earlier, later = np.cumsum(mass[-kept:]), np.cumsum(mass[-kept:][::-1])[::-1]
    log_odds = np.log(later[1:] / earlier[:-1])
    return np.concatenate([[np.inf], log_odds, [-np.inf]]).astype(np.float32)


def _spanning(starts: Floats, ends: Floats, weight: Floats, times: Floats) -> Floats:
    """The weight of the closed intervals that hold each time."""
    totals, rows = [], []
    for edges, inclusive in ((starts, True), (ends, False)):
        order = np.argsort(edges)
        rows.append(count_up_to(edges[order], times, inclusive=inclusive))
        totals.append(np.append(0, np.cumsum(weight[order]))[rows[-1]])
    return np.where(rows[0] > rows[1], np.maximum(totals[0] - totals[1], 0), 0.0)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class DoubleCurve(BootstrapBand):
    """The curve of a doubly truncated sample (Efron and Petrosian 1999), from `product_limit`.

    Its band comes from refits under random weights, which are run when it is first asked for.
    ``plot(kind="seen")`` draws each time's chance of being seen.

    Attributes
    ----------
    given
        The time on which it is conditioned, if any.
    n_boot, seed
        The number of refits behind the band, and their seed.

    Examples
    --------
    >>> import truncstats as ts
    >>> registry = ts.simulation.DoubleDesign().draw(400).sample.largest_component()  # simulated
    >>> 0 < ts.product_limit(registry).inclusion_probability < 1
    True
    """

    given: float | None
    n_boot: int = 500
    seed: int = 0
    _n_jobs: int = -1
    _masses: Masses

    @property
    def title(self) -> str:
        return "Efron-Petrosian curve"

    def at_risk(self, t: ArrayLike) -> Any:
        """The number of subjects whose window is open at ``t`` and whose time is not before it."""
        roles, weight = self.sample._times_by_role(), self._masses.windows.weight
        return elementwise(partial(_spanning, roles["lower"], roles["time"], weight), t)

    @cached_property
    def _range(self) -> tuple[float, float]:
        roles = self.sample._times_by_role()
        start = -np.inf if self.given is None else self.given
        return float(max(roles["lower"].min(), start)), float(roles["upper"].max())

    def _up_to(self, end: float) -> "DoubleCurve":
        if self._times[-1] <= end:
            return self
        if self._times[0] > end:
            raise DataError(NOTHING_IN_COMMON)
        part = self.sample.subset(self.sample.times["time"] <= end)
        curve = _curve(self.given, part, np.zeros(1, dtype=bool))
        return replace(curve, n_boot=self.n_boot, seed=self.seed, _n_jobs=self._n_jobs)

    def chance_seen(self, t: ArrayLike) -> Any:
        """G(t), the chance that a subject whose time is ``t`` is seen.

        Windows that hold none of the times leave no trace, so this is among the others.
        """
        roles, people = self.sample._times_by_role(), self._masses.stands_for
        shares = people / people.sum()
        return elementwise(partial(_spanning, roles["lower"], roles["upper"], shares), t)

    @property
    def inclusion_probability(self) -> float:
        """The mean of `chance_seen` over the whole distribution: the share who are seen."""
        return float(self._masses.counts.sum() / self._masses.stands_for.sum())

    def with_bootstrap(self, n_boot: int = 500, seed: int = 0, n_jobs: int = -1) -> Self:
        """The same curve, with a band from other draws."""
        check_count("n_boot", n_boot, 2)
        check_count("seed", seed, 0)
        if n_boot > (most := _MOST_KEPT // min(self._times.size, MAX_BAND_ROWS)):
            raise ValueError(f"n_boot must be at most {most:,} for a curve with so many times.")
        return replace(self, n_boot=n_boot, seed=seed, _n_jobs=n_jobs)

    @property
    def _has_errors(self) -> bool:
        return len(self.sample) <= MAX_BAND_ROWS

    @cached_property
    def _replicates(self) -> Floats:
        if not self._has_errors:
            raise DataError(
                f"The band is limited to {MAX_BAND_ROWS:,} rows, and there are "
                f"{len(self.sample):,}. Round the times, and give equal rows as one with a weight."
            )
        masses = self._masses
        start, windows = masses.mass / masses.counts, masses.windows.merged()
        task = partial(_replicate, windows, start, self._times.size, self.seed)
        return np.array(list(map_indices(task, self.n_boot, self._n_jobs, "Bootstrap")))

    def _replicates_at(self, times: Floats) -> Floats:
        return expit(self._replicates[:, self._step_at(times)].astype(float))

    def _limits_at(self, times: Floats, level: float) -> tuple[Floats, Floats]:
        """Symmetric in the log odds. Percentile limits cover too seldom in the tails."""
        step = self._step_at(times)
        survival, log_odds = self._survival[step], self._replicates[:, step]
        spread = np.nan_to_num(log_odds, posinf=0, neginf=0).std(axis=0, ddof=1, dtype=float)
        centre = np.where(self._is_spent[step], np.nan, logit(survival))
        margin = critical_value(level) * spread
        return expit(centre - margin), expit(centre + margin)

    def _facts(self) -> dict[str, str]:
        facts = {} if self._has_errors else {"Band": f"none past {MAX_BAND_ROWS:,} rows"}
        if self.given is not None:
            facts["Given"] = f"T > {with_unit(self.given, None, exact=True)}"
        return facts

    def _assumption(self) -> str:
        first, last = (with_unit(end, self.sample.unit) for end in self._times[[0, -1]])
        return (
            f"This describes those whose time lies from {first} to {last}, and assumes that the "
            "window says nothing about the time."
        )


def _curve(given: float | None, sample: Sample, rows: Bools) -> DoubleCurve:
    windows = linked_windows(sample, grouped=not rows.all())
    passed = 0 if given is None else int(count_up_to(windows.times, np.array(float(given))))
    if passed == windows.times.size:
        cause = f"No time{'' if rows.all() else ' of one group'} is later than {given!r}."
        raise DataError(Note("given-past-the-data", cause, "Set {given} to an earlier time."))
    masses, times = maximise(windows), windows.times[passed:]
    each = masses.mass / masses.counts / masses.mass[passed:].sum()
    heavy = heavy_subject(
        sample,
        windows.times[windows.rank],
        each[windows.rank] * (windows.rank >= passed),
        masses.counts[passed:].sum(),
    )
    return DoubleCurve(
        sample=sample,
        _notes=[heavy] if heavy else [],
        given=given,
        _times=times,
        _survival=_survival(masses.mass[passed:]),
        _errors=np.zeros(times.size + 1),
        _span=(float(times[0] if given is None else given), float(times[-1])),
        _masses=masses,
    )


@curve_maker.register
def _double_curves(sample: DoublyTruncated, given: float | None, min_at_risk: float) -> CurveMaker:
    """Each group has its own G, so the windows may differ between groups."""
    if min_at_risk != 1:
        raise ValueError("A doubly truncated curve has no risk sets. Leave min_at_risk out.")
    return partial(_curve, given)
