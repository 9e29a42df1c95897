"""A simulated population, and estimates against the truth."""

from collections.abc import Sequence
from dataclasses import replace
from functools import singledispatch
from typing import Any

import numpy as np
import pandas as pd

from truncstats.competing.incidence import cumulative_incidence
from truncstats.copulas.npmle import copula_npmle
from truncstats.inference.curves import Curve
from truncstats.nonparametric.product_limit import product_limit
from truncstats.plots import double, style
from truncstats.plots.chart import Chart, Layer, Line, Points, Rule, segments
from truncstats.plots.curves import Trace, axes_of, beside_naive, curves_chart, trace
from truncstats.plots.estimates import row_chart
from truncstats.samples.base import Sample
from truncstats.samples.doubly import DoublyTruncated
from truncstats.simulation.ageing_design import FROM_AGE, AgeingDesign
from truncstats.simulation.competing_design import CompetingDesign, ignoring_deaths
from truncstats.simulation.design import Cohort, Design, pilot_lifetimes
from truncstats.simulation.runner import Study
from truncstats.simulation.truncation_designs import CopulaDesign


def population(cohort: Cohort) -> Chart:
    """Everyone's true event time against their truncation time."""
    if isinstance(cohort.sample, DoublyTruncated):
        return double.population(cohort)
    seen, ghosts = cohort.sample.frame, cohort.unobserved.head(style.MOST_UNSEEN)
    x, y, labels = "entry", "life", ("Entry time", "True event time")
    if "referral" in seen:
        x, y, labels = "limit", "referral", ("Recruitment limit", "Time to referral")
    elif "limit" in seen:
        x, labels = "limit", ("Truncation limit", "True event time")
    right, top = (float(pd.concat([seen[axis], ghosts[axis]]).quantile(0.95)) for axis in (x, y))
    top = max(top, float(seen[y].quantile(0.7)))
    layers: list[Layer] = [
        Line([0, max(right, top)], [0, max(right, top)], style.NEUTRAL, width=1),
        Points(ghosts[x], ghosts[y], style.NEUTRAL, "Never observed", hollow=True),
        Points(seen[x], seen[y], style.CORRECTED, "In the sample"),
    ]
    start = 55 if seen[x].min() > 55 else 0  # on the scale of age
    return Chart(layers, *labels, height=260, xlim=(start, right), ylim=(start, top))


def true_curve(design: Design, until: float) -> Trace:
    life = pilot_lifetimes(design)
    times = np.linspace(0, min(until, life[int(0.98 * life.size)]), 200)
    share = np.searchsorted(life, times) / life.size
    values = share if getattr(design, "right", False) else 1 - share
    return Trace(times, values, None, "Truth", style.TRUTH, "dotted")


@singledispatch
def truth_and_curves(design: Design, sample: Sample) -> tuple[list[Trace], Curve]:
    """The truth first, then what the design's lesson compares; and the main estimate."""
    if isinstance(sample, DoublyTruncated):
        sample = sample.largest_component()
    curve = product_limit(sample)
    corrected, naive = beside_naive(curve, product_limit(sample.ignore_truncation()), band=False)
    name = "Efron-Petrosian" if isinstance(sample, DoublyTruncated) else "Product-limit"
    traces = [replace(corrected, label=name), naive]
    if isinstance(design, CopulaDesign):
        fits = [copula_npmle(sample, family, design.form) for family in design.families]
        traces += [
            trace(
                fit.curve,
                band=False,
                label=f"{fit.family.capitalize()} copula",
                colour=style.GROUPS[0 if fit.family == "frank" else 2],
            )
            for fit in fits
            if fit.converged
        ]
    return [true_curve(design, traces[0].times[-1]), *traces], curve


@truth_and_curves.register
def _from_72(design: AgeingDesign, sample: Sample) -> tuple[list[Trace], Curve]:
    times, curve = np.linspace(FROM_AGE, 95, 200), product_limit(sample, given=FROM_AGE)
    truth = Trace(times, design.survival(times), None, "Truth", style.TRUTH, "dotted")
    later = product_limit(sample.delay_entry(1), given=FROM_AGE)
    enrolled = trace(curve, band=False, label="As enrolled", colour=style.NAIVE, dash="dashed")
    return [truth, trace(later, band=False, label="Entry a year later"), enrolled], later


@truth_and_curves.register
def _risks(design: CompetingDesign, sample: Sample) -> tuple[list[Trace], Curve]:
    times, curve = np.linspace(0, 2, 200), cumulative_incidence(sample)
    looks: dict[str, Any] = {"label": "Naive", "colour": style.NAIVE, "dash": "dashed"}
    return [
        Trace(times, design.incidence(times), None, "Truth", style.TRUTH, "dotted"),
        trace(curve, band=False, label="Cumulative incidence"),
        trace(product_limit(ignoring_deaths(sample)), band=False, cdf=True, **looks),
    ], curve


def curves(traces: Sequence[Trace], curve: Curve, read_at: float) -> Chart:
    """The first trace, the truth, sets the range, and is drawn on top."""
    xlim = tuple(traces[0].times[[0, -1]])
    chart = curves_chart([*traces[1:], traces[0]], *axes_of(curve), xlim=xlim)
    return replace(chart, layers=[Rule(read_at), *chart.layers], counted=())


def many_curves(
    design: Design, standing: Sequence[Curve], fallen: Sequence[Curve], at: float
) -> Chart:
    """Those that have ``fallen`` to zero by the time ``at`` stand out from the others."""
    traces = [
        *(trace(each, band=False, label="Still above zero") for each in standing),
        *(trace(each, band=False, label="Collapsed", colour=style.GROUPS[0]) for each in fallen),
    ]
    chart = curves([true_curve(design, 2 * at), *traces], [*standing, *fallen][0], at)
    layers = [
        replace(each, width=1, opacity=0.7)
        if isinstance(each, Line) and each.colour != style.TRUTH
        else each
        for each in chart.layers
    ]
    return replace(chart, layers=layers)


def enlarged(chart: Chart) -> Chart:
    """For the back of a lecture room."""

    def bolder(layer: Layer) -> Layer:
        if isinstance(layer, Points):
            return replace(layer, size=2 * layer.size)
        return replace(layer, width=1.75 * layer.width) if isinstance(layer, Line) else layer

    return replace(chart, layers=list(map(bolder, chart.layers)), height=390)


def _truth_line(truth: float, rows: int) -> Line:
    return Line([truth, truth], [0.6, 0.4 - rows], style.TRUTH, "Truth", "dotted")


def estimates(design: Design, table: pd.DataFrame, truth: float, xlabel: str) -> Chart:
    layers: list[Layer] = [_truth_line(truth, len(table))]
    y, values = -np.arange(len(table)), table[["estimate", "lower", "upper"]].to_numpy()
    known = np.append(values[np.isfinite(values)], truth)
    low, high, reach = known.min(), known.max(), 0.3 * np.ptp(known)
    for limit, edge, beyond in [(1, low, low - reach), (2, high, high + reach)]:
        if (endless := y[np.isinf(values[:, limit])]).size:
            layers.append(segments(beyond, endless, edge, endless, style.CORRECTED, dash="dotted"))
    table = table.clip(low, high)
    foils = table.index.isin(design._foils)
    for colour, rows in [(style.CORRECTED, ~foils), (style.NAIVE, foils)]:
        part = table[rows]
        layers.append(segments(part["lower"], y[rows], part["upper"], y[rows], colour))
        layers.append(Points(part["estimate"], y[rows], colour, size=8, opacity=1))
    return row_chart(layers, list(table.index), xlabel)


def spread(design: Design, study: Study, parameter: str, xlabel: str) -> Chart:
    """Each run's estimate."""
    found = study.estimates[study.estimates["parameter"] == parameter]
    layers: list[Layer] = [_truth_line(study.truth[parameter], len(study.estimators))]
    for position, label in enumerate(study.estimators):
        runs = found[found["estimator"] == label]
        scatter = 0.6 * (runs["run"] * 0.618 % 1 - 0.5)
        colour = style.NAIVE if label in design._foils else style.CORRECTED
        layers.append(Points(runs["estimate"], scatter - position, colour, size=3, opacity=0.5))
    return row_chart(layers, study.estimators, xlabel)
