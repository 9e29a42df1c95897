"""A sample as a likelihood sees it: on the user's own axis, whatever the design."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from truncstats.arrays import Bools, Floats, weighted_quantile
from truncstats.errors import DataError
from truncstats.notes import Note, Remedy
from truncstats.samples.base import Sample
from truncstats.samples.designs import RightTruncated
from truncstats.samples.follow_up import TIE_TOLERANCE
from truncstats.wording import count, listing


def _refuse(sample: Sample, rows: Bools, fault: str, remedy: str) -> None:
    if rows.any():
        where = f"{count(int(rows.sum()), 'row')} ({listing(sample.times.index[rows])})"
        raise DataError(Note("impossible-times", f"{fault} in {where}.", remedy))


@dataclass(frozen=True, eq=False)
class Observations:
    """A row is seen if lower < time <= upper or, when it has a referral, if referral <= upper."""

    time: Floats
    event: Bools
    weight: Floats
    covariates: Floats  # (n, p)
    lower: Floats  # 0 without left truncation
    upper: Floats  # infinite without right truncation
    referral: Floats | None
    reverse: bool  # a row without an event is left-censored
    double: bool = False  # a row may have both bounds, and none is censored

    @classmethod
    def of(cls, sample: Sample, covariates: Floats) -> Self:
        times = {role: column.to_numpy() for role, column in sample.times.items()}
        reverse = isinstance(sample, RightTruncated)
        role = "time" if "time" in times else "exit"
        time, event, weight = times[role], times["event"], times["weight"]
        others = ", and likewise any limit or bound of zero" if role == "time" else ""
        _refuse(
            sample,
            time <= 0,
            "The time is zero or negative",
            Remedy(
                "A parametric model needs times above zero. If a zero means less than one unit, "
                f"replace it with half a unit{others}. Otherwise leave it out, with {{positive}}.",
                cost=(weight @ (event & (time <= 0)), weight @ event),
                positive=role,
            ),
        )
        if (referral := times.get("referral")) is not None:
            _refuse(
                sample,
                (referral <= 0) | (event & (referral >= time * (1 - TIE_TOLERANCE))),
                "Referral is at time zero, or at or after the event,",
                "This model has referral strictly between the two. If rounding made the times "
                "equal, part them by half a unit; otherwise fit the least-squares AFT model.",
            )
        lower = np.maximum(times.get("entry", times.get("lower", np.zeros(time.size))), 0)
        upper = times.get("limit", times.get("upper", np.full(time.size, np.inf)))
        if double := "upper" in times:
            _refuse(
                sample,
                upper <= lower * (1 + TIE_TOLERANCE),
                "The window has no width",
                "Such a row says nothing about a smooth distribution. Remove it or, if rounding "
                "closed the window, widen it by half a unit on each side.",
            )
        return cls(time, event, weight, covariates, lower, upper, referral, reverse, double)

    @property
    def referred(self) -> bool:
        return self.referral is not None

    @property
    def span(self) -> tuple[float, float]:
        """The times at which anyone could be seen to have the event."""
        bounded = (self.reverse or self.double) and np.isfinite(self.upper).all()
        ends = self.upper if bounded else self.time
        return float(self.lower.min()), float(ends.max())

    @property
    def condition(self) -> float | None:
        """The time that a curve must be conditioned on to rest on data alone, if there is one."""
        bound = self.upper.max() if self.reverse else self.lower.min()
        return float(bound) if 0 < bound < np.inf else None

    @property
    def steady_condition(self) -> float | None:
        """The time by which a tenth have come under observation. Before it few are at risk, and a
        fitted curve says more of its family than of the data."""
        bound = abs(
            weighted_quantile(-self.upper if self.reverse else self.lower, self.weight, 0.1)
        )
        return float(bound) if 0 < bound < np.inf and not self.referred else None

    def reweighted(self, weight: Floats) -> Self:
        """Rows of weight zero are dropped."""
        kept, whole = weight > 0, replace(self, weight=weight)
        rows: dict[str, Any] = {
            name: v[kept] for name, v in vars(whole).items() if isinstance(v, np.ndarray)
        }
        return replace(self, **rows)
