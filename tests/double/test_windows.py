"""Odd tables, cancelling and charts, for windows and for the two further Cox models."""

from functools import partial

import holoviews as hv
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import truncstats as ts
from tests.double.twin import double
from truncstats.errors import muted
from truncstats.hazards.augmented import augmented_cox
from truncstats.hazards.weighted_cox import weighted_cox
from truncstats.plots import chart_of
from truncstats.plots import double as plots
from truncstats.plots.holoviews_figure import to_holoviews
from truncstats.simulation import DoubleDesign

FORMULA = "x + z"


def right(frame, weights):
    return ts.RightTruncated(frame.query("upper < inf"), "time", "upper", weights=weights)


def left(frame, weights):
    return ts.LeftTruncated(frame.query("lower > -inf"), "lower", "time", weights=weights)


ALL = {
    "curve": (double, lambda sample: ts.product_limit(sample).with_bootstrap(20, n_jobs=1)),
    "test": (double, ts.quasi_independence_test),
    "weibull": (double, partial(ts.parametric, formula=FORMULA)),
    "weighted": (double, partial(weighted_cox, formula=FORMULA)),
    "weighted right": (right, partial(weighted_cox, formula=FORMULA)),
    "sensitivity": (double, lambda sample: weighted_cox(sample, FORMULA).sensitivity([0.1])),
    "augmented": (left, partial(augmented_cox, formula=FORMULA)),
}
each = pytest.mark.parametrize("name", ALL)


def fit(name, frame, weights=None):
    sample_of, estimator = ALL[name]
    with muted():
        return estimator(sample_of(frame, weights))


@pytest.mark.parametrize("name", ["curve", "test", "weighted", "augmented"])
def test_it_can_be_cancelled(name, tied):
    with ts.Progress() as progress:
        progress.cancel()
        with pytest.raises(ts.Cancelled):
            fit(name, tied)


@each
@settings(max_examples=30)
@given(
    st.lists(
        st.tuples(
            st.sampled_from([0, 1, 2, 2.5, 3, 4, 1e-9, 1e9]),
            *[st.sampled_from([0, 1, 3, 3, 9, np.inf])] * 2,
            st.integers(0, 1),
            st.sampled_from([0, 1, 3.5, -2e6]),
        ),
        min_size=1,
        max_size=12,
    )
)
def test_no_table_crashes_it_or_gives_a_silent_nan(name, rows):
    frame = pd.DataFrame(rows, columns=["time", "lower", "upper", "x", "z"], dtype=float)
    try:
        result = fit(name, frame.eval("lower = time - lower\nupper = time + upper"))
    except ts.DataError:
        return
    table = result.to_frame()
    table = table[table.survival > 1e-12] if "survival" in table else table
    assert result.title in result.summary()
    assert result.notes or not table.isna().any(axis=None)


def test_the_charts_can_be_drawn(tied):
    curve, weighted, weibull = (fit(name, tied) for name in ("curve", "weighted", "weibull"))
    seen = plots.plot_double_curve(curve, kind="seen")
    assert_allclose(seen.layers[0].y, curve.chance_seen(seen.layers[0].x))
    charts = [
        seen,
        plots.plot_double_curve(curve),
        plots.plot_weighted_cox(weighted, kind="seen"),
        plots.plot_window_test(fit("test", tied)),
        plots.plot_sensitivity(weighted.sensitivity(), "z"),
        plots.window_lines(curve.sample),
        plots.time_against_window(curve.sample),
        plots.population(DoubleDesign().draw(50)),
        *(chart_of(weibull, kind=kind) for kind in ("curve", "hazard", "residuals")),
        chart_of(ts.verdict(curve.sample)),
    ]
    for chart in charts:
        assert np.isfinite([chart.limits(0), chart.limits(1)]).all()
        assert hv.render(to_holoviews(chart)).renderers


def test_cox_chooses_its_method_and_refuses_what_that_cannot_honour():
    windows = ts.simulation.DoubleDesign().draw(100).sample.largest_component()
    delayed = ts.datasets.load("dementia_like")
    with muted():
        assert ts.cox(windows, "z1").method == "weighted"
        assert ts.cox(delayed, "vascular", method="augmented").method == "augmented"
    with pytest.raises(ts.DataError, match=r'not for this design. Fit it with method="weighted"'):
        ts.cox(windows, "z1", method="partial")
    with pytest.raises(ValueError, match="no strata"):
        ts.cox(windows, "z2", strata="z1")
    with pytest.raises(ValueError, match="only Breslow"):
        ts.cox(delayed, "vascular", "efron", method="augmented")
