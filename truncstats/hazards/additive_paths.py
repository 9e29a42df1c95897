"""Cumulative hazards under the additive model, and the check of additivity."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from truncstats.arrays import Bools, Floats
from truncstats.errors import DataError
from truncstats.hazards.additive_equations import finite_grid, interval_means
from truncstats.inference.results import Result
from truncstats.samples.base import Sample
from truncstats.samples.follow_up import FollowUp

_FEWEST_AT_RISK = 10


def _jumps(follow_up: FollowUp) -> Floats:
    events = follow_up.event_sum(follow_up.weight)
    return events / np.where(events > 0, follow_up.risk_sum(follow_up.weight), 1)


@dataclass(frozen=True, eq=False)
class HazardPath:
    """Equation (2) of Huang and Qin: Nelson-Aalen jumps, less the risk set's mean effect between.

    Nothing accrues while nobody is at risk.
    """

    follow_up: FollowUp
    grid: Floats
    jumps: Floats  # cumulative, before the first grid time and at each
    drift: Floats  # cumulative, at each grid time
    clock: Floats  # the time so far with anyone at risk

    @classmethod
    def of(cls, follow_up: FollowUp, effect: Floats) -> Self:
        if not follow_up.event.any():
            raise DataError("Without follow-up the baseline hazard is unknown, and so is survival.")
        follow_up, rows = follow_up.halved()
        at_risk, mean = interval_means(follow_up, effect[rows, None])
        grid = finite_grid(follow_up)
        width = np.diff(grid, prepend=grid[0]) * (at_risk > 0)
        jumps = np.append(0, np.cumsum(_jumps(follow_up)))
        return cls(follow_up, grid, jumps, np.cumsum(width * mean[:, 0]), np.cumsum(width))

    def at(self, times: Floats, effect: Floats | float = 0.0) -> Floats:
        """At times on the user's axis."""
        working = self.follow_up.flip(times)
        smooth = effect * np.interp(working, self.grid, self.clock)
        smooth -= np.interp(working, self.grid, self.drift)
        return self.jumps[self.follow_up.steps_passed(self.grid, times)] + smooth

    def monotone(self, times: Floats, effect: float, given: float | None) -> Floats:
        """The running maximum from ``given`` on, which makes a valid curve (Lin and Ying 1994)."""
        follow_up, start, skipped = self.follow_up, 0.0, 0
        counts = np.ones(times.shape, dtype=bool)
        if given is not None:
            start = float(self.at(np.array(given), effect))
            skipped = int(follow_up.steps_passed(self.grid, np.array(given)))
            counts = follow_up.flip(times) > follow_up.flip(np.array(given))
        peaks = (self.jumps[1:] + effect * self.clock - self.drift)[skipped:]
        highest = np.maximum.accumulate(np.append(start, peaks))
        so_far = highest[np.maximum(follow_up.steps_passed(self.grid, times) - skipped, 0)]
        return (np.maximum(so_far, self.at(times, effect)) - start) * counts


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class AdditivityCheck(Result):
    """A picture of whether hazards are additive, as ``fit.additivity_check()`` returns it.

    It holds one group's product-limit curve, and the other's moved by the fitted difference in
    hazard. If the model holds they coincide (Huang and Qin 2013, section 3.2).

    Attributes
    ----------
    group
        The group whose curve is drawn, in words.

    Examples
    --------
    >>> import truncstats as ts
    >>> channing = ts.datasets.load("channing")
    >>> check = ts.additive_hazards(channing, "male", "conditional").additivity_check()
    >>> figure = check.plot()
    """

    group: str
    _table: pd.DataFrame

    @property
    def title(self) -> str:
        return "Additivity check"

    def _finding(self) -> str:
        gap = (self._table["observed"] - self._table["predicted"]).abs().max()
        return f"If the hazards are additive the curves coincide. They differ by at most {gap:.2f}."

    def to_frame(self) -> pd.DataFrame:
        return self._table.copy()

    def _summary_table(self) -> pd.DataFrame:
        return self._table.iloc[:: max(len(self._table) // 8, 1)].reset_index(drop=True)


def additivity_check(sample: Sample, effect: Floats, members: Bools, label: str) -> AdditivityCheck:
    """Over the times at which both groups have enough at risk."""
    follow_up, origin = sample._follow_up.halved()
    grid, effect, members = finite_grid(follow_up), effect[origin], members[origin]
    parts = [follow_up.take(rows, same_grid=True) for rows in (members, ~members)]
    size, mean = interval_means(parts[0], effect[members, None])
    other_size, other_mean = interval_means(parts[1], effect[~members, None])
    # One early event in a small risk set would shift a whole curve.
    smaller = np.minimum(size, other_size)
    usable = smaller >= max(_FEWEST_AT_RISK, smaller.max() / 10)
    if not usable.any():
        raise DataError(f"The two groups never have {_FEWEST_AT_RISK} at risk each at one time.")
    shown = slice(np.argmax(usable) - 1, usable.size - np.argmax(usable[::-1]))
    observed, other = (np.cumprod(1 - _jumps(part) * usable) for part in parts)
    difference = np.cumsum((mean - other_mean)[:, 0] * np.diff(grid, prepend=grid[0]) * usable)
    columns = {
        "time": follow_up.flip(grid),
        "observed": observed,
        "predicted": other * np.exp(-difference),
    }
    table = pd.DataFrame(columns)[shown].sort_values("time", ignore_index=True)
    return AdditivityCheck(sample=sample, group=label, _table=table)
