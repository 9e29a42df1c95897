"""The estimating functions on a grid around the estimate."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from truncstats.aft.equations import Equations
from truncstats.aft.variance import score_covariance
from truncstats.arrays import Floats
from truncstats.inference.progress import track
from truncstats.inference.results import Fit, Result

_REACH = 4  # standard errors


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ScoreMap(Result):
    """One or two scores over their own parameters, with the others held at their estimates.

    Scores are per comparable pair, in units of their standard deviation at the estimate.
    """

    terms: tuple[str, ...]
    _labels: tuple[str, ...]
    _estimate: Floats  # (d,)
    _axes: tuple[Floats, ...]  # d grids
    _scores: Floats  # (d, size) or (d, size, size), indexed in the order of the axes

    @property
    def title(self) -> str:
        return "Estimating functions"

    @property
    def interpretation(self) -> str:
        return (
            "The estimate is where the scores are zero together. One clean crossing is a good sign."
        )

    def to_frame(self) -> pd.DataFrame:
        points = np.meshgrid(*self._axes, indexing="ij")
        names = [*self.terms, *(f"score of {term}" for term in self.terms)]
        return pd.DataFrame(dict(zip(names, map(np.ravel, [*points, *self._scores]), strict=True)))

    def _summary_table(self) -> pd.DataFrame:
        ends = [(axis[0], axis[-1]) for axis in self._axes]
        return pd.DataFrame(ends, index=list(self.terms), columns=["from", "to"])


def score_map(fit: Fit, equations: Equations, columns: list[int], size: int) -> ScoreMap:
    theta = fit._estimates / equations.units
    reach = np.nan_to_num(_REACH * fit.std_errors.to_numpy() / equations.units, nan=1.0)
    top = np.minimum(theta + reach, theta + 0.98 * (equations.ceiling - theta))
    axes = [np.linspace(theta[c] - reach[c], top[c], size) for c in columns]
    points = np.tile(theta, (size ** len(columns), 1))
    points[:, columns] = np.column_stack([g.ravel() for g in np.meshgrid(*axes, indexing="ij")])

    scores = np.empty_like(points)
    with track("Mapping the estimating functions", len(points)) as advance:
        for row, point in enumerate(points):
            scores[row] = equations.per_pair(point)
            advance(1)
    spread = np.sqrt(score_covariance(equations, theta).diagonal())
    scores *= equations.sums(theta)[1] / np.where(spread > 0, spread, 1)
    return ScoreMap(
        sample=fit.sample,
        terms=tuple(fit._names[column] for column in columns),
        _labels=tuple(fit._label(fit._names[column]) for column in columns),
        _estimate=fit._estimates[columns],
        _axes=tuple(axis * equations.units[c] for axis, c in zip(axes, columns, strict=True)),
        _scores=scores[:, columns].T.reshape(len(columns), *[size] * len(columns)),
    )
