import asyncio
import threading

import numpy as np
import pandas as pd
import pytest
from bokeh.models import Plot
from pytest import approx

import truncstats as ts
from tests.dashboard.pages import page_text
from truncstats.dashboard.cards import Card
from truncstats.dashboard.runner import Runner
from truncstats.plots import style
from truncstats.plots.chart import Chart, Line


def test_opens_on_a_finished_channing_analysis():
    explorer = ts.explore()
    assert len(explorer.sample) == 462
    assert explorer.result.params.tolist() == [approx(-0.030, abs=1e-3), approx(0.26, abs=0.01)]
    assert "95% bootstrap band" in page_text(explorer)


def test_a_subgroup_narrows_the_sample():
    explorer = ts.explore(view="survival")
    explorer._workspace.subgroup_by.value = explorer._workspace.subgroup_by.options["sex"]
    explorer._workspace.subgroup.value = "male"
    assert len(explorer.sample) == 97
    assert explorer.result.survival(900) == approx(0.8045311)


def test_terms_come_from_the_widgets(aids):
    explorer = ts.explore(aids, "regression")
    terms = explorer._view.terms
    terms.transforms.value = [terms.transforms.options[name] for name in ["log(age)", "age²"]]
    by_formula = ts.rank_aft(aids, "np.log(age) + I(age**2)", log=False)
    assert explorer.result.params.index.tolist() == ["log(age)", "age²", "truncation"]
    assert explorer.result.params.to_numpy() == approx(by_formula.params.to_numpy())


def test_an_error_is_a_banner_that_names_the_control_and_goes_away():
    explorer = ts.explore("aids", "regression")
    explorer._view.chosen.options["log"].value = True
    assert explorer.result is None
    assert "“Log of time” off" in page_text(explorer)
    explorer._view.chosen.options["log"].value = False
    assert explorer.result.converged
    assert "banner failure" not in page_text(explorer)


def test_the_sliders_move_the_residual_curves_and_reset_returns():
    explorer = ts.explore()
    model = explorer._view.chosen

    def drawn():
        page_text(explorer)
        return model.residuals.chart.legend()[0].x

    at_estimate = drawn()
    model.sliders[1].value = 0.6
    assert not np.array_equal(drawn(), at_estimate)
    model.reset.clicks += 1
    assert np.array_equal(drawn(), at_estimate)


@pytest.mark.parametrize("view", ["data", "survival", "regression"])
def test_names_and_values_stay_text(channing, view):
    frame = channing.frame.drop(columns="male").replace({"male": "<img src=x>{0}"})
    sample = ts.LeftTruncated(frame.rename(columns={"sex": "<img> `a`"}), "entry", "exit", "event")
    explorer = ts.explore(sample, view)
    if view == "survival":
        explorer._view.group.value = explorer._view.group.options["<img> `a`"]
    html = page_text(explorer)
    assert "&lt;img&gt; `a`" in html
    assert "<img" not in html
    assert "banner failure" not in html


def test_a_stale_job_never_replaces_a_newer_one():
    shown, release = [], threading.Event()

    async def two_requests():
        runner = Runner()
        runner.submit("fit", lambda: release.wait(30) and "old", shown.append, shown.append)
        await asyncio.sleep(0.05)
        runner.submit("fit", lambda: "new", shown.append, shown.append)
        await asyncio.sleep(0.3)
        release.set()
        await asyncio.sleep(0.5)

    asyncio.run(two_requests())
    assert shown == ["new"]


def test_stopping_the_bootstrap_keeps_the_estimates():
    explorer = ts.explore()
    page_text(explorer)
    explorer._view.n_boot.value = 1000
    explorer._view.runner.stop_button.clicks += 1
    assert "Bootstrap: Stopped" in page_text(explorer)
    assert explorer.result.converged


def test_a_live_figure_rescales_to_new_data():
    card = Card()
    card.show("", chart=Chart([Line([0, 1], [0, 1], style.TRUTH)], "x", "y"))
    root = card.layout.get_root()
    card.show("", chart=Chart([Line([0, 5], [0, 1], style.TRUTH)], "x", "y"))
    assert root.select_one({"type": Plot}).x_range.end == 5


def test_a_large_grid_is_refused_and_one_click_bins_it():
    entry, length = np.random.default_rng(0).exponential(size=(2, 3000))
    sample = ts.LeftTruncated(pd.DataFrame({"a": entry, "b": entry + length}), "a", "b")
    explorer = ts.explore(sample, "dependence")
    assert "more than 5,000" in page_text(explorer)
    explorer._view.bin_button.clicks += 1
    assert explorer.result.bins == 200
    assert "grouped into 200 bins" in page_text(explorer)
