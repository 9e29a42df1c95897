"""Array type names, and weighted summaries in which a weight counts as repeated rows."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[Any]  # float64, but NumPy's hints lose that in bincount, lstsq and others
Ints = NDArray[np.intp]
Bools = NDArray[np.bool_]


def weighted_sd(values: Floats, weight: Floats) -> Floats:
    """The population standard deviation of a vector, or of each column of a matrix."""
    centred = values - np.average(values, axis=0, weights=weight)
    return np.sqrt(np.average(centred**2, axis=0, weights=weight))


def weighted_quantile(values: Floats, weight: Floats, q: float | list[float]) -> Floats:
    return np.asarray(np.quantile(values, q, weights=weight, method="inverted_cdf"))


def middle_quantiles(values: Floats, weight: Floats, shares: Floats) -> Floats:
    """Halfway between two values where a share falls between them, as for an even count."""
    sides = weighted_quantile(values, weight, np.append(shares - 1e-12, shares + 1e-12).tolist())
    return sides.reshape(2, -1).mean(axis=0)
