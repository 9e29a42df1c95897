"""Every view and model on the samples that are not one plain row a subject."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pytest import approx

import truncstats as ts
from tests.cases import free_light_chains
from tests.dashboard.pages import click, content, page_text, run_shown_code, widget
from truncstats.errors import muted


def one_row_each():
    frame = free_light_chains(250).drop(columns=["creatinine", "grade"])
    frame = frame.assign(entry=frame.age, exit=frame.age + frame.futime / 365.25)
    return frame.drop(columns=["age", "futime"])


def competing():
    frame = one_row_each()
    cause = np.select([frame.death == 0, np.arange(250) % 3 == 0], ["alive", "cancer"], "other")
    roles = {"event_value": ["cancer"], "competing_value": ["other"]}
    return frame.drop(columns="death").assign(status=cause), roles


def weighted():
    return one_row_each().assign(w=1.5 + np.arange(250) % 3), {"sampling_weights": "w"}


def split():
    frame = one_row_each()
    middle = (frame.entry + frame.exit) / 2
    later = frame.assign(entry=middle, kappa=frame.kappa + np.arange(250) % 2)
    return pd.concat([frame.assign(exit=middle, death=0), later], ignore_index=True), {"id": "id"}


def double():
    frame = ts.simulation.DoubleDesign().draw(200).sample.largest_component().frame
    return frame[["z1", "z2", "lower", "upper"]].assign(time=frame.exit), {}


MODELS = {
    competing: ["cox", "fine_gray", "additive_hazards"],
    weighted: ["cox", "parametric"],
    split: ["rank_aft", "cox", "additive_hazards", "partial_rank", "parametric"],
    double: ["cox", "parametric"],
}


def opened(make):
    frame, roles = make()
    explorer = ts.explore(frame)
    explorer.setup.param.update(roles)
    assert explorer.sample is not None
    return explorer, frame


@pytest.mark.parametrize("make", MODELS, ids=lambda make: make.__name__)
def test_every_view_and_model_works_and_its_code_and_saved_form_agree(make, tmp_path):
    explorer, frame = opened(make)
    assert list(explorer.param.model.objects) == MODELS[make]
    explorer.survival.param.update(group=explorer.regression.covariates[0], summarise=True)
    explorer.largest_component = make is double
    stops = [{"view": view} for view in ("data", "survival", "dependence")]
    stops += [{"view": "regression", "model": m} for m in MODELS[make] if m != "partial_rank"]
    for stop in stops:
        explorer.param.update(stop)
        if (make, stop["view"]) == (weighted, "dependence"):
            assert "under sampling weights" in page_text(explorer)
            continue
        assert "banner failure" not in page_text(explorer), stop
        # A selected copula's sentence allows for the search; the numbers above it are the same.
        coded = run_shown_code(explorer, frame=frame)[0]
        assert repr(coded).split("\n\n")[:2] == repr(explorer.result).split("\n\n")[:2]
        if stop["view"] in ("survival", "regression"):
            explorer.pin()
    explorer.view = "compare"
    assert "banner failure" not in page_text(explorer)
    explorer.save_analysis(path := tmp_path / "study.json")
    again = ts.explore(frame, analysis=path)
    assert list(map(repr, again.result)) == list(map(repr, explorer.result))
    again.save_report(report := tmp_path / "report.html")
    assert "could not be computed" not in report.read_text()


def test_when_events_compete_no_view_shows_one_minus_the_product_limit_curve():
    explorer, _ = opened(competing)
    explorer.view = "survival"
    assert content(explorer, "curves").chart.ylabel == "Cumulative incidence"
    assert "Every kind of event" in page_text(explorer)
    assert "edian" not in page_text(explorer)
    explorer.param.update(view="regression", model="cox")
    assert "Cause-specific hazard ratios" in page_text(explorer)
    assert content(explorer, "predicted") is None
    explorer.model = "fine_gray"
    assert content(explorer, "predicted").chart.ylabel == "Cumulative incidence"


def test_strata_clusters_and_weighted_tests_reach_the_library():
    frame = one_row_each().assign(clinic=np.arange(250) // 10, ward=np.arange(250) % 2)
    explorer = ts.explore(frame, view="survival")
    explorer.view = "survival"
    explorer.survival.param.update(group="sex", strata="ward", rho=1)
    test = ts.logrank_test(explorer.sample, "sex", "ward", 1)
    assert content(explorer, "logrank").statistic == approx(test.statistic)
    explorer.param.update(view="regression", model="cox")
    explorer.models["cox"].param.update(strata="ward", cluster="clinic")
    assert_allclose(
        explorer.result.cov, ts.cox(explorer.sample, "sex", strata="ward", cluster="clinic").cov
    )


def test_the_cox_methods_that_suit_are_offered():
    explorer = ts.explore("aids")
    explorer.model = "cox"
    assert widget(explorer, "Method").options == ["Partial likelihood", "Weighted", "Augmented"]
    explorer.models["cox"].method = "weighted"
    assert "If some times cannot be seen" in page_text(explorer)
    assert explorer.result.method == "weighted"
    explorer.dataset = "dementia_like"
    explorer.models["cox"].method = "augmented"
    assert "Is entry independent of the covariates?" in page_text(explorer)
    with muted():
        assert_allclose(run_shown_code(explorer)[0].params, explorer.result.params)


def test_one_click_keeps_the_linked_windows():
    frame = pd.DataFrame({"time": [1, 2, 3, 11], "lower": [0, 0, 1, 10], "upper": [3, 4, 12, 13]})
    explorer = ts.explore(frame)
    assert explorer.sample is not None
    explorer.view = "survival"
    assert explorer.result is None
    click(explorer, "Turn “Linked rows only” on")
    assert explorer.result.times.tolist() == [1, 2, 3]


def methods_of(explorer, path):
    explorer.save_report(path)
    return path.read_text(encoding="utf-8").partition("<h2>Methods")[2].partition("<h2>")[0]


def test_a_weighted_curve_does_not_claim_greenwoods_variance():
    explorer = opened(weighted)[0]
    explorer.view = "survival"
    assert "from a robust variance" in page_text(explorer)
    assert "Greenwood" not in page_text(explorer)


def test_the_methods_name_the_tests_that_were_run(tmp_path):
    explorer = opened(competing)[0]
    explorer.view = "dependence"
    said = methods_of(explorer, tmp_path / "report.html")
    assert "supremum test" in said
    assert "Copulas" not in said


def test_the_methods_say_that_only_linked_rows_were_kept(tmp_path):
    explorer = opened(double)[0]
    explorer.largest_component = True
    assert "largest set of linked windows" in methods_of(explorer, tmp_path / "report.html")


@pytest.mark.parametrize("name", ["aids", "aids_double"])
def test_one_click_leaves_out_the_time_of_zero_for_a_parametric_model(name, tmp_path):
    explorer = ts.explore(name)
    explorer.model = "parametric"
    assert explorer.result is None
    click(explorer, "Turn “Times above zero only” on")
    assert len(explorer.result.sample) == 294
    assert run_shown_code(explorer)[0].loglik == approx(explorer.result.loglik)
    assert "time of zero or below" in methods_of(explorer, tmp_path / "report.html")
    explorer.dataset = "channing"
    assert not explorer.positive_times
    assert not explorer.shows("positive_times")
