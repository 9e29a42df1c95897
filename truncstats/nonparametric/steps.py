"""The steps of a product-limit estimate, shared by every curve that is built on one."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from truncstats.arrays import Floats
from truncstats.samples.follow_up import FollowUp


@dataclass(frozen=True, eq=False)
class Steps:
    """Risk sets at the event times, in the order of analysis time."""

    follow_up: FollowUp
    times: Floats  # (m,) in analysis time
    at_risk: Floats
    events: Floats  # equal to at_risk, exactly, where nobody survives

    @classmethod
    def of(cls, follow_up: FollowUp) -> Self:
        if follow_up.last_unit is not None:
            return replace(cls.of(follow_up.halved()[0]), follow_up=follow_up)
        ranks = follow_up.event_ranks
        untied = ranks.size == np.count_nonzero(follow_up.event)
        event_rows = np.ones(ranks.size) if untied else follow_up.event_sum()[ranks]
        rows_at_risk = follow_up.rows_at_risk[ranks]
        if np.all(follow_up.weight == 1):
            events, at_risk = event_rows, np.maximum(rows_at_risk, event_rows)
        else:
            events = follow_up.event_sum(follow_up.weight)[ranks]
            at_risk = np.maximum(follow_up.risk_sum(follow_up.weight)[ranks], events)
            at_risk = np.where(rows_at_risk > event_rows, at_risk, events)
        return cls(follow_up, follow_up.grid[ranks], at_risk, events)

    @classmethod
    def chosen(
        cls, follow_up: FollowUp, given: float | None, min_at_risk: float
    ) -> tuple[Self, Self]:
        """The steps of a curve: with its sampling weights, and counted in subjects."""
        counts = cls.of(follow_up.counted()).with_at_least(min_at_risk).given(given)
        if follow_up.sampling is None:
            return counts, counts
        steps = cls.of(follow_up)
        kept = np.searchsorted(steps.times, counts.times)
        return cls(follow_up, counts.times, steps.at_risk[kept], steps.events[kept]), counts

    def _select(self, keep: slice | np.ndarray) -> Self:
        return type(self)(self.follow_up, self.times[keep], self.at_risk[keep], self.events[keep])

    def with_at_least(self, min_at_risk: float) -> Self:
        # 1 means no minimum, also when weights below 1 make a risk set smaller than that.
        return self if min_at_risk <= 1 else self._select(self.at_risk >= min_at_risk - 1e-9)

    def passed_by(self, times: Floats) -> np.ndarray:
        return self.follow_up.steps_passed(self.times, times)

    def given(self, time: float | None) -> Self:
        """The steps that remain once T > time, or in reverse time T <= time, is known."""
        if time is None:
            return self
        return self._select(slice(int(self.passed_by(np.array(time, dtype=float))), None))

    def range_seen(self, given: float | None) -> tuple[float, float]:
        """The times between which an event could be seen, and counts, on the user's axis."""
        follow_up = self.follow_up
        start = follow_up.grid[0]
        if given is not None:
            start = max(start, follow_up.flip(np.array(float(given))))
        return (-np.inf, 0.0 - float(start)) if follow_up.reverse else (float(start), np.inf)

    @property
    def collapse(self) -> int | None:
        """The step that takes the curve to zero although many subjects are observed after it.

        Any curve may end on its last few subjects, and that is no collapse.
        """
        empties = np.flatnonzero(self.events >= self.at_risk)
        if empties.size and self.follow_up.much_after(self.times[empties[0]]):
            return int(empties[0])
        return None

    def product(self) -> Floats:
        """Survival in analysis time before the first step and after each."""
        return np.append(1.0, np.cumprod(1 - self.events / self.at_risk))

    def greenwood_terms(self) -> Floats:
        survivors = self.at_risk - self.events
        return self.events / (self.at_risk * np.where(survivors > 0, survivors, np.inf))

    def greenwood(self) -> Floats:
        """Standard errors of `product`; zero, which `Curve` blanks, once it reaches zero."""
        return self.product() * np.sqrt(np.append(0.0, np.cumsum(self.greenwood_terms())))

    def on_user_axis(self) -> tuple[Floats, Floats]:
        """The step times, ascending, and survival before the first and after each."""
        if self.follow_up.reverse:
            return self.follow_up.flip(self.times)[::-1], 1 - self.product()[::-1]
        return self.times, self.product()

    def survival(self, times: Floats, given: Floats | None = None) -> Floats:
        """P(T > t), conditional on each ``given`` even where the whole curve has collapsed."""
        empties = self.events >= self.at_risk
        log_factors = np.log1p(-np.where(empties, 0, self.events / self.at_risk))
        log_product, zeros = np.append(0, np.cumsum(log_factors)), np.append(0, np.cumsum(empties))
        start = 0 if given is None else self.passed_by(given)
        end = np.maximum(self.passed_by(times), start)
        product = np.exp(log_product[end] - log_product[start]) * (zeros[end] == zeros[start])
        return 1 - product if self.follow_up.reverse else product
