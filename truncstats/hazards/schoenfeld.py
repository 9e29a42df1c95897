"""The test of proportional hazards, and the scaled Schoenfeld residuals behind it."""

from dataclasses import dataclass
from itertools import compress

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from truncstats.arrays import Floats
from truncstats.errors import DataError, check_choice
from truncstats.hazards.cox_likelihood import Evaluation, PartialLikelihood
from truncstats.hazards.periods import drift_note
from truncstats.inference.regression import RegressionFit
from truncstats.inference.results import ChiSquareTest
from truncstats.nonparametric.steps import Steps
from truncstats.notes import Note
from truncstats.samples.robust import robust_meat, uneven_weight_notes
from truncstats.wording import p_equals, rejects


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SchoenfeldTest(ChiSquareTest):
    """The test of proportional hazards, as ``fit.proportional_hazards_test()`` returns it.

    ``to_frame()`` has a row for each term, and one for all. ``plot(term=...)`` shows the scaled
    Schoenfeld residuals, whose local mean is the coefficient at that time (Grambsch and Therneau
    1994).

    Examples
    --------
    >>> import truncstats as ts
    >>> channing = ts.datasets.load("channing")
    >>> print(round(ts.cox(channing, "male").proportional_hazards_test().statistic, 3))
    2.188
    """

    _fit: RegressionFit
    _times: Floats  # (d,) of the events, on the user's axis
    _weight: Floats  # (d,)
    _scaled: Floats  # (d, p)
    _sampling: Floats | None = None  # (d,) the part of the weights that is no count

    def interpret(self, term: str) -> str:
        """The finding for one coefficient. ``interpretation`` is of them all together."""
        check_choice("term", term, self._fit._names)
        pvalue = self.to_frame()["pvalue"].iloc[self._fit._names.index(term)]
        start = "The" if rejects(pvalue) else "There is no clear sign that the"
        return self._framed(
            f"{start} effect of {self._fit._label(term)} drifts with time ({p_equals(pvalue)})."
        )


def schoenfeld_test(
    fit: RegressionFit, likelihood: PartialLikelihood, maximum: Evaluation, transform: str
) -> SchoenfeldTest:
    check_choice("transform", transform, ["km", "rank", "identity"])
    follow_up = fit.sample._follow_up
    notes = uneven_weight_notes(follow_up)
    steps, times = Steps.of(follow_up), follow_up.grid[likelihood.step_rank]
    if transform == "km" and steps.collapse is not None:
        transform = "rank"
        cause = "The product-limit curve collapses, so the test takes time by rank instead."
        notes.append(Note("time-by-rank", cause))
    clusters = fit._clusters()
    robust = follow_up.sampling is not None
    if not robust and clusters is not None and np.bincount(clusters[follow_up.event]).max() > 1:
        cause = (
            "This test takes the events of one cluster as independent, so its p-values may be too "
            "small."
        )
        notes.append(Note("clusters-ignored", cause, "Judge by the plot of the residuals too."))
    scales = {
        "km": 1 - steps.product()[:-1],
        "rank": np.cumsum(steps.events) - steps.events / 2,
        "identity": steps.times,
    }
    clock = scales[transform][np.searchsorted(steps.times, times)]
    clock = (clock - clock.mean()) / (clock.std() or 1)

    drift, squared = (likelihood.evaluate(maximum.beta, power) for power in (clock, clock**2))
    inverse = np.linalg.inv(maximum.information)
    variance = squared.information - drift.information @ inverse @ drift.information
    if robust and np.linalg.eigvalsh(variance)[0] >= 1e-9:
        # The scores of the drift, less the part that estimating the coefficients takes up.
        level, slope = (likelihood.residuals(maximum.beta, power)[1] for power in (None, clock))
        scores = likelihood.in_sample_order(slope - level @ inverse @ drift.information)
        variance = robust_meat(follow_up, scores, clusters)
    if np.linalg.eigvalsh(variance)[0] < 1e-9:
        raise DataError("There are too few distinct event times to test for a drift over time.")
    each = drift.score**2 / variance.diagonal()
    statistic = float(drift.score @ np.linalg.solve(variance, drift.score))
    pvalue, pvalues = float(chdtrc(each.size, statistic)), chdtrc(1, each)
    if rejects(pvalue):
        drifts = [rejects(p) or p == pvalues.min() for p in pvalues]
        notes.append(drift_note(fit, list(compress(fit._names, drifts))))
    residuals = likelihood.residuals(maximum.beta)[0][likelihood.event]
    weight, sampling = likelihood.weight[likelihood.event], follow_up.sampling
    specific = "" if fit.sample.competing_value is None else "cause-specific "
    return SchoenfeldTest(
        sample=fit.sample,
        _notes=notes,
        statistic=statistic,
        pvalue=pvalue,
        df=each.size,
        _title=f"Test of proportional {specific}hazards",
        _verdicts=(
            "Taken together, the effects show no clear drift with time",
            "An effect drifts with time, so the hazards are not proportional",
        ),
        _parts=pd.DataFrame({"statistic": each, "df": 1, "pvalue": pvalues}, list(fit._names)),
        _fit=fit,
        _times=follow_up.flip(times[likelihood.stop[likelihood.event] - 1]),
        _weight=weight,
        _sampling=None if sampling is None else sampling[likelihood.rows][likelihood.event],
        _scaled=(maximum.beta + weight.sum() * residuals @ inverse) / likelihood.spread,
    )._warned()
