"""The options that keep a curve off its thinnest risk sets."""

from typing import Any

import numpy as np
import param

from truncstats.dashboard.state.columns import round_step
from truncstats.dashboard.state.options import switch
from truncstats.dashboard.state.steps import Part
from truncstats.samples.base import Sample


def round_times(low: float, high: float, about: int = 6) -> np.ndarray:
    """Round numbers between two times."""
    if not high > low:
        return np.array([low])
    step = round_step((high - low) / about)
    return step * np.arange(np.ceil(low / step), np.floor(high / step) + 1)


def time_range(sample: Sample) -> tuple[float, float]:
    follow_up = sample._follow_up
    low, high = np.sort(follow_up.flip(follow_up.grid[np.isfinite(follow_up.grid)][[0, -1]]))
    return float(low), float(high)


def curve_times(sample: Sample, given: float | None) -> np.ndarray:
    """Where to draw a curve: from ``given`` on, or up to it under right truncation."""
    ends = list(time_range(sample))
    if given is not None:
        ends[sample._follow_up.reverse] = given
    return np.linspace(min(ends), max(ends), 400)


def minimum_risk_set(default: int) -> Any:
    tip = "Skip any event at which fewer than this many are at risk"
    return param.Integer(default, bounds=(1, None), label="Minimum risk set", doc=tip)


class Conditioning(Part):
    """Setting ``given`` turns ``conditional`` on."""

    conditional = switch(
        "Condition on a time", "Start the curves at a time by which enough subjects are at risk"
    )
    given = param.Number(0.0, label="Given survival to", doc="The time to condition on")

    @property
    def condition(self) -> float | None:
        return self.given if self.conditional else None

    def condition_on(self, share: float, enabled: bool, time: float | None = None) -> None:
        """By default, the time by which this share of the subjects have come under observation."""
        sample, follow_up = self.root.whole, self.root.whole._follow_up
        if time is None:
            seen = np.quantile(follow_up.entry if follow_up.truncated else follow_up.exit, share)
            time = float(f"{follow_up.flip(np.array(seen)):.4g}")
        words = "Given the event by" if follow_up.reverse else "Given survival to"
        self.param.given.label = f"{words} ({sample.unit})" if sample.unit else words
        self.param.given.step = round_step(np.ptp(time_range(sample)) / 40)
        self.conditional, self.given = enabled, time

    def accepts(self, name: str) -> bool:
        return self.shows("conditional" if name == "given" else name)

    def arrange(self, changed: str) -> None:
        self.conditional |= changed == "given"
        self.show(given=self.conditional)
