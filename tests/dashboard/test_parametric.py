import pytest
from pandas.testing import assert_frame_equal

import truncstats as ts
from tests.dashboard.pages import choose, numbers_in, page_text, run_shown_code


def test_hepatitis_opens_on_the_joint_model_beside_its_rivals_and_the_truth():
    explorer = ts.explore("hepatitis_like", "regression")
    text, beside = page_text(explorer), explorer._view.chosen.beside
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
    choose(explorer._view.model, "Parametric")
    model = explorer._view.chosen
    assert not model.knots.visible
    choose(model.distribution, "Royston-Parmar spline")
    model.knots.value = 2
    result, printed = run_shown_code(explorer)
    assert "gamma3" in result.params
    assert_frame_equal(result.to_frame(), explorer.result.to_frame())
    assert set(numbers_in(model.ranking)) <= set(printed.split())
    assert "banner failure" not in page_text(explorer)


@pytest.mark.parametrize("data", ["channing", "hepatitis_like"])
def test_the_survival_view_draws_a_fitted_curve_that_its_code_repeats(data):
    explorer = ts.explore(data, "survival")
    view = explorer._view
    choose(view.distribution, "Log-normal")
    _, printed = run_shown_code(explorer)
    assert numbers_in(view.medians)[-1] in printed.split()
    assert any(layer.dash == "dotted" for layer in view.curves.chart.legend())
    assert view.hazard.layout.visible


def test_a_refused_fit_leaves_the_nonparametric_curve():
    explorer = ts.explore("aids", "survival")
    choose(explorer._view.distribution, "Weibull")
    assert "There is no fitted curve. The time is zero" in page_text(explorer)
    assert explorer.result is not None


def test_a_subgroups_rows_carry_its_name():
    explorer = ts.explore(view="survival")
    choose(explorer._workspace.subgroup_by, "sex")
    choose(explorer._workspace.subgroup, "male")
    page_text(explorer)
    for card in explorer._view.medians, explorer._view.at_risk:
        assert "sex = male" in card.body.object
        assert "Everyone" not in card.body.object
