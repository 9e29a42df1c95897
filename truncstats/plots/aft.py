"""The rank AFT model's intervals, and the map of its estimating functions."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from contourpy import contour_generator
from scipy.special import chdtri

from truncstats.aft.fit import RankAftFit
from truncstats.aft.model import GAMMA
from truncstats.aft.score_map import ScoreMap
from truncstats.arrays import Floats
from truncstats.plots import style
from truncstats.plots.chart import Chart, Layer, Line, Points, Rule, Surface
from truncstats.plots.estimates import plot_fit


def _axis(scores: ScoreMap, position: int) -> str:
    label = style.plain(scores._labels[position])
    return label if scores.terms[position] == GAMMA else f"β ({label})"


def _contour(scores: ScoreMap, values: Floats, level: float, *looks: Any) -> Line:
    x, y = scores._axes
    lines = contour_generator(x, y, values.T, line_type="ChunkCombinedNan").lines(level)
    path = np.empty((0, 2)) if lines[0][0] is None else np.asarray(lines[0][0])
    return Line(path[:, 0], path[:, 1], *looks)


def _surface_layers(scores: ScoreMap) -> list[Layer]:
    (x, y), ((log_rank, kendall), statistic) = scores._axes, (scores._scores, scores._statistic)
    distance = np.hypot(log_rank, kendall)
    if statistic is not None:
        distance = np.sqrt(np.maximum(statistic, 0))
    layers: list[Layer] = [
        Surface(x, y, distance.T, style.SHADES[::-1], (0, 6)),
        _contour(scores, log_rank, 0, style.GROUPS[0], "Log-rank = 0"),
        _contour(scores, kendall, 0, "#B5651D", "Kendall = 0", "dashed"),
    ]
    if statistic is not None:
        edge = np.sqrt(chdtri(2, 0.05))
        layers.append(_contour(scores, distance, edge, style.CORRECTED, "95% joint region"))
    return layers


def _interval_layers(scores: ScoreMap) -> list[Layer]:
    if (statistic := (scores._scores, scores._statistic)[1]) is None:
        return []
    zero = np.where(statistic <= chdtri(1, 0.05), 0.0, np.nan)
    return [Line(scores._axes[0], zero, style.CORRECTED, "95% region", width=7, opacity=0.35)]


def plot_rank_aft(fit: RankAftFit, level: float = 0.95, ratios: bool = False) -> Chart:
    """Coefficients by default, since gamma is no ratio."""
    return plot_fit(fit, level, ratios)


def plot_score_map(scores: ScoreMap, at: Sequence[float] | None = None) -> Chart:
    """``at`` marks a trial value, which is the estimate by default."""
    estimate = scores._estimate
    marked = estimate if at is None else np.array(at)
    if len(scores.terms) == 1:
        [x], [score] = scores._axes, (scores._scores, scores._statistic)[0]
        layers: list[Layer] = [Rule(0, vertical=False), Line(x, score, style.CORRECTED)]
        layers += _interval_layers(scores)
        estimate, marked = np.append(estimate, 0), np.append(marked, np.interp(marked, x, score))
        ylabel, padding = "Score, in standard deviations", 0.05
    else:
        layers, ylabel, padding = _surface_layers(scores), _axis(scores, 1), 0
    dot = Points(estimate[:1], estimate[1:], style.CORRECTED, "Estimate", size=7, opacity=1)
    ring = Points(marked[:1], marked[1:], "#D55E00", size=15, hollow=True)
    return Chart([*layers, dot, ring], _axis(scores, 0), ylabel, padding=(0, padding))
