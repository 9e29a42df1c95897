"""A design of our own: an illness that death can forestall."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from truncstats.arrays import Floats
from truncstats.competing.incidence import cumulative_incidence
from truncstats.nonparametric.product_limit import product_limit
from truncstats.samples.base import Sample
from truncstats.samples.designs import LeftTruncated
from truncstats.simulation.design import NAIVE, SIMULATED, Design, Estimator, Population

RISK, AT = "risk of the illness", 1.5


def ignoring_deaths(sample: Sample) -> Sample:
    """The mistake that the design was made to show."""
    return LeftTruncated(sample.frame.eval("ill = event and not died"), "entry", "exit", "ill")


def _risk_row(sample: Sample, naive: bool) -> pd.DataFrame:
    curve = product_limit(ignoring_deaths(sample)) if naive else cumulative_incidence(sample)
    limits = curve.conf_int(AT).iloc[0].to_numpy()
    lower, upper = 1 - limits[::-1] if naive else limits
    row = {"estimate": curve.cdf(AT), "std_error": curve.std_error(AT)}
    return pd.DataFrame([row | {"lower": lower, "upper": upper}], index=[RISK])


@dataclass(frozen=True, kw_only=True)
class CompetingDesign(Design):
    """The first event has the cumulative hazard t^2. It is death with probability ``deaths``, and
    otherwise the illness, whose risk by time 1.5 is estimated. Entry is exponential."""

    deaths: float = 0.5
    truncated: float | None = 0.3
    censored: float | None = 0.2

    def __post_init__(self) -> None:
        super().__post_init__()
        if not 0 < self.deaths < 1:
            raise ValueError(f"deaths is a share above 0 and below 1, not {self.deaths!r}.")

    def incidence(self, times: Floats) -> Floats:
        """The true risk of the illness."""
        return (1 - self.deaths) * -np.expm1(-np.square(times))

    @property
    def truth(self) -> dict[str, float]:
        return {RISK: float(self.incidence(np.array(AT)))}

    @property
    def estimators(self) -> dict[str, Estimator]:
        return {
            "Cumulative incidence": partial(_risk_row, naive=False),
            NAIVE: partial(_risk_row, naive=True),
        }

    def _population(self, size: int, generator: np.random.Generator) -> Population:
        hazard, entry, length = generator.exponential(size=(3, size))
        died = generator.random(size) < self.deaths
        return {"died": died, "life": np.sqrt(hazard), "_entry": entry, "_follow_up": length}

    def _sample(self, frame: pd.DataFrame) -> Sample:
        ends = np.select([~frame["event"], frame["died"]], ["censored", "death"], "illness")
        return LeftTruncated(
            frame.assign(end=ends),
            *("entry", "exit", "end"),
            event_value="illness",
            competing_value="death" if "death" in ends else None,
            time_label="Time",
            name=SIMULATED,
        )
