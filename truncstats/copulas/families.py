"""The copula families, with the parameters of Emura and Wang (2012).

The optimiser sees *working* parameters, which range over a box; users see the paper's.
"""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from scipy import special

from truncstats.arrays import Floats
from truncstats.copulas import densities

_CLAYTON_SOFTNESS = 0.004  # about the size of a cell in a sample of 200

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(120)
_NODES, _WEIGHTS = (_NODES + 1) / 2, _WEIGHTS / 2


@dataclass(frozen=True)
class Family:
    """Independence, and what the other families override."""

    name: ClassVar[str] = "independence"
    label: ClassVar[str] = "Independence"
    code: ClassVar[int] = densities.INDEPENDENCE
    parameters: ClassVar[tuple[str, ...]] = ()
    null: ClassVar[tuple[float, ...]] = ()  # working parameters with tau = 0
    lowest: ClassVar[tuple[float, ...]] = ()
    highest: ClassVar[tuple[float, ...]] = ()
    capped: ClassVar[bool] = False  # its density is unbounded, so its arguments stop at 0.99
    symmetric: ClassVar[bool] = True  # the three forms are one model
    exact_chi_square: ClassVar[bool] = True  # independence is inside the parameter range

    def natural(self, working: Floats) -> Floats:
        return working

    def working(self, natural: Floats) -> Floats:
        return natural

    def slope(self, working: Floats) -> Floats:
        """Of the natural parameters with respect to the working ones."""
        return np.ones_like(working)

    def limits(self, working: Floats, margin: Floats) -> Floats:
        """(2, k) working limits, symmetric on a scale on which the parameter is unbounded."""
        return np.array([working - margin, working + margin])

    def constants(self, working: Floats) -> tuple[float, float, float]:
        """What `densities.fill_row` needs of the parameters."""
        return 0.0, 0.0, 0.0

    def features(self, u: Floats, working: Floats) -> tuple[list[Floats], Floats]:
        """What the density needs of one margin, and the first feature's derivative in u."""
        return [u], np.ones_like(u)

    def conditional(self, u: Floats, v: Floats, working: Floats) -> Floats:
        """P(V <= v | U = u)."""
        return v

    def tau(self, working: Floats) -> float:
        """Kendall's tau of the copula itself."""
        return 0.0


class _LogScale(Family):
    parameters, null = ("theta",), (0.0,)

    def natural(self, working: Floats) -> Floats:
        return np.exp(working)

    def working(self, natural: Floats) -> Floats:
        return np.log(natural)

    def slope(self, working: Floats) -> Floats:
        return np.exp(working)


class Frank(_LogScale):
    name, label, code = "frank", "Frank", densities.FRANK
    lowest, highest = (-60.0,), (60.0,)

    def constants(self, working: Floats) -> tuple[float, float, float]:
        return working[0], np.exp(working[0]), np.expm1(working[0])

    def features(self, u: Floats, working: Floats) -> tuple[list[Floats], Floats]:
        t = working[0]
        power = np.exp(t * u)
        return [u, power, np.expm1(t * u), power * np.expm1(t * (1 - u))], np.ones_like(u)

    def conditional(self, u: Floats, v: Floats, working: Floats) -> Floats:
        t = working[0] or 1e-12
        own = np.exp(t * u) * np.expm1(t * v)
        return own / (own + np.exp(t * v) * np.expm1(t * (1 - v)))

    def tau(self, working: Floats) -> float:
        t = float(working[0])
        if abs(t) < 1e-4:
            return -t / 9
        debye = _WEIGHTS @ (1 / special.exprel(abs(t) * _NODES))
        return float(-np.sign(t) * (1 - 4 * (1 - debye) / abs(t)))


class Plackett(_LogScale):
    name, label, code = "plackett", "Plackett", densities.PLACKETT
    lowest, highest = (-7.0,), (7.0,)

    def constants(self, working: Floats) -> tuple[float, float, float]:
        return np.exp(working[0]), 0.0, 0.0

    def conditional(self, u: Floats, v: Floats, working: Floats) -> Floats:
        eta = np.expm1(working[0])
        root = np.sqrt(1 + 2 * eta * (u + v - 2 * u * v) + (eta * (u - v)) ** 2)
        return 0.5 - (1 + eta * u - (eta + 2) * v) / (2 * root)

    def tau(self, working: Floats) -> float:
        u, v = _NODES[:, None], _NODES[None, :]
        product = self.conditional(u, v, working) * self.conditional(v, u, working)
        return float(1 - 4 * _WEIGHTS @ product @ _WEIGHTS)


class Clayton(Family):
    """Below theta = 1/2 the density is unbounded along a curve, and so is the likelihood."""

    name, label, code = "clayton", "Clayton", densities.CLAYTON
    parameters, null, lowest, highest = ("theta",), (1.0,), (0.5,), (25.0,)
    capped, symmetric = True, False

    def limits(self, working: Floats, margin: Floats) -> Floats:
        return working * np.exp([-margin / working, margin / working])

    def constants(self, working: Floats) -> tuple[float, float, float]:
        return working[0], _CLAYTON_SOFTNESS, 0.0

    def features(self, u: Floats, working: Floats) -> tuple[list[Floats], Floats]:
        p, a = -np.log(u), working[0] - 1
        return [p, np.exp(-a * p), -np.expm1(-a * p)], -1 / u

    def conditional(self, u: Floats, v: Floats, working: Floats) -> Floats:
        a = working[0] - 1 or 1e-9
        return np.maximum(1 + u**a * np.expm1(-a * np.log(v)), 0) ** (-1 / a - 1)

    def tau(self, working: Floats) -> float:
        return float(1 - 2 / (working[0] + 1))


class Normal(Family):
    name, label, code = "normal", "Normal", densities.NORMAL
    parameters, null, lowest, highest = ("theta",), (0.0,), (-2.7,), (2.7,)
    capped = True

    def natural(self, working: Floats) -> Floats:
        return np.tanh(working)

    def working(self, natural: Floats) -> Floats:
        return np.arctanh(natural)

    def slope(self, working: Floats) -> Floats:
        return 1 - np.tanh(working) ** 2

    def constants(self, working: Floats) -> tuple[float, float, float]:
        return np.tanh(working[0]), 0.0, 0.0

    def features(self, u: Floats, working: Floats) -> tuple[list[Floats], Floats]:
        s = special.ndtri(u)
        return [s, s * s / 2, s], np.sqrt(2 * np.pi) * np.exp(s * s / 2)

    def conditional(self, u: Floats, v: Floats, working: Floats) -> Floats:
        rho = np.tanh(working[0])
        return special.ndtr((special.ndtri(v) - rho * special.ndtri(u)) / np.sqrt(1 - rho**2))

    def tau(self, working: Floats) -> float:
        return float(2 / np.pi * np.arcsin(np.tanh(working[0])))


@dataclass(frozen=True)
class Student(Normal):
    name, label, code = "t", "t", densities.STUDENT
    exact_chi_square = False

    df: float

    def constants(self, working: Floats) -> tuple[float, float, float]:
        half = self.df / 2
        constant = special.gammaln([half + 1, half, half + 0.5]) @ [1, 1, -2]
        return np.tanh(working[0]), self.df, constant

    def features(self, u: Floats, working: Floats) -> tuple[list[Floats], Floats]:
        df, s = self.df, special.stdtrit(self.df, u)
        margin = (df + 1) / 2 * np.log1p(s * s / df)
        height = np.sqrt(df) * special.beta(0.5, df / 2)
        return [s, margin, (df + 1) * s / (df + s * s)], height * np.exp(margin)

    def conditional(self, u: Floats, v: Floats, working: Floats) -> Floats:
        df, rho = self.df, np.tanh(working[0])
        s, t = special.stdtrit(df, u), special.stdtrit(df, v)
        return special.stdtr(
            df + 1, (t - rho * s) / np.sqrt((df + s * s) * (1 - rho**2) / (df + 1))
        )


class Bb1(Family):
    """Joe's BB1 with parameters (theta - 1, beta): Clayton at beta = 1, Gumbel at theta = 1."""

    name, label, code = "bb1", "BB1", densities.BB1
    parameters: ClassVar[tuple[str, ...]] = ("theta", "beta")
    null: ClassVar[tuple[float, ...]] = (1.0, 1.0)
    lowest: ClassVar[tuple[float, ...]] = (1.0, 1.0)
    highest: ClassVar[tuple[float, ...]] = (12.0, 12.0)
    capped, symmetric, exact_chi_square = True, False, False

    def limits(self, working: Floats, margin: Floats) -> Floats:
        above = working - 1
        ratio = np.minimum(margin / np.where(above > 0, above, np.nan), 500)
        return 1 + above * np.exp([-ratio, ratio])

    def constants(self, working: Floats) -> tuple[float, float, float]:
        return working[0] - 1, working[1], 0.0

    def features(self, u: Floats, working: Floats) -> tuple[list[Floats], Floats]:
        p, a = -np.log(u), self.constants(working)[0]
        z = np.minimum(a * p, 600)
        ratio = 1 / special.exprel(-z)
        along_a = p * np.where(z < 1e-4, 0.5 + z / 12, (ratio - 1) / np.maximum(z, 1e-4))
        return [p, np.log(p * special.exprel(z)), ratio / p, along_a], -1 / u

    def conditional(self, u: Floats, v: Floats, working: Floats) -> Floats:
        a, beta, _ = self.constants(working)
        (p, s, *_), (_, t, *_) = self.features(u, working)[0], self.features(v, working)[0]
        log_r = np.logaddexp(beta * s, beta * t) / beta
        inner = np.logaddexp(0, np.log(a) + log_r) / a if a else np.exp(log_r)
        return np.exp((beta - 1) * (s - log_r) + (a + 1) * (p - inner))

    def tau(self, working: Floats) -> float:
        a, beta, _ = self.constants(working)
        return float(1 - 2 / (beta * (a + 2)))


class Gumbel(Bb1):
    name, label, code = "gumbel", "Gumbel", densities.GUMBEL
    parameters, null, lowest, highest = ("theta",), (1.0,), (1.0,), (12.0,)

    def constants(self, working: Floats) -> tuple[float, float, float]:
        return 0.0, working[0], 0.0


FAMILIES: dict[str, type[Family]] = {
    family.name: family
    for family in (Family, Clayton, Frank, Plackett, Normal, Student, Gumbel, Bb1)
}
