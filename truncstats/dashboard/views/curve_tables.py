"""Curves read at the times that the user chooses."""

from typing import Any

import numpy as np
import pandas as pd

from truncstats.dashboard.state import columns
from truncstats.dashboard.state.steps import Content
from truncstats.dashboard.views.base import tabled
from truncstats.errors import DataError, muted
from truncstats.inference.curves import GroupedCurves
from truncstats.plots import style
from truncstats.wording import number, p_equals, with_limits, with_unit


def by_label(curves: Any, scope: str = "") -> dict[str, Any]:
    return curves._named() if isinstance(curves, GroupedCurves) else {scope or "Everyone": curves}


def in_percent(estimate: float, lower: float, upper: float) -> str:
    if np.isnan(estimate):
        return "past the data"
    shown = [f"{100 * value:.1f}" for value in (estimate, lower, upper)]
    return f"{shown[0]}%" + ("" if np.isnan(lower) else " ({} to {})".format(*shown[1:]))


def at_chosen_times(result: Any, chosen_times: str | None, scope: str) -> Content | None:
    if not (times := columns.numbers_in(chosen_times or "")):
        return None
    cells = {}
    for label, curve in by_label(result, scope).items():
        found = curve.table_at(times).drop(columns=["at_risk", "std_error"], errors="ignore")
        flipped = curve._of_cdf and "survival" in found
        rows = 1 - found.to_numpy()[:, [0, 2, 1]] if flipped else found.to_numpy()
        cells[label] = [in_percent(*row) for row in rows]
    table = pd.DataFrame(
        cells, pd.Index([number(t, 8) for t in times], name=style.time_axis(result.sample))
    )
    aside = f"{curve._probability_label}, with its 95% interval."
    return tabled(aside, table, result.table_at(times))


def difference_cells(gaps: pd.DataFrame) -> dict[str, list[str]]:
    """For each comparison of ``curves.difference(times)``, its text at each of the times."""

    def cell(row: Any) -> str:
        if np.isnan(row.estimate):
            return "past the data"
        estimate, lower, upper = (f"{100 * v:+.1f}" for v in (row.estimate, row.lower, row.upper))
        tested = f" ({lower} to {upper}), {p_equals(row.pvalue)}" if row.std_error > 0 else ""
        return estimate + tested

    by_comparison = gaps.groupby("comparison", sort=False)
    return {str(name): list(map(cell, rows.itertuples())) for name, rows in by_comparison}


def risk_differences(result: Any, chosen_times: str | None) -> Content | None:
    times = columns.numbers_in(chosen_times or "")
    if not (times and isinstance(result, GroupedCurves) and len(result) > 1):
        return None
    with muted():  # The view has already said if the groups' ranges differ.
        gaps = result.difference(times)
    index = pd.Index([number(t, 8) for t in times], name=style.time_axis(result.sample))
    aside = "In the risk of the event by each time: percentage points, with the 95% interval."
    return tabled(aside, pd.DataFrame(difference_cells(gaps), index), gaps)


def restricted_means(result: Any, chosen_times: str | None, scope: str) -> Content | None:
    times = columns.numbers_in(chosen_times or "")
    if not times or result.sample.competing_value is not None:
        return None
    start, unit = max(curve._area_start for curve in by_label(result).values()), result.sample.unit
    if not max(times) > start:
        raise DataError(f"The last of the times must be after {with_unit(start, unit)}.")
    with muted() as notes:
        full = result.restricted_mean(max(times))
    if not isinstance(result, GroupedCurves):
        full = full.to_frame(scope or "Everyone").T
    rows = full[["estimate", "lower", "upper"]].to_numpy()
    table = pd.DataFrame({"mean (95% CI)": [with_limits(r) for r in rows]}, full.index)
    if "pvalue" in full:
        table["pvalue"] = full["pvalue"].astype(object).fillna("")
    start = full["start"].iloc[0] if "start" in full else start
    ends = [with_unit(time, unit, exact=True) for time in (float(f"{start:.6g}"), max(times))]
    aside = "The expected event-free time between {} and {}.".format(*ends)
    if "end" in full:
        end = with_unit(full["end"].iloc[0], unit)
        aside += f" It describes those whose event comes by {end}, which every group could show."
    return tabled(aside, table, full, notes=notes)
