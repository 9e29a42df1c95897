"""Effects, bands of time and adjusted curves, in the page and in what it exports."""

from urllib.parse import parse_qsl

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import truncstats as ts
from tests.cohorts import PEOPLE, cohort, competing
from tests.dashboard.pages import click, content, in_sight, page_text, run_shown_code
from tests.remedies import fading
from truncstats.dashboard import Explorer
from truncstats.dashboard.sharing.link import link

pytestmark = pytest.mark.filterwarnings("ignore::truncstats.TruncstatsWarning")
FRAME = PEOPLE[["entry", "exit", "event", "x", "z"]]
SAMPLE = ts.LeftTruncated(FRAME, "entry", "exit", "event")


def regression(sample=SAMPLE, model="cox", covariates=("x", "z")):
    explorer = ts.explore(sample, "regression")
    explorer.model, explorer.regression.covariates = model, list(covariates)
    return explorer


def labels_in_sight(explorer):
    fields = ("Select", "MultiChoice", "Switch", "TextInput", "FloatInput", "IntInput")
    return [part.label for part in in_sight(explorer) if type(part).__name__ in fields]


@pytest.mark.parametrize("model", ["cox", "rank_aft", "parametric", "additive_hazards"])
def test_few_controls_are_in_sight_at_first(model):
    labels = labels_in_sight(regression(model=model))
    assert {"Data", "Model", "Covariates"} <= set(labels)
    assert len(set(labels) - {"Split by"}) <= 6  # That one is part of the rank model's figure.


def test_a_rank_fit_that_ran_to_its_bound_still_has_its_map():
    explorer = regression(model="rank_aft")
    assert not explorer.result.converged
    assert content(explorer, "score_map").chart


def test_an_interaction_brings_the_effect_and_its_controls(tmp_path):
    explorer = regression()
    assert content(explorer, "effect") is None
    explorer.regression.interactions = [ts.Term("x", times="z")]
    assert {"Reference for x", "At z"} <= set(labels_in_sight(explorer))
    explorer.regression.effect_figure.param.update(at={"z": "-1, 0.5"}, reference={"x": 1})
    expected = ts.cox(SAMPLE, "x * z").effect("x", reference=1, at={"z": [-1, 0.5]})
    card = content(explorer, "effect")
    assert_allclose(card.paper.full, expected.to_frame())
    assert expected.interpretation.startswith(card.aside)
    printed = run_shown_code(explorer, sample=SAMPLE)[1]
    assert " ".join(card.aside.split()) in " ".join(printed.split())
    explorer.save_analysis(tmp_path / "saved.json")
    opened = ts.explore(SAMPLE, analysis=tmp_path / "saved.json")
    assert content(opened, "effect").aside == card.aside
    assert "did not fit" not in page_text(opened)
    explorer.regression.effect_figure.at = {"z": "old"}
    assert "cannot be read" in page_text(explorer)


def test_a_spline_is_drawn_once_as_its_curve():
    explorer = regression(covariates=["z"])
    explorer.regression.transforms = [ts.Term("z", "spline")]
    assert content(explorer, "effect").chart.xlabel == "z"
    assert content(explorer, "forest") is None


def test_one_click_gives_each_period_its_ratio(tmp_path):
    sample = ts.LeftTruncated(fading(0), "entry", "exit", "event")
    explorer = regression(sample, covariates=["z", "x"])
    assert "The effect of x changes with time" in page_text(explorer)
    (cuts,) = {
        tuple(note.remedy.change["split"])
        for note in ts.cox(sample, "z + x").proportional_hazards_test().notes
    }
    typed = ", ".join(f"{cut:g}" for cut in cuts)
    click(explorer, f"Set “Split follow-up at” to {typed}, Set “Effects by band” to x")
    expected = ts.cox(sample.split(cuts), "z + x:band")
    assert_allclose(explorer.result.to_frame(), expected.to_frame())
    assert "Set “Split" not in page_text(explorer)
    assert "At band = up to" in content(explorer, "lead").html
    assert content(explorer, "predicted").chart
    assert content(explorer, "adjusted_curves") is None
    assert_allclose(run_shown_code(explorer, sample=sample)[0].to_frame(), expected.to_frame())
    explorer.save_report(tmp_path / "report.html")
    report = (tmp_path / "report.html").read_text()
    assert all(words in report for words in ("Follow-up was split at", "Rates by band"))
    explorer.model = "parametric"  # It cannot take bands, so their controls leave the page.
    assert_allclose(explorer.result.params, ts.parametric(sample, "z + x").params)
    assert "Split follow-up at" not in labels_in_sight(explorer)


def test_a_second_time_scale_survives_a_link():
    explorer = regression("channing", covariates=["sex"])
    explorer.regression.param.update(cuts="12, 60", cuts_since_entry=True)
    expected = ts.cox(ts.datasets.load("channing").split([12, 60], True), "sex + band").to_frame()
    opened = Explorer(query=dict(parse_qsl(link(explorer)[1:])))
    for result in (explorer.result, opened.result, run_shown_code(explorer)[0]):
        assert_allclose(result.to_frame(), expected)
    explorer.since_entry = True
    assert explorer.regression.cuts == ""


def test_the_data_view_has_rates_by_band_and_by_an_exposure_that_changes():
    sample = cohort()
    explorer = ts.explore(sample, "data")
    assert content(explorer, "rates") is None
    explorer.data.param.update(cuts="2, 4", group="treated")
    table = ts.describe(sample.split([2, 4]), "band", [])
    assert_frame_equal(content(explorer, "rates").paper.full, table.to_frame())
    assert "treated changes over time" in content(explorer, "baseline").aside
    assert str(table) in run_shown_code(explorer, sample=sample)[1]


@pytest.mark.parametrize("model", ["cox", "parametric", "fine_gray"])
def test_adjusted_curves_are_the_librarys(model, tmp_path):
    sample = competing() if model == "fine_gray" else SAMPLE
    explorer = regression(sample, model)
    explorer.regression.prediction.param.update(times="2, 3", given=1)
    given = None if model == "fine_gray" else 1
    expected = getattr(ts, model)(sample, "x + z").adjusted_curves("x", given)
    card = content(explorer, "adjusted_curves")
    assert card.aside == expected.interpretation
    rows = card.paper.full.query("quantity == 'risk'")
    gaps = expected.difference([2, 3])
    risks = [*expected[0].cdf([2, 3]), *expected[1].cdf([2, 3]), *gaps["estimate"]]
    assert_allclose(rows["estimate"], risks)
    assert f"{100 * gaps['lower'].iloc[1]:+.1f} to" in card.html
    assert ("Event-free time up to 3" in card.html) == (model != "fine_gray")
    assert str(gaps) in run_shown_code(explorer, sample=sample)[1]
    explorer.save_report(tmp_path / "report.html")
    assert "Adjusted curves for x are means" in (tmp_path / "report.html").read_text()


@pytest.mark.parametrize("sample", [SAMPLE, competing()], ids=["survival", "incidence"])
def test_the_survival_view_gives_the_difference_in_risk(sample):
    explorer = ts.explore(sample, "survival")
    explorer.survival.param.update(group="x", times="2, 99")
    curves, card = explorer.result, content(explorer, "differences")
    assert f"<td>{100 * (curves[1].cdf(2) - curves[0].cdf(2)):+.1f} (" in card.html
    assert "past the data" in card.html
    assert np.isnan(card.paper.full["estimate"].iloc[1])
    assert str(card.paper.full) in run_shown_code(explorer, sample=sample)[1]


def test_a_shared_control_opens_no_second_card():
    explorer = regression()
    labels_in_sight(explorer)
    explorer.toggle(type(explorer.regression.prediction).predicted)
    explorer.regression.prediction.given = 1
    assert labels_in_sight(explorer).count("Given survival to") == 1


def test_the_first_fit_of_channing_house_has_no_banner():
    assert content(ts.explore("channing", "regression"), "residuals").notes == []


def test_a_start_past_the_data_leaves_its_control_in_sight():
    explorer = regression()
    explorer.toggle(type(explorer.regression.prediction).adjusted_curves)
    explorer.regression.prediction.given = 99
    assert {"Groups to compare", "Given survival to"} <= set(labels_in_sight(explorer))
    assert "Nobody is observed past 99" in page_text(explorer)
