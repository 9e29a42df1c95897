import pytest
from pandas.testing import assert_frame_equal

import truncstats as ts
from tests.dashboard.pages import content, numbers_in, page_text, run_shown_code


def test_hepatitis_opens_on_the_joint_model_beside_its_rivals_and_the_truth():
    explorer = ts.explore("hepatitis_like", "regression")
    text, beside = page_text(explorer), content(explorer, "beside")
    assert explorer.result.params["hiv"] == pytest.approx(-0.299459, abs=1e-6)
    labels = [layer.label for layer in beside.chart.legend()]
    assert labels == ["Joint model", "Weighted least squares", "Naive", "Truth"]
    assert "which favours it" in text
    assert "banner failure" not in text
    _, printed = run_shown_code(explorer)
    truth = {str(value) for value in ts.datasets.info("hepatitis_like").truth.values()}
    assert set(numbers_in(beside)) - truth <= set(printed.split())


def test_a_spline_has_knots_and_code_that_repeats_it():
    explorer = ts.explore("channing", "regression")
    explorer.model = "parametric"
    model = explorer.models["parametric"]
    assert not model.shows("knots")
    model.param.update(distribution="spline", knots=2)
    result, printed = run_shown_code(explorer)
    assert "gamma3" in result.params
    assert_frame_equal(result.to_frame(), explorer.result.to_frame())
    assert set(numbers_in(content(explorer, "ranking"))) <= set(printed.split())
    assert "banner failure" not in page_text(explorer)


@pytest.mark.parametrize("data", ["channing", "hepatitis_like"])
def test_the_survival_view_draws_a_fitted_curve_that_its_code_repeats(data):
    explorer = ts.explore(data, "survival")
    explorer.survival.fitted = "lognormal"
    _, printed = run_shown_code(explorer)
    assert numbers_in(content(explorer, "medians"))[-1] in printed.split()
    assert any(layer.dash == "dotted" for layer in content(explorer, "curves").chart.legend())
    assert content(explorer, "hazard").chart.layers


def test_a_refused_fit_leaves_the_nonparametric_curve():
    explorer = ts.explore("aids", "survival")
    explorer.survival.fitted = "weibull"
    assert "There is no fitted curve. The time is zero" in page_text(explorer)
    assert explorer.result is not None


def test_a_subgroups_rows_carry_its_name():
    explorer = ts.explore(view="survival")
    explorer.param.update(subgroup="sex", keep="male")
    for card in "medians", "at_risk":
        assert "sex = male" in content(explorer, card).html
        assert "Everyone" not in content(explorer, card).html
