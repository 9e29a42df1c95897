"""The controls that keep a product-limit curve off its thinnest risk sets."""

from typing import Any

import numpy as np

from truncstats.dashboard import widgets
from truncstats.samples.base import Sample


def round_times(low: float, high: float, about: int = 6) -> np.ndarray:
    """Round numbers between two times."""
    if not high > low:
        return np.array([low])
    rough = (high - low) / about
    power = 10.0 ** np.floor(np.log10(rough))
    step = power * min([1, 2, 5, 10], key=lambda multiple: abs(np.log(multiple * power / rough)))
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


def time_when_seen(sample: Sample, share: float) -> float:
    """The time by which this share of the subjects have come under observation."""
    follow_up = sample._follow_up
    start = np.quantile(follow_up.entry if follow_up.truncated else follow_up.exit, share)
    return float(f"{follow_up.flip(np.array(start)):.4g}")


class GivenControl:
    """A switch, and the time that it conditions on."""

    def __init__(self) -> None:
        self.enabled = widgets.switch(
            "Condition on a time",
            "Start the curves at a time by which enough subjects are at risk",
            False,
        )
        self.time = widgets.number("Given survival to", "The time to condition on", 0.0)
        self.widgets: list[Any] = [self.enabled, self.time]
        self.time.visible = False
        self.enabled.link(self.time, value="visible")

    def adapt(self, sample: Sample, enabled: bool, time: float | None = None) -> None:
        words = "Given the event by" if sample._follow_up.reverse else "Given survival to"
        ticks = round_times(*time_range(sample), about=40)
        self.time.param.update(
            label=f"{words} ({sample.unit})" if sample.unit else words,
            value=time_when_seen(sample, 0.1) if time is None else time,
            step=float(np.ptp(ticks[:2])) or 1.0,
        )
        self.enabled.value = enabled

    def settings(self) -> dict[str, Any]:
        return {"conditional": self.enabled, "given": self.time}

    @property
    def value(self) -> float | None:
        return self.time.value if self.enabled.value else None


def minimum_risk_set(value: int) -> Any:
    tip = "Skip the steps of a curve at which fewer than this many are at risk"
    return widgets.whole_number("Minimum risk set", tip, value, start=1)
