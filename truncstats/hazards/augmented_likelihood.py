"""The conditional likelihood of the Cox model with the pairwise likelihood of the entry times."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
import scipy

from truncstats.arrays import Floats, Ints
from truncstats.hazards.augmented_pairs import add_derivatives, add_scores
from truncstats.hazards.cox_likelihood import PartialLikelihood
from truncstats.inference.line_search import halve_until
from truncstats.inference.progress import checkpoint

_MOST_STEPS, _LONGEST_STEP = 60, 2.0
_PAIRS_BETWEEN_CHECKPOINTS = 5_000_000


class Point(NamedTuple):
    theta: Floats  # beta, then the logs of the baseline's jumps
    value: float
    gradient: Floats
    information: Floats


def _from_end(values: Floats, axis: int = 0) -> Floats:
    """Running totals from the last element back, in place."""
    backward = np.flip(values, axis)
    np.cumsum(backward, axis, out=backward)
    return values


@dataclass(frozen=True, eq=False)
class AugmentedLikelihood:
    """Rows are in order of entry, and covariates standardised, as in the partial likelihood."""

    covariates: Floats  # (p, n)
    weight: Floats
    event: Floats
    first: Ints  # a row is at risk for the jumps from first up to stop
    stop: Ints
    start: Ints  # the first row with the same ``first``
    events: Floats  # (m,) at each jump

    @classmethod
    def of(cls, partial: PartialLikelihood) -> Self:
        rows = partial.by_first
        first, stop, event = partial.first[rows], partial.stop[rows], partial.event[rows]
        weight, start = partial.weight[rows], np.searchsorted(first, first)
        events = np.bincount(stop[event] - 1, weight[event])
        return cls(
            partial.covariates[rows].T.copy(), weight, 1.0 * event, first, stop, start, events
        )

    @property
    def _pair_weight(self) -> float:
        return 2 / (self.weight.sum() - 1)

    def _blocks(self) -> Iterator[Ints]:
        rows = np.arange(self.weight.size)
        for block in np.array_split(rows, 1 + rows.size**2 // (2 * _PAIRS_BETWEEN_CHECKPOINTS)):
            checkpoint()
            yield block

    def _parts(self, theta: Floats) -> tuple[Floats, Floats, Floats]:
        """Each row's e; the jumps; and the baseline before the first jump and after each."""
        beta, log_jumps = np.split(theta, [len(self.covariates)])
        jumps = np.exp(np.clip(log_jumps, -100, 100))
        risk = np.exp(np.clip(beta @ self.covariates, -100, 100))
        return risk, jumps, np.append(0, np.cumsum(jumps))

    def _by_jump(self, until: Ints, values: Floats) -> Floats:
        """For each jump, the sum of the values of the rows whose ``until`` is after it."""
        return _from_end(np.bincount(until, values, self.events.size + 1))[1:]

    def at(self, theta: Floats) -> Point:
        z, weight, first, stop = self.covariates, self.weight, self.first, self.stop
        (risk, jumps, baseline), p, size = self._parts(theta), len(z), self.events.size
        level, movers, scale = baseline[first], z * risk, self._pair_weight
        slopes, (in_beta, mixed) = np.zeros((2, risk.size)), np.zeros((2, *z.shape))
        # One array serves for the links between entry levels and then for the information.
        information = np.zeros((p + size + 1, p + size + 1))
        sums, pairs = (slopes, in_beta, mixed, information), 0.0
        group = first + p
        for rows in self._blocks():
            pairs += add_derivatives(rows, self.start, group, weight, risk, level, movers, *sums)
        links = information[p:, p:]
        links += links.T.copy()
        links[np.diag_indices_from(links)] -= links.sum(axis=1)
        _from_end(_from_end(links, 0), 1)
        # Level k is the sum of the jumps before k, so level 0 has none and its place is dropped.
        kept = np.delete(np.arange(len(information)), p)
        information = information[np.ix_(kept, kept)]
        information[p:, p:] *= -scale * jumps
        information[p:, p:] *= jumps[:, None]

        def per_jump(at_exit: Floats, at_entry: Floats) -> Floats:
            entering = self._by_jump(first, weight * (scale * at_entry - at_exit))
            return jumps * (self._by_jump(stop, weight * at_exit) + entering)

        exposure, events = baseline[stop] - level, weight * self.event
        load, expected = weight * risk * (exposure + scale * slopes[0]), per_jump(risk, slopes[1])
        information[:p, :p] = (z * load) @ z.T + scale * (movers * weight) @ in_beta.T
        information[:p, p:] = [per_jump(*both) for both in zip(movers, mixed, strict=True)]
        information[p:, :p] = information[:p, p:].T
        information[np.arange(p, p + size), np.arange(p, p + size)] += expected
        observed = np.append(z @ events, self.events)
        value = observed @ theta - weight @ (risk * exposure) - scale * pairs
        return Point(theta, float(value), observed - np.append(z @ load, expected), information)

    def maximise(self, start: Floats) -> Point | None:
        """Newton's method, from the partial likelihood's estimates; None if it finds no maximum."""
        point, total = self.at(start), self.events.sum()
        counts = np.append(np.full(len(self.covariates), total), self.events)
        for _ in range(_MOST_STEPS):
            # Far from the maximum the function need not be concave.
            for damping in (0, 0.01, 0.1, 1, 10, 1e3):
                if (step := solve(point.information, point.gradient, damping * counts)) is not None:
                    break
            else:
                return None
            if np.abs(step).max() < 1e-7:
                return None if damping else point._replace(theta=point.theta + step)
            if (higher := self._climb(point, step)) is None:
                return None
            point = higher
        return None

    def _climb(self, point: Point, step: Floats) -> Point | None:
        rounding = 1e-12 * (abs(point.value) + self.events.sum())
        return halve_until(
            lambda trial: trial.value >= point.value - rounding,
            lambda share: self.at(point.theta + share * step),
            min(1, _LONGEST_STEP / np.abs(step).max()),
        )

    def influence(self, point: Point) -> tuple[Floats, Floats]:
        """(p, n) twice: how each subject moves beta through the follow-up, and through the pairs.

        Only beta's rows of the inverse information are needed, so no score is held for each jump.
        """
        z, first, stop, p = self.covariates, self.first, self.stop, len(self.covariates)
        risk, jumps, baseline = self._parts(point.theta)
        bread = solve(point.information, np.eye(point.theta.size, p), 0.0)
        assert bread is not None
        in_effect, in_jumps = bread[:p].T @ z, bread[p:].T
        in_baseline = np.pad(np.cumsum(in_jumps * jumps, axis=1), [(0, 0), (1, 0)])
        in_level, level = np.ascontiguousarray(in_baseline[:, first]), baseline[first]
        exposed = in_effect * (baseline[stop] - level) + in_baseline[:, stop] - in_level
        follow_up = self.event * (in_effect + in_jumps[:, stop - 1]) - risk * exposed
        pairs, in_risk = np.zeros_like(z), in_effect * risk
        for rows in self._blocks():
            add_scores(rows, self.start, self.weight, risk, level, in_risk, in_level, pairs)
        return follow_up, -self._pair_weight * pairs


def solve(information: Floats, target: Floats, damping: Floats | float) -> Floats | None:
    """With ``damping`` added to the diagonal; None if that is not positive definite."""
    matrix = information.copy()
    matrix[np.diag_indices_from(matrix)] += damping
    try:
        factor = scipy.linalg.cho_factor(matrix.T, overwrite_a=True)
    except (np.linalg.LinAlgError, ValueError):  # the second if it is not finite
        return None
    return scipy.linalg.cho_solve(factor, target, check_finite=False)
