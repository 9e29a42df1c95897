"""The log-likelihood, as a sum of terms over some of the rows each.

A row adds the log chance of what was observed, less the log chance of being seen.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from truncstats.arrays import Bools, Floats, Ints
from truncstats.distributions.clocks import Derivatives
from truncstats.distributions.families import Model
from truncstats.distributions.laws import Kind
from truncstats.distributions.observations import Observations
from truncstats.inference.progress import checkpoint

_BLOCK = 16_384  # values at a time, so that the work arrays stay in the cache


class Term(NamedTuple):
    rows: Ints
    weight: Floats  # negative for a chance of being seen
    at: Callable[[Floats], Derivatives]


class Point(NamedTuple):
    theta: Floats
    loglik: float
    gradient: Floats
    information: Floats


def blocks(chosen: Bools, values_per_row: int = 1) -> Iterator[Ints]:
    rows, size = np.flatnonzero(chosen), max(_BLOCK // values_per_row, 1)
    return (rows[start : start + size] for start in range(0, rows.size, size))


@dataclass(frozen=True, eq=False)
class Likelihood:
    terms: list[Term]
    subjects: float

    def loglik(self, theta: Floats) -> float:
        return float(sum(term.weight @ term.at(theta).value for term in self.terms))

    def at(self, theta: Floats) -> Point:
        loglik, gradient, hessian = 0.0, np.zeros(theta.size), np.zeros((theta.size, theta.size))
        for term in self.terms:
            checkpoint()
            rows = term.at(theta)
            loglik += term.weight @ rows.value
            gradient += rows.scores @ term.weight
            hessian += rows.hessian(term.weight)
        return Point(theta, float(loglik), gradient, -hessian)


def truncated_likelihood(model: Model, data: Observations) -> Likelihood:
    design = model.design(data.covariates)
    parts: list[tuple[int, Kind, Floats, Bools]] = [
        (1, "density", data.time, data.event),
        (1, "cdf" if data.reverse else "survival", data.time, ~data.event),
        (-1, "survival", data.lower, data.lower > 0),
        (-1, "cdf", data.upper, np.isfinite(data.upper)),
    ]
    terms = [
        Term(
            rows,
            sign * data.weight[rows],
            partial(model.terms, kind, times=times[rows], design=design.take(rows, axis=1)),
        )
        for sign, kind, times, chosen in parts
        for rows in blocks(chosen)
    ]
    return Likelihood(terms, float(data.weight.sum()))
