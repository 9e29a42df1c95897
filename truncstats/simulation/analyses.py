"""Estimators in the form that `repeat` takes: from a sample to a fit or to a table."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from truncstats.copulas.npmle import copula_npmle
from truncstats.errors import DataError
from truncstats.hazards.partial_rank import ratios
from truncstats.inference.results import critical_value
from truncstats.nonparametric.product_limit import product_limit
from truncstats.samples.base import Sample

AT_MEDIAN = "survival at the median"


def naive(estimator: Callable[[Sample], Any], sample: Sample) -> Any:
    return estimator(sample.ignore_truncation())


def curve_at(curve: Any, time: float) -> pd.DataFrame:
    lower, upper = curve.conf_int(time).iloc[0]
    row = {"estimate": curve.survival(time), "std_error": curve.std_error(time)}
    return pd.DataFrame([row | {"lower": lower, "upper": upper}], index=[AT_MEDIAN])


def product_limit_at(sample: Sample, time: float) -> pd.DataFrame:
    return curve_at(product_limit(sample), time)


def copula_at(sample: Sample, time: float, family: str, form: str) -> pd.DataFrame:
    fit = copula_npmle(sample, family, form)
    if not fit.converged:
        raise DataError(fit.notes[-1])
    return curve_at(fit.curve, time)


def as_ratios(estimator: Callable[[Sample], Any], sample: Sample) -> pd.DataFrame:
    """A fit's coefficients over its first, with errors by the delta method."""
    fit = estimator(sample)
    if not fit.converged:
        raise DataError(fit.notes[-1])
    beta = fit.params.to_numpy()
    slope = (np.eye(beta.size) - np.outer(ratios(beta), np.eye(beta.size)[0])) / beta[0]
    error = np.sqrt(np.sum(slope @ fit.cov.to_numpy() * slope, axis=1))
    table = pd.DataFrame({"estimate": ratios(beta), "std_error": error}, fit.params.index)
    margin = critical_value(0.95) * error
    return table.assign(lower=ratios(beta) - margin, upper=ratios(beta) + margin)
