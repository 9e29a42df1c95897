"""Estimates with their intervals, and the tests."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from math import gamma
from typing import Any

import numpy as np
import pandas as pd

from truncstats.inference.ratios import in_words
from truncstats.inference.results import ChiSquareTest, Fit, critical_value
from truncstats.nonparametric.logrank import LogrankTest
from truncstats.nonparametric.quasi_independence import QuasiIndependenceTest
from truncstats.plots import style
from truncstats.plots.chart import Chart, Layer, Line, Points, Rule, segments
from truncstats.wording import number, p_equals, with_limits


def row_chart(layers: list[Layer], rows: Sequence[object], xlabel: str, per_row: int = 28) -> Chart:
    """A figure with one labelled row for each item, the first on top."""
    return Chart(
        layers,
        xlabel,
        "",
        height=75 + per_row * len(rows),
        rows=list(map(str, rows)),
        ylim=(0.4 - len(rows), 0.6),
        padding=(0.08, 0),
    )


def forest(
    tables: Mapping[str, pd.DataFrame],
    xlabel: str,
    colours: Sequence[str] = (style.CORRECTED,),
    null: float = 0.0,
) -> Chart:
    """``tables`` maps each legend label to the columns estimate, lower and upper.

    An unbounded interval goes on, dotted, to the edge of the figure.
    """
    rows = list(dict.fromkeys(row for table in tables.values() for row in table.index))
    values = [table[["estimate", "lower", "upper"]].to_numpy(float).T for table in tables.values()]
    known = np.concatenate([[null], *(part[np.isfinite(part)] for part in values)])
    low, high = known.min(), known.max()
    edges = np.array([low, high]) + np.array([-0.2, 0.2]) * (high - low or 1)
    layers: list[Layer] = [Rule(null)]
    for position, (label, table) in enumerate(tables.items()):
        offset = 0.7 * (position - (len(tables) - 1) / 2) / len(tables)
        y = -np.array([rows.index(row) for row in table.index]) - offset
        colour, (estimate, *limits) = colours[position % len(colours)], values[position]
        lower, upper = np.clip(limits, low, high)
        layers.append(segments(lower, y, upper, y, colour))
        for limit, end, edge in zip(limits, (low, high), edges, strict=True):
            if (unbounded := y[np.isinf(limit)]).size:
                layers.append(segments(end, unbounded, edge, unbounded, colour, dash="dotted"))
        texts = [with_limits(row) for row in values[position].T]
        tips = [f"{row}: {text}" for row, text in zip(table.index, texts, strict=True)]
        layers.append(Points(estimate, y, colour, label, size=8, opacity=1, tips=tips))
    chart = row_chart(layers, rows, xlabel, per_row=18 + 8 * len(tables))
    return replace(chart, row_values=["Estimate (interval)", *texts]) if len(tables) == 1 else chart


def ratio_ticks(low: float, high: float) -> dict[float, str]:
    """Round ratios at their logs, for an axis between two logs."""
    if high - low < 1.7:
        step = next(
            s
            for p in range(-12, 1)
            for k in (1, 2, 5)
            if (s := k * 10.0**p) > (np.exp(high) - np.exp(low)) / 6
        )
        ratios = step * np.arange(np.ceil(np.exp(low) / step), np.exp(high) / step)
    else:
        base = 2.0 if high - low < 5 else 10.0
        every = np.ceil((high - low) / np.log(base) / 6) * np.log(base)
        ratios = np.exp(every * np.arange(np.ceil(max(low, -700) / every), min(high, 700) / every))
    return {float(np.log(ratio)): number(ratio, 8) for ratio in ratios}


def plot_ratios(fit: Fit, level: float = 0.95) -> Chart:
    """On a log axis, with a hollow dot for each reference level."""
    table, name = fit.ratios(level, references=True), fit._ratio_name
    with np.errstate(divide="ignore"):
        logs = np.log(table[["ratio", "lower", "upper"]].reset_index(drop=True))
    logs = logs.set_axis(["estimate", "lower", "upper"], axis=1)
    chart = forest({"": logs}, f"{name}, with {level:.0%} interval")
    texts = [
        p_equals(row.pvalue) if row.kind == "heading" else in_words(row)
        for row in table.itertuples()
    ]
    remarks = table.get("remark", [""] * len(table))
    texts = [f"{text}, {r}" if r else text for text, r in zip(texts, remarks, strict=True)]
    dots, y = [], -np.arange(len(table))
    for kind in ("effect", "reference"):
        rows = np.flatnonzero(table["kind"] == kind)
        tips = [f"{table.index[row]}: {texts[row]}" for row in rows]
        looks: dict[str, Any] = {
            "size": 8,
            "opacity": 1,
            "hollow": kind == "reference",
            "tips": tips,
        }
        dots.append(Points(logs["estimate"].iloc[rows], y[rows], style.CORRECTED, **looks))
    chart = replace(chart, layers=[*chart.layers[:-1], *dots], rows=list(table.index))
    ticks = ratio_ticks(*chart.limits(0))
    return replace(chart, xticks=ticks, row_values=[f"{name} ({level:.0%} CI)", *texts])


def plot_fit(fit: Fit, level: float = 0.95, ratios: bool = True) -> Chart:
    """A constant term is left out, since it would dwarf the effects."""
    if ratios and fit._ratio_name:
        return plot_ratios(fit, level)
    xlabel = f"{style.plain(fit._scale.label)}, with {level:.0%} interval"
    table = fit._reported(level)
    effects = table.drop(fit._baseline_names(), errors="ignore")
    remarks = {name: f" ({remark})" for name, remark in fit._remarks.items()}
    shown = effects if len(effects) else table
    shown = shown.rename(index=lambda name: fit._label(name) + remarks.get(name, ""))
    return forest({"": shown}, xlabel, null=next(iter(fit._null_values()), 0))


def plot_kendall(test: QuasiIndependenceTest, level: float = 0.95) -> Chart:
    margin = critical_value(level) * test.std_error
    row = {"estimate": test.tau, "lower": test.tau - margin, "upper": test.tau + margin}
    table = pd.DataFrame([row], index=["tau"])
    return forest({"": table}, f"Conditional Kendall's tau, with {level:.0%} interval")


def _observed_and_expected(table: pd.DataFrame, xlabel: str, per_row: int) -> Chart:
    y = -np.arange(len(table))
    layers: list[Layer] = [
        segments(table["expected"], y, table["observed"], y, style.NEUTRAL),
        Points(table["expected"], y, style.NEUTRAL, "Expected", size=9, hollow=True),
        Points(table["observed"], y, style.CORRECTED, "Observed", size=9),
    ]
    return row_chart(layers, list(table.index), xlabel, per_row)


def plot_logrank(test: LogrankTest) -> Chart:
    return _observed_and_expected(test.to_frame(), "Events", 28)


def plot_chi_square(test: ChiSquareTest) -> Chart:
    """A test's cells if it has any, and otherwise its statistic on its null density."""
    if (parts := test._parts) is not None and "expected" in parts:
        return _observed_and_expected(parts, "Share of the times", 18)
    x = np.linspace(0.05, max(1.2 * test.statistic, 3 * test.df + 6), 200)
    density = x ** (test.df / 2 - 1) * np.exp(-x / 2) / (2 ** (test.df / 2) * gamma(test.df / 2))
    layers: list[Layer] = [
        Line(x, density, style.NEUTRAL),
        Points([test.statistic], [0], style.CORRECTED, "Observed", size=9),
    ]
    return Chart(layers, "Chi-square statistic", "Density if the hypothesis holds")
