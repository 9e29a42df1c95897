"""Cumulative incidence, alone and stacked with that of the competing events."""

import numpy as np

from truncstats.competing.incidence import GroupedIncidence, IncidenceCurve
from truncstats.errors import check_choice
from truncstats.plots import style
from truncstats.plots.chart import Band, Chart, Layer, Line
from truncstats.plots.curves import plot_curve, plot_grouped_curves

_KINDS = ["curve", "stacked"]


def plot_stacked(curve: IncidenceCurve) -> Chart:
    """The event of interest at the bottom. What is left above the stack is event-free."""
    (steps, risks), (start, end) = (curve._steps.times, curve._by_cause), curve._span
    drawn = style.spread_out(steps.size, style.MOST_STEPS)
    x = np.repeat(np.concatenate([[start], steps[drawn], [end]]), 2)[1:-1]
    layers: list[Layer] = []
    floor = np.zeros(x.size)
    for position, (label, risk) in enumerate(risks.items()):
        top = floor + np.repeat(risk[np.append(0, drawn + 1)], 2)
        colour = style.group_colour(position - 1) if position else style.CORRECTED
        layers += [Band(x, floor, top, colour), Line(x, top, colour, label)]
        floor = top
    ylabel = "Cumulative incidence, stacked"
    return Chart(layers, style.time_axis(curve.sample), ylabel, ylim=(-0.02, 1.02))


def plot_incidence(
    curve: IncidenceCurve, band: bool = True, naive: bool = False, kind: str = "curve"
) -> Chart:
    check_choice("kind", kind, _KINDS)
    return plot_stacked(curve) if kind == "stacked" else plot_curve(curve, band, naive)


def plot_grouped_incidence(
    curves: GroupedIncidence, band: bool = True, naive: bool = False, kind: str = "curve"
) -> Chart:
    check_choice("kind", kind, _KINDS)
    if kind == "stacked":
        raise ValueError('A stack is of one group. Use curves[label].plot(kind="stacked").')
    return plot_grouped_curves(curves, band, naive)
