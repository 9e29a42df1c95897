"""The product-limit estimator under truncation."""

from dataclasses import dataclass
from functools import singledispatch
from numbers import Real
from typing import TYPE_CHECKING, Any, overload

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from truncstats.arrays import Floats
from truncstats.errors import DataError, warn
from truncstats.inference.curves import Curve, GroupedCurves, elementwise
from truncstats.nonparametric.grouped import CurveMaker, curves_by
from truncstats.nonparametric.influence import Influence, log_survival_terms, robust_errors
from truncstats.nonparametric.steps import Steps
from truncstats.nonparametric.thin_start import notes_from, start_notes
from truncstats.notes import Note
from truncstats.samples.base import Sample
from truncstats.samples.follow_up import FollowUp
from truncstats.samples.registry import AT_RISK, DOUBLE, REFERRED, takes
from truncstats.samples.robust import robust_meat, uneven_weight_notes
from truncstats.wording import number, with_unit

if TYPE_CHECKING:
    from truncstats.double.curve import DoubleCurve
    from truncstats.referral.curve import WeightedCurve
    from truncstats.samples.doubly import DoublyTruncated
    from truncstats.samples.referred import Referred


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ProductLimitCurve(Curve):
    """The survival curve that `product_limit` returns. That function's help gives the sources.

    Standard errors are Greenwood's, and limits are on the log-log scale. Under sampling weights the
    errors are robust; numbers at risk and events still count subjects.

    Attributes
    ----------
    given, min_at_risk
        The arguments of those names, with which it was estimated.

    Examples
    --------
    >>> import truncstats as ts
    >>> channing = ts.datasets.load("channing")
    >>> print(int(ts.product_limit(channing, given=816).at_risk(900)))
    173
    """

    given: float | None
    min_at_risk: float
    _steps: Steps
    _counts: Steps | None = None  # the same without sampling weights

    @property
    def title(self) -> str:
        if not self.sample.truncated:
            return "Kaplan-Meier curve"
        return "Lynden-Bell curve" if self._of_cdf else "Product-limit curve"

    def at_risk(self, t: ArrayLike) -> Any:
        """The number of subjects at risk at exactly ``t``."""
        return elementwise(self._steps.follow_up.counted().at_risk, t)

    def to_frame(self, level: float = 0.95) -> pd.DataFrame:
        table = super().to_frame(level)
        ascending = slice(None, None, -1 if self._of_cdf else 1)
        counts = self._counts or self._steps
        table.insert(1, "at_risk", counts.at_risk[ascending])
        table.insert(2, "events", counts.events[ascending])
        return table

    def table_at(self, t: ArrayLike, level: float = 0.95) -> pd.DataFrame:
        table = super().table_at(t, level)
        table.insert(0, "at_risk", self.at_risk(table.index))
        return table

    @property
    def _range(self) -> tuple[float, float]:
        return self._steps.range_seen(self.given)

    def _up_to(self, end: float) -> Curve:
        return _curve(self.sample, end, self.min_at_risk) if end < self._range[1] else self

    def _mean_between(self, start: float, t: float, level: float) -> pd.Series:
        mean = super()._mean_between(start, t, level)
        if not self._of_cdf and self.min_at_risk <= 1:
            warn(notes_from(self._steps.follow_up, start))
        return mean

    def _area_error(self, edges: Floats, widths: Floats, conditional: bool) -> float:
        """Each step adds its term of Greenwood's sum, times the square of the area it scales."""
        terms = self._steps.greenwood_terms()[:: -1 if self._of_cdf else 1]
        heights, ends = self.survival(edges), edges + widths
        pieces = widths * (1 - heights if self._of_cdf else heights)
        before = np.interp(self._times, np.append(edges[0], ends), np.append(0, np.cumsum(pieces)))
        scaled = before if self._of_cdf else pieces.sum() - before
        if conditional:
            scaled = np.where(self._times > edges[0], scaled / heights[0], 0)
        if self._steps.follow_up.sampling is None:
            return float(np.sqrt(terms @ scaled**2))
        influence, scaled = Influence.of(self._steps), scaled[:: -1 if self._of_cdf else 1]
        scores = influence.scores(*log_survival_terms(self._steps, influence, scaled))
        return float(np.sqrt(robust_meat(self._steps.follow_up, scores[:, None])[0, 0]))

    def _facts(self) -> dict[str, str]:
        facts = {}
        if self.given is not None:
            given = with_unit(self.given, None, exact=True)
            facts["Given"] = f"{'T ≤' if self._of_cdf else 'T >'} {given}"
        if self.min_at_risk > 1:
            facts["Smallest risk set used"] = number(self.min_at_risk)
        if self._steps.follow_up.sampling is not None:
            facts["Standard errors"] = "robust"
        return facts | rounding_facts(self.sample)

    def _assumption(self) -> str:
        unit = self.sample.unit
        given = None if self.given is None else with_unit(self.given, unit, exact=True)
        if not self.sample.truncated:
            return "This assumes no truncation, and censoring that says nothing about the outcome."
        if self._of_cdf:
            longest = given or with_unit(self._span[1], unit)
            return (
                f"This describes those whose event comes by {longest}, and "
                "assumes that the limit says nothing about the time."
            )
        who = given or "the earliest entry"
        return (
            f"This describes those who are event-free at {who}, and assumes that neither entry "
            "nor censoring says anything about the lifetime."
        )


def rounding_facts(sample: Sample) -> dict[str, str]:
    reading = "completed units, so the value at a time is that at the end of its unit"
    return {"Times": reading} if sample.rounded else {}


def check_curve_options(given: float | None, min_at_risk: float) -> None:
    if given is not None and not (isinstance(given, Real) and np.isfinite(given)):
        raise ValueError(f"given must be a time, as a number in the sample's unit, not {given!r}.")
    if not (isinstance(min_at_risk, Real) and min_at_risk >= 1):
        raise ValueError(f"min_at_risk must be a number of at least 1, not {min_at_risk!r}.")


def check_given(follow_up: FollowUp, given: float | None) -> None:
    if given is not None and follow_up.flip(np.array(given)) > follow_up.grid[-1]:
        edge = number(float(follow_up.flip(follow_up.grid[-1:])[0]), 6)
        raise DataError(
            Note(
                "given-past-the-data",
                f"Nobody is observed past {given!r}: the data end at {edge}.",
                "Set {given} to a time within the data, in the sample's unit.",
            )
        )


def span_from(follow_up: FollowUp, given: float | None) -> tuple[float, float]:
    """The range of a curve, on the user's axis."""
    start = follow_up.grid[int(np.isinf(follow_up.grid[0]))]
    if given is not None:
        start = follow_up.flip(np.array(float(given)))
    low, high = sorted(follow_up.flip(np.array([start, max(start, follow_up.grid[-1])])))
    return float(low), float(high)


def curve_fields(steps: Steps, given: float | None) -> dict[str, Any]:
    """What any curve needs to know about its product-limit steps."""
    follow_up = steps.follow_up
    times, survival = steps.on_user_axis()
    errors = steps.greenwood() if follow_up.sampling is None else robust_errors(steps)
    return {
        "_times": times,
        "_survival": survival,
        "_errors": errors[:: -1 if follow_up.reverse else 1],
        "_span": span_from(follow_up, given),
        "_of_cdf": follow_up.reverse,
        "_steps": steps,
    }


@singledispatch
def curve_maker(sample: Sample, given: float | None, min_at_risk: float) -> CurveMaker:
    """How a design's curves are made. The referral package adds its own."""
    return lambda part, _: _curve(part, given, min_at_risk)


def _curve(sample: Sample, given: float | None, min_at_risk: float) -> ProductLimitCurve:
    steps, counts = Steps.chosen(sample._follow_up.halved()[0], given, min_at_risk)
    return ProductLimitCurve(
        sample=sample,
        _notes=start_notes(counts, given, min_at_risk) + uneven_weight_notes(sample._follow_up),
        _counts=counts,
        given=given,
        min_at_risk=min_at_risk,
        **curve_fields(steps, given),
    )


@overload
def product_limit(  # type: ignore[overload-overlap]
    sample: "DoublyTruncated", by: None = None, given: float | None = None
) -> "DoubleCurve": ...
@overload
def product_limit(  # type: ignore[overload-overlap]
    sample: "Referred", by: None = None, given: float | None = None
) -> "WeightedCurve": ...
@overload
def product_limit(
    sample: Sample, by: None = None, given: float | None = None, min_at_risk: float = 1
) -> ProductLimitCurve: ...
@overload
def product_limit(
    sample: Sample, by: Any, given: float | None = None, min_at_risk: float = 1
) -> GroupedCurves[ProductLimitCurve]: ...
@takes(
    *AT_RISK,
    *REFERRED,
    *DOUBLE,
    phrase="the product-limit curve",
    several_rows=True,
    sampling_weights=True,
    rounded=True,
    examples=[{}, {"by": "x"}],
)
def product_limit(
    sample: Sample, by: Any = None, given: float | None = None, min_at_risk: float = 1
) -> Curve | GroupedCurves:
    """Estimate the survival curve, allowing for truncation that is independent of the event time.

    This is the Kaplan-Meier curve in which each subject is at risk only while they could be seen.
    Standard errors are Greenwood's, or robust ones under sampling weights. A referred or a doubly
    truncated sample gets a curve that weights each event by its chance of being seen, with a
    bootstrap band. When events compete, use `cumulative_incidence`.

    Parameters
    ----------
    sample
        A sample of any design.
    by
        A column, a list of columns, or a label for each row. Each group gets its own curve.
    given
        Describe only those who are event-free at this time or, under right truncation, those whose
        event comes by it. Use it to start where enough are at risk. Times keep their origin.
    min_at_risk
        Ignore any event at which fewer than this many subjects are at risk.

    Returns
    -------
    ProductLimitCurve or GroupedCurves
        The curve, with ``survival(t)``, ``conf_int(t)``, ``quantile(q)`` and ``plot()``. With
        ``by``, a mapping from each group's label to its curve. A doubly truncated sample gives a
        `DoubleCurve`, and a referred one a `WeightedCurve`.

    Examples
    --------
    Of the men alive at 68 years (816 months), four in five reach 75:

    >>> import truncstats as ts
    >>> channing = ts.datasets.load("channing")
    >>> curves = ts.product_limit(channing, by="sex", given=816)
    >>> print(round(curves["male"].survival(900), 3))
    0.805

    References
    ----------
    Left truncation: Tsai, Jewell and Wang (1987), Biometrika. Right truncation: Lynden-Bell (1971),
    Monthly Notices of the Royal Astronomical Society. Double truncation: Efron and Petrosian
    (1999), Journal of the American Statistical Association. Referral: Wang (2014), PhD thesis,
    University of Brighton.
    """
    check_curve_options(given, min_at_risk)
    check_given(sample._follow_up, given)
    return curves_by(sample, by, lambda start: curve_maker(sample, start, min_at_risk), given)
