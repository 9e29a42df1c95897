"""What is wrong with a parametric fit, in words."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np
import pandas as pd

from truncstats.distributions import checks
from truncstats.distributions.curve import conditional
from truncstats.distributions.search import Solution
from truncstats.errors import DataError
from truncstats.notes import Note
from truncstats.samples.base import Sample
from truncstats.wording import listing, number, p_equals, with_unit

# A large sample rejects every family, so a misfit must also put this share of the events astray.
_MISPLACED, _MISFIT_LEVEL, _REFERRAL_LEVEL = 0.05, 0.001, 0.01
_MUCH_LATER, _MUCH_EARLIER = 0.2, 0.5  # shares of the events, beyond where any could be seen
_CONDITION = "Use {conditional} in the Survival view."


class Caution(NamedTuple):
    verdict: str  # leads the interpretation
    detail: str  # follows it in the note


def _no_maximum(solution: Solution, params: pd.Series) -> Caution:
    model, data, known = solution.model, solution.data, params.dropna()
    found = "has no maximum" if solution.summit.level else "has no maximum that could be found"
    verdict = (
        f"The {model.family.label} likelihood {found}: the data do not determine "
        f"{listing(params.index[params.isna()])}, so the fit gives no median."
    )
    if len(known):
        values = ", ".join(f"{name} = {number(value)}" for name, value in known.items())
        verdict += f" Still identified: {values}."
    sigma = params.iloc[model.of_clock.start]
    if data.reverse and np.isnan(params.iloc[0]) and data.condition is not None:
        if model.name in ("weibull", "loglogistic") and np.isfinite(sigma):
            verdict += f" That is a shape, 1 / sigma, of {number(1 / sigma)}."
        return Caution(
            verdict,
            Note(
                "The events seen may be any share, however small, of all that will come. Only the "
                "curve given the event by some time can be estimated.",
                "Use given=.",
                _CONDITION,
            ),
        )
    if data.double and np.isnan(params.iloc[0]):
        return Caution(
            verdict,
            Note(
                "The windows may hold any share, however small, of all the events, or the data "
                "suit a limit of the family.",
                "Try another distribution, or product_limit, which describes the times in view.",
                "Try another distribution, or the curve in the Survival view.",
            ),
        )
    return Caution(
        verdict,
        "That happens when a group has no events, or when the data suit a limit of the family. "
        "Try a simpler model, or another distribution.",
    )


def _misfit(sample: Sample, solution: Solution) -> Caution | None:
    with suppress(DataError):
        cells = checks.Cells.of(solution)
        misplaced = np.abs(cells.observed - cells.expected).sum() / (2 * sample.n_events)
        if cells.pvalue < _MISFIT_LEVEL and misplaced > _MISPLACED:
            remedy = (
                ("More knots may help.", None)
                if solution.model.name == "spline"
                else ("Compare others with select_distribution.", "Try another distribution.")
            )
            return Caution(
                f"The {solution.model.family.label} model fits these data poorly.",
                Note(
                    f"It expects {misplaced:.0%} of the events at other times than they came "
                    f"({p_equals(cells.pvalue)}).",
                    *remedy,
                ),
            )
    return None


def _after_the_windows(sample: Sample, solution: Solution) -> Caution | None:
    data = solution.data
    if not (data.double and np.isfinite(end := data.upper.max())):
        return None
    logs = conditional(solution, np.array([end]), solution.model.design(data.covariates), None)
    if (hidden := np.average(np.exp(logs[:, 0]), weights=data.weight)) < _MUCH_LATER:
        return None
    return Caution(
        _extrapolates(hidden, "after the last window", end, sample),
        "Another distribution may fit as well and give quite another median.",
    )


def _extrapolates(hidden: float, where: str, bound: float, sample: Sample) -> str:
    share = "over 99%" if hidden > 0.99 else f"{hidden:.0%}"
    return (
        f"The fit rests on extrapolation: it puts {share} of events {where}, "
        f"{with_unit(bound, sample.unit)}, where none could be seen."
    )


def _hidden(sample: Sample, solution: Solution) -> Caution | None:
    """Under left truncation it matters only to effects on log time, which reach back to zero."""
    model, data, bound = solution.model, solution.data, solution.data.condition
    if bound is None or not (data.reverse or (model.family.on_log_time and model.centre.size)):
        return None
    logs = conditional(solution, np.array([bound]), model.design(data.covariates), None)
    hidden = 1 - np.average(np.exp(logs[:, 0]), weights=data.weight)
    if hidden < (_MUCH_LATER if data.reverse else _MUCH_EARLIER):
        return None
    where = "after the longest limit" if data.reverse else "before the earliest entry"
    return Caution(
        _extrapolates(hidden, where, bound, sample),
        Note(
            "Another distribution may fit as well and give quite another median.",
            "The curve with given= is safer.",
            "A conditional curve is safer.",
        )
        if data.reverse
        else "Its effects on the time describe that unseen population. Hazard ratios, from a "
        "Gompertz, spline or Cox model, do not.",
    )


def caution_for(sample: Sample, solution: Solution, params: pd.Series) -> Caution | None:
    """The gravest fault, if there is any."""
    if not solution.summit.is_maximum:
        return _no_maximum(solution, params)
    if not solution.rises:
        return Caution(
            "The spline's cumulative hazard falls in places, so it is no distribution.",
            "Use fewer knots.",
        )
    if solution.data.referred:
        test = checks.referral_check(sample, solution)
        if test.pvalue < _REFERRAL_LEVEL:
            return Caution(
                "Referral does not come as this model assumes, so its estimates may be far out.",
                Note(
                    "Among the events, the fraction of the time at which referral came has no "
                    "beta distribution, or varies with the time or the covariates "
                    f"({p_equals(test.pvalue)}).",
                    "Compare least_squares_aft, which has no such model.",
                    "Compare the least-squares AFT fit, which has no such model.",
                ),
            )
    return (
        _misfit(sample, solution)
        or _after_the_windows(sample, solution)
        or _hidden(sample, solution)
    )
