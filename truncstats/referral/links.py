"""The two error distributions of the transformation model h(T) = -beta'w + error."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from truncstats.arrays import Floats


@dataclass(frozen=True)
class Link:
    label: str
    effect: str  # what exp(beta) multiplies
    cdf: Callable[[Floats], Floats]
    # P(T_i >= T_j) from x = beta'w_i and y = beta'w_j: equation (4.7).
    outlives: Callable[[Floats, Floats], Floats]
    # The same with T_j before the horizon, whose h is added to x and y.
    outlives_early: Callable[[Floats, Floats], Floats]


def _exp(x: Floats) -> Floats:
    return np.exp(np.clip(x, -60, 60))


def _extreme_cdf(x: Floats) -> Floats:
    return -np.expm1(-_exp(x))


def _extreme_outlives(x: Floats, y: Floats) -> Floats:
    return expit(y - x)


def _extreme_outlives_early(x: Floats, y: Floats) -> Floats:
    return expit(y - x) * -np.expm1(-_exp(x) - _exp(y))


def _logistic_outlives(x: Floats, y: Floats) -> Floats:
    t = np.clip(x - y, -60, 60)
    near_zero = np.abs(t) < 1e-2
    rise = np.where(near_zero, 1, np.expm1(t))
    return np.where(near_zero, 0.5 - t / 6 + t**3 / 180, (t * (rise + 1) - rise) / rise**2)


def _logistic_outlives_early(x: Floats, y: Floats) -> Floats:
    a, b = _exp(x), _exp(y)
    t = np.log1p(a) - np.log1p(b)
    # Given that neither has had the event at the horizon, the odds restart from there.
    return _logistic_outlives(x, y) - _logistic_outlives(x - y - t, np.zeros(1)) / (
        (1 + a) * (1 + b)
    )


LINKS = {
    "ph": Link(
        "proportional hazards", "hazard", _extreme_cdf, _extreme_outlives, _extreme_outlives_early
    ),
    "po": Link(
        "proportional odds",
        "odds of the event",
        expit,
        _logistic_outlives,
        _logistic_outlives_early,
    ),
}
