"""The estimate of G as a result, with the signs that inverse weighting cannot be trusted."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from truncstats.inference.curves import as_times
from truncstats.inference.results import Result
from truncstats.notes import Note
from truncstats.referral.weights import WEIGHTED_DESIGNS, Selection, check_size
from truncstats.samples.base import Sample, require_events
from truncstats.samples.registry import takes
from truncstats.wording import number

_ENOUGH_REACH, _HEAVY_SHARE, _RARE_REFERRAL = 0.8, 0.1, 0.05


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class InverseWeights(Result):
    """The weights of a referred sample's events, as `inverse_weights` returns them.

    G(t1, t2) is the chance that recruitment lasts until t1 and follow-up until t2. Each event's
    weight is 1 / G, at its referral and its time. ``plot(kind=...)`` draws the "surface" of G, or
    the "weights".

    Examples
    --------
    >>> import truncstats as ts
    >>> clinic = ts.simulation.ReferralDesign().draw(400).sample  # simulated
    >>> print(ts.inverse_weights(clinic).survival(0, 0))  # everyone lasts until time zero
    1.0
    """

    _selection: Selection

    @property
    def title(self) -> str:
        return "Inverse weights"

    def _query(self, limit: ArrayLike, censoring: ArrayLike) -> list[Any]:
        first, second = np.broadcast_arrays(as_times(limit), as_times(censoring))
        estimate, variance, _ = self._selection.query(first.ravel(), second.ravel())
        return [v.reshape(first.shape)[()] for v in (estimate, estimate * np.sqrt(variance))]

    def survival(self, limit: ArrayLike, censoring: ArrayLike) -> Any:
        """Return G just before these two times, by the thesis's equation (3.16)."""
        return self._query(limit, censoring)[0]

    def std_error(self, limit: ArrayLike, censoring: ArrayLike) -> Any:
        """Return the standard error of ``survival``, by equation (3.29) in Greenwood's form."""
        return self._query(limit, censoring)[1]

    @property
    def _total(self) -> float:
        return float(self._selection.weight @ self._selection.event_weights)

    @property
    def _population(self) -> float:
        return float(self._selection.weight @ self._selection.referral_weights)

    @property
    def largest_share(self) -> float:
        """The heaviest event's share of all the weight."""
        return float(self._selection.event_weights.max()) / self._total

    @property
    def effective_events(self) -> float:
        """The number of equally weighted events that would be as informative."""
        return self._total**2 / float(self._selection.weight @ self._selection.event_weights**2)

    @property
    def inclusion_probability(self) -> float:
        """The share of the population that is referred in time."""
        return self.sample.n_subjects / self._population

    @property
    def reach(self) -> float:
        """The share of the population that the events stand for. It should be near 1."""
        return self._total / self._population

    def to_frame(self) -> pd.DataFrame:
        """Return a row for each event, with the largest weight first."""
        weights = self._selection.event_weights
        table = self.sample.times.drop(columns=["event", "weight"])
        table = table.assign(inverse_weight=weights, share=weights / self._total)
        return table[self._selection.event].sort_values(list(table)[::-1], ascending=False)

    def _summary_table(self) -> pd.DataFrame:
        return self.to_frame().head(5)

    def _finding(self) -> str:
        return (
            f"The {number(self.sample.n_events)} events count as "
            f"{number(self.effective_events, 3)} of equal weight, and the heaviest carries "
            f"{self.largest_share:.1%}. They stand for {self.reach:.0%} of the population."
        )

    def _cautions(self, *, needs_whole_tail: bool = True) -> list[Note]:
        notes = []
        if needs_whole_tail and self.reach < _ENOUGH_REACH:
            cause = (
                f"The events stand for only {self.reach:.0%} of the population: follow-up ends "
                "before the longest times, so the estimates stay biased, towards short times and "
                "weak effects."
            )
            remedy = (
                "A transformation model with a horizon does not need longer follow-up, and nor "
                "does a parametric model."
            )
            lead = "Follow-up is too short for this estimator, so it is biased."
            notes.append(Note("short-follow-up", cause, remedy, lead=lead))
        if self.largest_share > max(_HEAVY_SHARE, 3 / self.sample.n_events):
            cause = (
                f"One event carries {self.largest_share:.0%} of the weight, and the effective "
                f"number of events is {number(self.effective_events, 2)}. Standard errors are then "
                "too small."
            )
            notes.append(
                Note("heavy-subject", cause, "See how the estimates move without that row.")
            )
        if 1 / self._selection.referral_weights.max() < _RARE_REFERRAL:
            cause = (
                "The latest referrals come when almost everyone's recruitment has closed, so still "
                "later ones are probably missed altogether. The results hold only for people "
                "referred within the observed range."
            )
            notes.append(Note("late-referrals-missed", cause))
        return notes


@takes(*WEIGHTED_DESIGNS)
def inverse_weights(sample: Sample) -> InverseWeights:
    """Estimate each event's chance of being seen in a referred sample, and check the weights.

    That chance, G, is the probability that recruitment lasts until the subject's referral, and
    follow-up until their event. The weighted estimators count each event 1 / G times. The limit and
    the censoring time must be independent of referral, the event and the covariates. G does not
    fall at a time when fewer than three are at risk, or when all who are at risk leave.

    Parameters
    ----------
    sample
        A referred sample. For a right-censored one, G is the Kaplan-Meier curve of the censoring
        times.

    Returns
    -------
    InverseWeights
        It has G as ``survival(limit, censoring)``, and three checks: ``largest_share``,
        ``effective_events`` and ``reach``.

    Examples
    --------
    >>> import truncstats as ts
    >>> clinic = ts.simulation.ReferralDesign().draw(400).sample  # simulated
    >>> weights = ts.inverse_weights(clinic)
    >>> print(weights.effective_events < clinic.n_events)
    True

    References
    ----------
    The polar product-limit estimator of Wang (2014), PhD thesis, University of Brighton, section
    3.3.
    """
    check_size(sample)
    require_events(sample)
    weights = InverseWeights(sample=sample, _selection=Selection.of(sample))
    return replace(weights, _notes=weights._cautions())._warned()
