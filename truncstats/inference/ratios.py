"""Coefficients on the scale that papers report: hazard, time and odds ratios."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy.linalg import orth
from scipy.special import chdtrc

from truncstats.arrays import Floats
from truncstats.errors import DataError
from truncstats.wording import fixed

if TYPE_CHECKING:
    from truncstats.inference.results import Fit

_COLUMNS = ["ratio", "lower", "upper", "pvalue"]
_JOINT_TEST = "A heading's p-value is the Wald test of all its rows together."
_REMARKS = (
    "A row with a remark is one part of an interaction or a curve, and is not its covariate's "
    "whole effect."
)


def as_ratios(table: pd.DataFrame) -> pd.DataFrame:
    """Exponentiate a table of log ratios, with their limits."""
    with np.errstate(over="ignore"):
        ratios = np.exp(table[["estimate", "lower", "upper"]])
    return ratios.assign(pvalue=table["pvalue"]).set_axis(_COLUMNS, axis=1)


def ratios_of(fit: Fit, level: float) -> pd.DataFrame:
    if fit._ratio_name is None:
        raise DataError(
            f"{fit.title} has no covariate effects that are ratios. Its estimates and intervals "
            "are in to_frame()."
        )
    effects = [name for block in fit._blocks for name in block.names]
    return as_ratios(fit._reported(level).loc[effects])


def wald_pvalue(fit: Fit, contrasts: Floats) -> float:
    """Of the test that all these combinations of the parameters are zero. They may repeat."""
    used = contrasts.any(axis=0)
    errors = fit._errors[used]
    if not (errors.size and np.all(errors > 0)):
        return np.nan
    basis = orth((contrasts[:, used] * errors).T, rcond=1e-9)
    z = fit._estimates[used] / errors @ basis
    correlation = fit._covariance[np.ix_(used, used)] / np.outer(errors, errors)
    return float(chdtrc(z.size, z @ np.linalg.pinv(basis.T @ correlation @ basis) @ z))


def joint_pvalue(fit: Fit, names: list[str]) -> float:
    return wald_pvalue(fit, np.eye(len(fit._names))[[fit._names.index(name) for name in names]])


def with_references(fit: Fit, level: float) -> pd.DataFrame:
    """Rows as a reader meets them, with their ``kind``: "effect", "heading" or "reference".

    If some row is not an overall effect, a last column, ``remark``, says so.
    """
    table, remarks, rows = ratios_of(fit, level), fit._remarks, []
    for block in fit._blocks:
        if len(block.names) > 1:
            pvalue = joint_pvalue(fit, block.names)
            rows.append([block.title, *[np.nan] * 3, pvalue, "heading", ""])
        if block.is_curve:  # the coefficients of a spline mean nothing one by one
            rows[-1][-1] = remarks.get(block.names[0], "")
            continue
        if block.reference is not None:
            rows.append([f"{block.title}: {block.reference}", 1.0, *[np.nan] * 3, "reference", ""])
        for name in block.names:
            label = f"{block.title}: {block.levels[name]}" if block.levels else fit._label(name)
            rows.append([label, *table.loc[name], "effect", remarks.get(name, "")])
    table = pd.DataFrame(rows, columns=["term", *_COLUMNS, "kind", "remark"])
    return table.set_index("term").rename_axis(None).drop(columns=[] if remarks else "remark")


def footnotes(fit: Fit) -> list[str]:
    """How to read the table of a paper."""
    joint = any(len(block.names) > 1 for block in fit._blocks)
    return [*([_JOINT_TEST] if joint else []), *([_REMARKS] if fit._remarks else [])]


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
    cells = {f"{fit._ratio_name} (95% CI)": list(map(in_words, table.itertuples()))}
    remarks = {"remark": table["remark"].to_numpy()} if "remark" in table else {}
    return pd.DataFrame(cells | {"pvalue": pvalues.to_numpy()} | remarks, table.index)
