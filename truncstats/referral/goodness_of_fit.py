"""The goodness-of-fit test of Wang (2014, section 3.7), calibrated by the bootstrap."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from truncstats.arrays import Floats, weighted_quantile
from truncstats.errors import DataError, check_count
from truncstats.inference.bootstrap import Resampling
from truncstats.inference.parallel import map_indices
from truncstats.inference.results import ChiSquareTest
from truncstats.referral.weights import Selection

if TYPE_CHECKING:
    from truncstats.referral.least_squares import LeastSquaresFit

_MOST_CELLS, _EVENTS_PER_CELL = 13, 8


def _cells(selection: Selection, fitted: Floats, edges: Floats) -> Floats:
    """The weighted share of log times in each cell, and the share that the model implies: that
    of every fitted value joined with every residual."""
    event = selection.event
    mass = (selection.weight * selection.event_weights)[event]
    mass, response, fitted = mass / mass.sum(), np.log(selection.exit[event]), fitted[event]
    order = np.argsort(response - fitted)
    below = np.append(0, np.cumsum(mass[order]))
    expected = below[np.searchsorted((response - fitted)[order], edges[:, None] - fitted)] @ mass
    return np.diff([(response < edges[:, None]) @ mass, expected], prepend=0, append=1)


def _replicate(
    fit: "LeastSquaresFit", edges: Floats, resampling: Resampling, index: int
) -> Floats | None:
    weight = resampling.draw(index)
    selection = fit._selection.reweighted(weight)
    try:
        params = fit._solve(selection, weight > 0)
    except DataError:
        return None
    return None if params is None else _cells(selection, fit._fitted(params)[weight > 0], edges)


def goodness_of_fit(fit: "LeastSquaresFit", n_boot: int, seed: int, n_jobs: int) -> ChiSquareTest:
    check_count("n_boot", n_boot, 20)
    selection = fit._selection
    size = int(min(_MOST_CELLS, fit.sample.n_events // _EVENTS_PER_CELL))
    if size < 2 or not fit._design.names:
        raise DataError(f"The test needs a covariate and at least {2 * _EVENTS_PER_CELL} events.")
    times, event = selection.exit, selection.event
    ends = np.unique(
        weighted_quantile(times[event], selection.weight[event], [k / size for k in range(1, size)])
    )
    edges = np.log(ends) + 1e-9
    observed, expected = _cells(selection, fit._fitted(fit._estimates), edges)
    task = partial(_replicate, fit, edges, Resampling.of(fit.sample, fit._design.matrix, seed))
    replicates = [
        cells for cells in map_indices(task, n_boot, n_jobs, "Goodness of fit") if cells is not None
    ]
    if len(replicates) < n_boot / 2:
        raise DataError("Most bootstrap samples could not be fitted. Use fewer covariates.")
    gaps = np.array([first - second for first, second in replicates])
    variance = np.maximum(gaps.var(axis=0), 1e-20)
    parts = (observed - expected) ** 2 / variance
    further_out = np.sum(np.sum((gaps - gaps.mean(axis=0)) ** 2 / variance, axis=1) >= parts.sum())
    labels = [*(f"up to {end:.4g}" for end in ends), f"after {ends[-1]:.4g}"]
    return ChiSquareTest(
        sample=fit.sample,
        statistic=float(parts.sum()),
        pvalue=float(1 + further_out) / (1 + len(replicates)),
        df=ends.size,
        _title="Goodness of fit of the AFT model",
        _verdicts=(
            "The times are spread much as the model implies, by a test of little power",
            "The times are not spread as the model implies",
        ),
        _parts=pd.DataFrame(
            {"observed": observed, "expected": expected, "statistic": parts}, labels
        ),
    )
