"""The map of the rank AFT model's estimating functions."""

from collections.abc import Sequence
from typing import Any

import holoviews as hv
import numpy as np
from contourpy import contour_generator

from truncstats.aft.model import GAMMA
from truncstats.aft.score_map import ScoreMap
from truncstats.plots import style


def _axis(scores: ScoreMap, position: int) -> str:
    label = style.plain(scores._labels[position])
    return label if scores.terms[position] == GAMMA else f"β ({label})"


def _surface_layers(scores: ScoreMap) -> list[Any]:
    x, y = scores._axes
    distance = hv.Image((x, y, np.hypot(*scores._scores).T), ["x", "y"], "distance")
    layers = [distance.opts(**style.LAYER, cmap=style.SHADES[::-1], clim=(0, 6))]
    zero_lines = [("Log-rank = 0", style.GROUPS[0], "solid"), ("Kendall = 0", "#B5651D", "dashed")]
    for values, (label, colour, dash) in zip(scores._scores, zero_lines, strict=True):
        lines = contour_generator(x, y, values.T, line_type="ChunkCombinedNan").lines(0)[0][0]
        path = np.empty((0, 2)) if lines is None else np.asarray(lines)
        layers.append(style.line(path[:, 0], path[:, 1], colour, label, dash))
    return layers


def plot_score_map(scores: ScoreMap, at: Sequence[float] | None = None) -> Any:
    """``at`` marks a trial value, which is the estimate by default."""
    estimate = scores._estimate
    marked = estimate if at is None else np.array(at)
    if len(scores.terms) == 1:
        [x], [score] = scores._axes, scores._scores
        layers = [style.horizontal_rule(), style.line(x, score, style.CORRECTED)]
        estimate, marked = np.append(estimate, 0), np.append(marked, np.interp(marked, x, score))
        ylabel = "Score, in standard deviations"
    else:
        layers, ylabel = _surface_layers(scores), _axis(scores, 1)
    dot = style.points(estimate[:1], estimate[1:], style.CORRECTED, "Estimate", size=7, alpha=1)
    ring = style.points(marked[:1], marked[1:], "#D55E00", size=15, fill_alpha=0, line_width=2.5)
    return style.figure([*layers, dot.opts(line_color="white"), ring], _axis(scores, 0), ylabel)
