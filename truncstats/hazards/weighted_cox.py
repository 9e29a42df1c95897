"""Forward-time Cox regression under right or double truncation, by inverse weights."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from truncstats.arrays import Floats
from truncstats.double.selection import Selection, rows_of_windows, selection_of
from truncstats.errors import DataError, check_choice
from truncstats.hazards.baseline import Baseline
from truncstats.hazards.proportional import ProportionalFit, separation_notes
from truncstats.hazards.weighted_cox_cautions import cautions_for
from truncstats.hazards.weighted_cox_equations import WeightedEquations
from truncstats.hazards.weighted_cox_sensitivity import (
    HiddenShareSensitivity,
    read_shares,
    sensitivity_of,
)
from truncstats.inference.regression import SurvivalRegressionFit, few_events_note
from truncstats.notes import Note, Remedy
from truncstats.samples.base import Sample
from truncstats.samples.formulas import build_design
from truncstats.samples.registry import DOUBLE, takes
from truncstats.samples.terms import Formula
from truncstats.wording import count, listing, stated


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class WeightedCoxFit(ProportionalFit, SurvivalRegressionFit):
    """The Cox model for right or double truncation, from ``cox(method="weighted")``.

    ``params`` are ordinary log hazard ratios, also for a right-truncated sample. They are biased if
    some times are too long ever to be seen, which ``sensitivity()`` explores. The method is that of
    Mandel et al. (2018). ``plot(kind="seen")`` draws each time's chance of being seen.

    Attributes
    ----------
    ties
        The rule for tied event times.

    Examples
    --------
    >>> import truncstats as ts
    >>> registry = ts.simulation.DoubleDesign().draw(400).sample.largest_component()  # simulated
    >>> lower, upper = ts.cox(registry, "z1 + z2").conf_int().loc["z1"]
    >>> lower < 0.7 < upper  # the truth
    True
    """

    method = "weighted"

    ties: str
    _selection: Selection
    _centre: Floats
    _cumulative: Floats  # (m + 1,) hazard at the centre, before the first time and after each

    @property
    def title(self) -> str:
        return "Weighted Cox model of the hazard"

    @property
    def _hazard(self) -> str:
        return "hazard"

    def _methods(self) -> dict[str, str]:
        return {"Ties": self.ties.capitalize()}

    def _kind_of_errors(self) -> str:
        return "robust, allowing for the estimated weights"

    def _meaning(self) -> str:
        return ""

    def _assumption(self) -> str:
        return (
            "This assumes proportional hazards, truncation that is unrelated to the time and to "
            "the covariates, and that no time is too long to be seen."
        )

    @property
    def chance_seen(self) -> pd.Series:
        """Each observed time's chance of being seen. A subject counts in the risk sets by one over
        it.
        """
        times = pd.Index(self._selection.windows.times, name="time", copy=True)
        return pd.Series(self._selection.chance, times, name="chance_seen")

    def sensitivity(
        self,
        shares: ArrayLike = (0, 0.1, 0.2, 0.3, 0.4, 0.5),
        reference: Mapping[Any, Any] | None = None,
    ) -> HiddenShareSensitivity:
        """Refit, supposing that some subjects' times are too long for any window to hold.

        The method is that of Vakulenko-Lagun, Mandel and Betensky (2020).

        Parameters
        ----------
        shares
            The shares of subjects to suppose hidden so, such as ``[0, 0.1, 0.2]``.
        reference
            The covariates of those to whom a share applies, such as ``{"age": 40}``. By default
            every term is zero. The model gives everyone else's share.

        Returns
        -------
        HiddenShareSensitivity
            The hazard ratios at each share.
        """
        if not self.converged:
            raise DataError("The sensitivity analysis needs a converged fit. See its notes.")
        terms, whose = np.zeros_like(self._centre), "subjects whose terms are all zero"
        if reference is not None:
            terms = self._design.for_rows(pd.DataFrame([dict(reference)]))[0]
            whose = f"subjects with {stated(reference)}"
        equations = WeightedEquations.of(
            self._selection, self._design.matrix, self.ties == "efron", hidden=True
        )
        return sensitivity_of(self, equations, read_shares(shares), terms, whose)

    @property
    def _baseline(self) -> Baseline:
        return Baseline(self._selection.windows.times, np.diff(self._cumulative), self._centre)

    def _predict(self, frame: pd.DataFrame, times: Floats, given: Floats | None) -> Floats:
        if given is None or not self.sample._follow_up.reverse:
            return np.exp(-self._hazards(frame, times, given))
        end = self._hazards(frame, np.array([np.inf])) - self._hazards(
            frame, np.array([np.inf]), given
        )
        if not np.all(end > 0):
            cause = "No event comes by that time."
            raise DataError(Note("no-event-by-given", cause, "Set {given} to a later one."))
        return 1 - np.expm1(-np.minimum(self._hazards(frame, times), end)) / np.expm1(-end)

    def _refit(self, weight: Floats) -> Floats | None:
        rows = np.flatnonzero(weight > 0)
        selection = self._selection.on(rows_of_windows(self._selection.windows, rows, weight[rows]))
        equations = WeightedEquations.of(selection, self._design.matrix[rows], self.ties == "efron")
        return equations.likelihood.refitted(self._estimates)


@takes("right-truncated", *DOUBLE, examples=())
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
                "left-censored-rows",
                "The weighted Cox model needs every time exactly, but it is left-censored in "
                f"{count(int(censored.sum()), 'row')} ({listing(sample.times.index[censored])}).",
                Remedy("Fit it with {method}, or use a parametric model.", method="partial"),
            )
        )
    selection = selection_of(sample)
    equations = WeightedEquations.of(selection, design.matrix, ties == "efron")
    point, infinite = equations.likelihood.maximise()
    covariance = None if infinite.any() else equations.covariance(point.beta, point.information)

    notes = cautions_for(sample, selection, design)
    if covariance is None:
        notes += separation_notes(design.names, infinite if infinite.any() else ~infinite)
    notes += few_events_note(sample.n_events, len(design.names))
    return WeightedCoxFit(
        sample=sample,
        _notes=notes,
        converged=covariance is not None,
        _names=tuple(design.names),
        _estimates=point.beta / equations.likelihood.spread,
        _covariance=np.full_like(point.information, np.nan) if covariance is None else covariance,
        _design=design,
        ties=ties,
        _selection=selection,
        _centre=equations.likelihood.centre,
        _cumulative=np.append(0, np.cumsum(point.table[:, 0] / selection.chance)),
    )._warned()
