"""The two tests of quasi-independence, under one name."""

from typing import Literal, overload

from truncstats.double.independence import window_test
from truncstats.entry.supremum import SupremumTest, supremum_test
from truncstats.errors import DataError, check_choice
from truncstats.nonparametric.quasi_independence import QuasiIndependenceTest, kendall_test
from truncstats.notes import Note, Remedy
from truncstats.samples.base import Sample
from truncstats.samples.registry import DOUBLE, TRUNCATED, takes
from truncstats.samples.terms import Formula


@overload
def quasi_independence_test(
    sample: Sample, method: Literal["kendall"] = "kendall"
) -> QuasiIndependenceTest: ...
@overload
def quasi_independence_test(
    sample: Sample,
    method: Literal["supremum"],
    adjust: Formula | None = None,
    n_boot: int = 1000,
    seed: int = 0,
    n_jobs: int = -1,
) -> SupremumTest: ...
@overload
def quasi_independence_test(
    sample: Sample,
    method: str = "kendall",
    adjust: Formula | None = None,
    n_boot: int = 1000,
    seed: int = 0,
    n_jobs: int = -1,
) -> QuasiIndependenceTest | SupremumTest: ...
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
) -> QuasiIndependenceTest | SupremumTest:
    """Test that the truncation time and the event time are independent where both can be seen.

    The usual corrections for truncation assume this. Censoring must be independent of the event
    time, given the entry. If the test rejects, `verdict` looks for the cause.

    Parameters
    ----------
    sample
        A left-truncated, right-truncated or doubly truncated sample. The last has Kendall's test
        only, which then takes both bounds at once, with a chi-square statistic.
    method
        "kendall" looks for a trend. Its ``tau`` is the mean sign of concordance over the pairs that
        can be compared; a pair with tied entries or tied events counts, with sign zero. "supremum"
        also sees dependence that is not a trend: it is the range of a Cox model's martingale
        residuals, cumulated in order of entry.
    adjust
        For "supremum": the covariates to adjust for, written as for `cox`.
    n_boot, seed, n_jobs
        For "supremum": the number of random draws behind its p-value, their seed, and the threads
        to use.

    Returns
    -------
    QuasiIndependenceTest or SupremumTest
        Both have a ``statistic`` and a ``pvalue``. Kendall's also has ``tau``, which is positive if
        later entry goes with later events. A doubly truncated sample gives a
        `WindowIndependenceTest`.

    Examples
    --------
    >>> import truncstats as ts
    >>> channing = ts.datasets.load("channing")
    >>> print(round(ts.quasi_independence_test(channing).tau, 3))
    0.075

    References
    ----------
    Kendall's test: Tsai (1990), Biometrika, with the variance of Martin and Betensky (2005),
    Journal of the American Statistical Association. The supremum test: Lin, Wei and Ying (1993),
    Biometrika.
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
