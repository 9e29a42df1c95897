import re

import numpy as np
import pandas as pd
import pytest
from bokeh.models import Plot
from pytest import approx

import truncstats as ts
from tests.dashboard.pages import click, content, page_text, widget
from tests.remedies import CASES
from truncstats.dashboard.components.hooks import ChartPane
from truncstats.dashboard.views.remedies import Remedies
from truncstats.errors import muted
from truncstats.plots import style
from truncstats.plots.chart import Chart, Line
from truncstats.simulation import AgeingDesign


def test_opens_on_a_finished_channing_analysis_that_the_other_views_agree_with():
    explorer = ts.explore()
    assert len(explorer.sample) == 462
    assert explorer.result.params.tolist() == [approx(-0.030, abs=1e-3), approx(0.26, abs=0.01)]
    assert "95% bootstrap band" in page_text(explorer)
    assert "no clear sign that the entry predicts" in page_text(explorer)
    for explorer.view in ("data", "dependence"):
        assert "That is not rejected" in page_text(explorer)


def test_a_subgroup_narrows_the_sample_and_names_its_row():
    explorer = ts.explore(view="survival")
    explorer.param.update(subgroup="sex", keep="male")
    assert len(explorer.sample) == 97
    assert explorer.result.survival(900) == approx(0.8045311)
    assert "<th>sex = male</th>" in content(explorer, "medians").html


def test_terms_come_from_the_widgets(aids):
    explorer = ts.explore(aids, "regression")
    widget(explorer, "Transforms").value = ["log(age)", "age²"]
    with muted():
        by_formula = ts.rank_aft(aids, "np.log(age) + I(age**2)", log=False)
    assert explorer.result.params.index.tolist() == ["log(age)", "age²", "truncation"]
    assert explorer.result.params.to_numpy() == approx(by_formula.params.to_numpy())


def test_the_reader_chooses_what_the_sentence_and_the_checks_are_about():
    explorer = ts.explore("hrs_like", "regression")
    assert "csmok = 1 multiplies" in content(explorer, "lead").html
    each = explorer.result.proportional_hazards_test().to_frame()["pvalue"]
    assert each["csmok"] < 0.05 < each["overall"]
    assert (
        f"csmok drifts with time (p = {each['csmok']:.3f})" in content(explorer, "residuals").aside
    )
    explorer.regression.term = "ledu"
    lower, upper = np.exp(explorer.result.conf_int().loc["ledu"])
    assert "ledu = 1 multiplies" in content(explorer, "lead").html
    assert f"95% interval {lower:.3g} to {upper:.3g}" in content(explorer, "lead").html


@pytest.mark.parametrize(
    ("data", "method"),
    [("channing", "conditional"), ("aids", "conditional"), ("dementia_like", "combined")],
)
def test_additive_hazards_opens_on_an_estimator_whose_assumption_stands(data, method):
    explorer = ts.explore(data, "regression")
    explorer.model = "additive_hazards"
    assert (explorer.result.method, explorer.result.notes) == (method, ())


def test_an_error_is_a_banner_that_names_the_control_and_offers_its_remedy():
    explorer = ts.explore("aids", "regression")
    explorer.models["rank_aft"].log = True
    assert explorer.result is None
    assert "log=False" not in page_text(explorer)
    click(explorer, "Turn “Log of time” off")
    assert explorer.result.converged
    assert "banner failure" not in page_text(explorer)


@pytest.mark.parametrize("code", CASES)
def test_the_page_words_a_remedy_without_python(code):
    view = ts.explore().survival
    for note in (note for case in CASES[code] for note in case(0).run()[1] if note.code == code):
        advice = Remedies(view).text(note).removeprefix(note.cause)
        assert not re.search(r"\w=|\bts\.|sample\.\w|[{}]", advice)


def test_early_deaths_are_set_aside_with_one_click():
    sample = AgeingDesign(ill=0.08, follow_up=(5, 20)).draw(2000).sample
    explorer, lag = ts.explore(sample, "data"), float(f"{ts.verdict(sample).lag:.3g}")
    click(explorer, f"Set “Delay entry by (years)” to {lag}")
    assert explorer.sample.times.equals(sample.delay_entry(lag).times)
    assert "That is not rejected" in page_text(explorer)


def test_the_sliders_move_the_residual_curves_and_reset_returns():
    explorer = ts.explore()

    def drawn():
        return content(explorer, "residuals").chart.legend()[0].x

    at_estimate = drawn()
    widget(explorer, "γ").value = 0.6
    assert not np.array_equal(drawn(), at_estimate)
    widget(explorer, "Reset").param.trigger("value")
    assert np.array_equal(drawn(), at_estimate)


def test_a_click_on_a_row_chooses_that_copula():
    explorer = ts.explore("aids", "dependence")
    click(explorer, "t, 10 df")
    assert (explorer.result.family, explorer.result.df) == ("t", 10)


@pytest.mark.parametrize("view", ["data", "survival", "regression"])
def test_names_and_values_stay_text(channing, view):
    frame = channing.frame.drop(columns="male").replace({"male": "<img src=x>{0}"})
    sample = ts.LeftTruncated(frame.rename(columns={"sex": "<img> `a`"}), "entry", "exit", "event")
    explorer = ts.explore(sample, view)
    explorer.survival.group = "<img> `a`"
    html = page_text(explorer)
    assert "&lt;img&gt; `a`" in html
    assert "<img" not in html
    assert "banner failure" not in html


def test_stopping_the_bootstrap_keeps_the_estimates(channing):
    explorer = ts.explore(channing)
    page_text(explorer)
    explorer.models["rank_aft"].n_boot = 1000
    explorer._live.stop()
    explorer._live.current.finish()
    assert explorer._live.current.errors() == [
        "Bootstrap: Stopped. Change any option to run it again."
    ]
    assert explorer.result.converged


def test_a_live_figure_rescales_to_new_data():
    pane = ChartPane(None)
    pane.object = Chart([Line([0, 1], [0, 1], style.TRUTH)], "x", "y")
    root = pane.get_root()
    pane.object = Chart([Line([0, 5], [0, 1], style.TRUTH)], "x", "y")
    assert root.select_one({"type": Plot}).x_range.end == 5


def test_a_large_grid_is_binned_also_when_that_is_left_to_need():
    entry, length = np.random.default_rng(0).exponential(size=(2, 3000))
    sample = ts.LeftTruncated(pd.DataFrame({"a": entry, "b": entry + length}), "a", "b")
    explorer = ts.explore(sample, "dependence")
    assert explorer.dependence.bins == 200
    explorer.dependence.bins = None
    assert "grouped into 200 bins" in page_text(explorer)
    assert explorer.result.bins == 200


def test_row_numbers_are_not_the_default_groups():
    frame = pd.DataFrame({"column 1": range(1, 41), "arm": [0, 1] * 20, "exit": range(40, 0, -1)})
    explorer = ts.explore(ts.RightCensored(frame, "exit"), "regression")
    assert explorer.models["rank_aft"].split == "arm"


def test_the_baseline_table_leaves_out_a_numeric_copy_of_a_column():
    table = content(ts.explore("channing", "data"), "baseline").paper.rounded
    assert [row for row in table.index if "male" in row] == ["sex: female", "sex: male"]


def test_dependence_shows_what_applies_to_the_design():
    assert content(ts.explore("hepatitis_like", "dependence"), "referral").chart
    assert "since entry" not in page_text(ts.explore("aids_double", "dependence"))
