"""What every copula fit offers, however it was estimated."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from truncstats.arrays import Floats
from truncstats.copulas.copula import Copula
from truncstats.errors import DataError
from truncstats.inference.curves import ModelCurve, as_times
from truncstats.inference.results import Fit, critical_value, two_sided_pvalue
from truncstats.samples.base import Sample, require_events
from truncstats.samples.follow_up import FollowUp

DIRECTION = (
    "read it from tau; θ is on each family's own scale, and in the semi-survival form the normal "
    "and t copulas' θ has the opposite sign"
)


def dependence_data(sample: Sample) -> FollowUp:
    """The follow-up of a sample from which dependence can be estimated."""
    follow_up = sample._follow_up
    require_events(sample)
    if np.ptp(follow_up.entry_rank) == 0 or np.ptp(follow_up.exit_rank[follow_up.event]) == 0:
        raise DataError(
            "A copula needs at least two distinct truncation times and two distinct event times. "
            "Use the product-limit curve for these data."
        )
    return follow_up


Margin = tuple[Floats, Floats, Floats]  # step times, the values around them, and their errors


def marginal_curves(
    sample: Sample, label: str, entry_cdf: Margin, exit_survival: Margin
) -> dict[str, Any]:
    """The fields ``curve`` and ``truncation_curve``, with any reversal of time undone."""
    follow_up = sample._follow_up
    reverse, order = follow_up.reverse, slice(None, None, -1 if follow_up.reverse else 1)
    low, high = np.sort(follow_up.flip(follow_up.grid[[0, -1]]))

    def curve(margin: Margin, of_cdf: bool, time_label: str) -> ModelCurve:
        times, values, errors = (array[order] for array in margin)
        return ModelCurve(
            sample=sample,
            _times=follow_up.flip(times),
            _survival=1 - values if of_cdf else values,
            _errors=errors,
            _span=(float(low), float(high)),
            _of_cdf=of_cdf,
            _axis_of=(time_label, sample.unit),
            _of_bound=margin is entry_cdf,
            _title=f"Marginal curve ({label})",
            _assumes="This assumes the copula, also where data cannot be observed.",
        )

    return {
        "curve": curve(exit_survival, reverse, sample.time_label),
        "truncation_curve": curve(entry_cdf, not reverse, sample._bound_label),
    }


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class CopulaFit(Fit):
    """A model of dependent truncation, from `copula_npmle` or `copula_moments`.

    ``params`` holds the copula's own parameters. Read the direction of the dependence from ``tau``.

    Attributes
    ----------
    curve
        The distribution of the time to the event, in the population.
    truncation_curve
        The distribution of the entry times, or of the limits.
    inclusion_probability
        The share of the population that is seen.

    Examples
    --------
    >>> import truncstats as ts
    >>> aids = ts.datasets.load("aids")
    >>> print(ts.copula_npmle(aids, "frank").tau > 0)
    True
    """

    curve: ModelCurve
    truncation_curve: ModelCurve
    inclusion_probability: float
    _copula: Copula  # on the user's axis
    _working: Floats

    @property
    def family(self) -> str:
        """The copula's family, such as "frank"."""
        return self._copula.family.name

    @property
    def form(self) -> str:
        """ "semi-survival", "regular" or "survival", as `copula_npmle` explains."""
        return self._copula.form

    @property
    def df(self) -> float | None:
        """The degrees of freedom of a t copula; otherwise None."""
        return self._copula.df

    @property
    def tau(self) -> float:
        """Kendall's tau between the two times, in the population."""
        return self._copula.tau(self._working)

    def survival(self, t: ArrayLike) -> Any:
        """P(T > t) under the copula, as ``curve.survival``."""
        return self.curve.survival(t)

    def cdf(self, t: ArrayLike) -> Any:
        """P(T <= t) under the copula, as ``curve.cdf``."""
        return self.curve.cdf(t)

    def density(self, x: ArrayLike, y: ArrayLike) -> Floats:
        """How many times more likely than under independence each pair of times is.

        There is a row for each earlier time ``x`` and a column for each later time ``y``.
        """
        earlier, later = self.truncation_curve, self.curve
        if self.sample._follow_up.reverse:
            earlier, later = later, earlier
        u, v = earlier.cdf(np.ravel(as_times(x))), later.survival(np.ravel(as_times(y)))
        return self._copula.cells(u, v, self._working)[:, :, 0]

    @property
    def _working_errors(self) -> Floats:
        return np.sqrt(self._covariance.diagonal()) / self._copula.family.slope(self._working)

    def _pvalues(self, kind: str) -> Floats:
        """Wald tests of tau = 0, on the scale of log theta for Frank and Plackett."""
        with np.errstate(divide="ignore", invalid="ignore"):
            z = (self._working - self._copula.family.null) / self._working_errors
        return two_sided_pvalue(z)

    def _null_values(self) -> Floats:
        return self._copula.family.natural(np.array(self._copula.family.null))

    def _working_limits(self, level: float) -> Floats:
        with np.errstate(over="ignore"):
            margin = critical_value(level) * self._working_errors
            return self._copula.family.limits(self._working, margin)

    def _limits(self, level: float, kind: str) -> tuple[Floats, Floats]:
        with np.errstate(over="ignore"):
            lower, upper = self._copula.family.natural(self._working_limits(level))
        return lower, upper

    def _label(self, name: str) -> str:
        return {"theta": "θ", "beta": "β"}[name]

    def _facts(self) -> dict[str, str]:
        facts = {
            "Kendall's tau": f"{self.tau:z.3f}",
            "Inclusion probability": f"{self.inclusion_probability:.3f}",
        }
        return facts | ({"Direction": DIRECTION} if self._names else {})

    def _dependence_in_words(self) -> str:
        bound = self.sample._follow_up.bound_name
        if abs(self.tau) < 5e-4:
            return f"the {bound} and the event time have no rank correlation"
        direction = "a later" if self.tau > 0 else "an earlier"
        return f"a later {bound} goes with {direction} event (tau = {self.tau:z.2f})"
