"""Statuses and times that may not mean what they are taken for."""

import numpy as np
import pandas as pd
import pytest

import truncstats as ts
from tests.cases import left


def with_statuses(values, event_value):
    frame = pd.DataFrame({"t": range(1, len(values) + 1), "status": values})
    return ts.RightCensored(frame, "t", "status", event_value=event_value)


@pytest.mark.parametrize(
    ("values", "event", "named"),
    [
        ([2, 2, 1, 1, 0], 1, r"2 \(2 rows\), 0 \(1 row\)\. .*competing"),
        (["dead", "dead.", "alive", "unknown"], "dead", r"'alive' .*'dead\.' .*'unknown'"),
        (["dead", "Dead?", "dead"], "dead", r"'Dead\?' \(1 row\)"),
    ],
)
def test_the_values_taken_as_censored_are_named(values, event, named):
    with pytest.warns(ts.TruncstatsWarning, match=f"Taken as censored in 'status': {named}"):
        sample = with_statuses(values, event)
    assert sample.n_events == values.count(event)
    assert ts.product_limit(sample).notes == sample.notes


def test_one_way_to_be_censored_needs_no_note():
    assert with_statuses(["dead", "alive", "Alive "], "dead").notes == ()
    assert with_statuses([1, -1, 1], 1).notes == ()
    assert with_statuses([2, 1, 0], np.array([1, 2])).n_events == 2


def test_each_listed_event_value_must_occur_or_be_declared():
    values = ["dead", "relapse", "alive", "relapse"]
    with pytest.raises(ts.DataError, match="'relapsed' never occurs in column 'status'"):
        with_statuses(values, ["dead", "relapsed"])
    declared = pd.Categorical(values[1:], ["alive", "dead", "relapse"])
    assert with_statuses(declared, ["dead", "relapse"]).n_events == 2


@pytest.mark.parametrize("code", [-999, -99, -9, -1, 99, 999, 9998, 999.9])
def test_a_missing_value_code_as_a_time_is_noted(code):
    with pytest.warns(ts.TruncstatsWarning, match=rf"'t' looks like a code .*\(row 0: {code}\)"):
        sample = ts.RightCensored(pd.DataFrame({"t": [code, 2, 3, 5]}), "t")
    assert len(sample) == 4


@pytest.mark.parametrize(
    "build",
    [
        lambda f: ts.LeftTruncated(f, "low", "fine"),
        lambda f: ts.LeftTruncated(f, "fine", "high"),
        lambda f: ts.LeftTruncated(f, "fine", follow_up="high"),
        lambda f: ts.RightTruncated(f, "low", "fine"),
        lambda f: ts.Referred(f, "fine", "fine", "high"),
        pytest.param(
            lambda f: ts.RightCensored(f, "date", origin="2020-01-01"),
            marks=pytest.mark.skipif(
                pd.__version__ < "3", reason="pandas 2 reads no date after 2262, so it is refused"
            ),
        ),
    ],
)
def test_codes_are_noted_in_every_design(build):
    dates = ["2021-01-01", "9999-12-31", "2022-01-01"]
    frame = pd.DataFrame(
        {"low": [1, -99, 2], "fine": [4, 5, 6], "high": [7, 999, 9], "date": dates}
    )
    with pytest.warns(ts.TruncstatsWarning, match=r"looks like a code .*\(row 1: "):
        build(frame)


@pytest.mark.parametrize(
    "times", [[70, 88, 99], [400, 850, 999], [-1, -0.4, 2], [-9, -5, 3], [1, 2, 5000], [99, 99]]
)
def test_ordinary_times_are_not_taken_for_codes(times):
    assert ts.RightCensored(pd.DataFrame({"t": times}), "t").notes == ()


def test_an_entry_before_time_zero_for_everyone_is_no_code():
    assert left([(-1, 0, 1), (-1, 4, 1), (-1, 6, 0)]).notes == ()


def test_ages_in_days_that_are_called_years_get_a_caution():
    days = pd.DataFrame({"entry": [27_400.0, 28_100], "exit": [30_000.0, 31_000]})
    with pytest.warns(ts.TruncstatsWarning, match="up to 31,000 years"):
        ts.LeftTruncated(days, "entry", "exit", unit="years")
    assert ts.LeftTruncated(days, "entry", "exit", unit="days").notes == ()
    assert ts.LeftTruncated(days / 100, "entry", "exit", unit="years").notes == ()  # trees


def test_messages_give_numbers_only_the_digits_that_they_need():
    frame = pd.DataFrame({"entry": [0.0, 1 / 3, 2.0000001], "exit": [1.0, 1 / 7, 2.0]})
    with pytest.raises(ts.DataError, match=r"row 1: 0.142857, 0.333333; row 2: 2, 2.0000001\)"):
        ts.LeftTruncated(frame, "entry", "exit")


def test_a_code_stored_as_a_float_reads_as_a_whole_number():
    frame = pd.DataFrame({"exit": [1, 2, 3, 4], "arm": [1.0, 2.0, 1.0, 2.0]})
    curves = ts.product_limit(ts.RightCensored(frame, "exit"), "arm")
    assert "(arm = 1)," in curves.interpretation
    assert curves.table_at(1).index[0][0] == "arm = 1.0"
