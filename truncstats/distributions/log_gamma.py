"""The log-gamma law, whose log density is c(q) - w² phi(q w), with phi(u) = (e^u - 1 - u) / u².

The derivatives of a tail's logarithm in q are the moments, over that tail, of the log density's.
One quadrature gives them with the tail itself. Unlike the incomplete gamma function it is smooth
through q = 0 and does not underflow.
"""

import numpy as np
from scipy.special import digamma, gammaln, polygamma

from truncstats.arrays import Floats
from truncstats.kernels.jit import inlined, kernel

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(32)
# Squared, to crowd them where a tail starts.
_PLACES, _WIDTHS = ((_NODES + 1) / 2) ** 2, _WEIGHTS * (_NODES + 1) / 2
_DROP = 30.0  # of the log density, past which a tail adds nothing


def _constant(q: float) -> Floats:
    """c(q) and two derivatives. Near zero, from Stirling's series."""
    if abs(q) < 0.2:
        series = np.array([[-1 / 12, 1 / 360, -1 / 1260]]) * np.cumprod(
            [[1, 1, 1], [2, 6, 10], [1, 5, 9]], axis=0
        )
        powers = np.array([2, 6, 10]) - np.arange(3)[:, None]
        return (series * q**powers).sum(axis=1) - [0.5 * np.log(2 * np.pi), 0, 0]
    k = q**-2.0
    first, second = np.log(k) - 0.5 / k - digamma(k), 1 / k + 0.5 / k**2 - polygamma(1, k)
    value = (k - 0.5) * np.log(k) - k - gammaln(k)
    return np.array([value, -2 * k / q * first, 4 * k**3 * second + 6 * k**2 * first])


@inlined
def _phi(u: float) -> tuple[float, float, float]:
    """With its first two derivatives."""
    if abs(u) < 0.05:
        return (
            1 / 2 + u * (1 / 6 + u * (1 / 24 + u * (1 / 120 + u * (1 / 720 + u / 5040)))),
            1 / 6 + u * (1 / 12 + u * (1 / 40 + u * (1 / 180 + u * (1 / 1008 + u / 6720)))),
            1 / 12 + u * (1 / 20 + u * (1 / 60 + u * (1 / 252 + u / 1344))),
        )
    rise, per = np.expm1(u), 1 / u
    value = (rise - u) * per * per
    first = (rise * per - 2 * value) * per
    return value, first, ((rise + 1 - 2 * value) * per - 4 * first) * per


@kernel
def _outer_tail(w: float, q: float) -> tuple[float, float, float]:
    """Over the tail that leads away from the mode at 0: its mass over the density at w, and the
    mean and the mean square (with the second derivative) of the score in q, less c's part."""
    way, here = (1.0 if w >= 0 else -1.0), w * w * _phi(q * w)[0]
    rate, bend = abs(w * (1 + q * w * _phi(q * w)[0])), np.exp(q * w)
    length = 2 * _DROP / (rate + np.sqrt(rate * rate + 2 * _DROP * bend))
    if way * q > 0:
        length = min(length, np.log(4 + 2 * _DROP * q * q / bend) / abs(q))
    for _ in range(3):  # Newton's method, for the length over which the density drops that much
        fall = rate * length + bend * length * length * _phi(way * q * length)[0]
        slope = rate + bend * length * (1 + way * q * length * _phi(way * q * length)[0])
        length += (_DROP - fall) / slope
    mass = mean = square = 0.0
    for node in range(_PLACES.size):
        x = w + way * length * _PLACES[node]
        value, first, second = _phi(q * x)
        part, score = _WIDTHS[node] * np.exp(min(here - x * x * value, 0.0)), -x * x * x * first
        mass, mean = mass + part, mean + part * score
        square += part * (score * score - x * x * x * x * second)
    return mass * length, mean / mass, square / mass


@kernel
def _terms(points: Floats, q: float, side: int, constant: Floats) -> Floats:
    terms = np.empty((6, points.size))
    for index, w in enumerate(points):
        if q * w > 200:  # the density has long been zero, and its powers would overflow
            w = 200 / q
        phi, first, second = _phi(q * w)
        density, dw = constant[0] - w * w * phi, -w * (1 + q * w * phi)
        dq = constant[1] - w**3 * first
        if side == 0:
            dwq, dqq = -w * w * (3 * first + q * w * second), constant[2] - w**4 * second
            terms[:, index] = density, dw, -np.exp(q * w), dq, dwq, dqq
            continue
        mass, mean, square = _outer_tail(w, q)
        value, hazard = density + np.log(mass), 1 / mass
        tail_dq, tail_dqq = constant[1] + mean, constant[2] + square - mean * mean
        if (w >= 0) != (side > 0):  # the other tail is wanted
            other = np.log1p(-np.exp(value))
            odds = np.exp(value - other)
            tail_dqq = -odds * (tail_dqq + (1 + odds) * tail_dq * tail_dq)
            value, hazard, tail_dq = other, np.exp(density - other), -odds * tail_dq
        slope = -side * hazard
        terms[:, index] = (
            value,
            slope,
            slope * (dw - slope),
            tail_dq,
            slope * (dq - tail_dq),
            tail_dqq,
        )
    return terms


def log_gamma_terms(w: Floats, q: float, side: int) -> Floats:
    """The value, dw, dww, dq, dwq and dqq of the log density (side 0), or of the log of the upper
    (1) or the lower (-1) tail."""
    return _terms(np.array(w, dtype=float), float(q), side, _constant(float(q)))
