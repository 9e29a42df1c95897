"""What is wrong with a parametric fit, in words."""

from contextlib import suppress

import numpy as np
import pandas as pd

from truncstats.distributions import checks
from truncstats.distributions.curve import conditional
from truncstats.distributions.search import Solution
from truncstats.errors import DataError
from truncstats.notes import Note
from truncstats.samples.base import Sample
from truncstats.wording import listing, number, p_equals, paragraph, with_unit

# A large sample rejects every family, so a misfit must also put this share of the events astray.
_MISPLACED, _MISFIT_LEVEL, _REFERRAL_LEVEL = 0.05, 0.001, 0.01
_MUCH_LATER, _MUCH_EARLIER = 0.2, 0.5  # shares of the events, beyond where any could be seen
_MAY_DIFFER = "Another distribution may fit as well and give quite another median."


def _caution(code: str, lead: str, detail: str, remedy: str = "") -> Note:
    """Its first sentence also leads the fit's interpretation."""
    return Note(code, paragraph(lead, detail), remedy, lead=lead)


def _no_maximum(solution: Solution, params: pd.Series) -> Note:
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
        detail = "The events seen may be any share, however small, of all that will come."
        remedy = "Only a curve that is conditioned on a time, with {given}, can be estimated."
        return _caution("no-maximum", verdict, detail, remedy)
    if data.double and np.isnan(params.iloc[0]):
        detail = (
            "The windows may hold any share, however small, of all the events, or the data suit a "
            "limit of the family."
        )
        remedy = "Try another distribution, or the product-limit curve of the times in view."
        return _caution("no-maximum", verdict, detail, remedy)
    detail = "That happens when a group has no events, or when the data suit a limit of the family."
    return _caution("no-maximum", verdict, detail, "Try a simpler model, or another distribution.")


def _misfit(sample: Sample, solution: Solution) -> Note | None:
    with suppress(DataError):
        cells = checks.Cells.of(solution)
        misplaced = np.abs(cells.observed - cells.expected).sum() / (2 * sample.n_events)
        if cells.pvalue < _MISFIT_LEVEL and misplaced > _MISPLACED:
            return _caution(
                "poor-fit",
                f"The {solution.model.family.label} model fits these data poorly.",
                f"It expects {misplaced:.0%} of the events at other times than they came "
                f"({p_equals(cells.pvalue)}).",
                "More knots may help."
                if solution.model.name == "spline"
                else "Compare the other distributions, as select_distribution does.",
            )
    return None


def _after_the_windows(sample: Sample, solution: Solution) -> Note | None:
    data = solution.data
    if not (data.double and np.isfinite(end := data.upper.max())):
        return None
    logs = conditional(solution, np.array([end]), solution.model.design(data.covariates), None)
    if (hidden := np.average(np.exp(logs[:, 0]), weights=data.weight)) < _MUCH_LATER:
        return None
    lead = _extrapolates(hidden, "after the last window", end, sample)
    return _caution("extrapolation", lead, _MAY_DIFFER)


def _extrapolates(hidden: float, where: str, bound: float, sample: Sample) -> str:
    share = "over 99%" if hidden > 0.99 else f"{hidden:.0%}"
    return (
        f"The fit rests on extrapolation: it puts {share} of events {where}, "
        f"{with_unit(bound, sample.unit)}, where none could be seen."
    )


def _hidden(sample: Sample, solution: Solution) -> Note | None:
    """Under left truncation it matters only to effects on log time, which reach back to zero."""
    model, data, bound = solution.model, solution.data, solution.data.condition
    if bound is None or not (data.reverse or (model.family.on_log_time and model.centre.size)):
        return None
    logs = conditional(solution, np.array([bound]), model.design(data.covariates), None)
    hidden = 1 - np.average(np.exp(logs[:, 0]), weights=data.weight)
    if hidden < (_MUCH_LATER if data.reverse else _MUCH_EARLIER):
        return None
    where = "after the longest limit" if data.reverse else "before the earliest entry"
    lead = _extrapolates(hidden, where, bound, sample)
    if data.reverse:
        return _caution("extrapolation", lead, _MAY_DIFFER, "A curve with {given} is safer.")
    detail = "Its effects on the time describe that unseen population."
    remedy = "Hazard ratios, from a Gompertz, spline or Cox model, do not."
    return _caution("extrapolation", lead, detail, remedy)


def caution_for(sample: Sample, solution: Solution, params: pd.Series) -> Note | None:
    """The gravest fault, if there is any."""
    if not solution.summit.is_maximum:
        return _no_maximum(solution, params)
    if not solution.rises:
        lead = "The spline's cumulative hazard falls in places, so it is no distribution."
        return _caution("hazard-below-zero", lead, "", "Use fewer knots.")
    if solution.data.referred:
        test = checks.referral_check(sample, solution)
        if test.pvalue < _REFERRAL_LEVEL:
            return _caution(
                "referral-misfit",
                "Referral does not come as this model assumes, so its estimates may be far out.",
                "Among the events, the fraction of the time at which referral came has no beta "
                "distribution, or varies with the time or the covariates "
                f"({p_equals(test.pvalue)}).",
                "Compare the least-squares AFT fit, which has no such model.",
            )
    return (
        _misfit(sample, solution)
        or _after_the_windows(sample, solution)
        or _hidden(sample, solution)
    )
