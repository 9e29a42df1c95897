"""A fit's adjusted curves as a card: the figure, and the groups compared at some times."""

from collections.abc import Hashable
from contextlib import suppress
from typing import Any

import pandas as pd

from truncstats.dashboard.sharing import code
from truncstats.dashboard.state import columns
from truncstats.dashboard.state.conditioning import round_times
from truncstats.dashboard.state.steps import Content, Paper
from truncstats.dashboard.views import markup
from truncstats.dashboard.views.base import own_notes
from truncstats.dashboard.views.curve_tables import difference_cells, in_percent
from truncstats.errors import DataError
from truncstats.nonparametric.adjusted_curves import AdjustedCurves
from truncstats.nonparametric.adjusting import AdjustableFit
from truncstats.plots.effects import plot_adjusted_curves
from truncstats.wording import p_equals, with_limits, with_unit


def adjustable_by(fit: Any) -> dict[str, Hashable]:
    """The columns for whose levels this fit can give adjusted curves, by their labels."""
    with suppress(DataError):
        if isinstance(fit, AdjustableFit):
            fit._check_adjustable(own_subjects=True)
            few = columns.categories(fit.sample)
            return {str(name): name for name in fit._prediction_columns() if str(name) in few}
    return {}


def _times(curves: AdjustedCurves, typed: str) -> list[float]:
    """Those that were typed; or else round ones, at which every curve is known."""
    start, end = curves._first._span[0], min(curve._span[1] for curve in curves.values())
    if times := columns.numbers_in(typed):
        if not min(times) > start:
            unit = curves.sample.unit
            raise DataError(f"Give times after the curves' start, {with_unit(start, unit)}.")
        return sorted(set(times))
    inner = [time for time in round_times(start, end, about=4).round(12).tolist() if time > start]
    return inner[:-1] or inner or [end]


def _has_means(curves: AdjustedCurves, times: list[float]) -> bool:
    within = times[-1] <= min(curve._span[1] for curve in curves.values())
    return within and curves.sample.competing_value is None


def _compared(curves: AdjustedCurves, times: list[float]) -> Paper:
    unit, gaps, risks = curves.sample.unit, curves.difference(times), {}
    for label, curve in curves._named().items():
        limits = curve.conf_int(times, kind="cdf").set_axis(times)
        table = limits.assign(estimate=curve.cdf(times), std_error=curve.std_error(times))
        table.loc[curve._is_past_the_data(table.index.to_numpy())] = float("nan")
        risks[label] = table[["estimate", "std_error", "lower", "upper"]]
    cells = {
        label: [in_percent(*row) for row in table[["estimate", "lower", "upper"]].to_numpy()]
        for label, table in risks.items()
    }
    rows = [f"Risk by {with_unit(time, unit, exact=True)}" for time in times]
    rounded = pd.DataFrame(cells | difference_cells(gaps), rows)
    full = {"risk": pd.concat([pd.concat(risks), gaps])}
    if _has_means(curves, times):
        means = curves.restricted_mean(times[-1]).drop(columns="start")
        rounded.loc[f"Event-free time up to {with_unit(times[-1], unit, exact=True)}"] = [
            with_limits([row.estimate, row.lower, row.upper])
            + ("" if pd.isna(row.pvalue) else f", {p_equals(row.pvalue)}")
            for row in means.itertuples()
        ]
        full["restricted mean"] = pd.concat({times[-1]: means}).swaplevel()
    lines = ["With 95% intervals; differences in risk are in percentage points."]
    table = pd.concat(full).rename_axis(["quantity", "group", "time"]).reset_index()
    return Paper(rounded, table, [*lines, curves._assumption()])


def adjusted_card(fit: Any, adjusted: AdjustedCurves | str | None, times: str) -> Content | None:
    if adjusted is None:
        return None
    if isinstance(adjusted, str):
        raise DataError(adjusted)
    paper = _compared(adjusted, _times(adjusted, times))
    html = markup.table(paper.rounded) + markup.aside(paper.lines[0])
    chart, notes = plot_adjusted_curves(adjusted), own_notes(adjusted, fit)
    return Content(adjusted.interpretation, chart, html, notes, paper=paper)


def adjusted_code(
    curves: AdjustedCurves, by: Hashable, given: float | None, typed: str
) -> list[str]:
    times = _times(curves, typed)
    return [
        f"adjusted = {code.call('result.adjusted_curves', by, given=given)}",
        f"print(adjusted, adjusted.table_at({times}), adjusted.difference({times}), sep='\\n')",
        *([f"print(adjusted.restricted_mean({times[-1]}))"] if _has_means(curves, times) else []),
    ]
