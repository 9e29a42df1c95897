"""The two tests of quasi-independence, under one name."""

from typing import Any

from truncstats.double.independence import window_test
from truncstats.entry.supremum import supremum_test
from truncstats.errors import DataError, check_choice
from truncstats.nonparametric.quasi_independence import kendall_test
from truncstats.notes import Note, Remedy
from truncstats.samples.base import Sample
from truncstats.samples.registry import DOUBLE, TRUNCATED, takes
from truncstats.samples.terms import Formula


@takes(
    *TRUNCATED,
    *DOUBLE,
    competing=True,
    rounded=True,
    tests_entry=True,
    examples=[{}, {"method": "supremum", "adjust": "z", "n_boot": 40}],
)
def quasi_independence_test(
    sample: Sample,
    method: str = "kendall",
    adjust: Formula | None = None,
    n_boot: int = 1000,
    seed: int = 0,
    n_jobs: int = -1,
) -> Any:
    """Test that the truncation time and the event time are independent where both can be seen.

    Censoring must be independent of the event time given the entry. A doubly truncated sample has
    Kendall's test only: it takes both bounds at once, and its statistic is chi-square.

    Parameters
    ----------
    method
        "kendall" looks for a trend: the statistic of Tsai (1990), with the variance of Martin and
        Betensky (2005). Its ``tau`` averages the sign of concordance over the comparable, orderable
        pairs; a pair with tied entries or tied events counts, with sign zero. "supremum" also sees
        dependence that is not monotone: it is the range of a Cox model's martingale residuals,
        cumulated in order of entry (Lin, Wei and Ying 1993).
    adjust
        For "supremum": covariates, as a formula or a list, given which to test.
    n_boot, seed, n_jobs
        For "supremum": the normal multiplier draws behind its p-value.
    """
    check_choice("method", method, ["kendall", "supremum"])
    double = sample.design in DOUBLE
    if double and (method == "supremum" or adjust is not None):
        cause = "The supremum test, which alone can adjust, needs risk sets, and windows give none."
        remedy = Remedy("Use {method}, within groups if need be.", method="kendall", adjust=None)
        raise DataError(Note("no-supremum-for-windows", cause, remedy))
    if method == "supremum":
        return supremum_test(sample, adjust, n_boot, seed, n_jobs)
    if adjust is not None:
        raise ValueError('Kendall\'s test cannot adjust for covariates. Use method="supremum".')
    return window_test(sample) if double else kendall_test(sample)
