"""The chance of being seen, G, and the inverse weights that it gives."""

from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Self

import numpy as np

from truncstats.arrays import Bools, Floats
from truncstats.errors import DataError
from truncstats.inference.parallel import map_indices
from truncstats.nonparametric.steps import Steps
from truncstats.referral.polar_sweep import FEWEST_AT_RISK, polar
from truncstats.samples.base import Sample, check_sample
from truncstats.samples.designs import RightCensored
from truncstats.samples.follow_up import FollowUp, count_up_to
from truncstats.samples.referred import Referred

MAX_REFERRED_ROWS = 50_000
_BLOCK_WORK = 2_000_000  # queries times rows


def check_design(sample: Sample) -> None:
    check_sample(sample)
    if not isinstance(sample, Referred | RightCensored):
        raise DataError(
            f"This method is for referred and right-censored samples, not {sample.design} ones. "
            "Use rank_aft or cox."
        )
    if isinstance(sample, Referred) and len(sample) > MAX_REFERRED_ROWS:
        raise DataError(
            f"The polar estimator takes at most {MAX_REFERRED_ROWS:,} rows, and the sample has "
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

    @cached_property
    def _sorted(self) -> tuple[Floats, np.ndarray]:
        columns = np.array([self.referral, self.limit, self.exit])
        orders = np.argsort(columns, axis=1)
        closed = np.column_stack([np.take_along_axis(columns, orders, axis=1), np.full(3, np.inf)])
        return closed, orders

    def _block(self, blocks: list[tuple[Floats, ...]], index: int) -> tuple[Floats, Floats, Floats]:
        # Without late entries no risk set is small by accident, and the guard would only add bias.
        fewest = float(FEWEST_AT_RISK if self.referral.any() else 0)
        first, second, values = (np.array(part, dtype=float, order="C") for part in blocks[index])
        return polar(first, second, values, *self._sorted, self.event, self.weight, fewest)

    def query(
        self, first: Floats, second: Floats, values: Floats | None = None
    ) -> tuple[Floats, ...]:
        values = np.empty((first.size, 0)) if values is None else values
        count = 1 + first.size * self.weight.size // _BLOCK_WORK
        blocks = list(
            zip(*(np.array_split(part, count) for part in (first, second, values)), strict=True)
        )
        if count == 1:
            estimates, variances, influence = self._block(blocks, 0)
            return estimates, variances, influence.T
        parts, influence = [], np.zeros((values.shape[1], self.weight.size))
        for *part, more in map_indices(partial(self._block, blocks), count, -1, "Inverse weights"):
            parts.append(part)
            influence += more
        return *np.concatenate(parts, axis=1), influence.T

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
