"""The conditional Kendall test of quasi-independence."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from truncstats.arrays import Floats
from truncstats.errors import DataError
from truncstats.inference.parallel import side_by_side
from truncstats.inference.results import TestResult, two_sided_pvalue
from truncstats.notes import Note
from truncstats.samples.base import Sample, require_events
from truncstats.samples.follow_up import FollowUp
from truncstats.wording import count, p_equals, rejects

FEW_PAIRS = Note(
    "few-pairs",
    "The variance of tau cannot be estimated from so few comparable pairs, so there is no standard "
    "error or p-value.",
    "The test needs a larger sample.",
)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class QuasiIndependenceTest(TestResult):
    """The conditional Kendall test, as `quasi_independence_test` returns it.

    ``statistic`` is ``tau / std_error``, which is standard normal if truncation is independent.

    Attributes
    ----------
    tau, std_error
        Kendall's tau between the two times, among the pairs that can be compared, and its standard
        error.
    n_pairs
        The number of those pairs.

    Examples
    --------
    >>> import truncstats as ts
    >>> channing = ts.datasets.load("channing")
    >>> test = ts.quasi_independence_test(channing)
    >>> print(round(test.tau, 3), test.pvalue > 0.05)
    0.075 True
    """

    tau: float
    std_error: float
    n_pairs: float

    @property
    def title(self) -> str:
        specific = ", cause-specific" if self.sample.competing_value is not None else ""
        return f"Conditional Kendall test of quasi-independence{specific}"

    def _finding(self) -> str:
        bound = self.sample._follow_up.bound_name
        figures = f"conditional tau {self.tau:z.3f}, {p_equals(self.pvalue)}"
        if np.isnan(self.pvalue):
            return f"There are too few comparable pairs to test independence ({figures})."
        if not rejects(self.pvalue):
            return (
                f"Independence of the {bound} and the event time is not rejected ({figures}). "
                "The test sees only a monotone trend, and only where data can be observed."
            )
        return (
            f"A later {bound} goes with {'a later' if self.tau > 0 else 'an earlier'} event "
            f"({figures}). Methods that assume independent truncation may be biased."
        )

    def _facts(self) -> dict[str, str]:
        return {"Compared": count(self.n_pairs, "pair")}

    def to_frame(self) -> pd.DataFrame:
        columns = ["tau", "std_error", "statistic", "pvalue"]
        return pd.DataFrame([{column: getattr(self, column) for column in columns}])


def kendall_sums(follow_up: FollowUp) -> tuple[Floats, Floats, float]:
    """Each subject's sum of signs and of squared signs, and the weight of all untied pairs."""
    timeline, keyed = follow_up.timeline(), (follow_up.weight, follow_up.entry_rank)
    sweeps = [partial(timeline.outliving, *keyed), partial(timeline.outlived, *keyed)]
    outliving, outlived = side_by_side(sweeps, follow_up.weight.size)
    concordant = outliving[:, 2] + outlived[:, 0]
    discordant = outliving[:, 0] + outlived[:, 2]
    pairs = float(np.sum(follow_up.weight @ outliving))
    return concordant - discordant, concordant + discordant, pairs


def _tied_event_pairs(follow_up: FollowUp) -> float:
    weight = follow_up.weight[follow_up.event]
    between_rows = np.sum(follow_up.event_sum(follow_up.weight) ** 2) - np.sum(weight**2)
    return float(between_rows + weight @ np.maximum(weight - 1, 0)) / 2


def kendall_test(sample: Sample) -> QuasiIndependenceTest:
    follow_up = sample._follow_up.halved()[0]
    require_events(sample)
    signs, squares, untied_pairs = kendall_sums(follow_up)
    weight, n = follow_up.weight, sample.n_subjects
    if weight @ squares < 1e-9 * weight.min() ** 2:
        raise DataError(
            "No two subjects with different truncation times are at risk together at an event, "
            "so independence cannot be tested. The test needs varied, overlapping follow-up."
        )
    pairs = untied_pairs + _tied_event_pairs(follow_up)
    tau = float(weight @ signs) / 2 / pairs
    spread = float(weight @ (signs**2 - squares))
    known = n > 2 and spread > 0
    std_error = float(np.sqrt((n - 1) / (n - 2) * spread)) / pairs if known else np.nan
    return QuasiIndependenceTest(
        sample=sample,
        _notes=[] if known else [FEW_PAIRS],
        statistic=tau / std_error,
        pvalue=float(two_sided_pvalue(tau / std_error)),
        tau=tau,
        std_error=std_error,
        n_pairs=pairs,
    )._warned()
