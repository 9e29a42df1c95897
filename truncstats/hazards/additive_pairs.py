"""The pairwise pseudo-likelihood (4) of Huang and Qin (2013), in O(n) memory."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from truncstats.arrays import Floats
from truncstats.inference.progress import checkpoint
from truncstats.kernels.jit import inlined, vector_kernel
from truncstats.samples.follow_up import FollowUp

ALL_PAIRS_UP_TO = 20_000
_PAIRS, _FEWEST_PARTNERS = ALL_PAIRS_UP_TO**2 // 2, 200


@inlined
def _decay(x: float) -> float:
    """exp(-x) for x >= 0 to 1e-13, in arithmetic that the compiler vectorises, unlike its exp."""
    y = -min(x, 40.0) / 64
    value = 1 / 39916800 + y / 479001600
    value = 1 / 40320 + y * (1 / 362880 + y * (1 / 3628800 + y * value))
    value = 1 / 24 + y * (1 / 120 + y * (1 / 720 + y * (1 / 5040 + y * value)))
    value = 1 + y * (1 + y * (1 / 2 + y * (1 / 6 + y * value)))
    for _ in range(6):
        value *= value
    return value


@vector_kernel
def _pair_sums(
    entry: Floats, index: Floats, columns: Floats, weight: Floats, partners: int
) -> tuple[Floats, Floats]:
    """Each subject is paired with the ``partners`` after it; ``columns`` is (p, n).

    Returns each subject's sum of pair scores, (p, n), and minus the derivative of their total.
    """
    p, n = columns.shape
    scores, pulled = np.zeros((p, n)), np.zeros((p, n))
    stiffness = np.zeros(n)
    forces, curvatures = np.empty(n), np.empty(n)
    for i in range(n):
        others = slice(i + 1, min(i + 1 + partners, n))
        entries, indices, weights = entry[others], index[others], weight[others]
        force, curvature, stiffnesses = forces[others], curvatures[others], stiffness[others]
        own_entry, own_index, own_weight, total = entry[i], index[i], weight[i], 0.0
        for j in range(entries.size):
            gap = own_entry - entries[j]
            product = gap * (own_index - indices[j])
            decay = _decay(abs(product))
            larger = 1 / (1 + decay)
            force[j] = -gap * (larger if product > 0 else decay * larger)
            curvature[j] = gap * gap * decay * larger * larger * weights[j] * own_weight
            stiffnesses[j] += curvature[j]
            total += curvature[j]
        stiffness[i] += total
        for column in range(p):
            own, values, theirs = (
                columns[column, i],
                columns[column, others],
                scores[column, others],
            )
            score, pull = 0.0, 0.0
            for j in range(values.size):
                term = force[j] * (own - values[j])
                score += term * weights[j]
                theirs[j] += term * own_weight
                pull += curvature[j] * values[j]
            scores[column, i] += score
            pulled[column, i] = pull
    slope = np.zeros((p, p))
    for one in range(p):
        for other in range(p):
            for i in range(n):
                slope[one, other] += (
                    columns[one, i] * (stiffness[i] * columns[other, i] - pulled[other, i])
                    - columns[other, i] * pulled[one, i]
                )
    return scores, slope


@dataclass(frozen=True, eq=False)
class Moment:
    """An estimating function for one subject on average, minus its derivative, and its variance."""

    value: Floats
    slope: Floats
    variance: Floats


@dataclass(frozen=True, eq=False)
class EntryPairs:
    """Past `ALL_PAIRS_UP_TO` rows, each is paired with its neighbours in a seeded shuffle."""

    entry: Floats
    columns: Floats
    weight: Floats
    partners: int

    @classmethod
    def of(cls, follow_up: FollowUp, covariates: Floats, scale: float, seed: int) -> Self:
        n = follow_up.weight.size
        rows, partners = np.arange(n), n
        if n > ALL_PAIRS_UP_TO:
            rows = np.random.default_rng(seed).permutation(follow_up.canonical_order(covariates))
            partners = max(_PAIRS // n, _FEWEST_PARTNERS)
        columns = np.ascontiguousarray(covariates[rows].T)
        return cls(follow_up.entry[rows] / scale, columns, follow_up.weight[rows], partners)

    @property
    def complete(self) -> bool:
        return self.partners >= self.entry.size

    def at(self, beta: Floats) -> Moment:
        """The variance sums squares by subject, which allows for whichever pairs were used."""
        checkpoint()
        weight, n = self.weight, self.weight.sum()
        pairs = n * (n - 1) / 2 if n > 2 else n * n / 2
        if not self.complete:
            running = np.cumsum(weight)
            ends = np.minimum(np.arange(weight.size) + self.partners, weight.size - 1)
            pairs = weight @ (running[ends] - running)
        scores, slope = _pair_sums(
            self.entry, beta @ self.columns, self.columns, weight, self.partners
        )
        variance = (scores * weight) @ scores.T * n / max(n - 1, n / 2) / pairs**2
        return Moment(scores @ weight / 2 / pairs, slope / pairs, variance)
