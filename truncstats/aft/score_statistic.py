"""The score statistic Q = S' inv(B) S, with the sums S and their covariance B at one point.

Short follow-up identifies beta / (1 - gamma) far better than either part. So a *point* holds those
ratios and u = -log(1 - gamma), along which the valley of Q is nearly straight.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from truncstats.aft.equations import Equations
from truncstats.aft.solver import difference_step
from truncstats.arrays import Floats

_MOST_EVALUATIONS = 14
_LONGEST_MOVE = 0.5


@dataclass(frozen=True, eq=False)
class Trial:
    """A hypothesised value of one parameter, with the others where they fit it best."""

    value: float  # u for gamma, and standardised beta otherwise
    z: float  # the root of Q
    point: Floats


def weighted_move(slope: Floats, scores: Floats, precision: Floats) -> tuple[Floats, float]:
    """The Gauss-Newton move on Q, and the fall in Q that it promises."""
    pull = slope.T @ precision @ scores
    move = -np.linalg.lstsq(slope.T @ precision @ slope, pull)[0]
    return move, float(-move @ pull)


@dataclass(frozen=True, eq=False)
class ScoreStatistic:
    equations: Equations
    slope: Floats  # of the scores per pair, along a point's coordinates
    settled: float  # a fall in Q that is not worth another sweep

    @classmethod
    def near(cls, equations: Equations, point: Floats) -> Self:
        widths = np.full(point.size, difference_step(equations))
        if equations.dependent:
            widths[-1] = min(widths[-1] * equations.units[-1], _LONGEST_MOVE)
        ends = [
            [equations.per_pair(theta_of(equations, point + side * move)) for side in (1, -1)]
            for move in np.diag(widths)
        ]
        slope = np.column_stack([above - below for above, below in ends]) / (2 * widths)
        betas = np.arange(point.size - equations.dependent)
        slope[betas, betas] = np.maximum(slope[betas, betas], 0.05)
        return cls(equations, slope, float(np.clip(2e-7 * equations.weight.size, 2e-4, 4e-3)))

    def evaluate(self, point: Floats) -> tuple[Floats, Floats]:
        """The scores per pair and their covariance; both are zero where no pair is comparable."""
        scores, covariance, pairs = self.equations.moments(theta_of(self.equations, point))
        per_pair = 1 / pairs if pairs > self.equations.no_pairs else 0.0
        return scores * per_pair, covariance * per_pair**2

    def placed(self, column: int, value: float, point: Floats) -> Floats:
        """The point with one parameter set; a ``column`` of -1 is gamma."""
        point = point.copy()
        scaled = self.equations.dependent and column >= 0
        point[column] = value * np.exp(point[-1]) if scaled else value
        return point

    def _proposal(self, column: int, point: Floats) -> tuple[float, float, Floats, float]:
        """Q, the quantity to bring down, a move, and the fall that the move promises."""
        scores, covariance = self.evaluate(point)
        precision = inverse(covariance)
        q = merit = float(scores @ precision @ scores)
        free = np.delete(np.eye(point.size), column, axis=1)
        slope = self.slope
        if column < 0:
            scores, precision, slope = scores[:-1], inverse(covariance[:-1, :-1]), slope[:-1]
            merit = float(scores @ precision @ scores)
        elif self.equations.dependent:
            free[column, -1] = point[column]
        move, fall = weighted_move(slope @ free, scores, precision)
        return q, merit, free @ move, fall

    def trial(self, column: int, value: float, near: Floats, lowest_u: float) -> Trial:
        """For gamma, solve the log-rank equations for beta. For a beta, minimise Q."""
        point = self.placed(column, value, near)
        q, merit, move, fall = self._proposal(column, point)
        gain, failures = 1.0, 0
        for _ in range(_MOST_EVALUATIONS):
            if fall < self.settled or failures == 3:
                break
            gain = min(gain, _LONGEST_MOVE / np.abs(move).max())
            trial = point + gain * move
            if self.equations.dependent:
                trial[-1] = max(trial[-1], lowest_u)
            trial = self.placed(column, value, trial)
            found = self._proposal(column, trial)
            if found[1] < merit:
                # The share of the move that is still to go tells how far off the slope is.
                gain /= np.clip(1 - found[2] @ move / (move @ move), 0.33, 2)
                point, (q, merit, move, fall), failures = trial, found, 0
            else:
                gain, failures = gain / 2.5, failures + 1
        return Trial(value, np.sqrt(max(q, 0)), point)


def inverse(covariance: Floats) -> Floats:
    """A score with no variance, as when it has no comparable pair, counts for nothing."""
    ridge = 1e-12 * np.trace(covariance) or 1.0
    return np.linalg.inv(covariance + ridge * np.eye(len(covariance)))


def theta_of(equations: Equations, point: Floats) -> Floats:
    if not equations.dependent:
        return point
    theta = point * np.exp(-point[-1])
    theta[-1] = -np.expm1(-point[-1]) * equations.ceiling[-1]
    return theta


def point_of(equations: Equations, theta: Floats) -> Floats:
    if not equations.dependent:
        return theta
    room = 1 - theta[-1] / equations.ceiling[-1]
    return np.append(theta[:-1] / room, -np.log(room))
