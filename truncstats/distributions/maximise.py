"""Newton's method, which tells a maximum from a ridge that rises for ever."""

from dataclasses import dataclass

import numpy as np

from truncstats.arrays import Bools, Floats
from truncstats.distributions.likelihood import Likelihood, Point
from truncstats.inference.line_search import halve_until

_MOST_STEPS, _LONGEST_STEP = 150, 2.0
# Both are per subject: a gain that is nothing, and information that is none.
_NO_GAIN, _FLAT = 1e-11, 1e-9


@dataclass(frozen=True, eq=False)
class Summit:
    """Where the search ended."""

    theta: Floats
    loglik: float
    covariance: Floats  # across the ridges, if there are any
    ridges: Floats  # (parameters, k): the directions in which the data do not hold theta
    level: bool  # the likelihood had stopped rising

    @property
    def is_maximum(self) -> bool:
        return not self.ridges.size

    def errors(self, gradients: Floats) -> Floats:
        """Of the functions whose gradients are the columns, by the delta method."""
        return np.sqrt(np.maximum(np.sum(gradients * (self.covariance @ gradients), axis=0), 0))

    def identifies(self, gradients: Floats) -> Bools:
        """Whether each of those functions stays put along the ridges."""
        drift = np.abs(self.ridges.T @ gradients).max(axis=0, initial=0)
        return drift <= 1e-3 * self.errors(gradients)


def _axes(point: Point, subjects: float) -> tuple[Floats, Floats]:
    """The curvatures per subject and their directions, after taming the steepest parameters."""
    scale = 1 / np.sqrt(np.maximum(np.abs(point.information.diagonal()) / subjects, 1))
    curvatures, directions = np.linalg.eigh(point.information * np.outer(scale, scale) / subjects)
    return curvatures, directions * scale[:, None]


def _is_finite(point: Point) -> bool:
    return bool(np.isfinite(point.loglik + point.gradient.sum() + point.information.sum()))


def _climb(likelihood: Likelihood, point: Point, step: Floats) -> Point | None:
    rounding = 1e-13 * (abs(point.loglik) + likelihood.subjects)
    longest = max(_LONGEST_STEP, np.abs(point.theta).max() / 2)
    return halve_until(
        lambda trial: _is_finite(trial) and trial.loglik >= point.loglik - rounding,
        lambda share: likelihood.at(point.theta + share * step),
        min(1, longest / np.abs(step).max()),
    )


@np.errstate(all="ignore")
def maximise(likelihood: Likelihood, start: Floats) -> Summit:
    point, subjects, idle, arrived = likelihood.at(start), likelihood.subjects, 0, False
    if not _is_finite(point):
        return Summit(start, -np.inf, np.zeros((start.size,) * 2), np.eye(start.size), False)
    for _ in range(_MOST_STEPS):
        curvatures, directions = _axes(point, subjects)
        # Truncation can make the likelihood convex; the absolute curvature still leads uphill.
        slopes = point.gradient @ directions / subjects
        step = directions @ (slopes / np.maximum(np.abs(curvatures), 1e-14))
        idle = idle + 1 if point.gradient @ step < _NO_GAIN * subjects else 0
        # Near a maximum the steps shrink. On a ridge they stay long, and gain nothing.
        arrived = idle > 0 and np.abs(step).max() < (1e-8 if idle < 3 else 1e-4)
        if arrived or idle > 3 or (higher := _climb(likelihood, point, step)) is None:
            break
        point = higher
    curvatures, directions = _axes(point, subjects)
    flat = curvatures < _FLAT
    flat[0] |= not arrived
    held = directions[:, ~flat]
    covariance = (held / curvatures[~flat]) @ held.T / subjects
    return Summit(point.theta, point.loglik, covariance, directions[:, flat], idle > 0)
