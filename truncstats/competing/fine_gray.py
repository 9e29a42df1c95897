"""Regression on the cumulative incidence (Fine and Gray 1999), with delayed entry."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from truncstats.arrays import Floats
from truncstats.competing.aalen_johansen import any_event
from truncstats.competing.incidence import FRAGILE
from truncstats.competing.subdistribution import START_LATER, SubdistributionLikelihood
from truncstats.errors import check_choice, warn
from truncstats.hazards.cox import separation_note
from truncstats.hazards.cox_likelihood import Evaluation
from truncstats.inference.regression import RegressionFit, few_events_note, read_request
from truncstats.nonparametric.product_limit import check_curve_options, check_given
from truncstats.nonparametric.steps import Steps
from truncstats.nonparametric.thin_risk_sets import curve_notes
from truncstats.notes import Note, as_note
from truncstats.samples.access import causes_of, follow_up_of, starting_at
from truncstats.samples.base import Sample, require_events
from truncstats.samples.formulas import build_design
from truncstats.samples.robust import uneven_weight_notes, weight_caveat
from truncstats.samples.suitability import FORWARD, takes
from truncstats.samples.terms import Formula
from truncstats.wording import ratio, with_unit

_HEAVY = 0.1  # in simulations, 95% intervals covered less than nine times in ten above this


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class FineGrayFit(RegressionFit):
    """``params`` are log ratios of the subdistribution hazard: above zero, a higher incidence."""

    ties: str
    given: float | None
    _likelihood: SubdistributionLikelihood
    _maximum: Evaluation
    _doubt: str  # what must be said before any estimate

    @property
    def _hazard(self) -> str:
        return "subdistribution hazard"

    @property
    def title(self) -> str:
        return f"Fine-Gray model of the {self._hazard}"

    @property
    def _scale_label(self) -> str:
        return f"Log ratio of the {self._hazard}"

    def _facts(self) -> dict[str, str]:
        facts = {"Coefficients": self._scale_label.lower(), "Ties": self.ties.capitalize()}
        if self.given is not None:
            facts["Given"] = f"no event by {with_unit(self.given, None, exact=True)}"
        return facts | {"Standard errors": "robust"}

    def _speaking_of(self, name: Any) -> str:
        what = "entry and censoring that are" if self.sample.truncated else "censoring that is"
        assumes = (
            f"This assumes proportional subdistribution hazards, and {what} unrelated both to the "
            "events and to the covariates."
        )
        if not self.converged:
            return f"A coefficient is infinite, so its estimate means nothing. {assumes}"
        if name is None:
            return f"{self._doubt}{assumes}"
        return (
            f"{self._doubt}{self._design.contrast(name)} multiplies the {self._hazard} by "
            f"{ratio(self.params[name])} ({self._figures(name, ratio)}). A ratio above 1 means a "
            f"higher cumulative incidence. {assumes}"
        )

    def predict_incidence(self, frame: pd.DataFrame, times: ArrayLike) -> pd.DataFrame:
        """The probability of the event by each time, with a row for each row of ``frame``.

        It is for those who are free of every event at ``given``, or else at the earliest entry.
        """
        frame, grid, _ = read_request(frame, times, None)
        likelihood, follow_up = self._likelihood, follow_up_of(self.sample)
        centred = self._design.for_rows(frame) - likelihood.centre
        risk = np.exp(np.clip(centred @ self._estimates, -300, 300))
        passed = follow_up.steps_passed(follow_up.grid[likelihood.step_rank], grid)
        hazard = np.append(0, np.cumsum(self._maximum.table[:, 0]))[passed]
        incidence = -np.expm1(-np.outer(risk, hazard))
        return pd.DataFrame(incidence, frame.index, pd.Index(grid, name="time"))

    def _refit(self, weight: Floats) -> Floats | None:
        kept = weight > 0
        likelihood = SubdistributionLikelihood.weighted(
            follow_up_of(self.sample).reweighted(weight),
            causes_of(self.sample)[kept] > 0,
            self._design.matrix[kept],
            self.ties == "efron",
        )
        point, infinite = likelihood.maximise(self._estimates * likelihood.spread)
        return None if infinite.any() else point.beta / likelihood.spread


def _heavy_notes(likelihood: SubdistributionLikelihood, sample: Sample) -> list[str]:
    """One competing event in a small early risk set can fill much of every later one."""
    follow_up = follow_up_of(sample)
    # Of the population that the risk sets stand for, and over the share of the events to come.
    share = likelihood.staying * likelihood.weight / follow_up.frequency[likelihood.rows]
    sway = share * (1 - likelihood.stop / likelihood.terms.size)
    heavy = np.flatnonzero(sway > max(_HEAVY, 5 / sample.n_subjects))
    if not heavy.size or not sample.truncated:
        return []
    time = with_unit(follow_up.exit[likelihood.rows[heavy[-1]]], sample.unit)
    cause = (
        f"One subject, with a competing event at {time} when few were at risk, stands for "
        f"{share[heavy[-1]]:.0%} of the population in every later risk set. The intervals are then "
        "likely to be too narrow."
    )
    return [Note(cause, *START_LATER)]


def _thin_notes(sample: Sample, given: float | None) -> list[str]:
    """The weights come from the all-cause curve, and are as fragile as it is."""
    counts = Steps.chosen(any_event(follow_up_of(sample), causes_of(sample) > 0), given, 1)[1]
    start = "The model's weights come from the curve of all events."
    causes = [as_note(note).cause for note in curve_notes(counts, given)]
    return [Note(f"{start} {cause}", *START_LATER) for cause in causes]


@takes(*FORWARD, sampling_weights=True, competing="required")
def fine_gray(
    sample: Sample, formula: Formula, *, given: float | None = None, ties: str = "efron"
) -> FineGrayFit:
    """Fit 1 - F(t | z) = (1 - F0(t)) ** exp(beta'z), where F is the cumulative incidence.

    Those who had a competing event stay in the risk set, weighted by their chance of still being
    under observation (Geskus 2011). That chance is estimated from everyone, so entry and censoring
    must not depend on the covariates. Errors are the sandwich, with the weights taken as known.

    Parameters
    ----------
    given
        Fit the model to those who are free of every event at this time, and from then on.
    ties
        "efron" or "breslow".
    """
    check_choice("ties", ties, ["efron", "breslow"])
    check_curve_options(given, 1)
    check_given(follow_up_of(sample), given)
    if given is not None:
        sample = starting_at(sample, given)
    sample, design = build_design(sample, formula)
    require_events(sample)
    follow_up = follow_up_of(sample)
    likelihood = SubdistributionLikelihood.weighted(
        follow_up, causes_of(sample) > 0, design.matrix, ties == "efron"
    )
    maximum, infinite = likelihood.maximise()
    covariance = likelihood.sandwich(maximum, follow_up)
    notes = _heavy_notes(likelihood, sample) or _thin_notes(sample, given)
    doubt = FRAGILE * bool(notes)
    if infinite.any():
        covariance[infinite, :] = covariance[:, infinite] = np.nan
        notes.append(separation_note(design.names, infinite))
    notes += few_events_note(sample.n_events, len(design.names)) + uneven_weight_notes(follow_up)
    warn(notes)
    return FineGrayFit(
        sample=sample,
        notes=(*sample.notes, *design.notes, *notes),
        converged=not infinite.any(),
        _names=tuple(design.names),
        _estimates=maximum.beta / likelihood.spread,
        _covariance=covariance / np.outer(likelihood.spread, likelihood.spread),
        _design=design,
        ties=ties,
        given=given,
        _likelihood=likelihood,
        _maximum=maximum,
        _doubt=doubt + weight_caveat(follow_up),
    )
