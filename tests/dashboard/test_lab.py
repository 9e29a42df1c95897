import numpy as np
import pandas as pd
import pytest
from pytest import approx

import truncstats as ts
from tests.dashboard.pages import content, in_sight, page_text, widget
from truncstats.dashboard.components.text import Text
from truncstats.dashboard.views.answers import Reading
from truncstats.dashboard.views.lab import Lab
from truncstats.dashboard.views.lessons import LESSONS, SCENARIOS
from truncstats.errors import muted


def reading(lab, seed=0):
    with muted():
        cohort = lab.design.draw(lab.n, seed)
        return Lab.picture.function(lab.design, lab.setting, cohort, seed).reading


def answer(lesson, **settings):
    explorer = ts.explore(view="lab", lesson=lesson)
    explorer.lab.param.update(settings)
    return content(explorer, "answer").lead


@pytest.mark.parametrize("name", LESSONS)
def test_a_lesson_shows_its_point_as_it_opens_and_for_85_of_100_seeds(name):
    lab, shown = ts.explore(view="lab", lesson=name).lab, []
    for seed in range(100):
        shown.append(LESSONS[name].answer(reading(lab, seed)).shows_point)
        if sum(shown) == 85:
            break
    assert shown[lab.seed]
    assert sum(shown) == 85


@pytest.mark.parametrize("scenario", SCENARIOS)
def test_the_picture_shows_the_estimators_own_numbers(scenario):
    explorer = ts.explore(view="lab")
    explorer.lab.scenario = scenario
    assert "banner failure" not in page_text(explorer)
    if explorer.lab.setting.samples == 1:
        drawn = content(explorer, "picture").reading.table.estimate
        fitted = content(explorer, "estimates").paper.full.estimate
        expected = 1 - fitted if scenario == "Right truncation" else fitted
        assert drawn.to_dict() == approx(expected.to_dict(), nan_ok=True)


def test_the_answer_is_hidden_until_asked_for_and_again_in_the_next_lesson():
    explorer = ts.explore(view="lab", lesson="immortal-time")

    def texts():
        return [part for part in in_sight(explorer) if isinstance(part, Text)]

    assert not any("the truth is" in part.object for part in texts())
    next(part for part in texts() if "The answer" in part.object).choice = "The answer"
    naive = ts.product_limit(explorer.result.sample.ignore_truncation()).survival(2 * np.log(2))
    assert any(f"Naive gives {naive:.0%} (too high)" in part.object for part in texts())
    explorer.lab.lesson = "right-truncation"
    assert not any("the truth is" in part.object for part in texts())


@pytest.mark.parametrize(
    ("lesson", "settings", "words"),
    [
        ("dependent-entry", {}, "curve is too low"),
        ("dependent-entry", {"dependence": 0.0}, "is then right"),
        ("dependent-entry", {"dependence": -0.4}, "curve is too high"),
        ("immortal-time", {"dependence": 0.4}, "both curves can be wrong"),
        ("collapse", {"n": 600}, "some early entrant lived"),
        ("early-deaths", {"dependence": 0.0}, "Nobody enrols ill"),
        ("short-follow-up", {"dependence": 20}, "has two ends"),
        ("entry-times", {"dependence": 1.0}, "can be biased"),
    ],
)
def test_the_answer_follows_the_settings(lesson, settings, words):
    assert words in answer(lesson, **settings)


def test_a_sample_that_goes_the_other_way_is_not_explained_away():
    table = pd.DataFrame({"estimate": {"Frank copula": 0.22, "Product-limit": 0.1, "Naive": 0.62}})
    seen = Reading(ts.simulation.CopulaDesign(tau=0.4), "Survival", 0.5, table, time=1.4)
    shows_point, why = LESSONS["dependent-entry"].answer(seen)
    assert not shows_point
    assert why.startswith("This sample does not show")
    assert "Frank copula gives 22% (too low)" in str(seen)


@pytest.mark.parametrize("tau", [-0.4, 0.0, 0.3])
def test_the_product_limit_curve_errs_against_the_sign_of_tau_as_the_answer_says(tau):
    design = ts.simulation.CopulaDesign(tau=tau, truncated=0.3)
    with muted():
        miss = ts.product_limit(design.draw(20_000).sample).survival(design.median) - 0.5
    assert np.sign(round(miss, 1)) == -np.sign(tau)


def test_the_collapsed_curves_that_are_counted_are_those_drawn():
    explorer = ts.explore(view="lab", lesson="collapse")
    lines = [layer for layer in content(explorer, "curves").chart.layers if hasattr(layer, "y")]
    at_zero = [line for line in lines if line.y[line.x <= 1.5].min() == 0]
    assert {line.label for line in at_zero} == {"Collapsed"}
    assert f"Of these 20 curves, {len(at_zero)} fell" in content(explorer, "answer").html


def test_the_button_runs_the_samples():
    explorer = ts.explore(view="lab")
    widget(explorer, "Run 200 samples").param.trigger("value")
    assert "200 simulated samples" in page_text(explorer)
