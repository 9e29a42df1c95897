"""What the other layers may know of a result beyond its public attributes."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from collections.abc import Iterator

    import pandas as pd

    from truncstats.arrays import Floats, Ints
    from truncstats.inference.bootstrap import BootstrapFit
    from truncstats.inference.curves import Curve, GroupedCurves
    from truncstats.inference.regression import RegressionFit
    from truncstats.inference.results import ChiSquareTest, Fit, Result
    from truncstats.samples.formulas import Design


def facts_of(result: Result) -> dict[str, str]:
    return result._facts()


def summary_table(result: Result) -> pd.DataFrame:
    return result._summary_table()


def paper_table(result: Result, rounded: bool = True) -> tuple[pd.DataFrame, list[str]]:
    """The table that a paper prints, and the lines under it."""
    return result._paper_table(rounded)


def parts_of(test: ChiSquareTest) -> pd.DataFrame | None:
    return test._parts


def names_of(fit: Fit) -> tuple[str, ...]:
    return fit._names


def estimates_of(fit: Fit) -> Floats:
    return fit._estimates


def label_of(fit: Fit, name: str) -> str:
    """A parameter's name for a reader."""
    return fit._label(name)


def labelled(fit: Fit, table: pd.DataFrame) -> pd.DataFrame:
    """A table of parameters, under their names for a reader."""
    return table.rename(index=fit._label)


def scale_label(fit: Fit) -> str:
    """What a coefficient measures."""
    return fit._scale_label


def reported(fit: Fit, level: float = 0.95) -> pd.DataFrame:
    """The estimates with the most reliable intervals and p-values."""
    return fit._reported(level)


def baseline_names(fit: Fit) -> list[str]:
    """The parameters that are no effects."""
    return fit._baseline_names()


def null_values(fit: Fit) -> Floats:
    return fit._null_values()


def clusters_of(fit: Fit) -> Ints | None:
    return fit._clusters()


def covariates_of(fit: Fit) -> Floats | None:
    return fit._covariates()


def refit_with(fit: Fit, weight: Floats) -> Floats | None:
    """The estimates under other weights; None if there are none."""
    return fit._refit(weight)


def kept_bootstraps(fit: Fit) -> dict[tuple[int, int], Any]:
    return fit._bootstraps


def draws_of(boot: BootstrapFit) -> Iterator[tuple[Floats, Floats]]:
    """The weights and the estimates of each successful refit."""
    return boot._draws()


def assumption_of(curve: Curve) -> str:
    return curve._assumption()


def model_of(fit: RegressionFit) -> Design:
    return fit._design


def prediction_columns(fit: RegressionFit) -> list[Any]:
    return fit._prediction_columns()


def steps_of(curve: Curve) -> Floats:
    """``curve.times``, without the copy."""
    return curve._times


def span_of(curve: Curve) -> tuple[float, float]:
    """The range over which the curve is worth drawing."""
    return curve._span


def shows_cdf(curve: Curve) -> bool:
    return curve._of_cdf


def axis_of(curve: Curve) -> tuple[str, str | None]:
    """The name and the unit of the time axis."""
    return curve._axis


def probability_label(curve: Curve) -> str:
    return curve._probability_label


def band_at(curve: Curve, times: Floats) -> tuple[Floats, Floats] | None:
    """The 95% limits of survival, if the curve has any."""
    return curve._limits_at(times, 0.95) if curve._has_errors else None


def median_row(curve: Curve) -> dict[str, Any]:
    return curve._median_row()


def median_in_words(curve: Curve) -> str:
    return curve._median_in_words()


def named_curves(curves: GroupedCurves) -> dict[str, Any]:
    return curves._named()


def area_start(curve: Curve) -> float:
    """Where the restricted mean starts."""
    return curve._area_start


def mean_between(curve: Curve, start: float, t: float, level: float) -> pd.Series:
    return curve._mean_between(start, t, level)
