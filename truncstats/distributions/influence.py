"""A parametric model's predictions, and each row's influence on them."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from truncstats.arrays import Floats
from truncstats.caching import cached_property
from truncstats.distributions.likelihood import truncated_likelihood
from truncstats.distributions.search import Solution
from truncstats.inference.progress import checkpoint
from truncstats.nonparametric.averaging import Accrued
from truncstats.samples.formulas import Design

_GRID = 101


def _less(first: Accrued, last: Accrued, factors: Floats) -> Floats:
    return first.gradient(factors) - last.gradient(factors)


@dataclass(frozen=True, eq=False)
class SmoothPredictions:
    """Gradients are by theta."""

    solution: Solution
    design: Floats  # (1 + p, n)
    start: float

    @cached_property
    def _index(self) -> Floats:
        return self.solution.theta[: len(self.design)] @ self.design

    @np.errstate(all="ignore")
    def _log_survival(self, times: Floats) -> Accrued:
        """Its derivatives are zero where the survival is 1 or 0."""
        model, theta = self.solution.model, self.solution.theta
        clock = model.clock.at(theta[model.of_clock], np.clip(np.ravel(times), 1e-100, 1e100))
        logs = model.law("survival", theta, self._index + clock.value)
        value = np.where(times > 0, np.fmax(logs.value, -1e300), 0)
        moves = (value < 0) & (value > -700)
        shape = np.empty((0, value.size)) if logs.shape is None else logs.shape[:1]
        slopes = np.where(moves, logs.dw, 0), np.where(moves, shape, 0), clock.scores
        return Accrued(value, partial(self._gradient, *slopes))

    def _gradient(self, of_w: Floats, of_shape: Floats, clock: Floats, factors: Floats) -> Floats:
        amounts = factors * of_w
        on_clock = clock @ (amounts if clock.shape[1] > 1 else [amounts.sum()])
        return np.concatenate([self.design @ amounts, on_clock, of_shape @ factors])

    @cached_property
    def _at_start(self) -> Accrued:
        return self._log_survival(np.array(self.start))

    def until(self, end: Floats) -> Accrued:
        first, last = self._at_start, self._log_survival(end)
        return Accrued(first.hazard - last.hazard, partial(_less, first, last))

    def curve(self, shares: Floats) -> tuple[Floats, Floats]:
        times = np.linspace(max(self.start, 0), self.solution.data.span[1], _GRID)
        means = []
        for time in times:
            checkpoint()
            means.append(shares @ np.exp(-self.until(time).hazard))
        return times, np.minimum(means, 1.0)


@dataclass(frozen=True, eq=False)
class ParametricInfluence:
    solution: Solution
    design: Design

    def predictions(self, frame: pd.DataFrame, start: float) -> SmoothPredictions:
        design = self.solution.model.design(self.design.for_rows(frame))
        return SmoothPredictions(self.solution, design, start)

    @cached_property
    def _on_theta(self) -> Floats:
        solution = self.solution
        likelihood = truncated_likelihood(solution.model, solution.data)
        scores = likelihood.scores(solution.theta, solution.data.time.size)
        return np.linalg.solve(likelihood.at(solution.theta).information, scores.T).T

    def influence(self, gradient: Floats) -> Floats:
        return self._on_theta @ gradient
