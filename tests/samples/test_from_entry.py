import pandas as pd
import pytest
from numpy.testing import assert_allclose

import truncstats as ts
from tests.cohorts import split_at


def test_it_is_the_sample_of_the_lengths_of_follow_up(channing):
    since = channing.from_entry()
    plain = ts.RightCensored(channing.frame.eval("stay = exit - entry"), "stay", "event")
    assert (since.design, since.truncated, since.time_label) == (
        "right-censored",
        False,
        "Time since entry",
    )
    pd.testing.assert_frame_equal(since.times, plain.times)
    assert_allclose(*(ts.cox(each, "male + entry").params for each in (since, plain)))


def test_a_subjects_rows_count_from_the_first_and_keep_its_entry(channing):
    rows = ts.LeftTruncated(
        split_at(channing.frame.rename_axis("id").reset_index(), [900, 1000]),
        "entry",
        "exit",
        "event",
        id="id",
    )
    assert_allclose(
        ts.cox(rows.from_entry(), "male + entry_time").to_frame(),
        ts.cox(channing.from_entry(), "male + entry").to_frame(),
    )


def test_an_entry_that_was_a_date_becomes_a_column_of_numbers():
    dates = {
        "born": ["2000-01-01"] * 2,
        "in": ["2000-01-11", "2000-01-21"],
        "out": ["2000-01-31"] * 2,
    }
    since = ts.LeftTruncated(pd.DataFrame(dates), "in", "out", origin="born").from_entry()
    assert (since.frame.entry_time.tolist(), since.times.exit.tolist()) == ([10, 20], [20, 10])


def test_after_a_delay_the_axis_says_so(channing):
    since = channing.delay_entry(12).from_entry()
    assert since.time_label == "Time since 12 months after entry"
    assert_allclose(since.times.exit, since.frame.eval("exit - entry - 12"))


def test_a_sample_without_an_entry_refuses(aids):
    with pytest.raises(ts.DataError, match="no entry from which to count"):
        aids.from_entry()
