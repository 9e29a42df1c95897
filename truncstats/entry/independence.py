"""The two tests of quasi-independence, under one name."""

from typing import Any

from truncstats.entry.supremum import supremum_test
from truncstats.errors import check_choice
from truncstats.nonparametric.quasi_independence import kendall_test
from truncstats.samples.base import Sample
from truncstats.samples.suitability import TRUNCATED, takes
from truncstats.samples.terms import Formula


@takes(*TRUNCATED)
def quasi_independence_test(
    sample: Sample,
    method: str = "kendall",
    adjust: Formula | None = None,
    n_boot: int = 1000,
    seed: int = 0,
    n_jobs: int = -1,
) -> Any:
    """Test that the truncation time and the event time are independent where both can be seen.

    Censoring must be independent of the event time given the entry.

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
    if method == "supremum":
        return supremum_test(sample, adjust, n_boot, seed, n_jobs)
    if adjust is not None:
        raise ValueError('Kendall\'s test cannot adjust for covariates. Use method="supremum".')
    return kendall_test(sample)
