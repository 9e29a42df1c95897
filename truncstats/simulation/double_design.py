"""A design of our own: a registry that sees only the events within a window."""

from dataclasses import dataclass
from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd
import scipy
from scipy.special import log_ndtr

from truncstats.errors import check_choice
from truncstats.hazards.cox_methods import cox
from truncstats.samples.base import Sample
from truncstats.samples.doubly import DoublyTruncated
from truncstats.simulation import analyses
from truncstats.simulation.design import NAIVE, SIMULATED, Design, Estimator, Population

_EFFECTS = {"z1": 0.7, "z2": -0.5}


@cache
def _median() -> float:
    nodes, widths = np.polynomial.legendre.leggauss(20)
    risks = np.exp(np.add.outer([0, _EFFECTS["z1"]], _EFFECTS["z2"] * nodes))
    return scipy.optimize.brentq(lambda t: np.sum(np.exp(-risks * t**2) @ widths) / 4 - 0.5, 0, 5)


def _on_linked_rows(estimator: Estimator, sample: Any) -> Any:
    return estimator(sample.largest_component())


@dataclass(frozen=True, kw_only=True)
class DoubleDesign(Design):
    """The cumulative hazard is t^2 exp(0.7 z1 - 0.5 z2), with z1 a coin and z2 uniform on (-1, 1).
    Windows are of one width and close at exponential times, so long lives are seen less often.

    ``tau`` is Kendall's, between the window and the life given the covariates. No window closes
    after ``horizon``. ``target`` chooses the estimators: of the "curve" at the true median, or of
    the "effects". The corrected ones take the largest component, because the first or the last time
    often stands alone.
    """

    tau: float = 0.0
    horizon: float | None = None
    target: str = "curve"
    truncated: float | None = 0.5
    censored: float | None = 0.0

    formula = "z1 + z2"

    def __post_init__(self) -> None:
        super().__post_init__()
        check_choice("target", self.target, ["curve", "effects"])
        if self.censored:
            raise ValueError("The doubly truncated design has no censoring. Leave censored out.")
        if not -1 < self.tau < 1:
            raise ValueError(f"tau must lie between -1 and 1, not {self.tau!r}.")
        if self.horizon is not None and not self.horizon > 0:
            raise ValueError(f"horizon must be a time above zero, not {self.horizon!r}.")

    @property
    def median(self) -> float:
        return _median()

    @property
    def truth(self) -> dict[str, float]:
        return {analyses.AT_MEDIAN: 0.5} if self.target == "curve" else dict(_EFFECTS)

    @property
    def estimators(self) -> dict[str, Estimator]:
        if self.target == "curve":
            curve = partial(analyses.product_limit_at, time=self.median)
            return {
                "Efron-Petrosian": partial(_on_linked_rows, curve),
                NAIVE: partial(analyses.naive, curve),
            }
        return {
            "Weighted Cox": partial(_on_linked_rows, partial(cox, formula=self.formula)),
            NAIVE: partial(analyses.naive, partial(cox, formula=self.formula)),
        }

    def _population(self, size: int, generator: np.random.Generator) -> Population:
        z1, z2 = generator.integers(2, size=size).astype(float), generator.uniform(-1, 1, size)
        (own, other), rho = generator.normal(size=(2, size)), np.sin(np.pi * self.tau / 2)
        hazard, closing = -log_ndtr(-np.array([own, rho * own + np.sqrt(1 - rho**2) * other]))
        life = np.sqrt(hazard / np.exp(_EFFECTS["z1"] * z1 + _EFFECTS["z2"] * z2))
        return {"z1": z1, "z2": z2, "life": life, "_closing": closing}

    def _times(self, people: Population, delay: float, patience: float) -> Population:
        life, upper = (
            people["life"],
            np.minimum((1 + 1 / delay) * people["_closing"], self.horizon or np.inf),
        )
        lower = upper - 3 / delay
        seen = (lower <= life) & (life <= upper)
        return {"lower": lower, "upper": upper, "end": np.full_like(life, np.inf), "seen": seen}

    def _sample(self, frame: pd.DataFrame) -> Sample:
        return DoublyTruncated(frame, "exit", "lower", "upper", time_label="Time", name=SIMULATED)
