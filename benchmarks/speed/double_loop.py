"""The baseline where no peer can be installed: a compiled loop over all pairs of untied rows."""

import numba
import numpy as np

from truncstats.arrays import Bools, Floats


@numba.njit
def pair_sums(entry: Floats, exit: Floats, event: Bools, x: Floats) -> Floats:
    """Over the comparable pairs: their number, Gehan's score of x, and Kendall's sum."""
    pairs = gehan = kendall = 0.0
    for first in np.flatnonzero(event):
        for second in range(exit.size):
            comparable = (entry[second] < exit[first]) & (exit[first] < exit[second])
            pairs += comparable
            gehan += comparable * (x[first] - x[second])
            kendall += comparable * np.sign(entry[second] - entry[first])
    return np.array([pairs, gehan, kendall])
