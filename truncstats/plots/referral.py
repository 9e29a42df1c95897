"""The surface of G, the weights that it gives, and predicted times."""

from collections.abc import Sequence
from typing import Any

import holoviews as hv
import numpy as np
import pandas as pd

from truncstats.errors import check_choice
from truncstats.plots import style
from truncstats.referral.diagnostics import InverseWeights

_CELLS = 36


def plot_inverse_weights(weights: InverseWeights, kind: str | None = None) -> Any:
    """``kind`` is "surface", the default for a referred sample, or "weights"."""
    sample, selection = weights.sample, weights._selection
    kinds = ["surface", "weights"] if sample.truncated else ["weights"]
    check_choice("kind", kind or kinds[0], kinds)
    events = np.flatnonzero(selection.event)
    events = events[np.argsort(selection.event_weights[events])][
        style.spread_out(events.size, 2000)
    ]
    if (kind or kinds[0]) == "weights":
        dots = style.points(
            selection.exit[events], selection.event_weights[events], style.CORRECTED
        )
        return style.figure([dots], style.time_axis(sample), "Weight of the event", padding=0.05)
    x, y = (
        np.linspace(0, 1.05 * t.max() or 1, _CELLS) for t in (selection.referral, selection.exit)
    )
    # On steeper rays, or before the first referral, nobody is at risk and the estimate is just 1.
    steepest = np.quantile(selection.exit / np.maximum(selection.referral, 1e-9 * x[-1]), 0.98)
    known = (y[:, None] <= steepest * x) & (x >= selection.referral.min())
    chance = np.where(known, weights.survival(x[None, :], y[:, None]), np.nan)
    image = hv.Image((x, y, chance), ["x", "y"], "chance")
    none = np.empty(0)
    layers = [
        image.opts(**style.LAYER, cmap=style.SHADES, clim=(0, 1)),
        style.band(none, none, none, style.CORRECTED, "Stronger colour: G nearer 1, in sixths"),
        style.points(selection.referral[events], selection.exit[events], style.GROUPS[0], "Event"),
    ]
    axes = (style.axis_label(name, sample.unit) for name in ("Time to referral", "Time to event"))
    return style.figure(layers, next(axes), next(axes))


def predicted_times(
    x: Any, lines: Sequence[tuple[str, pd.Series, pd.Series | None]], xlabel: str, ylabel: str
) -> Any:
    """Each line is a label, the corrected times, and the naive ones, which are drawn dashed."""
    layers = []
    for position, (label, corrected, naive) in enumerate(lines):
        colour = style.group_colour(position) if len(lines) > 1 else style.CORRECTED
        layers.append(style.line(x, corrected, colour, label))
        if naive is not None:
            layers.append(
                style.line(x, naive, colour if len(lines) > 1 else style.NAIVE, "", "dashed")
            )
    return style.figure(layers, style.plain(xlabel), ylabel)
