"""The verdict's advice, taken with one click."""

import pytest
from pandas.testing import assert_frame_equal

import truncstats as ts
from tests.dashboard.pages import click, content, page_text, run_shown_code
from tests.remedies import ill_at_entry, in_whole_years


@pytest.mark.parametrize("closed", ["right", "both"])
def test_whole_years(closed):
    sample = in_whole_years(0, closed=closed).sample()
    explorer = ts.explore(sample, "data")
    if closed == "right":
        click(explorer, "Turn “Whole units” on")
    else:  # Counting the years of entry and of exit in full makes two errors that cancel in tau.
        explorer.rounded = True
    assert "look rounded" not in page_text(explorer)
    explorer.view = "survival"
    expected = ts.product_limit(in_whole_years(0, rounded=True).sample()).to_frame()
    assert_frame_equal(explorer.result.to_frame(), expected)
    assert_frame_equal(run_shown_code(explorer, sample=sample)[0].to_frame(), expected)


def test_time_since_entry():
    sample = ill_at_entry(0).sample()
    explorer = ts.explore(sample, "dependence")
    assert all(content(explorer, card).chart for card in ("tau_by_delay", "risk_by_delay"))
    click(explorer, "Turn “Time since entry” on")
    assert "To test it, turn “Time since entry” off" in page_text(explorer)
    explorer.view = "regression"
    explorer.model, explorer.regression.covariates = "cox", ["male", "entry"]
    expected = ts.cox(sample.from_entry(), "male + entry").to_frame()
    assert_frame_equal(explorer.result.to_frame(), expected)
    assert_frame_equal(run_shown_code(explorer, sample=sample)[0].to_frame(), expected)


def test_a_start_on_the_old_axis_does_not_outlive_it():
    explorer = ts.explore("channing", "survival")
    explorer.since_entry = True
    assert explorer.result["male"].given is None
    explorer.dataset = "aids"
    assert not explorer.since_entry
