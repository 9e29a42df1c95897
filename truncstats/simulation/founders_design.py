"""A design of our own: a curve whose start rests on two or three people."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from truncstats.simulation import analyses
from truncstats.simulation.design import NAIVE, Design, Estimator, Population

_MEDIAN = float(np.log(2))


@dataclass(frozen=True, kw_only=True)
class FoundersDesign(Design):
    """Lifetimes are unit exponential. A share ``founders`` of the population enter at once, and the
    others between times 1 and 1.5."""

    founders: float = 0.01

    @property
    def truth(self) -> dict[str, float]:
        return {analyses.AT_MEDIAN: 0.5}

    @property
    def estimators(self) -> dict[str, Estimator]:
        curve = partial(analyses.product_limit_at, time=_MEDIAN)
        return {"Product-limit": curve, NAIVE: partial(analyses.naive, curve)}

    def _population(self, size: int, generator: np.random.Generator) -> Population:
        early = generator.random(size) < self.founders
        return {
            "life": generator.exponential(size=size),
            "_entry": np.where(early, 0.0, generator.uniform(1, 1.5, size)),
            "_follow_up": np.full(size, 4.0),
        }
