"""A parametric fit against its data: residuals, the curve that it expects, and referral."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import betainc, chdtrc, eval_legendre, kl_div

from truncstats.arrays import Floats
from truncstats.distributions.curve import conditional
from truncstats.distributions.referred import Joint
from truncstats.distributions.search import Solution
from truncstats.errors import DataError
from truncstats.inference.regression import standardise
from truncstats.inference.results import ChiSquareTest
from truncstats.samples.base import Sample

_MOST_CELLS, _EVENTS_PER_CELL, _MOST_ROWS = 8, 10, 2000


def _log_between(solution: Solution, start: Floats, end: Floats, design: Floats) -> Floats:
    """log P(start < T <= end), with a row for each column of ``design``."""
    first, last = (conditional(solution, t, design, None) for t in (start, end))
    last = np.where(np.isinf(end), -np.inf, last)
    return np.where(first > last, first + np.log(-np.expm1(last - first)), -np.inf)


def _in_window(solution: Solution, design: Floats) -> Floats:
    """The cumulative hazard of each row's time, given its window."""
    data = solution.data
    # At the very end of a window that is infinite. A time recorded there came a little earlier.
    gaps = np.diff(np.unique(data.time))
    margin = np.minimum(gaps.min(initial=np.inf), data.upper - data.lower) / 2
    time = np.fmin(data.time, data.upper - np.maximum(margin, 1e-9 * data.time))
    whole, rest = (
        _log_between(solution, start[:, None], data.upper[:, None], design)[:, 0]
        for start in (data.lower, time)
    )
    return np.maximum(whole - rest, 0)


@np.errstate(all="ignore")
def residuals(solution: Solution) -> tuple[Floats, Floats]:
    """Each row's cumulative hazard at entry and at exit, in reverse time under right truncation.
    For a referred row it is the hazard since referral, given the time of referral."""
    model, data, theta = solution.model, solution.data, solution.theta
    design = model.design(data.covariates)
    if data.double:
        return np.zeros(data.time.size), _in_window(solution, design)
    if data.referral is None:
        bound = data.upper if data.reverse else data.lower
        entry, exit = (
            0.0 - conditional(solution, t[:, None], design, None)[:, 0] for t in (bound, data.time)
        )
        return entry, exit
    joint, since = Joint(model, solution.step), np.zeros(data.time.size)
    for rows in joint.blocks(data.time > data.referral):
        start, end = (
            joint.censored(theta, data.referral[rows], t[rows], design[:, rows]).value
            for t in (data.referral, data.time)
        )
        since[rows] = np.maximum(start - end, 0)
    return np.zeros_like(since), since


class Cells(NamedTuple):
    """The events in ranges of the residual, and the exposure that each range had."""

    cuts: Floats
    observed: Floats
    expected: Floats

    @classmethod
    def of(cls, solution: Solution) -> "Cells":
        data, (entry, exit) = solution.data, residuals(solution)
        at, weight = exit[data.event], data.weight[data.event]
        cells, cuts = int(min(_MOST_CELLS, weight.sum() // _EVENTS_PER_CELL)), np.empty(0)
        if cells > 1:
            order = np.argsort(at)
            shares = (np.arange(1, cells) + 1e-9) / cells
            cuts = np.unique(
                at[order[np.searchsorted(weight[order].cumsum(), shares * weight.sum())]]
            )
            # Midway to the next event: with rounded times, a cell then holds its events' exposure.
            cuts = cuts[cuts < at.max()]
            cuts = (cuts + at[order[np.searchsorted(at, cuts, "right", order)]]) / 2
        if not cuts.size:
            raise DataError(
                f"The test needs at least {2 * _EVENTS_PER_CELL} events, at several times."
            )
        reached = [
            data.weight @ (np.minimum(exit, c) - np.minimum(entry, c)) for c in [*cuts, np.inf]
        ]
        observed = np.bincount(np.searchsorted(cuts, at), weight, cuts.size + 1)
        return cls(cuts, observed, np.maximum(np.diff(reached, prepend=0), 1e-12))

    @property
    def deviances(self) -> Floats:
        return 2 * kl_div(self.observed, self.expected)

    @property
    def pvalue(self) -> float:
        return float(chdtrc(self.cuts.size, self.deviances.sum()))


def goodness_of_fit(sample: Sample, solution: Solution) -> ChiSquareTest:
    cuts, observed, expected = cells = Cells.of(solution)
    shares = {"observed": observed / sample.n_events, "expected": expected / sample.n_events}
    labels = [*(f"residual up to {cut:.3g}" for cut in cuts), f"above {cuts[-1]:.3g}"]
    return ChiSquareTest(
        sample=sample,
        statistic=float(cells.deviances.sum()),
        pvalue=cells.pvalue,
        df=cuts.size,
        _title=f"Goodness of fit of the {solution.model.family.label} model",
        _verdicts=(
            "The events fall much as the model expects",
            "The events do not fall as the model expects",
        ),
        _parts=pd.DataFrame(shares | {"statistic": cells.deviances}, labels),
    )


@np.errstate(all="ignore")
def expected_curve(solution: Solution, times: Floats) -> Floats:
    """What the nonparametric curve should be if the model holds, from the first of ``times`` on;
    for a right-truncated sample, the cdf up to the last.

    The hazard is averaged over those at risk, whose covariates change as people come and go. A
    referred or doubly truncated subject instead stands for one over their chance of being seen.
    """
    model, data = solution.model, solution.data
    rows = np.argsort(data.time)[:: 1 + data.time.size // _MOST_ROWS]
    design, weight = model.design(data.covariates[rows]), data.weight[rows]
    if data.double:
        seen = _log_between(solution, data.lower[rows, None], data.upper[rows, None], design)
        later = _log_between(solution, times, np.array([data.upper.max()]), design) - seen
        people = weight @ np.exp(later - later.max())
        return people / people[0]
    logs = conditional(solution, times, design, None)
    if data.referred:
        seen = Joint(model, solution.step).seen(solution.theta, data.upper[rows], design).value
        return np.average(np.exp(logs), axis=0, weights=weight * np.exp(seen.min() - seen))
    first, last = (data.time, data.upper) if data.reverse else (data.lower, data.time)
    at_risk = (first[rows, None] <= times[1:]) & (last[rows, None] >= times[:-1])
    shares = weight[:, None] * (at_risk | ~at_risk.any(axis=0))
    passing = np.average(np.exp(-np.abs(np.nan_to_num(np.diff(logs)))), axis=0, weights=shares)
    if data.reverse:
        return np.append(np.cumprod(passing[::-1])[::-1], 1)
    return np.append(1, np.cumprod(passing))


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ReferralCheck(ChiSquareTest):
    """The check that referral comes as a parametric model assumes, from ``fit.referral_check()``.

    A small ``pvalue`` speaks against the model. The check is this project's own.

    Examples
    --------
    >>> import truncstats as ts
    >>> clinic = ts.datasets.load("hepatitis_like")  # simulated from this very model
    >>> ts.parametric(clinic, "age + hiv + alcohol", "lognormal").referral_check().pvalue > 0.05
    True
    """

    _fractions: pd.DataFrame

    @property
    def fractions(self) -> pd.DataFrame:
        """The observed and the fitted cdf of the time of referral over the time of the event."""
        return self._fractions.copy()


def referral_check(sample: Sample, solution: Solution) -> ReferralCheck:
    """Given an event at t, the fraction has the beta law cut off at limit / t, so its place in
    that law is uniform whatever t and the covariates. This is Neyman's smooth test of that."""
    data = solution.data.reweighted(solution.data.weight * solution.data.event)
    assert data.referral is not None
    a, b = np.exp(solution.theta[-2:])
    fraction, weight = data.referral / data.time, data.weight
    within = np.maximum(betainc(a, b, np.minimum(data.upper / data.time, 1)), 1e-300)
    place = 2 * betainc(a, b, fraction) / within - 1
    smooth = np.array([(2 * k + 1) ** 0.5 * eval_legendre(k, place) for k in range(1, 5)])
    others = standardise(np.column_stack([np.log(data.time), data.covariates]), weight)[0]
    root = np.sqrt(weight)
    slopes, _, rank, _ = np.linalg.lstsq(others * root[:, None], smooth[0] * root, rcond=1e-8)
    parts = pd.DataFrame(
        {
            "statistic": [
                np.sum((smooth @ weight) ** 2) / weight.sum(),
                weight @ (others @ slopes) ** 2,
            ],
            "df": [len(smooth), rank],
        },
        ["beta shape", "unrelated to time and covariates"],
    )
    statistic, df = float(parts["statistic"].sum()), int(parts["df"].sum())
    grid = np.linspace(0, 1, 201)
    fitted = [weight @ np.minimum(below / within, 1) for below in betainc(a, b, grid)]
    observed = np.cumsum(np.bincount(np.searchsorted(grid, fraction), weight, grid.size))
    return ReferralCheck(
        sample=sample,
        statistic=statistic,
        pvalue=float(chdtrc(df, statistic)),
        df=df,
        _title="Check of the referral fraction",
        _verdicts=(
            "Among the events, referral comes much as the model assumes",
            "Among the events, referral does not come as the model assumes",
        ),
        _parts=parts.assign(pvalue=chdtrc(parts["df"], parts["statistic"])),
        _fractions=pd.DataFrame(
            {"observed": observed, "fitted": fitted}, pd.Index(grid, name="fraction")
        )
        / weight.sum(),
    )
