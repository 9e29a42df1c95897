"""The kernel sandwich variance of Emura and Wang (2016, section 3.2 and appendix C)."""

from functools import partial

import numpy as np

from truncstats.aft.equations import Equations
from truncstats.arrays import Floats, Ints, weighted_quantile, weighted_sd
from truncstats.inference.parallel import side_by_side
from truncstats.inference.regression import sandwich

_MOST_PAIRS = 200_000
_NODES, _NODE_WEIGHTS = np.polynomial.hermite_e.hermegauss(10)
_NODE_WEIGHTS /= _NODE_WEIGHTS.sum()


def _comparable_pairs(equations: Equations, entry: Floats, exit: Floats) -> tuple[Ints, Ints]:
    """Events and those who outlive them: every pair, or a fixed random sample of many."""
    events, n = np.flatnonzero(equations.event), exit.size
    if events.size * n <= _MOST_PAIRS:
        first, second = np.repeat(events, n), np.tile(np.arange(n), events.size)
    else:
        generator = np.random.default_rng(0)
        first = generator.choice(events, _MOST_PAIRS)
        second = generator.integers(n, size=_MOST_PAIRS)
    time = exit[first]
    entered = entry[second] <= time if equations.at_risk_on_entry else entry[second] < time
    outlives = (exit[second] > time) | ((exit[second] == time) & ~equations.event[second])
    return first[entered & outlives], second[entered & outlives]


def bandwidths(equations: Equations, theta: Floats) -> Floats:
    """Silverman's rule on the values of each parameter at which a pair changes order."""
    entry, exit = equations.residuals(theta)
    first, second = _comparable_pairs(equations, entry, exit)
    rise, weight = exit[first] - exit[second], equations.weight[first] * equations.weight[second]
    spreads = np.ones(equations.size)
    for column, values in enumerate(equations.regressors.T):
        run = values[first] - values[second]
        differ = run != 0
        if differ.any():
            slopes = rise[differ] / run[differ]
            lower, upper = weighted_quantile(slopes, weight[differ], [0.25, 0.75])
            candidates = (float(weighted_sd(slopes, weight[differ])), (upper - lower) / 1.34)
            spreads[column] = min((value for value in candidates if value > 1e-9), default=1.0)
    # Keep 99% of the kernel short of gamma = 1, where the Kendall score jumps.
    return np.minimum(0.5 * spreads * equations.n**-0.2, (equations.ceiling - theta) / 2.5)


def covariance(equations: Equations, theta: Floats) -> Floats | None:
    """Of theta, or None if the scores are flat. The paper's powers of n cancel."""
    offsets = np.outer(bandwidths(equations, theta), _NODES)
    points = (theta + offsets[:, :, None] * np.eye(theta.size)[:, None]).reshape(-1, theta.size)
    sums = side_by_side([partial(equations.sums, point) for point in points], equations.weight.size)
    scores = np.array([score for score, _ in sums]).reshape(*offsets.shape, -1)
    slope = np.einsum("cn,cns->sc", _NODE_WEIGHTS / offsets, scores)
    meat = equations.moments(theta)[1]
    return sandwich(slope, meat) if meat.diagonal().min() > 0 else None
