"""The study designs of the four papers on left and right truncation."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from truncstats.aft.rank_aft import rank_aft
from truncstats.arrays import Floats
from truncstats.copulas.copula import Copula
from truncstats.errors import check_choice
from truncstats.hazards.additive import additive_hazards
from truncstats.hazards.cox_methods import cox
from truncstats.hazards.partial_rank import partial_rank
from truncstats.samples.base import Sample
from truncstats.samples.designs import RightTruncated
from truncstats.simulation import analyses
from truncstats.simulation.design import NAIVE, SIMULATED, Design, Estimator, Population


@dataclass(frozen=True, kw_only=True)
class AftDesign(Design):
    """Emura and Wang (2016, section 4.1): log life and log entry are normal, with correlation
    ``gamma``, and log life has mean ``beta`` x."""

    beta: float = 1.0
    gamma: float = 0.3

    formula = "x"

    @property
    def truth(self) -> dict[str, float]:
        return {"x": self.beta, "truncation": self.gamma}

    @property
    def estimators(self) -> dict[str, Estimator]:
        independent = partial(rank_aft, formula=self.formula, dependent=False)
        return {
            "Dependent": partial(rank_aft, formula=self.formula),
            "Lai-Ying": independent,
            NAIVE: partial(analyses.naive, independent),
        }

    def _population(self, size: int, generator: np.random.Generator) -> Population:
        x, entry = generator.uniform(size=size), generator.normal(-1, 1, size)
        error = generator.normal(self.gamma, np.sqrt(1 - self.gamma**2), size)
        end = 1 - ndtri(ndtr(1 - entry) * generator.uniform(size=size))
        life = np.exp(self.beta * x + self.gamma * entry + error)
        return {
            "x": x,
            "life": life,
            "_entry": np.exp(entry),
            "_follow_up": np.exp(end) - np.exp(entry),
        }


@dataclass(frozen=True, kw_only=True)
class CopulaDesign(Design):
    """Emura and Wang (2012, section 6): exponential X and Y joined by a copula with this ``tau``.

    Y is the lifetime and X the entry; if ``right``, X is the lifetime and Y its limit.
    ``fitted`` lists the families that the estimators fit; by default the true one.
    """

    family: str = "frank"
    tau: float = 0.25
    form: str = "semi-survival"
    rates: tuple[float, float] = (1.5, 0.5)
    right: bool = False
    fitted: tuple[str, ...] | None = None
    censored: float | None = 0.0

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.right and self.censored:
            raise ValueError("The right-truncated design has no censoring. Leave censored out.")

    @property
    def families(self) -> tuple[str, ...]:
        return (self.family,) if self.fitted is None else self.fitted

    @property
    def median(self) -> float:
        return float(np.log(2) / self.rates[not self.right])

    @property
    def truth(self) -> dict[str, float]:
        copula = Copula.named(self.family, self.form)
        theta = copula.family.natural(copula.at_tau(self.tau))[0]
        return {analyses.AT_MEDIAN: 0.5, "theta": float(theta)}

    @property
    def estimators(self) -> dict[str, Estimator]:
        curve = partial(analyses.product_limit_at, time=self.median)
        copula = partial(analyses.copula_at, time=self.median, form=self.form)
        copulas = {
            f"{name.capitalize()} copula": partial(copula, family=name) for name in self.families
        }
        return {**copulas, "Product-limit": curve, NAIVE: partial(analyses.naive, curve)}

    def _population(self, size: int, generator: np.random.Generator) -> Population:
        copula = Copula.named(self.family, self.form)
        uniform = copula.draw(copula.at_tau(self.tau), size, generator)
        x, y = -np.log1p(-np.array(uniform)) / np.array(self.rates)[:, None]
        life, bound = (x, y) if self.right else (y, x)
        return {"life": life, "_entry": bound, "_follow_up": generator.exponential(4, size)}

    def _times(self, people: Population, delay: float, patience: float) -> Population:
        if not self.right:
            return super()._times(people, delay, patience)
        limit = people["_entry"] / delay
        return {"limit": limit, "end": np.full_like(limit, np.inf), "seen": people["life"] <= limit}

    def _sample(self, frame: pd.DataFrame) -> Sample:
        if not self.right:
            return super()._sample(frame)
        return RightTruncated(frame, "exit", "limit", time_label="Time", name=SIMULATED)


_ENTRIES = {
    "uniform": lambda g, n: g.uniform(0, 100, n),
    "exponential": lambda g, n: g.exponential(10, n),
    "beta(1, 1)": lambda g, n: 2 * g.beta(1, 1, n),
    "beta(4, 1)": lambda g, n: 2 * g.beta(4, 1, n),
    "beta(1, 4)": lambda g, n: 2 * g.beta(1, 4, n),
    "discrete": lambda g, n: g.integers(3, size=n),
    "binomial(0.75)": lambda g, n: g.binomial(2, 0.75, n),
    "binomial(0.25)": lambda g, n: g.binomial(2, 0.25, n),
}


@dataclass(frozen=True, kw_only=True)
class AdditiveDesign(Design):
    """Huang and Qin (2013, section 3.1): the hazard is 1 + z, or 0.5 sqrt(t) + z if ``rising``.

    ``entry`` names a distribution of their Tables 1 and 2. ``confounding`` multiplies the entry by
    exp(confounding z), which the paper does not: it breaks all but the conditional estimator.
    """

    entry: str = "uniform"
    rising: bool = False
    confounding: float = 0.0
    censored: float | None = 0.0

    formula = "z"

    @property
    def truth(self) -> dict[str, float]:
        return {"z": 1.0}

    @property
    def estimators(self) -> dict[str, Estimator]:
        methods = {"Combined": "combined", "Conditional": "conditional", "Pairwise": "pairwise"}
        return {
            label: partial(additive_hazards, formula="z", method=m) for label, m in methods.items()
        }

    def _population(self, size: int, generator: np.random.Generator) -> Population:
        check_choice("entry", self.entry, _ENTRIES)
        z, first, second = generator.uniform(size=size), *generator.exponential(size=(2, size))
        life = np.minimum((3 * first) ** (2 / 3) if self.rising else first, second / z)
        entry = _ENTRIES[self.entry](generator, size) * np.exp(self.confounding * z)
        return {"z": z, "life": life, "_entry": entry, "_follow_up": generator.uniform(size=size)}


@dataclass(frozen=True, kw_only=True)
class SingleIndexDesign(Design):
    """Wang and Chiang (2018, section 4), with u = z1 + z2 + z3.

    The hazard of ``model`` "M1" is 4 t exp(u), of "M2" 1 + u, and of "M3" u / (u + t).
    """

    model: str = "M3"
    censored: float | None = 0.2

    formula = "z1 + z2 + z3"
    _foils = ("Cox", "Additive")

    @property
    def truth(self) -> dict[str, float]:
        return {"z2": 1.0, "z3": 1.0}

    @property
    def estimators(self) -> dict[str, Estimator]:
        additive = partial(additive_hazards, formula=self.formula, method="conditional")
        return {
            "Partial rank": partial(partial_rank, formula=self.formula, n_boot=0),
            "Cox": partial(analyses.as_ratios, partial(cox, formula=self.formula)),
            "Additive": partial(analyses.as_ratios, additive),
        }

    def _covariates(self, size: int, generator: np.random.Generator) -> Floats:
        if self.model == "M1":
            return np.array(
                [
                    generator.normal(size=size),
                    generator.random(size),
                    generator.integers(1, 11, size),
                ]
            )
        z = (generator.normal(size=(3, size)) + generator.normal(size=size)) / np.sqrt(2)
        z[1:] = 1 / z[1:]
        # The law is symmetric, so turning the sign is conditioning on a positive sum.
        return z * np.sign(z.sum(axis=0)) * (10 if self.model == "M2" else 1)

    def _population(self, size: int, generator: np.random.Generator) -> Population:
        check_choice("model", self.model, ["M1", "M2", "M3"])
        z, (delay, wait) = self._covariates(size, generator), generator.random((2, size))
        u, budget = z.sum(axis=0), generator.exponential(size=size)
        small = np.abs(z[0]) * (np.abs(z[0]) < 0.5)
        if self.model == "M1":
            life, entry = np.sqrt(budget / 2 * np.exp(-u)), delay / 2 + small
        elif self.model == "M2":
            life, entry = budget / (1 + u), 0.4 * (delay + small)
        else:
            life = u * np.expm1(np.minimum(budget / u, 200))
            entry = 10 * delay + np.abs(z[2]) * (np.abs(z[2]) < 10)
        follow_up = wait * np.abs(z[1]) + 0.1
        return {
            "z1": z[0],
            "z2": z[1],
            "z3": z[2],
            "life": life,
            "_entry": entry,
            "_follow_up": follow_up,
        }
