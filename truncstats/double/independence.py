"""The test that the windows are independent of the times."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from truncstats.double.pairs import KendallSums
from truncstats.errors import DataError
from truncstats.nonparametric.quasi_independence import FEW_PAIRS, QuasiIndependenceTest
from truncstats.samples.base import Sample
from truncstats.samples.doubly import windows_of
from truncstats.wording import p_equals, rejects

MAX_TEST_ROWS = 200_000
_BOUNDS = ("lower", "upper")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class WindowIndependenceTest(QuasiIndependenceTest):
    """Kendall's test for a doubly truncated sample, from `quasi_independence_test`.

    ``to_frame`` has a tau for each bound that is tested; ``tau`` and ``std_error`` are the first's.

    Attributes
    ----------
    df
        The degrees of freedom of the chi-square ``statistic``.

    Examples
    --------
    >>> import truncstats as ts
    >>> ts.quasi_independence_test(ts.datasets.load("aids_double")).df  # all have one width
    1
    """

    df: int
    _sums: KendallSums

    @property
    def figures(self) -> str:
        """The taus and the p-value, in words."""
        taus = self.to_frame()["tau"]
        named = [f"{tau:z.3f} with the {bound} bound" for bound, tau in taus.items()]
        found = " and ".join(named) if self.df > 1 else f"{self.tau:z.3f}"
        return f"conditional tau {found}, {p_equals(self.pvalue)}"

    def _finding(self) -> str:
        if np.isnan(self.pvalue):
            return f"There are too few comparable pairs to test independence ({self.figures})."
        if not rejects(self.pvalue):
            return (
                f"Independence of the window and the time is not rejected ({self.figures}). The "
                "test sees only a monotone trend, and only where data can be observed."
            )
        return (
            f"The time depends on its window ({self.figures}). Methods that assume independent "
            "truncation may be biased."
        )

    def to_frame(self) -> pd.DataFrame:
        sums, variance = self._sums, self._sums.covariance.diagonal()
        errors = np.sqrt(np.where(variance > 0, variance, np.nan))
        table = pd.DataFrame(
            {"tau": sums.tau, "std_error": errors}, pd.Index(_BOUNDS, name="bound")
        )
        whole = {"statistic": self.statistic, "df": self.df, "pvalue": self.pvalue}
        return table.iloc[sums.tested].assign(**whole)


def window_test(sample: Sample) -> WindowIndependenceTest:
    if len(sample) > MAX_TEST_ROWS:
        raise DataError(
            f"The test visits every pair, and is limited to {MAX_TEST_ROWS:,} rows; there are "
            f"{len(sample):,}. Test a random subset, with sample.subset()."
        )
    windows, times = windows_of(sample), sample._times_by_role()
    sums = KendallSums.of(windows, times["lower"], times["upper"], times["time"])
    if not sums.tested:
        raise DataError(
            "No two subjects with different times and windows have both times in both windows, so "
            "independence cannot be tested. The test needs varied, overlapping windows."
        )
    first = sums.tested[0]
    variance = sums.covariance[first, first]
    return WindowIndependenceTest(
        sample=sample,
        _notes=[FEW_PAIRS] if np.isnan(sums.statistic) else [],
        statistic=sums.statistic,
        pvalue=sums.pvalue,
        tau=float(sums.tau[first]),
        std_error=float(np.sqrt(variance)) if variance > 0 else np.nan,
        n_pairs=sums.pairs,
        df=len(sums.tested),
        _sums=sums,
    )._warned()
