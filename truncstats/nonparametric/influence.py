"""Robust errors of curves, by the infinitesimal jackknife.

The derivative of a curve by one subject's weight is a sum over the steps: something is added at the
subject's own event, and something taken away at each step for which they are at risk. The sums of
squares of such paths, at every step, take one pass and no table of subjects by steps.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from truncstats.arrays import Bools, Floats, Ints
from truncstats.caching import cached_property
from truncstats.nonparametric.steps import Steps
from truncstats.samples.follow_up import FollowUp


@dataclass(frozen=True, eq=False)
class Path:
    """Each subject's running influence, sampling weights included."""

    drift: Floats  # (m,) what each step takes from those at risk, for each unit of sampling weight
    before_event: Floats  # (events,) the subject's value just before the jump at their event
    jump: Floats  # (events,)
    at_risk: Floats  # (m,) the weighted sum of the values of those at risk, before each step


@dataclass(frozen=True, eq=False)
class Influence:
    follow_up: FollowUp
    first: Ints  # (n,) a row is at risk from this step
    stop: Ints  # (n,) up to, not including, this one
    fails: Bools  # (n,) it has an event, at one of the steps
    size: int

    @classmethod
    def of(cls, steps: Steps) -> Self:
        follow_up = steps.follow_up
        before = np.zeros(follow_up.grid.size + 1, dtype=np.intp)
        before[np.searchsorted(follow_up.grid, steps.times) + 1] = 1
        fails = follow_up.event & (before[follow_up.exit_rank + 1] > 0)
        np.cumsum(before, out=before)
        first, stop = before[follow_up.first_rank], before[follow_up.exit_rank + 1]
        return cls(follow_up, first, stop, fails, steps.times.size)

    @cached_property
    def own_step(self) -> Ints:
        """Of each row that fails."""
        return self.stop[self.fails] - 1

    @cached_property
    def _sampling(self) -> Floats:
        sampling = self.follow_up.sampling
        return np.ones(self.first.size) if sampling is None else sampling

    def _present(self, entering: Floats, leaving: Floats) -> Floats:
        """At each step, what rows have brought into the risk set less what they took out."""
        size = self.size + 1
        change = np.bincount(self.first, entering, size) - np.bincount(self.stop, leaving, size)
        return np.cumsum(change)[:-1]

    @cached_property
    def _squares_at_risk(self) -> Floats:
        squares = self.follow_up.weight * self._sampling
        return self._present(squares, squares)

    def _taken(self, drift: Floats) -> Floats:
        running = np.append(0, np.cumsum(drift))
        return running[self.stop] - running[self.first]

    def scores(self, drift: Floats, jump: Floats) -> Floats:
        """Each row's unweighted total. ``jump`` has a value for each row that fails."""
        totals = -self._taken(drift)
        totals[self.fails] += jump
        return totals

    def path(self, drift: Floats, jump: Floats) -> Path:
        follow_up, change = self.follow_up, -self._sampling * self._taken(drift)
        start = np.zeros_like(change)
        if follow_up.subject is not None:  # only a last row has a jump, so none is carried over
            start = follow_up.subjects.before(change)
        end, lost = start + change, drift * self._squares_at_risk
        at_risk = self._present(follow_up.weight * start, follow_up.weight * end)
        at_risk -= np.cumsum(lost) - lost
        return Path(drift, end[self.fails], jump * self._sampling[self.fails], at_risk)

    def products(self, one: Path, other: Path) -> Floats:
        """The sum over the subjects of the two paths' product, after each step."""
        growth = one.drift * (other.drift * self._squares_at_risk - other.at_risk)
        growth -= other.drift * one.at_risk
        jumps = one.jump * (other.before_event + other.jump) + other.jump * one.before_event
        growth += np.bincount(
            self.own_step, self.follow_up.frequency[self.fails] * jumps, self.size
        )
        return np.cumsum(growth)


def log_survival_terms(steps: Steps, influence: Influence, scale: Floats) -> tuple[Floats, Floats]:
    """The drift and the jumps of minus the log of each step's factor, times its ``scale``."""
    per_event = scale * steps.greenwood_terms() * steps.at_risk / steps.events
    return scale * steps.greenwood_terms(), per_event[influence.own_step]


def robust_errors(steps: Steps) -> Floats:
    """Takes the place of `Steps.greenwood` under sampling weights."""
    influence = Influence.of(steps)
    path = influence.path(*log_survival_terms(steps, influence, np.ones(influence.size)))
    variance = np.append(0, np.maximum(influence.products(path, path), 0))
    return steps.product() * np.sqrt(variance)
