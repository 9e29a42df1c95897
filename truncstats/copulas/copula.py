"""A family in one of its three forms: how it joins X, the earlier time, and Y, the later."""

from dataclasses import dataclass, replace
from numbers import Real
from typing import Any, Self

import numpy as np
import pandas as pd
import scipy

from truncstats.arrays import Floats
from truncstats.copulas import densities
from truncstats.copulas.families import FAMILIES, Family, Student
from truncstats.errors import check_choice, check_count
from truncstats.wording import number

FORMS = ("semi-survival", "regular", "survival")

_CAP = -np.log(0.99)
# The cap's corner is rounded over this much either side, so that Newton's method can cross it.
_CAP_BLEND = 2e-4


@dataclass(frozen=True)
class Copula:
    """With u = P(X <= x) and v = P(Y > y), the density is c(u, v) in the semi-survival form,
    c(u, 1 - v) in the regular form and c(1 - u, v) in the survival form."""

    family: Family
    form: str

    @classmethod
    def named(cls, family: str, form: str = "semi-survival", df: float | None = None) -> Self:
        check_choice("family", family, FAMILIES)
        check_choice("form", form, FORMS)
        if family != "t":
            if df is not None:
                raise ValueError(f"df belongs to the t copula, not to {family!r}. Leave it out.")
            return cls(FAMILIES[family](), form)
        if df is None or not isinstance(df, Real) or not 1 <= df < np.inf:
            raise ValueError("The t copula needs its degrees of freedom, at least 1: try df=5.")
        return cls(Student(float(df)), form)

    @property
    def df(self) -> float | None:
        return self.family.df if isinstance(self.family, Student) else None

    @property
    def label(self) -> str:
        name = self.family.label if self.df is None else f"t, {self.df:g} df"
        plain = self.family.symmetric and self.form == "semi-survival"
        return name if plain else f"{name}, {self.form}"

    def reversed(self) -> Self:
        """The same model for (-Y, -X)."""
        swapped = {"regular": "survival", "survival": "regular"}
        return replace(self, form=swapped.get(self.form, self.form))

    def tau(self, working: Floats) -> float:
        """Kendall's tau between X and Y."""
        tau = self.family.tau(working)
        return 0.0 - tau if self.form == "semi-survival" else tau

    def _ends(self, through: Floats | None) -> tuple[Floats, Floats]:
        """The segment of parameters along which tau is varied."""
        lowest, highest = np.array(self.family.lowest), np.array(self.family.highest)
        if lowest.size == 1:
            return lowest, highest
        if through is None:
            raise ValueError("Tau does not fix bb1's two parameters. Give theta=(theta, beta).")
        direction = through - lowest if np.any(through > lowest) else np.ones(2)
        return lowest, lowest + direction * (highest - lowest).min() / direction.max()

    def tau_range(self, through: Floats | None = None) -> tuple[float, float]:
        low, high = sorted(self.tau(end) for end in self._ends(through))
        return low, high

    def at_tau(self, tau: float, through: Floats | None = None) -> Floats:
        """Working parameters; for bb1, those on the line from independence ``through`` a point."""
        (start, end), (low, high) = self._ends(through), self.tau_range(through)
        if not low - 1e-9 <= tau <= high + 1e-9:
            raise ValueError(
                f"The copula {self.label} covers tau from {low:z.3f} to {high:z.3f}, not {tau!r}. "
                "Choose another family or form."
            )
        tau = min(max(tau, low), high)
        share = scipy.optimize.brentq(
            lambda s: self.tau(start + s * (end - start)) - tau, 0, 1 + 1e-12, xtol=1e-13
        )
        return start + min(share, 1) * (end - start)

    def given(self, theta: Any, tau: float | None) -> Floats:
        """Working parameters from a user's theta or tau."""
        family = self.family
        if not family.parameters:
            if theta is not None or tau:
                raise ValueError("The independence copula has no parameter to set.")
            return np.empty(0)
        if (theta is None) == (tau is None):
            raise ValueError("Give one of theta and tau.")
        if tau is not None:
            return self.at_tau(tau)
        natural = np.ravel(np.array(theta, dtype=float))
        low, high = (family.natural(np.array(end)) for end in (family.lowest, family.highest))
        if natural.shape != low.shape or not np.all((low <= natural) & (natural <= high)):
            wanted = zip(family.parameters, low, high, strict=True)
            ranges = " and ".join(
                f"{name} from {number(a)} to {number(b)}" for name, a, b in wanted
            )
            raise ValueError(f"The {family.label} copula takes {ranges}, not {theta!r}.")
        return family.working(natural)

    def margin(self, hazard: Floats, working: Floats, *, of_x: bool, cap: bool = True) -> Floats:
        """(m, 5) features of one margin, from -log u or -log v."""
        passed = np.ones_like(hazard)
        if cap and self.family.capped:
            passed = np.clip((hazard - _CAP + _CAP_BLEND) / (2 * _CAP_BLEND), 0, 1)
            hazard = np.where(passed < 1, _CAP + _CAP_BLEND * passed**2, hazard)
        u = np.exp(-np.minimum(hazard, 30))
        slope = -u * passed
        if self.form == ("survival" if of_x else "regular"):
            u, slope = 1 - u, -slope
        features, first_slope = self.family.features(u, working)
        table = np.zeros((hazard.size, 5))
        table[:, : len(features)], table[:, 4] = np.transpose(features), first_slope * slope
        return table

    def constants(self, working: Floats) -> Floats:
        return np.array(self.family.constants(working), dtype=float)

    def cells(self, u: Floats, v: Floats, working: Floats, *, cap: bool = True) -> Floats:
        """(len(u), len(v), 5): the density and its log's gradient in -log u, -log v and theta."""
        rows = self.margin(-np.log(np.maximum(u, 1e-12)), working, of_x=True, cap=cap)
        columns = self.margin(-np.log(np.maximum(v, 1e-12)), working, of_x=False, cap=cap)
        out, constants = np.empty((u.size, v.size, 5)), self.constants(working)
        for row, cells in zip(rows, out, strict=True):
            densities.fill_row(self.family.code, constants, row, columns, cells)
        return out

    def draw(
        self, working: Floats, n: int, generator: np.random.Generator
    ) -> tuple[Floats, Floats]:
        """The cdf values of X and of Y, by bisecting the conditional distribution."""
        first, level = np.clip(generator.random((2, n)), 1e-12, 1 - 1e-12)
        second = np.full(n, 0.5)
        for halving in range(2, 42):
            below = self.family.conditional(first, second, working) < level
            second += np.where(below, 0.5**halving, -(0.5**halving))
        x = 1 - first if self.form == "survival" else first
        return x, second if self.form == "regular" else 1 - second


def sample_copula(
    family: str,
    n: int,
    form: str = "semi-survival",
    df: float | None = None,
    *,
    theta: Any = None,
    tau: float | None = None,
    seed: int = 0,
) -> pd.DataFrame:
    """Draw pairs of dependent uniform numbers from a copula, for a simulation of your own.

    Parameters
    ----------
    family, form, df
        The copula, as in `copula_npmle`.
    n
        The number of pairs.
    theta, tau
        Give one: the copula's parameter (for bb1, the pair theta and beta), or Kendall's tau.
    seed
        The same seed gives the same pairs.

    Returns
    -------
    pandas.DataFrame
        The columns ``x`` and ``y`` are the cdf values of the earlier and the later time, before any
        truncation. Put each through a quantile function to get times.

    Examples
    --------
    >>> import truncstats as ts
    >>> pairs = ts.sample_copula("frank", 5000, tau=0.5)
    >>> print(round(pairs.x.corr(pairs.y, method="kendall"), 1))
    0.5

    References
    ----------
    The families and forms are those of Emura and Wang (2012), Journal of Multivariate Analysis.
    """
    check_count("n", n, 1)
    copula = Copula.named(family, form, df)
    x, y = copula.draw(copula.given(theta, tau), n, np.random.default_rng(seed))
    return pd.DataFrame({"x": x, "y": y})
