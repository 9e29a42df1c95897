"""A design of our own: older people on the age scale, followed for a few years."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from truncstats.aft.rank_aft import rank_aft
from truncstats.arrays import Floats
from truncstats.errors import check_choice
from truncstats.nonparametric.product_limit import product_limit
from truncstats.samples.base import Sample
from truncstats.samples.designs import LeftTruncated
from truncstats.simulation.analyses import curve_at
from truncstats.simulation.design import SIMULATED, Design, Estimator, Population, pilot_lifetimes

_RATE, _AGEING = 2.2e-5, 0.095  # of the Gompertz hazard, per year
_WALD, _AS_ENROLLED = "Wald", "As enrolled"
_EFFECTS = {"male": -0.03, "smoker": -0.05, "score": 0.02}
FROM_AGE, TO_85 = 72.0, "survival from 72 to 85"


def _score_intervals(estimator: Estimator, sample: Sample) -> pd.DataFrame:
    return estimator(sample)._reported()


def _to_85(sample: Sample, lag: float = 0.0) -> pd.DataFrame:
    curve = product_limit(sample.delay_entry(lag), given=FROM_AGE)
    return curve_at(curve, 85).set_axis([TO_85])


@dataclass(frozen=True, kw_only=True)
class AgeingDesign(Design):
    """People enter at about 77, with a Gompertz lifetime times (entry / 76)^``gamma``.

    Follow-up is uniform between the two lengths of ``follow_up``, except for a share
    ``completing`` who get the longer. A share ``ill`` enrol because they are ill, and die after a
    further time of mean a quarter of a year. ``covariates`` is 1, 2 or 3.

    ``target`` chooses the estimators: of the "effects"; the two kinds of "intervals" for them; or
    the "curve" from 72 to 85, whose truth is that of the people who are not ill.
    """

    gamma: float = 0.0
    follow_up: tuple[float, float] = (5.0, 5.0)
    completing: float = 0.0
    ill: float = 0.0
    covariates: int = 1
    target: str = "effects"

    _foils = (_WALD, _AS_ENROLLED)

    def __post_init__(self) -> None:
        super().__post_init__()
        check_choice("target", self.target, ["effects", "intervals", "curve"])

    def survival(self, times: Floats) -> Floats:
        """The true survival of those who reach 72 and are not ill."""
        life = pilot_lifetimes(replace(self, ill=0.0))
        return (life.size - np.searchsorted(life, times)) / np.sum(life > FROM_AGE)

    @property
    def _effects(self) -> dict[str, float]:
        return dict(list(_EFFECTS.items())[: self.covariates])

    @property
    def truth(self) -> dict[str, float]:
        if self.target == "curve":
            return {TO_85: float(self.survival(np.array(85.0)))}
        return self._effects | {"truncation": self.gamma}

    @property
    def estimators(self) -> dict[str, Estimator]:
        fit = partial(rank_aft, formula=list(self._effects))
        if self.target == "intervals":
            return {"Score": partial(_score_intervals, fit), _WALD: fit}
        if self.target == "curve":
            return {"Entry a year later": partial(_to_85, lag=1.0), _AS_ENROLLED: _to_85}
        return {"Dependent": fit, "Lai-Ying": partial(fit, dependent=False)}

    def _population(self, size: int, generator: np.random.Generator) -> Population:
        drawn = {
            "male": (generator.random(size) < 0.3).astype(float),
            "smoker": (generator.random(size) < 0.25).astype(float),
            "score": generator.normal(size=size),
        }
        entry = np.clip(generator.normal(77, 6.5, size), 60, 96)
        life = np.log1p(_AGEING * generator.exponential(size=size) / _RATE) / _AGEING
        life *= np.exp(sum(beta * drawn[name] for name, beta in self._effects.items()))
        life *= (entry / 76) ** self.gamma
        soon = np.minimum(life, entry + generator.exponential(0.25, size))
        length = generator.uniform(*self.follow_up, size)
        return {
            **{name: drawn[name] for name in self._effects},
            "life": np.where(generator.random(size) < self.ill, soon, life),
            "_entry": entry,
            "_follow_up": np.where(
                generator.random(size) < self.completing, self.follow_up[1], length
            ),
        }

    def _sample(self, frame: pd.DataFrame) -> Sample:
        return LeftTruncated(
            frame, "entry", "exit", "event", unit="years", time_label="Age", name=SIMULATED
        )
