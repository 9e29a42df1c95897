"""The surface of G, the weights that it gives, and predicted times."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from truncstats.errors import check_choice
from truncstats.plots import style
from truncstats.plots.chart import Band, Chart, Layer, Line, Points, Surface
from truncstats.referral.diagnostics import InverseWeights

_CELLS = 36


def plot_inverse_weights(weights: InverseWeights, kind: str | None = None) -> Chart:
    """``kind`` is "surface", the default for a referred sample, or "weights"."""
    sample, selection = weights.sample, weights._selection
    kinds = ["surface", "weights"] if sample.truncated else ["weights"]
    check_choice("kind", kind or kinds[0], kinds)
    events = np.flatnonzero(selection.event)
    events = events[np.argsort(selection.event_weights[events])][
        style.spread_out(events.size, 2000)
    ]
    if (kind or kinds[0]) == "weights":
        dots = Points(selection.exit[events], selection.event_weights[events], style.CORRECTED)
        return Chart([dots], style.time_axis(sample), "Weight of the event", padding=(0.05, 0.05))
    x, y = (
        np.linspace(0, 1.05 * t.max() or 1, _CELLS) for t in (selection.referral, selection.exit)
    )
    # On steeper rays, or before the first referral, nobody is at risk and the estimate is just 1.
    steepest = np.quantile(selection.exit / np.maximum(selection.referral, 1e-9 * x[-1]), 0.98)
    known = (y[:, None] <= steepest * x) & (x >= selection.referral.min())
    chance = np.where(known, weights.survival(x[None, :], y[:, None]), np.nan)
    none = np.empty(0)
    layers: list[Layer] = [
        Surface(x, y, chance, style.SHADES, (0, 1)),
        Band(none, none, none, style.CORRECTED, "Stronger colour: G nearer 1, in sixths"),
        Points(selection.referral[events], selection.exit[events], style.GROUPS[0], "Event"),
    ]
    axes = (style.axis_label(name, sample.unit) for name in ("Time to referral", "Time to event"))
    return Chart(layers, next(axes), next(axes), padding=(0, 0))


def predicted_times(
    x: Any, lines: Sequence[tuple[str, pd.Series, pd.Series | None]], xlabel: str, ylabel: str
) -> Chart:
    """Each line is a label, the corrected times, and the naive ones, which are drawn dashed."""
    layers: list[Layer] = []
    for position, (label, corrected, naive) in enumerate(lines):
        colour = style.group_colour(position) if len(lines) > 1 else style.CORRECTED
        layers.append(Line(x, corrected, colour, label))
        if naive is not None:
            layers.append(Line(x, naive, colour if len(lines) > 1 else style.NAIVE, "", "dashed"))
    return Chart(layers, style.plain(xlabel), ylabel)
