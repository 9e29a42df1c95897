import holoviews as hv
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import truncstats as ts
from tests.cases import left

pytestmark = pytest.mark.filterwarnings("ignore:The Wald figures mislead")  # true of Channing


def layers(figure, kind):
    hv.render(figure)
    return [layer for layer in figure if type(layer) is kind]


def test_a_curve_is_drawn_as_steps_on_a_labelled_axis():
    figure = ts.product_limit(left([(1, 2, 1), (1, 4, 0)], unit="years", time_label="Age")).plot()
    [line] = layers(figure, hv.Curve)
    assert_allclose(line.array(), [[1, 1], [2, 1], [2, 0.5], [4, 0.5], [4, 0.5]])
    assert hv.render(figure).xaxis.axis_label == "Age (years)"


def test_a_long_curve_is_thinned():
    sample = ts.RightCensored(pd.DataFrame({"t": np.arange(1.0, 50_001)}), "t")
    [line] = layers(ts.product_limit(sample).plot(), hv.Curve)
    assert len(line) < 1500
    assert_allclose(line["y"], 1 - line["x"] / 50_000, atol=0.005)


def test_the_forest_plot_shows_the_estimates(channing):
    fit = ts.rank_aft(channing, "sex")
    assert_allclose(layers(fit.plot(), hv.Scatter)[-1]["x"], fit.params)


@pytest.mark.parametrize(
    "make",
    [
        lambda sample: ts.product_limit(sample, "sex", given=816),
        lambda sample: ts.logrank_test(sample, "sex"),
        ts.quasi_independence_test,
        lambda sample: ts.select_copula(sample, candidates=["frank", "normal"]),
        lambda sample: ts.copula_npmle(sample, "frank").profile([0, 0.1, 0.2]),
        lambda sample: ts.copula_npmle(sample, "frank").curve,
        lambda sample: ts.rank_aft(sample, "sex").score_map(size=9),
        lambda sample: ts.rank_aft(sample, "sex", dependent=False).score_map(),
        lambda sample: ts.rank_aft(sample, "sex").residual_curve(adjusted=True, n_boot=20),
        lambda sample: ts.bootstrap(ts.rank_aft(sample, "sex"), 20),
    ],
)
def test_every_result_draws_something(channing, make):
    assert np.isfinite(layers(make(channing).plot(), hv.Curve)[0]["x"]).any()
