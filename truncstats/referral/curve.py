"""The inverse-weighted survival curve of a referred sample."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from truncstats.arrays import Bools, Floats
from truncstats.caching import cached_property
from truncstats.inference.bootstrap import BootstrapBand, Resampling
from truncstats.inference.curves import elementwise
from truncstats.inference.parallel import map_indices
from truncstats.nonparametric.grouped import CurveMaker
from truncstats.nonparametric.product_limit import curve_maker
from truncstats.nonparametric.thin_start import NO_EVENTS
from truncstats.referral.diagnostics import InverseWeights
from truncstats.referral.weights import Selection, check_size
from truncstats.samples.base import Sample
from truncstats.samples.follow_up import count_up_to
from truncstats.samples.referred import Referred

_N_BOOT = 200


@dataclass(frozen=True, eq=False)
class _Masses:
    """For each row, how many events and how many people it stands for: once, and resampled."""

    selection: Selection
    resampling: Resampling

    def under(self, weight: Floats) -> Floats:
        masses, resampled = np.zeros((2, weight.size)), self.selection.reweighted(weight)
        masses[:, weight > 0] = resampled.event_weights, resampled.referral_weights
        return masses * weight

    @cached_property
    def observed(self) -> Floats:
        selection = self.selection
        return np.array([selection.event_weights, selection.referral_weights]) * selection.weight

    def _replicate(self, index: int) -> Floats:
        return self.under(self.resampling.draw(index))

    @cached_property
    def replicates(self) -> list[Floats]:
        return list(map_indices(self._replicate, _N_BOOT, -1, "Bootstrap"))

    def survival(self, masses: Floats, rows: Bools, given: float | None, times: Floats) -> Floats:
        follow_up = self.selection.follow_up
        events = np.bincount(follow_up.exit_rank, masses[0] * rows, follow_up.grid.size)
        curve = np.maximum(1 - np.append(0, np.cumsum(events)) / masses[1][rows].sum(), 0)
        start = 1.0 if given is None else curve[count_up_to(follow_up.grid, np.array(given))]
        return np.minimum(curve[count_up_to(follow_up.grid, times)] / (start or np.inf), 1)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class WeightedCurve(BootstrapBand):
    """The curve of a referred sample (Wang 2014), as `product_limit` returns it.

    Each event counts by one over its chance of being seen. The band comes from 200 seeded bootstrap
    samples, which are drawn when it is first asked for.

    Attributes
    ----------
    given
        The time on which it is conditioned, if any.

    Examples
    --------
    >>> import truncstats as ts
    >>> clinic = ts.simulation.ReferralDesign().draw(400).sample  # simulated
    >>> naive = ts.product_limit(clinic.ignore_truncation())
    >>> print(ts.product_limit(clinic).quantile(0.5) > naive.quantile(0.5))
    True
    """

    _shares_estimates = True

    given: float | None
    _masses: _Masses
    _rows: Bools

    @property
    def title(self) -> str:
        return "Inverse-weighted survival curve"

    def at_risk(self, t: ArrayLike) -> Any:
        """The number of subjects whose exit is not before ``t``."""
        return elementwise(self.sample._follow_up.at_risk, t)

    def _assumption(self) -> str:
        return (
            "This assumes that the end of recruitment and censoring are unrelated to referral and "
            "to the event, and it describes only people who are ever referred."
        )

    def _replicates_at(self, times: Floats) -> Floats:
        curve = partial(self._masses.survival, rows=self._rows, given=self.given, times=times)
        return np.array([curve(m) for m in self._masses.replicates if m[1][self._rows].any()])


@curve_maker.register
def _weighted_curves(sample: Referred, given: float | None, min_at_risk: float) -> CurveMaker:
    """G is estimated from everyone, since it is assumed not to depend on the covariates."""
    check_size(sample)
    if min_at_risk != 1:
        raise ValueError("A referred sample's curve has no risk sets. Leave min_at_risk out.")
    selection = Selection.of(sample)
    masses = _Masses(selection, Resampling.of(sample, None, 0))
    weights = InverseWeights(sample=sample, _selection=selection)

    def curve(part: Sample, rows: Bools) -> WeightedCurve:
        times = np.unique(selection.exit[rows & selection.event])
        times = times if given is None else times[count_up_to(times, np.array(given)) :]
        survival = np.append(1, masses.survival(masses.observed, rows, given, times))
        notes = [NO_EVENTS]
        if times.size:
            notes = weights._cautions(needs_whole_tail=False) if rows.all() else []
        return WeightedCurve(
            sample=part,
            _notes=notes,
            _times=times,
            _survival=survival,
            _errors=np.zeros_like(survival),
            _span=(given or 0.0, max(given or 0.0, float(selection.exit[rows].max()))),
            given=given,
            _masses=masses,
            _rows=rows,
        )

    return curve
