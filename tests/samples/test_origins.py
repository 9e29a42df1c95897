"""Times as decimal years, and events that are known only by their date."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import truncstats as ts

YEARS = pd.DataFrame(
    {
        "born": [1930.1, 1941.7, 1935.3, 1950.0],
        "onset": [1995.3, 1999.2, 2001.0, 2004.5],
        "died": [2000.4, None, 2008.6, None],
        "seen": [2010.0, 2010.0, None, 2006.25],
    }
)
AGES = {"entry": [65.2, 57.5, 65.7, 54.5], "exit": [70.3, 68.3, 73.3, 56.25], "event": [1, 0, 1, 0]}


def on_age(frame, **more):
    return ts.LeftTruncated(frame, "onset", "seen", event_time="died", origin="born", **more)


def as_dates(years):
    return pd.Timestamp("1900-01-01") + pd.to_timedelta((years - 1900) * 365.25, "D")


@pytest.mark.parametrize(
    "frame",
    [
        YEARS,
        YEARS.convert_dtypes(),
        YEARS.astype(object).where(YEARS.notna(), " ").astype(str),
        YEARS.apply(as_dates),
        YEARS.apply(as_dates).assign(died=as_dates(YEARS.died).dt.strftime("%Y-%m-%d %H:%M:%S")),
    ],
)
def test_the_exit_is_the_earlier_of_two_dates_less_the_origin(frame):
    sample = on_age(frame, unit="years")
    assert_allclose(sample.times[list(AGES)].astype(float), pd.DataFrame(AGES), atol=1e-6)
    assert frame.shape[1] == 4


def test_numbers_get_no_unit_that_was_not_given():
    assert on_age(YEARS).unit is None


def test_equal_ages_stay_tied_whatever_the_year_of_birth():
    born = 1900 + np.arange(200) * 365 / 365.25
    frame = pd.DataFrame({"born": born, "exit": born + 3 / 365.25}).map(
        lambda x: float(f"{x:.15g}")
    )
    assert ts.RightCensored(frame, "exit", origin="born").times.exit.nunique() == 1


def test_an_event_after_the_end_of_follow_up_is_censored_with_a_note():
    with pytest.warns(ts.TruncstatsWarning, match="'died' is after 'seen' in 1 row.*are censored"):
        sample = on_age(YEARS.assign(seen=[1999.1, 2010, 2008.6, 2010]))
    assert sample.times.event.tolist() == [False, False, True, False]
    assert sample.times.exit[0] == pytest.approx(69)


def test_a_subjects_rows_may_all_repeat_the_date():
    frame = pd.DataFrame(
        {"id": [1, 1, 2], "start": [0, 2, 0], "stop": [2, 9, 4], "died": [5, 5, None]}
    )
    times = ts.LeftTruncated(frame, "start", "stop", event_time="died", id="id").times
    assert (times.exit.tolist(), times.event.tolist()) == ([2, 5, 4], [False, True, False])


def test_what_cannot_be_read_is_refused_and_never_taken_for_no_event():
    with pytest.raises(ts.DataError, match=r"not a finite number.*row 1: 'unknown'"):
        on_age(YEARS.assign(died=[2000.4, "unknown", 2008.6, None]))
    with pytest.raises(ts.DataError, match="'born' is not a finite number"):
        on_age(YEARS.assign(born=[1930, "?", 1935, 1950]))
    with pytest.raises(ts.DataError, match="holds dates, but the origin holds numbers"):
        on_age(YEARS.apply(as_dates).assign(born=YEARS.born))
    with pytest.raises(TypeError, match="in place of event="):
        on_age(YEARS, event="died")
    with pytest.raises(ts.DataError, match="it is the outcome"):
        ts.cox(on_age(YEARS), "seen")


def test_calendar_years_are_not_reported_as_lengths_of_time():
    frame = YEARS.assign(seen=2010.0)
    with pytest.warns(ts.TruncstatsWarning, match="look like calendar years.*origin="):
        sample = ts.RightCensored(frame, "seen", event_time="died")
    assert ts.product_limit(sample).interpretation.startswith("The times look like calendar years")
    assert not ts.RightCensored(frame, "seen", event_time="died", origin="onset").notes
    assert not ts.RightCensored(frame, "seen", event_time="died", unit="days").notes


@pytest.mark.filterwarnings("ignore::truncstats.TruncstatsWarning")
def test_a_prediction_takes_the_entry_as_a_year_or_as_an_age():
    ages = ts.datasets.load("channing").frame.query("exit > entry").head(120)
    born = 1900 + np.arange(120) % 7
    years = ages.assign(born=born, entry=born + ages.entry / 12, exit=born + ages.exit / 12)
    fit = ts.rank_aft(ts.LeftTruncated(years, "entry", "exit", "event", origin="born"), "")
    as_years = fit.predict_survival(years.head(2), [85])
    assert_allclose(as_years, fit.predict_survival(ages.head(2)[["entry"]] / 12, [85]))
