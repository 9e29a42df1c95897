"""Coefficients on the scale that papers report: hazard, time and odds ratios."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from truncstats.errors import DataError
from truncstats.wording import fixed

if TYPE_CHECKING:
    from truncstats.inference.results import Fit

_LOG_RATIO, _LOG_TIME = "Log ratio of the ", "Change in log time"
_COLUMNS = ["ratio", "lower", "upper", "pvalue"]
JOINT_TEST = "A heading's p-value is the Wald test of all its rows together."


def _model(fit: Fit) -> Any:
    """A bootstrap keeps its covariates in the fit that it was made from."""
    fit = getattr(fit, "fit", fit)
    return fit._design if hasattr(fit, "interpret") else None  # type: ignore[union-attr]


def ratio_name(fit: Fit) -> str | None:
    """What the exponential of a coefficient is called, if it is a ratio."""
    model, scale = _model(fit), fit._scale_label
    if model is None or not model.names:
        return None
    if scale.startswith(_LOG_RATIO):
        what = scale.removeprefix(_LOG_RATIO)
        return "Odds ratio" if what.startswith("odds") else f"{what.capitalize()} ratio"
    return "Time ratio" if scale == _LOG_TIME else None


def ratios_of(fit: Fit, level: float) -> pd.DataFrame:
    if ratio_name(fit) is None:
        raise DataError(
            f"{fit.title} has no covariate effects that are ratios. Its estimates and intervals "
            "are in to_frame()."
        )
    table = fit._reported(level).loc[_model(fit).names, ["estimate", *_COLUMNS[1:]]]
    with np.errstate(over="ignore"):
        table.iloc[:, :3] = np.exp(table.iloc[:, :3])
    return table.set_axis(_COLUMNS, axis=1)


def joint_pvalue(fit: Fit, names: list[str]) -> float:
    errors = fit.std_errors[names].to_numpy()
    if not np.all(errors > 0):
        return np.nan
    z = fit.params[names].to_numpy() / errors
    correlation = fit.cov.loc[names, names].to_numpy() / np.outer(errors, errors)
    return float(chdtrc(len(names), z @ np.linalg.pinv(correlation, hermitian=True) @ z))


def with_references(fit: Fit, level: float) -> pd.DataFrame:
    """Rows as a reader meets them, with their ``kind``: "effect", "heading" or "reference"."""
    table, rows = ratios_of(fit, level), []
    for block in _model(fit).blocks:
        if len(block.names) > 1:
            rows.append([block.title, *[np.nan] * 3, joint_pvalue(fit, block.names), "heading"])
        if block.is_curve:  # the coefficients of a spline mean nothing one by one
            continue
        if block.reference is not None:
            rows.append([f"{block.title}: {block.reference}", 1.0, *[np.nan] * 3, "reference"])
        for name in block.names:
            label = f"{block.title}: {block.levels[name]}" if block.levels else fit._label(name)
            rows.append([label, *table.loc[name], "effect"])
    return (
        pd.DataFrame(rows, columns=["term", *_COLUMNS, "kind"]).set_index("term").rename_axis(None)
    )


def in_words(row: Any) -> str:
    """One row of `with_references`, as in "1.50 (1.38 to 1.64)"."""
    if row.kind != "effect":
        return "1 (reference)" if row.kind == "reference" else ""
    ratio, lower, upper = fixed([row.ratio, row.lower, row.upper], around=1)
    return ratio if np.isnan(row.lower) else f"{ratio} ({lower} to {upper})"


def for_reading(fit: Fit) -> pd.DataFrame:
    """The table of a paper."""
    table = with_references(fit, 0.95)
    pvalues = table["pvalue"].astype(object).where(table["pvalue"].notna(), "")
    cells = {f"{ratio_name(fit)} (95% CI)": list(map(in_words, table.itertuples()))}
    return pd.DataFrame(cells | {"pvalue": pvalues.to_numpy()}, table.index)
