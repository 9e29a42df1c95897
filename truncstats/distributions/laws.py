"""The standard distributions of the error W, with the derivatives of their logarithms."""

from collections.abc import Callable
from typing import Literal, NamedTuple

import numpy as np
from scipy.special import expit, log_ndtr

from truncstats.arrays import Floats
from truncstats.distributions.log_gamma import log_gamma_terms

Kind = Literal["density", "survival", "cdf"]


class Logs(NamedTuple):
    """A log density or log probability, and its derivatives in w and in any shape q."""

    value: Floats
    dw: Floats
    dww: Floats
    shape: Floats | None = None  # dq, dwq and dqq, stacked


Law = Callable[[Kind, Floats, float], Logs]


def extreme_value(kind: Kind, w: Floats, _: float) -> Logs:
    hazard = np.exp(w)
    if kind == "density":
        return Logs(w - hazard, 1 - hazard, -hazard)
    if kind == "survival":
        return Logs(-hazard, -hazard, -hazard)
    hazard = np.clip(hazard, 1e-300, 700)
    slope = hazard / np.expm1(hazard)
    value = np.where(w < -600, w, np.log(-np.expm1(-hazard)))
    return Logs(value, slope, slope * (1 - slope - hazard))


def normal(kind: Kind, w: Floats, _: float) -> Logs:
    density = -0.5 * (w**2 + np.log(2 * np.pi))
    if kind == "density":
        return Logs(density, -w, np.full_like(w, -1.0))
    sign = 1 if kind == "cdf" else -1
    value = log_ndtr(sign * w)
    slope = sign * np.exp(density - value)
    return Logs(value, slope, -slope * (slope + w))


def logistic(kind: Kind, w: Floats, _: float) -> Logs:
    below, above = expit(w), expit(-w)
    shared = np.log1p(np.exp(-np.abs(w)))
    if kind == "density":
        return Logs(-np.abs(w) - 2 * shared, above - below, -2 * above * below)
    if kind == "survival":
        return Logs(-np.maximum(w, 0) - shared, -below, -above * below)
    return Logs(np.minimum(w, 0) - shared, above, -above * below)


def log_gamma(kind: Kind, w: Floats, q: float) -> Logs:
    """Prentice's form: the normal law at q = 0, and the extreme-value law at q = 1."""
    side = {"density": 0, "survival": 1, "cdf": -1}[kind]
    terms = log_gamma_terms(np.ravel(w), q, side).reshape(6, *np.shape(w))
    return Logs(terms[0], terms[1], terms[2], terms[3:])
