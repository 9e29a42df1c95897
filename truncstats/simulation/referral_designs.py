"""The study designs of Wang's (2014) thesis on referral bias, and one of our own."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from truncstats.arrays import Floats
from truncstats.referral.least_squares import least_squares_aft
from truncstats.referral.transformation import transformation_model
from truncstats.samples.base import Sample
from truncstats.samples.referred import Referred
from truncstats.simulation import analyses
from truncstats.simulation.design import NAIVE, SIMULATED, Design, Estimator, Population


@dataclass(frozen=True, kw_only=True)
class _ReferredDesign(Design):
    @property
    def _fit(self) -> Estimator:
        return partial(least_squares_aft, formula=self.formula)

    @property
    def estimators(self) -> dict[str, Estimator]:
        return {"Corrected": self._fit, NAIVE: partial(analyses.naive, self._fit)}

    def _limit_and_end(
        self, people: Population, scale: float, patience: float
    ) -> tuple[Floats, Floats]:
        """Both grow with one shared draw."""
        return scale * people["_shared"] + people["_extra"], patience * people["_shared"]

    def _times(self, people: Population, delay: float, patience: float) -> Population:
        limit, end = self._limit_and_end(people, 1 / delay, patience)
        return {"limit": limit, "end": end, "seen": people["referral"] <= limit}

    def _sample(self, frame: pd.DataFrame) -> Sample:
        return Referred(
            frame, "referral", "limit", "exit", "event", time_label="Time", name=SIMULATED
        )


@dataclass(frozen=True, kw_only=True)
class ReferralDesign(_ReferredDesign):
    """Referral comes at a uniform share of the lifetime, so ignoring it makes lives look short."""

    formula = "w1 + w2"

    @property
    def truth(self) -> dict[str, float]:
        return {"Intercept": 1.0, "w1": 0.5, "w2": -0.4}

    def _population(self, size: int, generator: np.random.Generator) -> Population:
        w1, w2 = generator.random(size), generator.integers(2, size=size).astype(float)
        life = np.exp(1 + 0.5 * w1 - 0.4 * w2 + generator.uniform(-0.8, 0.8, size))
        return {
            **{"w1": w1, "w2": w2, "life": life, "referral": life * generator.random(size)},
            "_shared": generator.exponential(2.5, size),
            "_extra": generator.exponential(3, size),
        }

    def _limit_and_end(
        self, people: Population, scale: float, patience: float
    ) -> tuple[Floats, Floats]:
        return scale * people["_shared"], scale * people["_shared"] + patience * people["_extra"]


def _truncated_exponential(uniform: Floats, upper: float) -> Floats:
    return -np.log1p(uniform * np.expm1(-upper))


@dataclass(frozen=True, kw_only=True)
class ThesisAftDesign(_ReferredDesign):
    """Scenarios 1 to 3 of section 3.6.1. The third breaks the boundary conditions."""

    scenario: int = 1
    truncated: float | None = 0.5
    censored: float | None = 0.2

    formula = "w2 + w3 + w4"

    @property
    def truth(self) -> dict[str, float]:
        return {"Intercept": 3.7, "w2": -0.05, "w3": -0.3, "w4": -0.1}

    def _errors(self, size: int, generator: np.random.Generator) -> Floats:
        """Log referral, and the error of log life."""
        if self.scenario == 1:
            mix = np.array([[1, 0.5], [0.4, 0.35]])
            return mix @ generator.uniform(-0.5, 0.5, (2, size)) + [[1.35], [0]]
        if self.scenario == 2:
            survival = (
                1 + generator.exponential(size=(2, size)) / generator.gamma(1 / 4, size=size)
            ) ** -0.25
            return _truncated_exponential(1 - survival, 1) - (1 - 1 / np.expm1(1)) + [[1.35], [0]]
        if self.scenario == 3:
            return np.outer([0.5, 0.4], generator.normal(size=(2, size)).sum(axis=0)) + np.array(
                [[0.5], [0]]
            )
        raise ValueError(f"scenario must be 1, 2 or 3, not {self.scenario!r}.")

    def _population(self, size: int, generator: np.random.Generator) -> Population:
        w2, (w3, w4) = (
            generator.uniform(20, 30, size),
            generator.integers(2, size=(2, size)).astype(float),
        )
        referral, error = self._errors(size, generator)
        parts = _truncated_exponential(
            generator.random((2, size)), 2 if self.scenario == 3 else np.inf
        )
        return {
            **{"w2": w2, "w3": w3, "w4": w4, "referral": np.exp(referral)},
            "life": np.exp(3.7 - 0.05 * w2 - 0.3 * w3 - 0.1 * w4 + error),
            "_shared": parts.sum(axis=0),
            "_extra": generator.random(size),
        }

    def _limit_and_end(
        self, people: Population, scale: float, patience: float
    ) -> tuple[Floats, Floats]:
        limit, end = np.exp(np.minimum(super()._limit_and_end(people, scale, patience), 100))
        return limit, end


@dataclass(frozen=True, kw_only=True)
class ThesisTransformationDesign(_ReferredDesign):
    """Section 4.4.1: proportional hazards, with referral at about 0.6 of the lifetime."""

    truncated: float | None = 0.15
    censored: float | None = 0.2

    formula = "w1 + w2 + w3"

    @property
    def truth(self) -> dict[str, float]:
        return {"w1": 1.5, "w2": 1.0, "w3": 0.8}

    @property
    def _fit(self) -> Estimator:
        return partial(transformation_model, formula=self.formula)

    def _population(self, size: int, generator: np.random.Generator) -> Population:
        w1, (w2, w3) = (
            generator.uniform(1, 4, size),
            generator.integers(2, size=(2, size)).astype(float),
        )
        life = np.exp(
            3.5 + (np.log(generator.exponential(size=size)) - 1.5 * w1 - w2 - 0.8 * w3) / 2
        )
        return {
            **{"w1": w1, "w2": w2, "w3": w3, "life": life},
            "referral": 0.6 * life + generator.random(size) + 1,
            "_shared": generator.uniform(1, 6, size) + generator.exponential(5, size),
            "_extra": generator.random(size),
        }
