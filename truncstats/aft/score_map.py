"""The estimating functions on a grid around the estimate."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from truncstats.aft.equations import Equations
from truncstats.aft.score_sets import ScoreSets
from truncstats.aft.score_statistic import inverse, point_of, weighted_move
from truncstats.arrays import Floats
from truncstats.inference.progress import track
from truncstats.inference.results import Fit, Result

_REACH = 4  # standard errors


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ScoreMap(Result):
    """A rank AFT model's estimating functions around its estimate, from ``fit.score_map()``.

    Plot it to see whether they are zero together at one clear point. The other parameters are held
    at their estimates. Scores are per comparable pair, in units of their standard deviation at the
    estimate. The confidence region holds the points that the score test does not reject.

    Attributes
    ----------
    terms
        The names of the one or two parameters that vary.

    Examples
    --------
    >>> import truncstats as ts
    >>> channing = ts.datasets.load("channing")
    >>> list(ts.rank_aft(channing, "male").score_map(size=11).terms)
    ['male', 'truncation']
    """

    terms: tuple[str, ...]
    _labels: tuple[str, ...]
    _estimate: Floats  # (d,)
    _axes: tuple[Floats, ...]  # d grids
    _scores: Floats  # (d, size) or (d, size, size), indexed in the order of the axes
    _statistic: Floats | None = None  # Q, with the other parameters moved to fit

    @property
    def title(self) -> str:
        return "Estimating functions"

    def _finding(self) -> str:
        return (
            "The estimate is where the scores are zero together. One clean crossing, in a closed "
            "confidence region, is a good sign."
        )

    def to_frame(self) -> pd.DataFrame:
        points = np.meshgrid(*self._axes, indexing="ij")
        names = [*self.terms, *(f"score of {term}" for term in self.terms)]
        table = pd.DataFrame(dict(zip(names, map(np.ravel, [*points, *self._scores]), strict=True)))
        return table if self._statistic is None else table.assign(Q=self._statistic.ravel())

    def _summary_table(self) -> pd.DataFrame:
        ends = [(axis[0], axis[-1]) for axis in self._axes]
        return pd.DataFrame(ends, index=list(self.terms), columns=["from", "to"])


def _axes(fit: Fit, equations: Equations, sets: ScoreSets, size: int) -> Floats:
    """(k, size), wide enough for the score intervals where they are bounded."""
    theta = fit._estimates / equations.units
    reach = np.nan_to_num(_REACH * fit._errors / equations.units, nan=1.0)
    beyond = 1.6 * np.abs(np.array(sets.limits(0.95)) / equations.units - theta)
    below, above = np.maximum(reach, np.nan_to_num(beyond, posinf=0))
    top = theta + np.minimum(above, 0.98 * (equations.ceiling - theta))
    step = (top - theta + below) / (size - 1)
    before = np.ceil(below / step - 1e-9)  # so that the estimate is a point of the grid
    axes = theta[:, None] + step[:, None] * (np.arange(size) - before[:, None])
    # The functions have no value at gamma's bound, where a fit that did not converge may stop.
    return np.minimum(axes, (1 - 1e-9) * equations.ceiling[:, None])


def score_map(
    fit: Fit, equations: Equations, sets: ScoreSets, columns: list[int], size: int
) -> ScoreMap:
    theta, axes = fit._estimates / equations.units, _axes(fit, equations, sets, size)[columns]
    points = np.tile(theta, (size ** len(columns), 1))
    points[:, columns] = np.column_stack([g.ravel() for g in np.meshgrid(*axes, indexing="ij")])
    others = np.delete(sets.statistic.slope, columns, axis=1)

    scores, statistic = np.empty_like(points), np.empty(len(points))
    with track("Mapping the estimating functions", len(points)) as advance:
        for row, point in enumerate(points):
            scores[row], covariance = sets.statistic.evaluate(point_of(equations, point))
            precision = inverse(covariance)
            statistic[row] = scores[row] @ precision @ scores[row]
            if others.size:
                statistic[row] -= weighted_move(others, scores[row], precision)[1]
            advance(1)
    _, covariance, pairs = equations.moments(theta)
    spread = np.sqrt(covariance.diagonal())
    scores *= pairs / np.where(spread > 0, spread, 1)
    shape = [size] * len(columns)
    return ScoreMap(
        sample=fit.sample,
        terms=tuple(fit._names[column] for column in columns),
        _labels=tuple(fit._label(fit._names[column]) for column in columns),
        _estimate=fit._estimates[columns],
        _axes=tuple(axes * equations.units[columns, None]),
        _scores=scores[:, columns].T.reshape(len(columns), *shape),
        _statistic=statistic.reshape(shape),
    )
