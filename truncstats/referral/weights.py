"""The chance of being seen, G, and the inverse weights that it gives."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from truncstats.arrays import Bools, Floats, Ints
from truncstats.caching import cached_property
from truncstats.errors import DataError
from truncstats.inference.parallel import map_indices
from truncstats.nonparametric.steps import Steps
from truncstats.referral import rays
from truncstats.referral.polar_sweep import FEWEST_AT_RISK, Subjects, polar
from truncstats.samples.base import Sample
from truncstats.samples.follow_up import FollowUp, count_up_to
from truncstats.samples.referred import Referred
from truncstats.samples.registry import REFERRED

MAX_REFERRED_ROWS = 50_000
EXACT_ROWS = 5000  # past which points share rays
_BLOCK_WORK = 2_000_000  # rays times rows


WEIGHTED_DESIGNS = (*REFERRED, "right-censored")


def check_size(sample: Sample) -> None:
    if isinstance(sample, Referred) and len(sample) > MAX_REFERRED_ROWS:
        raise DataError(
            f"Referral weights take at most {MAX_REFERRED_ROWS:,} rows, and the sample has "
            f"{len(sample):,}. Analyse a random subset."
        )


@dataclass(frozen=True, eq=False)
class Selection:
    """G from right censoring alone: the Kaplan-Meier curve of the censoring times."""

    follow_up: FollowUp
    referral: Floats

    @staticmethod
    def of(sample: Sample) -> "Selection":
        if not isinstance(sample, Referred):
            return Selection(sample._follow_up, np.zeros(len(sample)))
        times = sample._times_by_role()
        return PolarSelection(sample._follow_up, times["referral"], times["limit"])

    @property
    def exit(self) -> Floats:
        return self.follow_up.exit

    @property
    def event(self) -> Bools:
        return self.follow_up.event

    @property
    def weight(self) -> Floats:
        return self.follow_up.weight

    @property
    def _limits(self) -> Floats:
        return np.full(self.weight.size, np.inf)

    def subjects(self, exit: Floats) -> Subjects:
        """Sorted for the polar sweep."""
        columns = np.array([self.referral, self._limits, exit])
        orders = np.argsort(columns, axis=1)
        closed = np.column_stack([np.take_along_axis(columns, orders, axis=1), np.full(3, np.inf)])
        # Without late entries no risk set is small by accident, and the guard would only add bias.
        fewest = float(FEWEST_AT_RISK if self.referral.any() else 0)
        return Subjects(closed, orders, self.event.copy(), self.weight.copy(), fewest)

    def reweighted(self, weight: Floats) -> Self:
        """Rows of weight zero are dropped."""
        return replace(
            self, follow_up=self.follow_up.reweighted(weight), referral=self.referral[weight > 0]
        )

    def query(
        self, first: Floats, second: Floats, values: Floats | None = None
    ) -> tuple[Floats, ...]:
        """G(first-, second-), the variance of its log, and the subjects' influence on ``values``.

        That influence (n, p) is the derivative of the sum of values / G with respect to a
        subject's weight, for ``values`` already divided by G.
        """
        follow_up, weight = self.follow_up, self.weight
        censored = np.bincount(follow_up.exit_rank, weight * ~self.event, follow_up.grid.size)
        survivors = follow_up.risk_sum(weight) - follow_up.event_sum(weight) - censored
        steps = (censored > 0) & (np.arange(censored.size) < follow_up.exit_rank.max())
        per_survivor = 1 / np.where(steps, survivors, np.inf)
        hazard = censored * per_survivor / (1 + censored * per_survivor)
        passed = count_up_to(follow_up.grid, second, inclusive=False)
        running = np.append(0, np.cumsum(hazard * per_survivor))
        influence = np.zeros((weight.size, 0 if values is None else values.shape[1]))
        for column in range(influence.shape[1]):
            assert values is not None
            totals = np.bincount(passed, values[:, column], censored.size + 1)
            later = np.cumsum(totals[::-1])[::-1][1:] * per_survivor
            exposure = np.append(0, np.cumsum(hazard * later))[follow_up.exit_rank + ~self.event]
            influence[:, column] = later[follow_up.exit_rank] * ~self.event - exposure
        return np.append(1, np.cumprod(1 - hazard))[passed], running[passed], influence

    @cached_property
    def event_weights(self) -> Floats:
        """1 / G(referral-, exit-) for events, and zero for the censored."""
        inverse = np.zeros(self.weight.size)
        inverse[self.event] = 1 / self.query(self.referral[self.event], self.exit[self.event])[0]
        return inverse

    @cached_property
    def referral_weights(self) -> Floats:
        """1 / G(referral-, 0): how many people each subject stands for."""
        return np.ones(self.weight.size)

    def event_influence(self, terms: Floats) -> Floats:
        """What estimating G adds to each subject's part in the weighted sum of ``terms``."""
        values = (terms * self.weight[:, None])[self.event]
        return self.query(self.referral[self.event], self.exit[self.event], values)[2]


@dataclass(frozen=True, eq=False)
class PolarSelection(Selection):
    limit: Floats

    def reweighted(self, weight: Floats) -> Self:
        return replace(super().reweighted(weight), limit=self.limit[weight > 0])

    @property
    def _limits(self) -> Floats:
        return self.limit

    def _points_by_ray(self, first: Floats, second: Floats) -> tuple[Floats, Ints, Floats]:
        """The rays, each point's ray, and its position on it."""
        if self.weight.size <= EXACT_ROWS or first.size <= rays.N_RAYS:
            return np.column_stack([first, second]), np.arange(first.size), np.ones(first.size)
        bearings = rays.bearing(first, second)
        chosen = rays.choose(bearings)
        used, ray = np.unique(rays.ray_of(chosen, bearings), return_inverse=True)
        return rays.directions(chosen[used]), ray, np.clip(np.maximum(first, second), 0, 1e140)

    def query(
        self, first: Floats, second: Floats, values: Floats | None = None
    ) -> tuple[Floats, ...]:
        values = np.empty((first.size, 0)) if values is None else values
        directions, ray, positions = self._points_by_ray(first, second)
        order, subjects = np.argsort(ray, kind="stable"), self.subjects(self.exit)
        starts = np.searchsorted(ray[order], np.arange(len(directions) + 1))
        size = 1 + _BLOCK_WORK // self.weight.size

        def block(index: int) -> tuple[Floats, Floats, Floats]:
            own = starts[index * size : (index + 1) * size + 1]
            points, these = order[own[0] : own[-1]], directions[index * size : (index + 1) * size]
            return polar(these, own - own[0], positions[points], values[points], subjects)

        count = -(-len(directions) // size)
        blocks = map_indices(block, count, -1, "Inverse weights") if count > 1 else [block(0)]
        parts, influence = [], np.zeros((values.shape[1], self.weight.size))
        for *part, more in blocks:
            parts.append(part)
            influence += more
        results = np.empty((2, first.size))
        results[:, order] = np.concatenate(parts, axis=1)
        return *results, influence.T

    @cached_property
    def referral_weights(self) -> Floats:
        """On this ray G is the product-limit curve of the limits, so one pass serves every row."""
        ones = np.ones_like(self.event)
        limits = FollowUp.from_times(
            self.referral, self.limit, ones, self.weight, at_risk_on_entry=True
        )
        steps = Steps.of(limits).with_at_least(FEWEST_AT_RISK)
        factors = np.where(steps.events < steps.at_risk, 1 - steps.events / steps.at_risk, 1)
        passed = count_up_to(steps.times, self.referral, inclusive=False)
        return 1 / np.append(1, np.cumprod(factors))[passed]
