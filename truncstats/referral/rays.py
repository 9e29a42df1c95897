"""Rays that many points share, so that G need not be computed once for each.

A ray is a line from the origin in the plane of referral time and event time, and one pass over the
sample gives G all along it. A point is moved to the next ray towards its nearer axis, which keeps
its larger time and shortens the other a little. Lengthening that time could carry it past a rounded
time at which G falls.
"""

import numpy as np

from truncstats.arrays import Floats, Ints

N_RAYS = 2000
SLACK = 1e-11  # in a bearing: a point this near a ray is on it


def bearing(first: Floats, second: Floats) -> Floats:
    """From 0 on the first axis, through 1 on the diagonal, to 2 on the second."""
    first, second = np.maximum(first, 0), np.maximum(second, 0)
    ratio = np.minimum(first, second) / np.clip(np.maximum(first, second), 1e-300, 1e300)
    return np.where(second <= first, ratio, 2 - ratio)


def choose(bearings: Floats) -> Floats:
    """Most where the points are, and the rest evenly, so that no gap is wide. Rounded times may
    have so few bearings that each gets its own ray."""
    crowded = np.sort(bearings)
    if (is_new := np.diff(crowded, prepend=-1) > SLACK).sum() <= N_RAYS:
        crowded = crowded[is_new]
    else:
        crowded = np.quantile(crowded, np.linspace(0, 1, 3 * N_RAYS // 4), method="lower")
    return np.union1d(crowded, np.linspace(0, 2, 2 * (N_RAYS // 8) + 1))


def ray_of(rays: Floats, bearings: Floats) -> Ints:
    below = np.searchsorted(rays, bearings + SLACK, "right") - 1
    return np.where(bearings <= 1, below, np.searchsorted(rays, bearings - SLACK))


def directions(rays: Floats) -> Floats:
    """The point on each ray whose larger time is 1."""
    return np.minimum(np.column_stack([2 - rays, rays]), 1)
