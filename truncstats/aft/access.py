"""What the other layers may know of the rank AFT results beyond their public attributes."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from truncstats.aft.score_map import ScoreMap
    from truncstats.arrays import Floats


def map_labels(scores: ScoreMap) -> tuple[str, ...]:
    return scores._labels


def map_estimate(scores: ScoreMap) -> Floats:
    return scores._estimate


def map_axes(scores: ScoreMap) -> tuple[Floats, ...]:
    return scores._axes


def map_values(scores: ScoreMap) -> tuple[Floats, Floats | None]:
    """The scores on the grid and, if there is a confidence region, its statistic."""
    return scores._scores, scores._statistic
