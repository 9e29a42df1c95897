"""What a fit's coefficients measure, and how a sentence says so."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from truncstats.wording import number, p_equals, per_unit, percent_change, ratio, with_unit

_LASTS = "goes with a time to event that is"


@dataclass(frozen=True)
class Scale:
    """A sentence about an effect reads: contrast, ``verb``, ``in_words(estimate)``, ``suffix``."""

    label: str
    verb: str = ""
    in_words: Callable[[float], str] = number
    suffix: str = ""
    ratio_name: str | None = None  # of the exponential of a coefficient, if that is a ratio

    def figures(self, row: pd.Series, wald: bool = False) -> str:
        """A table row's interval and p-value, for the brackets after its estimate."""
        lower, upper = row["lower"], row["upper"]
        if np.isnan(lower):
            return "with no interval"
        unbounded = np.isinf(lower) and np.isinf(upper)
        span = "unbounded" if unbounded else f"{self.in_words(lower)} to {self.in_words(upper)}"
        return f"95% {'Wald ' if wald else ''}interval {span}, {p_equals(row['pvalue'])}"

    def predicate(self, row: pd.Series, wald: bool = False) -> str:
        """All of a sentence about an effect but its subject."""
        size = self.in_words(row["estimate"])
        return f"{self.verb} {size}{self.suffix} ({self.figures(row, wald)})"


def log_ratio_of(what: str, name: str | None = None) -> Scale:
    name = f"{(name or what).capitalize()} ratio"
    return Scale(f"Log ratio of the {what}", f"multiplies the {what} by", ratio, ratio_name=name)


def _signed(value: float) -> str:
    return f"{'+' if value > 0 else ''}{number(value, 3)}"


def added_to(hazard: str, unit: str | None) -> Scale:
    per = per_unit(unit)
    return Scale(f"Added {hazard} {per}", f"changes the {hazard} by", _signed, f" {per}")


def _longer_by(unit: str | None, change: float) -> str:
    size = "any amount" if np.isinf(change) else with_unit(abs(change), unit)
    return f"{size} {'longer' if change > 0 else 'shorter'}"


def change_in_time(unit: str | None) -> Scale:
    return Scale(f"Change in time{f' ({unit})' if unit else ''}", _LASTS, partial(_longer_by, unit))


LOG_TIME = Scale("Change in log time", _LASTS, percent_change, ratio_name="Time ratio")
UNSCALED = Scale("Estimate")
