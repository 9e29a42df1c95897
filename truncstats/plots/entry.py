"""The checks of why entry looks dependent."""

from typing import Any

import numpy as np

from truncstats.entry.early import Delays
from truncstats.entry.since_entry import HazardSinceEntry
from truncstats.entry.supremum import SupremumTest
from truncstats.plots import style
from truncstats.plots.chart import Band, Chart, Layer, Line, Points, Rule


def plot_supremum(test: SupremumTest) -> Chart:
    entries, (observed, *drawn) = (test._entries, test._paths)
    faint: dict[str, Any] = {"width": 1, "opacity": 0.4}
    layers: list[Layer] = [
        *(Line(entries, path, style.NEUTRAL, "If independent", **faint) for path in drawn),
        Line(entries, observed, style.CORRECTED, "Observed"),
    ]
    xlabel = style.axis_label(test.sample._bound_label, test.sample.unit)
    return Chart(layers, xlabel, "Excess events, cumulated")


def plot_hazard_since_entry(fit: HazardSinceEntry) -> Chart:
    follow_up = fit.sample._follow_up
    longest = min(np.max(follow_up.exit - follow_up.entry), 1.5 * fit.cuts[-1])
    x = np.repeat([0, *fit.cuts, longest], 2)[1:-1]
    ratio, lower, upper = np.repeat(fit._band_table().iloc[:, :3].to_numpy().T, 2, axis=1)
    layers: list[Layer] = [
        Rule(1, vertical=False),
        Band(x, lower, upper, style.CORRECTED, "95% interval"),
        Line(x, ratio, style.CORRECTED, "Ratio to the last band"),
    ]
    top = 1.05 * min(np.nanmax([*upper, *ratio]), 4 * ratio.max())
    since, hazard = (fit._since, fit._hazard)
    xlabel = style.axis_label(f"Time {since}", fit.sample.unit)
    return Chart(layers, xlabel, f"Ratio of the {hazard}", ylim=(0, top))


def plot_delays(delays: Delays, kind: str, advised: float | None) -> Chart:
    """``kind`` is "tau" or "risk". A dotted line marks the ``advised`` delay."""
    table, sample = delays.table, delays.sample
    layers: list[Layer] = [
        Band(table.index, table[f"{kind}_lower"], table[f"{kind}_upper"], style.CORRECTED),
        Line(table.index, table[kind], style.CORRECTED),
        Points(table.index, table[kind], style.CORRECTED, size=6),
        *([Rule(0, vertical=False)] if kind == "tau" else []),
        *([Rule(advised)] if advised else []),
    ]
    delay = "Limits brought forward by" if sample._follow_up.reverse else "Delay of entry"
    ylabel = "Conditional Kendall's tau" if kind == "tau" else delays.label
    return Chart(layers, style.axis_label(delay, sample.unit), ylabel)
