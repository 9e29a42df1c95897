"""The estimating equations of Chaieb, Rivest and Abdous (2006) and of Emura, Wang and Hung (2011).

Both run over pairs. But for one event, the pairs' counts R(x, y) are just the whole numbers from
the subject's own place in the risk set, by entry, to the size of that risk set.
"""

from dataclasses import dataclass
from math import exp, expm1
from typing import Self

import numpy as np
import scipy

from truncstats.arrays import Bools, Floats, Ints
from truncstats.errors import DataError
from truncstats.kernels.jit import kernel
from truncstats.kernels.pairs import Timeline

EXPONENTS = np.arange(0.1, 0.51, 0.05)  # the first is the usual one


@kernel
def _score(
    parameter: float, frank: bool, emura: bool, own: Ints, size: Ints, unit: Floats
) -> float:
    """It falls through zero in its parameter: g for Frank, and -log theta for Clayton.

    ``unit`` is what one subject adds to pi at each event.
    """
    total, ratio, slope = 0.0, exp(-parameter), -1.0
    for event in range(own.size):
        step = parameter * unit[event]
        rise, rise_step = expm1(step * own[event]), expm1(step)
        for count in range(own[event], size[event] + 1):
            if frank:
                z = step * count
                near_zero = abs(z) < 1e-6
                ratio = 1 - z / 2 if near_zero else z / rise
                per_z = -0.5 - z / 12 if near_zero else 1 / z - 1 - 1 / rise
                slope = per_z * count * unit[event]
                rise += rise_step * (1 + rise)
            if emura:
                total += slope * ((count == own[event]) - ratio / (count - 1 + ratio))
            elif count == own[event]:
                total -= (count - 1) / (1 + ratio)
            else:
                total += ratio / (1 + ratio)
    return total


@dataclass(frozen=True, eq=False)
class Untied:
    """Subjects whose 2n times are the distinct ranks ``entry`` and ``exit``."""

    entry: Ints
    exit: Ints
    event: Bools

    def take(self, rows: Bools) -> Self:
        return type(self)(self.entry[rows], self.exit[rows], self.event[rows])

    def at_risk(self, ranks: Ints) -> Ints:
        entered = np.searchsorted(np.sort(self.entry), ranks, "right")
        return entered - np.searchsorted(np.sort(self.exit), ranks)

    def unit(self, ranks: Ints, least: float) -> Floats:
        """1 / (n Sc), where Sc skips the risk sets smaller than ``least``."""
        censored = np.sort(self.exit[~self.event])
        at_risk = self.at_risk(censored)
        uncensored = np.append(1.0, np.cumprod(1 - (at_risk >= least) / at_risk))
        return 1 / (self.entry.size * uncensored[np.searchsorted(censored, ranks)])


@dataclass(frozen=True, eq=False)
class Solution:
    theta: float
    inclusion: float
    exponent: float
    entries: Ints  # ascending
    entry_cdf: Floats  # before the first, then after each
    events: Ints
    survival: Floats


def _root(data: Untied, frank: bool, emura: bool, least: float) -> float:
    timeline = Timeline.of(data.entry, data.exit, data.event)
    partners = timeline.outliving(np.ones(data.entry.size), data.entry)
    earlier, _, later = np.rint(partners[data.event]).astype(np.intp).T
    own, size, unit = earlier + 1, earlier + later + 1, data.unit(data.exit[data.event], least)

    def score(parameter: float) -> float:
        return _score(parameter, frank, emura, own, size, unit)

    # exp overflows once g pi passes 700.
    reach = min(200.0, 600 / float((size * unit).max(initial=1))) if frank else 6.0
    inner, at_zero = 0.0, score(0.0)
    if earlier.any() and later.any():
        for outer in np.sign(at_zero or 1) * reach * 2.0 ** np.arange(-7, 1):
            if score(outer) * at_zero <= 0:
                return float(scipy.optimize.brentq(score, inner, outer, xtol=1e-11))
            inner = outer
    raise DataError(
        "The moment equation has no root: the comparable pairs are too few, or nearly all point "
        "one way. Use the NPMLE, or more data."
    )


def _generator(pi: Floats, parameter: float, frank: bool) -> Floats:
    """phi(c pi), up to a constant and a factor that depend on c alone."""
    if frank:
        return -np.log(np.expm1(parameter * pi) / parameter)
    power = -np.expm1(-parameter)  # 1 - theta
    return -np.expm1(power * np.log(pi)) / power


def _drops(data: Untied, ranks: Ints, parameter: float, frank: bool, least: float) -> Floats:
    """-D(t), which is zero on a skipped risk set."""
    at_risk, unit = data.at_risk(ranks), data.unit(ranks, least)
    before = _generator(np.maximum(at_risk - 1, 1) * unit, parameter, frank)
    return (before - _generator(at_risk * unit, parameter, frank)) * (at_risk >= least)


def _solve_with(data: Untied, frank: bool, emura: bool, exponent: float) -> Solution:
    n = data.entry.size
    parameter = _root(data, frank, emura, n**exponent) or 1e-9
    entries, events = np.sort(data.entry), np.sort(data.exit[data.event])
    entry_drops = _drops(data, entries[1:], parameter, frank, n**exponent)
    event_drops = _drops(data, events, parameter, frank, n**exponent)
    # phi(1) = 0 is where the sum over all the entries ends.
    at_one = _generator(np.array(1 / n), parameter, frank) - entry_drops.sum()

    def pi_at(above_one: Floats) -> Floats:
        level = at_one + above_one
        if frank:
            return np.log1p(parameter * np.exp(-level)) / parameter
        power = -np.expm1(-parameter)
        return np.exp(np.log1p(np.maximum(-power * level, -1)) / power)

    inclusion = float(1 / pi_at(np.array(0.0)))
    return Solution(
        theta=float(np.exp(parameter / inclusion if frank and inclusion else -parameter)),
        inclusion=inclusion,
        exponent=exponent,
        entries=entries,
        entry_cdf=np.append(0, inclusion * pi_at(np.append(np.cumsum(entry_drops[::-1])[::-1], 0))),
        events=events,
        survival=inclusion * pi_at(np.append(0, np.cumsum(event_drops))),
    )


def solve(data: Untied, frank: bool, emura: bool) -> Solution:
    """Skip ever larger risk sets until there is a solution (Emura and Wang 2012, appendix C)."""
    for exponent in EXPONENTS.tolist():
        with np.errstate(all="ignore"):
            solution = _solve_with(data, frank, emura, exponent)
        if 0 < solution.inclusion < np.inf and 0 < solution.theta < np.inf:
            return solution
    raise DataError(
        "The moment equations give no inclusion probability, which happens under strong negative "
        "dependence. Use the NPMLE."
    )
