"""Increasing functions of time, g(t), for the model g(T) + beta'x = W. They are centred and scaled
on the data, so that their parameters are near 1 in any unit."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from truncstats.arrays import Floats, weighted_sd
from truncstats.errors import DataError
from truncstats.wording import count


class Derivatives(NamedTuple):
    """A value for each row, with its derivatives in the parameters."""

    value: Floats  # (n,)
    scores: Floats  # (parameters, n)
    hessian: Callable[[Floats], Floats]  # of the sum under these weights


def _quantiles(values: Floats, weight: Floats, shares: Floats) -> Floats:
    """Interpolated between neighbours, as they would be among repeated rows."""
    order = np.argsort(values)
    reached = np.cumsum(weight[order] / min(weight.min(), 1))
    place = (reached[-1] - 1) * shares
    below, above = (
        values[order][np.minimum(np.searchsorted(reached, rank + 1e-9), values.size - 1)]
        for rank in (np.floor(place), np.floor(place) + 1)
    )
    return below + (place % 1) * (above - below)


def _spline_basis(x: Floats, knots: Floats, *, slope: bool = False) -> Floats:
    """Royston and Parmar's basis, or its derivative: x, and a natural cubic for each inner knot."""
    basis = [np.ones_like(x) if slope else x]
    for knot in knots[1:-1]:
        share = (knots[-1] - knot) / (knots[-1] - knots[0])
        inner, first = (np.maximum(np.minimum(x, knots[-1]) - k, 0) for k in (knot, knots[0]))
        rate = 3 * (inner**2 - share * first**2)
        beyond = rate * np.maximum(x - knots[-1], 0)
        basis.append(rate if slope else inner**3 - share * first**3 + beyond)
    return np.array(basis)


@dataclass(frozen=True, eq=False)
class LogClock:
    """A natural cubic spline in log t. Without knots it is a straight line."""

    knots: Floats  # in log t, with the outer two
    centre: Floats
    mixing: Floats  # makes the basis orthonormal; its first function stays a straight line

    @classmethod
    def of(cls, times: Floats, event: Floats, weight: Floats, inner: int = 0) -> Self:
        x, knots = np.log(times), np.empty(0)
        if inner:
            knots = _quantiles(x[event], weight[event], np.linspace(0, 1, inner + 2))
            if np.diff(knots).min() < 1e-6 or np.unique(x[event]).size < inner + 2:
                raise DataError(
                    f"The events have too few distinct times for {count(inner, 'knot')}. Use fewer "
                    "knots, or another distribution."
                )
        basis = _spline_basis(x, knots)
        centre = basis @ weight / weight.sum()
        basis -= centre[:, None]
        spread = (basis * weight) @ basis.T / weight.sum()
        ridge = np.diag(1e-12 * spread.diagonal() + 1e-24)
        return cls(knots, centre, np.linalg.inv(np.linalg.cholesky(spread + ridge)))

    @property
    def start(self) -> Floats:
        return np.eye(self.centre.size)[0]

    def to_user(self) -> tuple[Floats, float]:
        """The matrix that gives g's constant and coefficients, and what to add to the constant."""
        return np.vstack([-self.centre @ self.mixing.T, self.mixing.T]), 0.0

    def at(self, alpha: Floats, times: Floats) -> Derivatives:
        basis = np.dot(self.mixing, _spline_basis(np.log(times), self.knots) - self.centre[:, None])
        return Derivatives(np.dot(alpha, basis), basis, lambda _: np.zeros((alpha.size,) * 2))

    def log_rate(self, alpha: Floats, times: Floats) -> Derivatives:
        """Of dg / dt."""
        x = np.log(times)
        basis = np.dot(self.mixing, _spline_basis(x, self.knots, slope=True))
        slope = np.dot(alpha, basis)
        scores = basis / slope
        return Derivatives(np.log(slope) - x, scores, lambda weight: -(scores * weight) @ scores.T)

    def rises(self, alpha: Floats) -> bool:
        if not self.knots.size:
            return bool(alpha[0] > 0)
        x = np.linspace(self.knots[:-1], self.knots[1:], 200).ravel()
        return bool(np.all(alpha @ self.mixing @ _spline_basis(x, self.knots, slope=True) > 0))


def _psi(u: Floats) -> tuple[Floats, Floats, Floats]:
    """log((e^u - 1) / u) and two derivatives."""
    small = np.abs(u) < 0.02
    size, near = np.where(small, 1, np.abs(u)), np.where(small, u, 0)
    rise, square = -np.expm1(-size), near**2
    slope = 0.5 + np.sign(u) * (1 / rise - 1 / size - 0.5)
    return (
        np.where(
            small, near / 2 + square * (1 / 24 - square / 2880), u * (u > 0) + np.log(rise / size)
        ),
        np.where(small, 0.5 + near * (1 / 12 - square / 720), slope),
        np.where(small, 1 / 12 - square / 240, 1 / size**2 - (1 - rise) / rise**2),
    )


@dataclass(frozen=True, eq=False)
class GompertzClock:
    """The log of the integral of exp(shape (t - centre)) / centre, with shape = alpha / spread."""

    centre: float
    spread: float

    @classmethod
    def of(cls, times: Floats, weight: Floats) -> Self:
        centre = float(np.average(times, weights=weight))
        return cls(centre, float(weighted_sd(times, weight)) or centre)

    @property
    def start(self) -> Floats:
        return np.zeros(1)

    def to_user(self) -> tuple[Floats, float]:
        return np.array([[-self.centre], [1]]) / self.spread, -np.log(self.centre)

    def at(self, alpha: Floats, times: Floats) -> Derivatives:
        scaled, middle = times / self.spread, self.centre / self.spread
        value, first, second = _psi(alpha[0] * scaled)
        return Derivatives(
            np.log(times / self.centre) + value - alpha[0] * middle,
            (first * scaled - middle)[None],
            lambda weight: np.array([[weight @ (second * scaled**2)]]),
        )

    def log_rate(self, alpha: Floats, times: Floats) -> Derivatives:
        scaled = times / self.spread
        value, first, second = _psi(-alpha[0] * scaled)
        return Derivatives(
            -np.log(times) - value,
            (first * scaled)[None],
            lambda weight: np.array([[-weight @ (second * scaled**2)]]),
        )

    def rises(self, alpha: Floats) -> bool:
        return True
