"""The log-rank test with delayed entry."""

from dataclasses import dataclass, replace
from functools import partial
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from truncstats.arrays import Floats, Ints
from truncstats.errors import DataError
from truncstats.inference.parallel import side_by_side
from truncstats.inference.results import TestResult
from truncstats.kernels.jit import kernel
from truncstats.kernels.sorting import buckets
from truncstats.nonparametric.influence import Influence
from truncstats.nonparametric.steps import Steps
from truncstats.notes import Note, Remedy
from truncstats.samples.base import Sample, require_events
from truncstats.samples.groups import Groups, split
from truncstats.samples.registry import AT_RISK, takes
from truncstats.samples.robust import robust_meat, uneven_weight_notes
from truncstats.wording import number, p_equals, rejects

_MOST_SCORES = 100_000_000
_Queue = tuple[Ints, Ints, Floats]  # where each step's subjects start; their groups and weights


def _queue(step: Ints, n_steps: int, group: Ints, weight: Floats) -> _Queue:
    order, start = buckets(step, n_steps + 1)
    return start, group[order], weight[order]


@kernel
def _expected_and_covariance(
    entering: _Queue, leaving: _Queue, hazard: Floats, spread: Floats
) -> tuple[Floats, Floats]:
    """Sum ``hazard * r`` and ``spread * r r'`` over the steps, r being each group's risk set.

    A subject is at risk from the step of entering up to, not including, that of leaving.
    """
    entering_from, entering_group, entering_weight = entering
    leaving_from, leaving_group, leaving_weight = leaving
    n_groups, n_steps = entering_group.max() + 1, hazard.size
    at_risk, rows = np.zeros(n_groups), np.zeros(n_groups, dtype=np.intp)
    expected, products = np.zeros(n_groups), np.zeros((n_groups, n_groups))
    for step in range(n_steps):
        for position in range(entering_from[step], entering_from[step + 1]):
            at_risk[entering_group[position]] += entering_weight[position]
            rows[entering_group[position]] += 1
        for position in range(leaving_from[step], leaving_from[step + 1]):
            own = leaving_group[position]
            rows[own] -= 1
            # Fractional weights would leave rounding behind in an empty group.
            at_risk[own] = at_risk[own] - leaving_weight[position] if rows[own] else 0.0
        for one in range(n_groups):
            expected[one] += hazard[step] * at_risk[one]
            for other in range(one):
                products[one, other] += spread[step] * at_risk[one] * at_risk[other]
    return expected, products


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class LogrankTest(TestResult):
    """The comparison of groups' hazards, as `logrank_test` returns it.

    Attributes
    ----------
    df
        The degrees of freedom of the chi-square ``statistic``.
    by, strata, rho
        The names of the groups and of any strata, and the power that weighted the events.

    Examples
    --------
    >>> import truncstats as ts
    >>> channing = ts.datasets.load("channing")
    >>> ts.logrank_test(channing, "sex").to_frame().observed.tolist()
    [130.0, 46.0]
    """

    df: int
    by: str
    _table: pd.DataFrame
    strata: str | None = None
    rho: float = 0

    @property
    def title(self) -> str:
        name = f"Fleming-Harrington test (rho = {self.rho:g})" if self.rho else "Log-rank test"
        specific = "" if self.sample.competing_value is None else " of cause-specific hazards"
        within = "" if self.strata is None else f", stratified by {self.strata}"
        return f"{name}{specific}, by {self.by}{within}"

    def _facts(self) -> dict[str, str]:
        robust = "sampling_weights" in self.sample.columns
        weighted = {"Observed and expected": "weighted events"} if robust or self.rho else {}
        if robust:
            weighted["Sampling weights"] = "rescaled to a mean of 1 for these counts"
        return weighted | ({"Variance": "robust"} if robust else {})

    def _finding(self) -> str:
        verdict = "differ" if rejects(self.pvalue) else "show no clear difference"
        within = "" if self.strata is None else f" within strata of {self.strata}"
        name = "Fleming-Harrington" if self.rho else "log-rank"
        finding = (
            f"By {self.by}{within}, the {self.sample._hazard_name}s {verdict} ({name} chi-square "
            f"{number(self.statistic, 3)} on {self.df} df, {p_equals(self.pvalue)})."
        )
        if self.sample.competing_value is None:
            return finding
        return f"{finding} That need not hold for the cumulative incidence."

    def to_frame(self) -> pd.DataFrame:
        """Subjects, and observed and expected events, in each group."""
        return self._table.copy()


def _groups_and_strata(sample: Sample, by: Any, strata: Any) -> tuple[Groups, Groups | None]:
    """The groups and the strata of the rows that have a value for both."""
    if strata is None:
        return split(sample, by), None
    labels = sample._per_row(by, "group")
    layers = split(sample, sample._per_row(strata, "strata"), most=None)
    groups = split(layers.sample, labels[layers.kept])
    return groups, replace(layers, codes=layers.codes[groups.kept])


def _emphasis(steps: Steps, stratum: Ints, rho: float) -> Floats:
    """The stratum's pooled product-limit curve just before each step, to the power ``rho``."""
    if rho == 0:
        return np.ones(stratum.size)
    empties, start = steps.events >= steps.at_risk, np.searchsorted(stratum, stratum)
    if np.any(empties[:-1] & (np.diff(stratum) == 0)):
        cause = (
            "The pooled curve collapses to zero on a small early risk set, so every later event "
            "would get no weight."
        )
        raise DataError(
            Note("pooled-collapse", cause, Remedy("Weight all alike, with {rho}.", rho=0))
        )
    logs = np.append(0, np.cumsum(np.log1p(-np.where(empties, 0, steps.events / steps.at_risk))))
    return np.exp(rho * (logs[:-1] - logs[start]))


def _hypergeometric(steps: Steps, codes: Ints, emphasis: Floats) -> tuple[Floats, Floats]:
    """Each group's expected events, and the covariance of the observed less the expected."""
    follow_up, hazard = steps.follow_up, steps.events / steps.at_risk
    tie_factor = (steps.at_risk - steps.events) / np.where(steps.at_risk > 1, steps.at_risk - 1, 1)
    queues = [
        partial(_queue, step, hazard.size, codes, follow_up.weight)
        for step in follow_up.event_steps()[1:]
    ]
    entering, leaving = side_by_side(queues, codes.size)
    spread = emphasis**2 * hazard * np.minimum(tie_factor, 1) / steps.at_risk
    expected, products = _expected_and_covariance(entering, leaving, emphasis * hazard, spread)
    products += products.T
    return expected, np.diag(products.sum(axis=1)) - products


def _robust_covariance(steps: Steps, groups: Groups, emphasis: Floats) -> Floats:
    """From each row's score residuals in a Cox model of the groups, at no effect."""
    follow_up, size = steps.follow_up, len(groups.labels)
    if size * groups.codes.size > _MOST_SCORES:
        raise DataError(
            f"Under sampling weights, rows times groups may be at most {_MOST_SCORES:,}. Merge "
            f"some of the {size} groups."
        )
    influence, scores = Influence.of(steps), np.empty((groups.codes.size, size))
    drift, jump = emphasis * steps.events / steps.at_risk, emphasis[influence.own_step]
    residuals = influence.scores(drift, jump)
    for code, (_, rows) in enumerate(groups):
        share = follow_up.risk_sum(follow_up.weight * rows)[follow_up.event_ranks] / steps.at_risk
        mean = influence.scores(drift * share, jump * share[influence.own_step])
        scores[:, code] = rows * residuals - mean
    return robust_meat(follow_up, scores)


@takes(
    *AT_RISK,
    several_rows=True,
    sampling_weights=True,
    competing=True,
    rounded=True,
    examples=[{"by": "x"}],
)
def logrank_test(sample: Sample, by: Any, strata: Any = None, rho: float = 0) -> LogrankTest:
    """Test that groups share one hazard, counting each subject only while they are at risk.

    Truncation and censoring must be independent of the event time within each group. Ties get the
    hypergeometric variance; under sampling weights it is the robust score test. It compares
    reverse-time hazards under right truncation, and cause-specific ones when events compete.

    Parameters
    ----------
    sample
        A left-truncated, right-truncated or right-censored sample.
    by
        The groups: a column, a list of columns, or a label for each row.
    strata
        Given in the same way. Groups are then compared only within each stratum.
    rho
        Weight each event by the pooled curve just before it, to this power. 0 is the log-rank test,
        and 1 stresses early differences.

    Returns
    -------
    LogrankTest
        It has the chi-square ``statistic``, ``df`` and ``pvalue``. ``to_frame()`` has each group's
        observed and expected events.

    Examples
    --------
    >>> import truncstats as ts
    >>> channing = ts.datasets.load("channing")
    >>> test = ts.logrank_test(channing, by="sex")
    >>> print(round(test.statistic, 2), round(test.pvalue, 3))
    3.38 0.066

    References
    ----------
    Harrington and Fleming (1982), Biometrika.
    """
    if not (isinstance(rho, Real) and 0 <= rho < np.inf):
        raise ValueError(f"rho must be a number of at least 0, such as 0 or 1, not {rho!r}.")
    groups, layers = _groups_and_strata(sample, by, strata)
    sample, follow_up = groups.sample, groups.sample._follow_up
    require_events(sample)
    if len(groups.labels) < 2:
        raise DataError(f"{groups.name!r} has a single value. Group by a column that varies.")

    subjects = np.bincount(groups.codes, follow_up.once_each(follow_up.frequency))
    follow_up, rows = follow_up.halved()
    groups = replace(groups, codes=groups.codes[rows])
    stratum = np.zeros(follow_up.grid.size, dtype=np.intp)
    if layers:
        follow_up, stratum = follow_up.end_to_end(layers.codes[rows])
    steps = Steps.of(follow_up)
    emphasis = _emphasis(steps, stratum[follow_up.event_ranks], rho)
    expected, covariance = _hypergeometric(steps, groups.codes, emphasis)
    counted = follow_up.weight * follow_up.event
    if rho:
        counted *= emphasis[follow_up.event_steps()[2] - 1]
    observed = np.bincount(groups.codes, counted)
    if follow_up.sampling is not None:
        # Where no groups meet, the residuals are only rounding.
        covariance = _robust_covariance(steps, groups, emphasis) * covariance.any()

    variances, directions = np.linalg.eigh(covariance)
    informative = variances > 1e-10 * variances.max()
    df = int(informative.sum())
    if df == 0:
        raise DataError(
            f"The groups of {groups.name!r} are never at risk together at an event that anyone "
            "survives, so they cannot be compared. Use groups whose follow-up overlaps"
            f"{', and strata that hold several groups' if layers else ''}."
        )
    contrasts = directions[:, informative].T @ (observed - expected)
    statistic = float(np.sum(contrasts**2 / variances[informative]))
    notes = uneven_weight_notes(follow_up)
    if df < len(groups.labels) - 1:
        cause = (
            f"Some groups are never at risk together with the others, so the test has only {df} "
            "degrees of freedom and says nothing about them."
        )
        notes.append(Note("groups-never-meet", cause, "Merge or drop those groups."))
    table = pd.DataFrame(
        {"subjects": subjects, "observed": observed, "expected": expected},
        index=pd.Index(groups.labels, dtype=object, tupleize_cols=False),
    )
    return LogrankTest(
        sample=sample,
        _notes=notes,
        statistic=statistic,
        pvalue=float(chdtrc(df, statistic)),
        df=df,
        by=groups.name,
        _table=table,
        strata=layers.name if layers else None,
        rho=rho,
    )._warned()
