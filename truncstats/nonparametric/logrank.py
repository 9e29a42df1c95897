"""The log-rank test with delayed entry."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from truncstats.arrays import Floats, Ints
from truncstats.errors import DataError, warn
from truncstats.inference.parallel import side_by_side
from truncstats.inference.results import TestResult
from truncstats.kernels.jit import kernel
from truncstats.kernels.sorting import buckets
from truncstats.nonparametric.steps import Steps
from truncstats.samples.access import follow_up_of
from truncstats.samples.base import Sample, require_events
from truncstats.samples.groups import split
from truncstats.samples.suitability import AT_RISK, takes
from truncstats.wording import number, p_equals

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
    """``statistic`` is chi-square with ``df`` degrees of freedom."""

    df: int
    by: str
    _table: pd.DataFrame

    @property
    def title(self) -> str:
        return f"Log-rank test, by {self.by}"

    @property
    def interpretation(self) -> str:
        verdict = "differ" if self.pvalue < 0.05 else "show no clear difference"
        hazards = "reverse-time hazards" if follow_up_of(self.sample).reverse else "hazards"
        return (
            f"By {self.by}, the {hazards} {verdict} (log-rank chi-square "
            f"{number(self.statistic, 3)} on {self.df} df, {p_equals(self.pvalue)})."
        )

    def to_frame(self) -> pd.DataFrame:
        """Subjects, and observed and expected events, in each group."""
        return self._table.copy()


@takes(*AT_RISK)
def logrank_test(sample: Sample, by: Any) -> LogrankTest:
    """Test that groups share one hazard, counting each subject only while at risk.

    Assumes independent truncation and censoring within groups. Ties get the hypergeometric
    variance. For a right-truncated sample it compares reverse-time hazards.
    """
    groups = split(sample, by)
    sample, follow_up = groups.sample, follow_up_of(groups.sample)
    require_events(sample)
    if len(groups.labels) < 2:
        raise DataError(f"{groups.name!r} has a single value. Group by a column that varies.")

    steps = Steps.of(follow_up)
    hazard = steps.events / steps.at_risk
    tie_factor = (steps.at_risk - steps.events) / np.where(steps.at_risk > 1, steps.at_risk - 1, 1)
    queues = [
        partial(_queue, step, hazard.size, groups.codes, follow_up.weight)
        for step in follow_up.event_steps()[1:]
    ]
    entering, leaving = side_by_side(queues, len(sample))
    spread = hazard * np.minimum(tie_factor, 1) / steps.at_risk
    expected, products = _expected_and_covariance(entering, leaving, hazard, spread)
    products += products.T
    covariance = np.diag(products.sum(axis=1)) - products
    observed = np.bincount(groups.codes, follow_up.weight * follow_up.event)

    variances, directions = np.linalg.eigh(covariance)
    informative = variances > 1e-10 * variances.max()
    df = int(informative.sum())
    if df == 0:
        raise DataError(
            f"The groups of {groups.name!r} are never at risk together at an event that anyone "
            "survives, so they cannot be compared. Use groups whose follow-up overlaps."
        )
    contrasts = directions[:, informative].T @ (observed - expected)
    statistic = float(np.sum(contrasts**2 / variances[informative]))
    notes = []
    if df < len(groups.labels) - 1:
        notes.append(
            f"Some groups are never at risk together with the others, so the test has only {df} "
            "degrees of freedom and says nothing about them. Merge or drop those groups."
        )
    warn(notes)
    table = pd.DataFrame(
        {
            "subjects": np.bincount(groups.codes, follow_up.weight),
            "observed": observed,
            "expected": expected,
        },
        index=pd.Index(groups.labels, dtype=object, tupleize_cols=False),
    )
    return LogrankTest(
        sample=sample,
        notes=(*sample.notes, *notes),
        statistic=statistic,
        pvalue=float(chdtrc(df, statistic)),
        df=df,
        by=groups.name,
        _table=table,
    )
