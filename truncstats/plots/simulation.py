"""A simulated population, and estimates against the truth."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from truncstats.copulas.npmle import copula_npmle
from truncstats.plots import style
from truncstats.plots.chart import Chart, Layer, Line, Points, segments
from truncstats.plots.curves import Trace, curves_chart, sample_axes, trace
from truncstats.plots.estimates import row_chart
from truncstats.samples.base import Sample
from truncstats.simulation.design import Cohort, Design, pilot_lifetimes
from truncstats.simulation.runner import Study
from truncstats.simulation.truncation_designs import CopulaDesign

_MOST_GHOSTS = 1200


def population(cohort: Cohort) -> Chart:
    """Everyone's true event time against their truncation time."""
    seen, ghosts = cohort.sample.frame, cohort.unobserved.head(_MOST_GHOSTS)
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
    return Chart(layers, *labels, height=260, xlim=(0, right), ylim=(0, top))


def true_curve(design: Design, until: float) -> Trace:
    life = pilot_lifetimes(design)
    times = np.linspace(0, min(until, life[int(0.98 * life.size)]), 200)
    share = np.searchsorted(life, times) / life.size
    values = share if getattr(design, "right", False) else 1 - share
    return Trace(times, values, None, "Truth", style.TRUTH, "dotted")


def copula_curves(design: Design, sample: Sample) -> list[Trace]:
    """The curve of each copula that the design fits."""
    if not isinstance(design, CopulaDesign):
        return []
    fits = [copula_npmle(sample, family, design.form) for family in design.families]
    return [
        trace(fit.curve, band=False, label=f"{fit.family.capitalize()} copula", colour=colour)
        for fit, colour in zip(fits, style.GROUPS[::2], strict=False)
    ]


def curves(traces: Sequence[Trace], sample: Sample) -> Chart:
    """The first trace, the truth, sets the range."""
    return curves_chart(traces, *sample_axes(sample), height=260, xlim=(0, traces[0].times[-1]))


def _truth_line(truth: float, rows: int) -> Line:
    return Line([truth, truth], [0.6, 0.4 - rows], style.TRUTH, "Truth", "dotted")


def _colour(label: str) -> str:
    return style.NAIVE if label == "Naive" else style.CORRECTED


def estimates(table: pd.DataFrame, truth: float, xlabel: str) -> Chart:
    layers: list[Layer] = [_truth_line(truth, len(table))]
    y = -np.arange(len(table))
    for colour in (style.CORRECTED, style.NAIVE):
        rows = table.index.map(_colour) == colour
        part = table[rows]
        layers.append(segments(part["lower"], y[rows], part["upper"], y[rows], colour))
        layers.append(Points(part["estimate"], y[rows], colour, size=8, opacity=1))
    return row_chart(layers, list(table.index), xlabel)


def spread(study: Study, parameter: str, xlabel: str) -> Chart:
    """Each run's estimate."""
    found = study.estimates[study.estimates["parameter"] == parameter]
    layers: list[Layer] = [_truth_line(study.truth[parameter], len(study.estimators))]
    for position, label in enumerate(study.estimators):
        runs = found[found["estimator"] == label]
        scatter = 0.6 * (runs["run"] * 0.618 % 1 - 0.5)
        layers.append(
            Points(runs["estimate"], scatter - position, _colour(label), size=3, opacity=0.5)
        )
    return row_chart(layers, study.estimators, xlabel)
