"""The colours and labels that every figure shares."""

import re

import numpy as np

from truncstats.arrays import Ints
from truncstats.samples.base import Sample

# Okabe and Ito's colours for the three roles, Paul Tol's for groups: all safe for colour-blind
# readers and visible on white and on black.
CORRECTED, NAIVE, TRUTH, NEUTRAL = "#1B86C9", "#E69F00", "#009E73", "#8A8A8A"
GROUPS = ("#AA4499", "#44AA99", "#7B6FD0", "#CC6677", "#999933", "#66AACC", "#B5651D", "#8A8A8A")
# Ever more opaque, so that they fade into a light or a dark page alike.
SHADES = [f"{CORRECTED}{opacity:02X}" for opacity in (6, 24, 44, 68, 96, 128)]
# More than these would add nothing that a screen can show.
MOST_STEPS, MOST_UNSEEN = 600, 1200


def group_colour(position: int) -> str:
    return GROUPS[position % len(GROUPS)]


def plain(text: object, most: int = 60) -> str:
    """A user's text for a figure: of bounded length, and not read as LaTeX."""
    shown = re.sub(r"(\$(?=\$)|\\(?=[(\[]))", "\\1\u200b", str(text))
    return shown if len(shown) <= most else f"{shown[: most - 1]}…"


def axis_label(name: object, unit: str | None) -> str:
    return f"{plain(name)} ({plain(unit)})" if unit else plain(name)


def time_axis(sample: Sample) -> str:
    return axis_label(sample.time_label, sample.unit)


def spread_out(size: int, most: int) -> Ints:
    """At most ``most`` evenly spaced positions, with both ends: what is drawn of a long array."""
    return np.unique(np.linspace(0, size - 1, min(size, most)).round().astype(np.intp))
