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

    @np.errstate(all="ignore")
    def scores(self, theta: Floats, size: int) -> Floats:
        """The unweighted scores, with a row for each row and a column for each parameter."""
        scores = np.zeros((size, theta.size))
        for term in self.terms:
            scores[term.rows] += (np.sign(term.weight) * term.at(theta).scores).T
        return scores

    def at(self, theta: Floats) -> Point:
        loglik, gradient, hessian = 0.0, np.zeros(theta.size), np.zeros((theta.size, theta.size))
        for term in self.terms:
            checkpoint()
            rows = term.at(theta)
            loglik += term.weight @ rows.value
            gradient += rows.scores @ term.weight
            hessian += rows.hessian(term.weight)
        return Point(theta, float(loglik), gradient, -hessian)


def window_terms(
    model: Model, theta: Floats, lower: Floats, upper: Floats, design: Floats
) -> Derivatives:
    """log(S(lower) - S(upper)). From log S, which keeps its precision in both tails."""
    opening, closing = (model.terms("survival", theta, t, design) for t in (lower, upper))
    drop = opening.value - closing.value
    if (beyond := drop > 700).any():
        # Nothing is left by then, and derivatives that overflow must not spoil the sums.
        closing = model.terms("survival", theta, np.where(beyond, lower, upper), design)
    odds, apart = np.where(beyond, 0, 1 / np.expm1(drop)), opening.scores - closing.scores

    def hessian(weight: Floats) -> Floats:
        own = opening.hessian(weight * (1 + odds)) - closing.hessian(weight * odds)
        return own - (apart * (weight * odds)) @ (apart * (1 + odds)).T

    return Derivatives(opening.value - np.log1p(odds), opening.scores + odds * apart, hessian)


def truncated_likelihood(model: Model, data: Observations) -> Likelihood:
    design = model.design(data.covariates)
    opens, closes = data.lower > 0, np.isfinite(data.upper)
    parts: list[tuple[int, Kind, Floats, Bools]] = [
        (1, "density", data.time, data.event),
        (1, "cdf" if data.reverse else "survival", data.time, ~data.event),
        (-1, "survival", data.lower, opens & ~closes),
        (-1, "cdf", data.upper, closes & ~opens),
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
    for rows in blocks(opens & closes):
        window = {"lower": data.lower[rows], "upper": data.upper[rows]}
        at = partial(window_terms, model, **window, design=design.take(rows, axis=1))
        terms.append(Term(rows, -data.weight[rows], at))
    return Likelihood(terms, float(data.weight.sum()))
