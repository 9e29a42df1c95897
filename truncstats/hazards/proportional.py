"""What the fits of proportional hazards share: the Cox models, and Fine and Gray's."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from truncstats.arrays import Bools, Floats, Ints
from truncstats.errors import warn
from truncstats.hazards.baseline import Baseline
from truncstats.hazards.cohorts import meaning_of_hazard
from truncstats.inference.curves import elementwise
from truncstats.inference.regression import RegressionFit
from truncstats.inference.scales import Scale, log_ratio_of
from truncstats.notes import Note
from truncstats.wording import listing


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ProportionalFit(RegressionFit):
    """A fit whose ``params`` are log ratios of a hazard."""

    @property
    def _scale(self) -> Scale:
        return log_ratio_of(self._hazard)

    def _meaning(self) -> str:
        return meaning_of_hazard(self.sample)

    @property
    def _baseline(self) -> Baseline:
        raise NotImplementedError

    @property
    def _stratum_labels(self) -> list[Hashable]:
        return [None]

    def _strata_of(self, frame: pd.DataFrame) -> Ints:
        return np.zeros(len(frame), dtype=np.intp)

    def _read(self, frame: pd.DataFrame) -> tuple[Floats, Ints]:
        return self._design.for_rows(frame), self._strata_of(frame)

    def _risks(self, covariates: Floats) -> Floats:
        """A column of the hazards of rows with these covariates, relative to the centre."""
        index = (covariates - self._baseline.centre) @ self._estimates
        return np.exp(np.clip(index, -300, 300))[:, None]

    def _hazards(self, frame: pd.DataFrame, times: Floats, given: Floats | None = None) -> Floats:
        """Each row's cumulative hazard, from ``given`` to each time."""
        risks = self._risks(self._design.for_rows(frame))
        return risks * self._baseline.cumulative(self._strata_of(frame), times, given)

    def baseline_hazard(self, t: ArrayLike, stratum: Hashable | None = None) -> Any:
        """The cumulative hazard with all covariates zero; in reverse time, that beyond ``t``."""
        if stratum not in (labels := self._stratum_labels):
            raise ValueError(f"stratum must be one of {listing(labels)}, not {stratum!r}.")
        return elementwise(lambda times: self._at_zero(times, labels.index(stratum)), t)

    def _at_zero(self, times: Floats, stratum: int) -> Floats:
        central = self._baseline.cumulative(np.array([stratum]), np.ravel(times))[0]
        shifts = self._baseline.centre * self._estimates
        with np.errstate(divide="ignore", over="ignore"):
            hazard = np.exp(np.log(central) - shifts.sum())
        if np.any((central > 0) & ((hazard < np.finfo(float).tiny) | np.isinf(hazard))):
            cause = (
                f"Zero is so far from the values of {self._names[np.argmax(np.abs(shifts))]!r} "
                f"that the baseline hazard is too {'large' if np.isinf(hazard).any() else 'small'} "
                "to be held as a number."
            )
            remedy = "Wrap that covariate in center(), or use predictions, which are not affected."
            warn([Note("baseline-out-of-range", cause, remedy)])
        return hazard.reshape(times.shape)


def separation_notes(names: Sequence[str], infinite: Bools) -> list[Note]:
    if not infinite.any():
        return []
    cause = (
        f"The data are separated by {listing(np.array(names)[infinite].tolist())}: the likelihood "
        "keeps rising as its coefficient goes to infinity, so that estimate means nothing and has "
        "no standard error."
    )
    lead = "A coefficient is infinite, so its estimate means nothing."
    return [Note("separation", cause, "Merge its rare categories, or leave it out.", lead=lead)]
