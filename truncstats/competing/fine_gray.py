"""Regression on the cumulative incidence (Fine and Gray 1999), with delayed entry."""

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from truncstats.arrays import Floats
from truncstats.competing.aalen_johansen import any_event
from truncstats.competing.cautions import pooling_notes, start_of_weights
from truncstats.competing.subdistribution import SubdistributionLikelihood
from truncstats.errors import DataError, check_choice
from truncstats.hazards.baseline import Baseline
from truncstats.hazards.cox_influence import HazardInfluence
from truncstats.hazards.cox_likelihood import Evaluation, PartialLikelihood
from truncstats.hazards.proportional import ProportionalFit, separation_notes
from truncstats.inference.regression import few_events_note, read_request
from truncstats.nonparametric.adjusted_curves import AdjustedIncidence
from truncstats.nonparametric.adjusting import AdjustableFit
from truncstats.nonparametric.averaging import Hazards
from truncstats.nonparametric.product_limit import check_curve_options, check_given
from truncstats.notes import Note
from truncstats.samples.base import Sample, require_events
from truncstats.samples.follow_up import FollowUp
from truncstats.samples.formulas import build_design
from truncstats.samples.groups import Groups, split
from truncstats.samples.registry import FORWARD, takes
from truncstats.samples.robust import uneven_weight_notes
from truncstats.samples.terms import Formula
from truncstats.wording import with_unit

_MOST_GROUPS = 20


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class FineGrayFit(ProportionalFit, AdjustableFit):
    """The Fine-Gray model, as `fine_gray` returns it. That function's help gives the sources.

    ``params`` are log ratios of the subdistribution hazard: above zero means a higher incidence.

    Attributes
    ----------
    ties, given
        The arguments of those names, with which it was fitted.

    Examples
    --------
    >>> import truncstats as ts
    >>> frame = ts.simulation.CompetingDesign().draw(400).sample.frame.assign(group=[0, 1] * 200)
    >>> ends = {"event_value": "illness", "competing_value": "death"}
    >>> sample = ts.LeftTruncated(frame, "entry", "exit", "end", **ends)
    >>> list(ts.fine_gray(sample, "group").ratios().index)
    ['group']
    """

    _adjusted = AdjustedIncidence

    ties: str
    given: float | None
    _likelihood: SubdistributionLikelihood
    _maximum: Evaluation
    _groups: Groups | None  # within which the weights are estimated

    @property
    def _hazard(self) -> str:
        return "subdistribution hazard"

    @property
    def title(self) -> str:
        return f"Fine-Gray model of the {self._hazard}"

    def _methods(self) -> dict[str, str]:
        apart = {"Weights estimated": f"by {self._groups.name}"} if self._groups else {}
        return {"Ties": self.ties.capitalize(), **apart}

    def _kind_of_errors(self) -> str:
        return "robust"

    def _facts(self) -> dict[str, str]:
        if self.given is None:
            return {}
        return {"Given": f"no event by {with_unit(self.given, None, exact=True)}"}

    def _meaning(self) -> str:
        return "A ratio above 1 means a higher cumulative incidence."

    def _assumption(self) -> str:
        what = "entry and censoring that are" if self.sample.truncated else "censoring that is"
        return (
            f"This assumes proportional subdistribution hazards, and {what} unrelated both to the "
            "events and to the covariates"
            f"{f', given {self._groups.name}' if self._groups else ''}."
        )

    @property
    def _baseline(self) -> Baseline:
        return self._likelihood.baseline(self._maximum, self.sample._follow_up)

    def predict_incidence(self, frame: pd.DataFrame, times: ArrayLike) -> pd.DataFrame:
        """Predict the probability of the event by each time.

        It is for those who are free of every event at the fit's ``given``, or else at the earliest
        entry.

        Parameters
        ----------
        frame, times
            A table with the model's covariates, and the times in the sample's unit.

        Returns
        -------
        pandas.DataFrame
            A row for each row of ``frame``, and a column for each time.
        """
        frame, grid, _ = read_request(frame, times, None)
        incidence = -np.expm1(-self._hazards(frame, grid))
        return pd.DataFrame(incidence, frame.index, pd.Index(grid, name="time"))

    def _hazard_model(self) -> HazardInfluence:
        return HazardInfluence(self._likelihood, self._maximum, self.sample._follow_up, self._read)

    def _survivor_model(self, model: Hazards) -> tuple[Hazards, FollowUp]:
        """An event of any kind keeps a subject from entering, and this model has only one kind.
        So the weights come from a Cox model of them all, with the same terms."""
        follow_up = any_event(self.sample._follow_up, self.sample._cause_codes() > 0)
        if not follow_up.truncated:
            return model, follow_up
        likelihood = PartialLikelihood.of(
            follow_up, self._design.matrix, self.ties == "efron", None
        )
        maximum, infinite = likelihood.maximise()
        if infinite.any():
            raise DataError(separation_notes(self._design.names, infinite)[0])
        return HazardInfluence(likelihood, maximum, follow_up, self._read), follow_up

    def _adjusted_start(self, given: float | None) -> float | None:
        if given is not None and given != self.given:
            cause = "A Fine-Gray model holds from one start, so its curves cannot begin at another."
            remedy = f"Fit it with given={given!r}, and its adjusted curves will start there."
            raise DataError(Note("start-of-the-fit", cause, remedy))
        return self.given

    def _refit(self, weight: Floats) -> Floats | None:
        kept = weight > 0
        follow_up, efron = self.sample._follow_up.reweighted(weight), self.ties == "efron"
        likelihood = SubdistributionLikelihood.with_competing(
            follow_up,
            self._design.matrix[kept],
            efron,
            self.sample._cause_codes()[kept] > 0,
            self._groups.codes[kept] if self._groups else None,
        )
        return likelihood.refitted(self._estimates)


@takes(*FORWARD, sampling_weights=True, competing="required", rounded=True, label="Fine-Gray")
def fine_gray(
    sample: Sample,
    formula: Formula,
    *,
    given: float | None = None,
    ties: str = "efron",
    weights_by: Hashable | None = None,
) -> FineGrayFit:
    """Fit the Fine-Gray model, of the cumulative incidence when events compete.

    The model is 1 - F(t | z) = (1 - F0(t)) ** exp(beta'z), where F is the cumulative incidence.
    Those who had a competing event stay in the risk set, weighted by their chance of still being
    under observation. That chance is estimated from everyone, so entry and censoring must not
    depend on the covariates; the fit checks that. Standard errors are the sandwich's, with the
    weights taken as known.

    Parameters
    ----------
    sample
        A left-truncated or right-censored sample, built with ``competing_value``.
    formula
        The covariates, such as ``"sex + age"``. `cox` explains how to write them.
    given
        Fit the model to those who are free of every event at this time, and from then on.
    ties
        "efron" or "breslow".
    weights_by
        A column within whose groups the weights are estimated, if entry or censoring depends on it.

    Returns
    -------
    FineGrayFit
        ``params`` are log subdistribution hazard ratios: above zero means a higher incidence. It
        also has ``ratios()`` and ``predict_incidence``.

    Examples
    --------
    >>> import pandas as pd
    >>> import truncstats as ts
    >>> frame = ts.datasets.load("channing").frame.query("exit > entry")
    >>> frame["end"] = frame.event * (1 + frame.index % 2)  # two invented causes of death
    >>> sample = ts.LeftTruncated(frame, "entry", "exit", "end", event_value=1, competing_value=2)
    >>> fit = ts.fine_gray(sample, "male", given=840)
    >>> fit.predict_incidence(pd.DataFrame({"male": [0, 1]}), [900, 960, 1020]).shape
    (2, 3)

    References
    ----------
    Fine and Gray (1999), Journal of the American Statistical Association. With delayed entry:
    Geskus (2011), Biometrics.
    """
    check_choice("ties", ties, ["efron", "breslow"])
    check_curve_options(given, 1)
    check_given(sample._follow_up, given)
    if given is not None:
        sample = sample._starting_at(given)
    if weights_by is not None:
        sample = sample._without_missing(sample._column(weights_by).to_frame())[0]
    sample, design = build_design(sample, formula)
    require_events(sample)
    follow_up = sample._follow_up
    groups = None if weights_by is None else split(sample, weights_by, _MOST_GROUPS)
    likelihood = SubdistributionLikelihood.with_competing(
        follow_up,
        design.matrix,
        ties == "efron",
        sample._cause_codes() > 0,
        groups.codes if groups else None,
    )
    maximum, infinite = likelihood.maximise()
    covariance = likelihood.sandwich(maximum, follow_up)
    notes = start_of_weights(likelihood, sample, given) + separation_notes(design.names, infinite)
    if not infinite.any():
        notes = pooling_notes(likelihood, maximum, covariance, sample, design) + notes
    notes += few_events_note(sample.n_events, len(design.names)) + uneven_weight_notes(follow_up)
    return FineGrayFit(
        sample=sample,
        _notes=notes,
        _names=tuple(design.names),
        **likelihood.fit_fields(maximum, covariance, infinite),
        _design=design,
        ties=ties,
        given=given,
        _likelihood=likelihood,
        _maximum=maximum,
        _groups=groups,
    )._warned()
