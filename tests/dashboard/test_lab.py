from functools import cache

import pytest

import truncstats as ts
from tests.dashboard.pages import page_text
from truncstats.dashboard.lessons import LESSONS, SCENARIOS


@cache
def study(name, runs=40):
    explorer = ts.explore(view="lab", lesson=name)
    assert "banner failure" not in page_text(explorer)
    lesson = LESSONS[name]
    table = ts.simulation.repeat(explorer._view._design, lesson.n, runs).table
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


def test_entry_times_narrow_the_spread_and_the_collapse_collapses():
    spread = study("entry-times").sd
    assert spread["Combined"] < 0.8 * spread["Conditional"]
    assert "collapses to zero" in page_text(ts.explore(view="lab", lesson="collapse"))
