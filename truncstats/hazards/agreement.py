"""The test of entry that the additive and the augmented models share."""

import numpy as np
from scipy.special import chdtrc

from truncstats.arrays import Floats
from truncstats.inference.results import ChiSquareTest
from truncstats.notes import Note, Remedy
from truncstats.samples.base import Sample
from truncstats.wording import rejects

BIASED = "The data reject the assumption of this estimator, so it is biased."


def disagreement_notes(test: ChiSquareTest | None, remedy: Remedy) -> list[Note]:
    if test is None or not rejects(test.pvalue):
        return []
    cause = f"{test.interpretation} This estimator is then biased."
    return [Note("entry-depends-on-covariates", cause, remedy, lead=BIASED)]


def agreement_test(sample: Sample, gap: Floats, covariance: Floats, both: str) -> ChiSquareTest:
    """``gap`` is between two estimates, named by ``both``, of which one assumes independence."""
    statistic = float(gap @ np.linalg.pinv(covariance, hermitian=True) @ gap)
    return ChiSquareTest(
        sample=sample,
        statistic=statistic,
        pvalue=float(chdtrc(gap.size, statistic)),
        df=gap.size,
        _title="Test that entry is independent of the covariates",
        _verdicts=(
            f"{both} agree on the effects",
            f"{both} disagree on the effects, so truncation seems to depend on the covariates",
        ),
    )
