"""Kendall's sums over the pairs whose times both lie in both windows (Martin and Betensky 2005)."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import chdtrc

from truncstats.arrays import Floats, Ints
from truncstats.inference.progress import checkpoint
from truncstats.kernels.jit import inlined, vector_kernel
from truncstats.samples.doubly import Windows
from truncstats.samples.follow_up import count_up_to

_PAIRS_BETWEEN_CHECKPOINTS = 50_000_000
# Bounds count as one if the widths vary by less than this share, or so few pairs tell them apart.
_ROUNDING = 0.01


@inlined
def _sign(value: float) -> float:
    return min(max(value, -1.0), 1.0)


@vector_kernel
def _add_pairs(
    table: Floats, ends: Ints, start: int, stop: int, of_lower: Floats, of_upper: Floats
) -> Floats:
    """Pair each row from start to stop with the later rows before its end, and add to both rows'
    sums of signs. Returns the weighted sums of 1, and of the two signs' squares and product."""
    totals = np.zeros(4)
    for row in range(start, stop):
        later = slice(row + 1, ends[row])
        first, weight, key = table[1, later], table[2, later], table[3, later]
        lower, upper = table[4, later], table[5, later]
        their_lower, their_upper = of_lower[later], of_upper[later]
        rank, _, own_weight, own_key, own_lower, own_upper = table[:, row]
        pairs = lowers = uppers = lower_squares = upper_squares = products = 0.0
        for other in range(weight.size):
            comparable = 1.0 if first[other] <= rank else 0.0
            order = comparable * _sign(key[other] - own_key)
            one = order * _sign(lower[other] - own_lower)
            two = order * _sign(upper[other] - own_upper)
            their_lower[other] += own_weight * one
            their_upper[other] += own_weight * two
            pairs += weight[other] * comparable
            lowers += weight[other] * one
            uppers += weight[other] * two
            lower_squares += weight[other] * one * one
            upper_squares += weight[other] * two * two
            products += weight[other] * one * two
        of_lower[row] += lowers
        of_upper[row] += uppers
        for place, total in enumerate((pairs, lower_squares, upper_squares, products)):
            totals[place] += own_weight * total
    return totals


def _ranks(values: Floats) -> Ints:
    return count_up_to(np.sort(values), values, inclusive=False)


def same_width(lower: Floats, upper: Floats) -> bool:
    width = upper - lower
    return bool(np.isfinite(width).all() and np.ptp(width) <= _ROUNDING * width.min())


@dataclass(frozen=True, eq=False)
class KendallSums:
    """Conditional Kendall's tau of one variable with the lower and with the upper bound."""

    tau: Floats  # (2,)
    covariance: Floats  # (2, 2)
    pairs: float
    tested: list[int]  # the bounds that vary, and that differ from each other

    @classmethod
    def of(cls, windows: Windows, lower: Floats, upper: Floats, values: Floats) -> Self:
        """Two comparable subjects could have swapped windows. So if windows are independent of the
        times and of ``values``, each pair's sign has mean zero."""
        order, weight = np.argsort(windows.rank), windows.weight
        columns = [windows.rank, windows.first, weight, *map(_ranks, (values, lower, upper))]
        table = np.array([column[order] for column in columns], dtype=float)
        ends = np.searchsorted(windows.rank[order], windows.stop[order])
        signs, totals = np.zeros((2, order.size)), np.zeros(4)
        block = 1 + _PAIRS_BETWEEN_CHECKPOINTS // order.size
        for start in range(0, order.size, block):
            checkpoint()
            totals += _add_pairs(table, ends, start, min(start + block, order.size), *signs)
        pairs = float(totals[0] + weight @ np.maximum(weight - 1, 0) / 2)
        squares, n = totals[[[1, 3], [3, 2]]], weight.sum()
        tested = np.flatnonzero(squares.diagonal() > 0).tolist()
        if len(tested) == 2 and (
            same_width(lower, upper) or totals[3] >= (1 - _ROUNDING) * totals[1:3].max()
        ):
            tested = [0]
        spread = (signs * table[2]) @ signs.T - 2 * squares
        scale = (n - 1) / (n - 2) / pairs**2 if n > 2 and pairs else np.nan
        return cls(signs @ table[2] / 2 / (pairs or np.nan), spread * scale, pairs, tested)

    @property
    def statistic(self) -> float:
        """Chi-square on ``len(tested)`` degrees of freedom; NaN if there are too few pairs."""
        tau, covariance = self.tau[self.tested], self.covariance[np.ix_(self.tested, self.tested)]
        if not tau.size or np.isnan(covariance).any():
            return np.nan
        if np.linalg.eigvalsh(covariance)[0] <= 1e-12 * np.abs(covariance).max():
            return np.nan
        return float(tau @ np.linalg.solve(covariance, tau))

    @property
    def pvalue(self) -> float:
        return float(chdtrc(len(self.tested), self.statistic))
