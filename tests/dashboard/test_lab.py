from functools import cache

import numpy as np
import pytest

import truncstats as ts
from tests.dashboard.pages import content, page_text, widget
from truncstats.dashboard.views.lessons import LESSONS, SCENARIOS
from truncstats.errors import muted
from truncstats.simulation.runner import estimates_of


@cache
def study(name, runs=40):
    explorer = ts.explore(view="lab", lesson=name)
    assert "banner failure" not in page_text(explorer)
    lesson = LESSONS[name]
    table = ts.simulation.repeat(explorer.lab.design, lesson.n, runs).table
    return table.xs(SCENARIOS[lesson.scenario].parameter, level="parameter")


@pytest.mark.parametrize(
    ("name", "wrong", "right"),
    [
        ("immortal-time", "Naive", "Product-limit"),
        ("right-truncation", "Naive", "Product-limit"),
        ("dependent-entry", "Product-limit", "Frank copula"),
        ("choosing-a-copula", "Frank copula", "Clayton copula"),
        ("wrong-cox", "Cox", "Partial rank"),
        ("referral-bias", "Naive", "Corrected"),
    ],
)
def test_each_lesson_shows_what_it_says(name, wrong, right):
    bias = study(name).bias.abs()
    assert bias[wrong] > 2 * bias[right]


def test_dependent_entry_takes_the_curve_too_low_as_its_lesson_says():
    assert "too low" in LESSONS["dependent-entry"].notice
    assert study("dependent-entry").bias["Product-limit"] < -0.1


def test_entry_times_narrow_the_spread():
    spread = study("entry-times").sd
    assert spread["Combined"] < 0.8 * spread["Conditional"]


def test_the_founders_deaths_take_huge_steps_and_often_end_the_curve():
    lab = ts.explore(view="lab", lesson="collapse").lab
    with muted():
        curves = [ts.product_limit(lab.design.draw(lab.n, seed).sample) for seed in range(100)]
    steps = [-np.diff(curve.survival(curve.times), prepend=1).min() for curve in curves]
    assert np.mean(np.array(steps) >= 0.2) > 0.5
    assert 0.2 < np.mean([curve.survival(1.2) == 0 for curve in curves]) < 0.5


def test_short_follow_up_leaves_the_score_interval_open_for_most_seeds():
    lab = ts.explore(view="lab", lesson="short-follow-up").lab
    score = lab.design.estimators["Score"]
    with muted():
        lowest = [
            score(lab.design.draw(lab.n, seed).sample).lower["truncation"] for seed in range(7)
        ]
    assert np.isinf(lowest).sum() >= 5


@pytest.mark.parametrize("name", ["dependent-entry", "choosing-a-copula"])
def test_the_copula_lessons_show_their_point_in_most_samples(name):
    explorer = ts.explore(view="lab", lesson=name)
    right, wrong = {
        "dependent-entry": ("Frank copula", "Corrected for truncation"),
        "choosing-a-copula": ("Clayton copula", "Frank copula"),
    }[name]
    shown = []
    for explorer.lab.seed in range(10):
        lines = {line.label: line for line in content(explorer, "curves").chart.legend()}
        x, truth = lines["Truth"].x, lines["Truth"].y
        gaps = [np.abs(np.interp(x, lines[k].x, lines[k].y) - truth).mean() for k in (right, wrong)]
        shown.append(gaps[0] < gaps[1] / 1.5)
    assert shown[0]
    assert sum(shown) >= 7


def test_the_button_runs_the_samples():
    explorer = ts.explore(view="lab")
    widget(explorer, "Run 200 samples").param.trigger("value")
    assert "200 simulated samples" in page_text(explorer)


def _miss(design, setting, sample, name):
    estimate = estimates_of(design.estimators[name], sample).estimate[setting.parameter]
    return abs(estimate - design.truth[setting.parameter])


@pytest.mark.parametrize(
    ("lesson", "right", "wrong"),
    [
        ("immortal-time", "Product-limit", "Naive"),
        ("right-truncation", "Product-limit", "Naive"),
        ("wrong-cox", "Partial rank", "Cox"),
        ("referral-bias", "Corrected", "Naive"),
        ("early-deaths", "Entry a year later", "As enrolled"),
        ("competing-events", "Cumulative incidence", "Naive"),
    ],
)
def test_a_lesson_shows_its_point_for_most_seeds(lesson, right, wrong):
    lab = ts.explore(view="lab", lesson=lesson).lab
    with muted():
        samples = [lab.design.draw(lab.n, seed).sample for seed in range(9)]
        misses = [
            [_miss(lab.design, lab.setting, s, name) for name in (right, wrong)] for s in samples
        ]
    assert sum(ours < theirs for ours, theirs in misses) >= 6
