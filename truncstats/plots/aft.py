"""The map of the rank AFT model's estimating functions."""

from collections.abc import Sequence

import numpy as np
from contourpy import contour_generator

from truncstats.aft.model import GAMMA
from truncstats.aft.score_map import ScoreMap
from truncstats.plots import style
from truncstats.plots.chart import Chart, Layer, Line, Points, Rule, Surface


def _axis(scores: ScoreMap, position: int) -> str:
    label = style.plain(scores._labels[position])
    return label if scores.terms[position] == GAMMA else f"β ({label})"


def _surface_layers(scores: ScoreMap) -> list[Layer]:
    x, y = scores._axes
    layers: list[Layer] = [Surface(x, y, np.hypot(*scores._scores).T, style.SHADES[::-1], (0, 6))]
    zero_lines = [("Log-rank = 0", style.GROUPS[0], "solid"), ("Kendall = 0", "#B5651D", "dashed")]
    for values, (label, colour, dash) in zip(scores._scores, zero_lines, strict=True):
        lines = contour_generator(x, y, values.T, line_type="ChunkCombinedNan").lines(0)[0][0]
        path = np.empty((0, 2)) if lines is None else np.asarray(lines)
        layers.append(Line(path[:, 0], path[:, 1], colour, label, dash))
    return layers


def plot_score_map(scores: ScoreMap, at: Sequence[float] | None = None) -> Chart:
    """``at`` marks a trial value, which is the estimate by default."""
    estimate = scores._estimate
    marked = estimate if at is None else np.array(at)
    if len(scores.terms) == 1:
        [x], [score] = scores._axes, scores._scores
        layers: list[Layer] = [Rule(0, vertical=False), Line(x, score, style.CORRECTED)]
        estimate, marked = np.append(estimate, 0), np.append(marked, np.interp(marked, x, score))
        ylabel, padding = "Score, in standard deviations", 0.05
    else:
        layers, ylabel, padding = _surface_layers(scores), _axis(scores, 1), 0
    dot = Points(estimate[:1], estimate[1:], style.CORRECTED, "Estimate", size=7, opacity=1)
    ring = Points(marked[:1], marked[1:], "#D55E00", size=15, hollow=True)
    return Chart([*layers, dot, ring], _axis(scores, 0), ylabel, padding=(0, padding))
