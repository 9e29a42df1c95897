"""The equation and the source of each design's curve."""

from dataclasses import replace

from truncstats.dashboard.views.equations import Method
from truncstats.samples.base import Sample
from truncstats.samples.referred import Referred
from truncstats.samples.registry import DOUBLE

_FORWARD = Method(
    r"\hat S(t) = \prod_{s \le t} \left(1 - \frac{d(s)}{R(s)}\right)",
    "d(s) counts the events at s, and R(s) those who have entered and not yet left.",
    "Tsai, Jewell and Wang (1987), Biometrika.",
)
_REVERSE = Method(
    r"\hat F(t) = \prod_{s > t} \left(1 - \frac{d(s)}{R(s)}\right)",
    "d(s) counts the events at s, and R(s) those whose event came by s and whose limit is not "
    "before s.",
    "Lynden-Bell (1971), Monthly Notices of the Royal Astronomical Society.",
)
_WEIGHTED = Method(
    r"\hat S(t) = 1 - \frac{\sum_i \delta_i 1(X_i \le t) / \hat G(R_i, X_i)}"
    r"{\sum_i 1 / \hat G(R_i, 0)}",
    "Each event counts by one over its chance G of being seen, and each subject by one over the "
    "chance of being referred in time. Bands are pointwise 95% limits from 200 bootstrap samples.",
    "G is the polar product-limit estimator of Wang (2014), equation (3.16).",
)
_DOUBLE = Method(
    r"\hat f(t) \propto d(t) / \hat G(t)",
    "d(t) counts the events at t, and G(t) is the chance that a window holds t; each is estimated "
    "given the other. Bands are pointwise 95% limits from 500 refits under random weights.",
    "Efron and Petrosian (1999). Its existence: Xiao and Hudgens (2019).",
)
_INCIDENCE = Method(
    r"\hat F(t) = \sum_{s \le t} \hat S(s-) \frac{d(s)}{R(s)}",
    "S is the chance of no event of any kind, d(s) counts the events of interest at s, and R(s) "
    "those at risk. Bands are pointwise 95% limits on the log-log scale.",
    "Aalen and Johansen (1978).",
)


def method_of(sample: Sample) -> Method:
    if isinstance(sample, Referred):
        return _WEIGHTED
    if sample.design in DOUBLE:
        return _DOUBLE
    if sample.competing_value is not None:
        return _INCIDENCE
    method = _REVERSE if sample._follow_up.reverse else _FORWARD
    bands = "Bands are pointwise 95% limits on the log-log scale, from"
    if "sampling_weights" in sample.columns:
        bands += " a robust variance. Counts are sums of sampling weights."
    else:
        bands += " Greenwood's variance."
    return replace(method, explanation=f"{method.explanation} {bands}")
