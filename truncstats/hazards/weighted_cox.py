"""Forward-time Cox regression under right or double truncation, by inverse weights."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from truncstats.arrays import Floats
from truncstats.double.selection import Selection, rows_of_windows, selection_of
from truncstats.errors import DataError, check_choice, warn
from truncstats.hazards.proportional import ProportionalFit
from truncstats.hazards.weighted_cox_cautions import cautions_for
from truncstats.hazards.weighted_cox_equations import WeightedEquations
from truncstats.hazards.weighted_cox_sensitivity import (
    HiddenShareSensitivity,
    read_shares,
    sensitivity_of,
)
from truncstats.inference.curves import elementwise
from truncstats.inference.regression import NOT_SOLVED, SurvivalRegressionFit, few_events_note
from truncstats.notes import Note
from truncstats.samples.base import Sample
from truncstats.samples.follow_up import count_up_to
from truncstats.samples.formulas import build_design
from truncstats.samples.suitability import DOUBLE, takes
from truncstats.samples.terms import Formula
from truncstats.wording import count, listing


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class WeightedCoxFit(ProportionalFit, SurvivalRegressionFit):
    """``params`` are log hazard ratios in forward time, also for a right-truncated sample."""

    method = "weighted"

    ties: str
    _selection: Selection
    _centre: Floats
    _cumulative: Floats  # (m + 1,) hazard at the centre, before the first time and after each
    _verdict: str  # of the gravest check that failed

    @property
    def title(self) -> str:
        return "Weighted Cox model of the hazard"

    @property
    def _hazard(self) -> str:
        return "hazard"

    def _facts(self) -> dict[str, str]:
        return {
            "Coefficients": self._scale_label.lower(),
            "Ties": self.ties.capitalize(),
            "Standard errors": "robust, allowing for the estimated weights",
        }

    def _speaking_of(self, name: Any) -> str:
        if not self.converged:
            return NOT_SOLVED
        return (
            f"{self._verdict} {self._effect_of(name)} This assumes proportional hazards, "
            "truncation that is unrelated to the time and to the covariates, and that no time is "
            "too long to be seen."
        ).lstrip()

    @property
    def chance_seen(self) -> pd.Series:
        """G at each observed time. A subject counts in the risk sets by one over it."""
        times = pd.Index(self._selection.windows.times, name="time", copy=True)
        return pd.Series(self._selection.chance, times, name="chance_seen")

    def sensitivity(
        self,
        shares: ArrayLike = (0, 0.1, 0.2, 0.3, 0.4, 0.5),
        reference: Mapping[Any, Any] | None = None,
    ) -> HiddenShareSensitivity:
        """Refit, supposing that each of these shares of subjects outlasts every window
        (Vakulenko-Lagun, Mandel and Betensky 2020).

        The share is that among subjects with the ``reference`` covariates, such as ``{"age": 40}``;
        by default, among those whose terms are all zero. The model gives everyone else's.
        """
        if not self.converged:
            raise DataError("The sensitivity analysis needs a converged fit. See its notes.")
        terms, whose = np.zeros_like(self._centre), "subjects whose terms are all zero"
        if reference is not None:
            terms = self._design.for_rows(pd.DataFrame([dict(reference)]))[0]
            stated = (
                f"{k} = {v:g}" if isinstance(v, float) else f"{k} = {v}"
                for k, v in reference.items()
            )
            whose = f"subjects with {', '.join(stated)}"
        equations = WeightedEquations.of(
            self._selection, self._design.matrix, self.ties == "efron", shadows=True
        )
        return sensitivity_of(self, equations, read_shares(shares), terms, whose)

    def _hazard_at(self, times: Floats) -> Floats:
        return self._cumulative[count_up_to(self._selection.windows.times, times)]

    def baseline_hazard(self, t: ArrayLike) -> Any:
        """The cumulative hazard with all covariates zero."""
        return elementwise(self._hazard_at, t) * np.exp(-self._centre @ self._estimates)

    def _predict(self, frame: pd.DataFrame, times: Floats, given: Floats | None) -> Floats:
        risk = self._risks(self._design.for_rows(frame) - self._centre)
        hazard = self._hazard_at(times)
        start = 0.0 if given is None else self._hazard_at(given)
        if given is None or not self.sample._follow_up.reverse:
            return np.exp(-risk * np.maximum(hazard - start, 0))
        if not np.all(start):
            raise DataError("No event comes by that time. Set given= to a later one.")
        return 1 - np.expm1(-risk * np.minimum(hazard, start)) / np.expm1(-risk * start)

    def _refit(self, weight: Floats) -> Floats | None:
        rows = np.flatnonzero(weight > 0)
        selection = self._selection.on(rows_of_windows(self._selection.windows, rows, weight[rows]))
        equations = WeightedEquations.of(selection, self._design.matrix[rows], self.ties == "efron")
        return equations.likelihood.refitted(self._estimates)


@takes("right-truncated", *DOUBLE)
def weighted_cox(sample: Sample, formula: Formula, ties: str = "efron") -> WeightedCoxFit:
    """Fit hazard(t | z) = baseline(t) exp(beta'z) to the times alone, with the offset -log G(time),
    where G is the chance of being seen (Mandel et al. 2018).

    Truncation must be independent of the time and of the covariates, and every lifetime must have
    some chance of being seen. The fit checks what it can of both. Its errors are the infinitesimal
    jackknife's, which allow for estimating G.
    """
    check_choice("ties", ties, ["efron", "breslow"])
    sample, design = build_design(sample, formula)
    if not design.names:
        raise DataError("The weighted Cox model needs a covariate. Add one to the formula.")
    if (censored := ~sample._follow_up.event).any():
        raise DataError(
            Note(
                "The weighted Cox model needs every time exactly, but it is left-censored in "
                f"{count(int(censored.sum()), 'row')} ({listing(sample.times.index[censored])}).",
                'Use method="partial", or a parametric model.',
                "Use the partial likelihood, or a parametric model.",
            )
        )
    selection = selection_of(sample)
    equations = WeightedEquations.of(selection, design.matrix, ties == "efron")
    point, infinite = equations.likelihood.maximise()
    covariance = None if infinite.any() else equations.covariance(point.beta, point.information)

    cautions = cautions_for(sample, selection, design)
    notes: list[str] = [caution.note for caution in cautions]
    if covariance is None:
        names = np.array(design.names)[infinite if infinite.any() else ~infinite].tolist()
        notes.append(
            f"The data are separated by {listing(names)}: a coefficient goes to infinity, so the "
            "estimates mean nothing. Merge its rare categories, or leave it out."
        )
    notes += few_events_note(sample.n_events, len(design.names))
    warn(notes)
    return WeightedCoxFit(
        sample=sample,
        notes=(*sample.notes, *design.notes, *notes),
        converged=covariance is not None,
        _names=tuple(design.names),
        _estimates=point.beta / equations.likelihood.spread,
        _covariance=np.full_like(point.information, np.nan) if covariance is None else covariance,
        _design=design,
        ties=ties,
        _selection=selection,
        _centre=equations.likelihood.centre,
        _cumulative=np.append(0, np.cumsum(point.table[:, 0] / selection.chance)),
        _verdict=cautions[0].verdict if cautions else "",
    )
