"""Whether events are too many or too few just after entry, and what setting that time aside does.

A lasting dependence also changes the hazard with the time since entry, but by degrees. Something
that happens at entry makes a peak or a trough. So each short span after entry is compared with the
span that follows it, and not with all the rest.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
from scipy.special import betainc

from truncstats.arrays import Floats, weighted_quantile
from truncstats.caching import cached_property
from truncstats.errors import DataError, muted
from truncstats.inference.results import critical_value
from truncstats.nonparametric.quasi_independence import kendall_test
from truncstats.samples.base import Sample
from truncstats.samples.follow_up import FollowUp, count_up_to
from truncstats.wording import number, roundest, with_unit

# The ends of a first span and of the one after it, as shares of the scale of time.
_SPANS = ((0.01, 0.1), (0.02, 0.2), (0.05, 0.2), (0.05, 0.4), (0.1, 0.4))
_DELAYS = (0.01, 0.02, 0.035, 0.05, 0.075, 0.1, 0.15, 0.2)
_LARGE, _MORE_THAN_GRADUAL = 1.5, 1.25  # ratios of the hazards in the two spans
_SURE, _LIKELY = 0.01, 0.02  # one-sided p-values


class _Contrast(NamedTuple):
    """The events in a first span and in a second, and those expected of independent entry."""

    observed: Floats
    expected: Floats

    @property
    def ratio(self) -> float:
        first, second = (self.observed + 0.5) / (self.expected + 0.5)
        return float(first / second)

    def exceeds(self, size: float, sign: int, pvalue: float) -> bool:
        """Whether the first span's hazard is surely over ``size`` times the second's; or, with a
        ``sign`` of -1, the second's over the first's."""
        (many, few), (own, other) = self.observed[::sign], self.expected[::sign]
        if not (many > 0 and own > 0 and other > 0):
            return False
        return bool(betainc(many, few + 1, size * own / (size * own + other)) < pvalue)


@dataclass(frozen=True, eq=False)
class AfterEntry:
    """A sample's events by time since entry, against the pooled hazard on its own axis."""

    follow_up: FollowUp

    @classmethod
    def of(cls, sample: Sample) -> Self:
        # The moment of entry is left out, since with tied times it is only partly observed.
        follow_up = sample._follow_up.between_times().halved()[0]
        followed = follow_up.take(follow_up.entry_rank < follow_up.exit_rank, same_grid=True)
        return cls(followed.take(np.argsort(followed.entry_rank), same_grid=True))

    @cached_property
    def _lengths(self) -> Floats:
        return self.follow_up.exit - self.follow_up.entry

    @cached_property
    def scale(self) -> float:
        """The time over which a lasting dependence acts: the spread of the events, unless
        follow-up is shorter. It is zero if the times are too coarse to show anything brief."""
        follow_up, event = self.follow_up, self.follow_up.event
        if not event.any():
            return 0.0
        weight, step = follow_up.weight, float(self._lengths.min())
        spread = np.ptp(weighted_quantile(follow_up.exit[event], weight[event], [0.25, 0.75]))
        scale = float(min(spread, 2 * weighted_quantile(self._lengths, weight, 0.75)))
        return max(scale, 10 * step) if scale >= 5 * step else 0.0

    @cached_property
    def _hazard(self) -> Floats:
        """The pooled cumulative hazard just before each distinct time."""
        follow_up = self.follow_up
        events = follow_up.event_sum(follow_up.weight)
        at_risk = np.where(events > 0, follow_up.risk_sum(follow_up.weight), 1)
        return np.append(0, np.cumsum(events / at_risk))

    @cached_property
    def _known(self) -> dict[float, Floats]:
        return {0.0: np.zeros(2)}

    def within(self, length: float) -> Floats:
        """The observed and the expected events, up to this long after entry."""
        if length not in self._known:
            follow_up, hazard = self.follow_up, self._hazard
            ends = np.minimum(follow_up.entry + length, follow_up.grid[-1])
            stop = np.minimum(count_up_to(follow_up.grid, ends), follow_up.exit_rank + 1)
            observed = follow_up.event & (stop > follow_up.exit_rank)
            expected = hazard[stop] - hazard[follow_up.first_rank]
            self._known[length] = np.array([observed, expected]) @ follow_up.weight
        return self._known[length]

    def against_the_rest(self, length: float) -> tuple[float, float]:
        """The events up to this long after entry, and those that the later hazard would give."""
        (observed, expected), total = self.within(length), self.within(np.inf)[0]
        return observed, expected * (total - observed) / max(total - expected, 1e-9)

    def _contrasts(self, start: float = 0) -> list[_Contrast]:
        edges = ([start, start + a * self.scale, start + b * self.scale] for a, b in _SPANS)
        return [_Contrast(*np.diff([*map(self.within, ends)], axis=0).T) for ends in edges]

    def sign(self, tau_is_fleeting: Callable[[], bool]) -> int:
        """1 for a peak of events after entry, -1 for a trough, and 0 for neither.

        Less evidence will do if a short delay takes away or reverses most of the dependence.
        """
        large = [
            (contrast, sign)
            for contrast in (self._contrasts() if self.scale else [])
            for sign in (1, -1)
            if contrast.ratio**sign >= _LARGE and contrast.exceeds(1, sign, _LIKELY)
        ]
        sure = [sign for c, sign in large if c.exceeds(_MORE_THAN_GRADUAL, sign, _SURE)]
        return sure[0] if sure else large[0][1] if large and tau_is_fleeting() else 0

    def delays(self) -> list[float]:
        """Round lengths of time, each of which sets more aside than the one before."""
        lags = [roundest(0.9 * share * self.scale, 1.2 * share * self.scale) for share in _DELAYS]
        exposed = [self.within(lag)[1] for lag in lags]
        return [lag for lag, more in zip(lags, np.diff(exposed, prepend=0), strict=True) if more]

    def is_over_by(self, lag: float, sign: int) -> bool:
        rest = self._contrasts(lag)
        return not any(
            c.ratio**sign >= _MORE_THAN_GRADUAL and c.exceeds(1, sign, 0.05) for c in rest
        )


@dataclass(frozen=True, eq=False)
class Delays:
    """How the dependence and one figure of the curve change as entry is delayed.

    The figure is the probability of the event between two times, at both of which many are at risk
    whatever the delay.
    """

    sample: Sample
    lags: tuple[float, ...]
    curve_of: Callable[..., Any]

    @cached_property
    def _ends(self) -> tuple[float, float]:
        """The start and the end of the figure, on the user's axis."""
        follow_up = self.sample._follow_up
        weight, reach = follow_up.weight, float(np.ptp(follow_up.grid)) / 50
        early = float(weighted_quantile(follow_up.entry, weight, 0.1)) + max(self.lags, default=0)
        start = roundest(early, early + reach)
        if not (later := follow_up.event & (follow_up.exit > start)).any():
            raise DataError("Follow-up is too short to show what a delay of entry does.")
        middle = float(weighted_quantile(follow_up.exit[later], weight[later], 0.5))
        first, last = follow_up.flip(np.array([start, roundest(middle, middle + reach)]))
        return float(first), float(last)

    @property
    def figure(self) -> str:
        start, end = (with_unit(time, self.sample.unit, exact=True) for time in self._ends)
        if self.sample._follow_up.reverse:
            return f"share of the events by {start} that come by {end}"
        return f"risk of the event between {number(self._ends[0], 12)} and {end}"

    @property
    def label(self) -> str:
        """The figure, short enough for an axis."""
        start, end = (number(time, 12) for time in self._ends)
        reverse = self.sample._follow_up.reverse
        return f"P(by {end}, given by {start})" if reverse else f"Risk from {start} to {end}"

    def risk(self, lag: float) -> list[float]:
        """The figure with entry delayed by ``lag``, and its 95% limits."""
        start, end = self._ends
        with muted():
            curve = self.curve_of(self.sample.delay_entry(lag) if lag else self.sample, given=start)
        return [curve.cdf(end), *curve.conf_int(end, kind="cdf").iloc[0]]

    @cached_property
    def table(self) -> pd.DataFrame:
        rows = {}
        for lag in (0, *self.lags):
            with muted(), suppress(DataError):  # A long delay may leave too few.
                test = kendall_test(delayed := self.sample.delay_entry(lag))
                limits = test.tau + critical_value(0.95) * test.std_error * np.array([0, -1, 1])
                rows[lag] = [delayed.n_events, *limits, *self.risk(lag)]
        if len(rows) < 2:
            raise DataError("The times are too few or too coarse to show what a short delay does.")
        columns = ["events", "tau", "tau_lower", "tau_upper", "risk", "risk_lower", "risk_upper"]
        return pd.DataFrame(rows.values(), pd.Index(list(rows), name="delay"), columns)
