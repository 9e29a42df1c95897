"""What the fits of proportional hazards share: the Cox models, and Fine and Gray's."""

from dataclasses import dataclass

import numpy as np

from truncstats.arrays import Bools, Floats
from truncstats.inference.regression import RegressionFit
from truncstats.wording import listing, ratio

INFINITE = "A coefficient is infinite, so its estimate means nothing."


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ProportionalFit(RegressionFit):
    """A fit whose ``params`` are log ratios of a hazard."""

    @property
    def _scale_label(self) -> str:
        return f"Log ratio of the {self._hazard}"

    def _effect_of(self, name: str) -> str:
        return (
            f"{self._design.contrast(name)} multiplies the {self._hazard} by "
            f"{ratio(self.params[name])} ({self._figures(name, ratio)})."
        )

    def _risks(self, centred: Floats) -> Floats:
        """A column of the hazards of rows with these centred covariates, relative to the centre."""
        return np.exp(np.clip(centred @ self._estimates, -300, 300))[:, None]


def separation_note(names: list[str], infinite: Bools) -> str:
    return (
        f"The data are separated by {listing(np.array(names)[infinite].tolist())}: the likelihood "
        "keeps rising as its coefficient goes to infinity, so that estimate means nothing and has "
        "no standard error. Merge its rare categories, or leave it out."
    )
