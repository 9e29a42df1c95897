import datetime
import pickle

import numpy as np
import pandas as pd
import pytest

import truncstats as ts
from tests.cases import left

ROWS = [(0, 4, 1), (0, 10, 0), (3, 8, 1)]


def with_events(values, **options):
    frame = pd.DataFrame({"a": 0, "b": [1, 2, 3], "e": values})
    return ts.LeftTruncated(frame, "a", "b", "e", **options)


@pytest.mark.parametrize(
    "values",
    [
        [1, 0, 1],
        [1.0, 0.0, 1.0],
        [True, False, True],
        ["Yes", " no", "YES"],
        ["true", "False", "1"],
        pd.Categorical(["yes", "no", "yes"]),
        pd.array([True, False, True], dtype="boolean"),
    ],
)
def test_usual_event_codings_are_read(values):
    assert with_events(values).times.event.tolist() == [True, False, True]


@pytest.mark.parametrize(
    ("values", "event"), [([2, 1, 2], 2), (["Dead", "alive", "dead "], "dead")]
)
def test_other_event_codings_are_never_guessed(values, event):
    with pytest.raises(ts.DataError, match=r"'e' holds .* event_value="):
        with_events(values)
    assert with_events(values, event_value=event).times.event.tolist() == [True, False, True]
    with pytest.raises(ts.DataError, match="never occurs"):
        with_events(values, event_value="died")


def test_exit_before_entry_raises_unless_dropping_is_asked_for():
    rows = [*ROWS, (5, 2, 1)]
    with pytest.raises(
        ts.DataError, match=r"'exit' is before 'entry' in 1 row \(row 3: 2, 5\).*drop"
    ):
        left(rows)
    with pytest.warns(ts.TruncstatsWarning, match="Left out"):
        sample = left(rows, invalid="drop")
    assert len(sample) == 3
    assert sample.excluded.reason.to_dict() == {3: "'exit' is before 'entry'"}
    assert "1 row left out" in ts.product_limit(sample).summary()


def test_follow_up_length_given_as_exit_is_recognised():
    with pytest.raises(ts.DataError, match='follow_up="exit"'):
        left([(60, 5, 1), (62, 7, 0), (70, 2, 1), (3, 9, 1)])


def test_missing_values_and_zero_weights_are_left_out_with_their_reasons():
    with pytest.warns(ts.TruncstatsWarning) as caught:
        sample = left([*ROWS, (None, 4, 1), (0, 4, None), (0, 4, 1)], weight=[1, 1, 1, 1, 1, 0])
    assert sample.excluded.reason.tolist() == [
        "'entry' is missing",
        "'event' is missing",
        "the weight 'weight' is zero",
    ]
    assert tuple(str(warning.message) for warning in caught) == sample.notes
    assert {warning.filename for warning in caught} == {left.__code__.co_filename}


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: left([(0, np.inf, 1), (0, 1, 1)]), "'exit' is not a finite number"),
        (lambda: left([(0, "ten", 1), (0, "1", 1)]), r"row 0: 'ten'"),
        (lambda: left(ROWS, weight=[1, -1, 1]), "negative"),
        (lambda: left([(None, 1, 1)]), "No usable rows"),
        (lambda: left([]), "no rows"),
        (lambda: left([(True, 2, 1)]), "true/false"),
        (lambda: ts.RightCensored(left(ROWS).frame, "exitt"), "Did you mean 'exit'"),
        (lambda: ts.RightCensored(pd.DataFrame([[1, 2]], columns=["t", "t"]), "t"), "Several"),
        (lambda: ts.RightTruncated(left(ROWS).frame, "exit", "entry"), "'exit' is after 'entry'"),
    ],
)
def test_bad_data_is_named(build, message):
    with pytest.raises(ts.DataError, match=message):
        build()


def test_a_sample_does_not_change_with_the_frames_around_it():
    frame = pd.DataFrame(ROWS, columns=["entry", "exit", "event"])
    sample = ts.LeftTruncated(frame, "entry", "exit", "event")
    frame.loc[0, "exit"] = 99
    given_back, times = sample.frame, sample.times
    given_back.loc[1, "exit"] = times.loc[2, "weight"] = 99
    assert sample.frame.exit.tolist() == [4, 10, 8]
    assert pickle.loads(pickle.dumps(sample)).n_subjects == 3
    with pytest.raises(AttributeError, match="cannot be changed"):
        sample.closed = "both"


def test_repeated_row_labels_and_a_column_named_reason_lose_nothing():
    frame = pd.DataFrame({"t": [1, None, 3], "reason": ["a", "b", "c"]}, index=[7, 7, 7])
    with pytest.warns(ts.TruncstatsWarning):
        sample = ts.RightCensored(frame, "t")
    assert sample.frame.reason.tolist() == ["a", "c"]
    assert sample.excluded["reason (data)"].tolist() == ["b"]


def test_subset_keeps_the_design(channing):
    men = channing.subset(channing.frame.sex == "male")
    assert (men.n_subjects, men.n_events, men.unit) == (97, 46, "months")
    with pytest.raises(ts.DataError, match="no rows"):
        channing.subset(channing.frame.entry < 0)


@pytest.mark.parametrize("convert", [str, pd.Timestamp, datetime.date.fromisoformat])
@pytest.mark.parametrize("origin", ["2020-01-01", "born"])
def test_dates_become_days_since_the_origin(convert, origin):
    dates = {"born": "2020-01-01", "in": "2020-03-01", "out": "2020-04-01"}
    frame = pd.DataFrame({name: [convert(date)] for name, date in dates.items()})
    sample = ts.LeftTruncated(frame, "in", "out", origin=origin)
    assert (*sample.times.iloc[0][["entry", "exit"]], sample.unit) == (60, 91, "days")
    assert ts.LeftTruncated(frame, "in", "out", origin=origin, unit="weeks").times.exit[0] == 13
    with pytest.raises(ts.DataError, match="origin="):
        ts.LeftTruncated(frame, "in", "out")


@pytest.mark.parametrize(
    ("dates", "message"),
    [
        (["03/04/2020"], "year first"),
        (["2020-04-01", "2020-02-30"], "row 1: '2020-02-30'"),
        (["2019-04-01"], "before the origin"),
        ([pd.Timestamp("2020-04-01", tz="UTC")], "time zone"),
        ([12.5], "leave origin= out"),
    ],
)
def test_doubtful_dates_are_refused(dates, message):
    with pytest.raises(ts.DataError, match=message):
        ts.RightCensored(pd.DataFrame({"t": dates}), "t", origin="2020-01-01")


def test_durations_are_converted_to_the_unit():
    frame = pd.DataFrame({"t": pd.to_timedelta([14, 21], unit="D")})
    assert ts.RightCensored(frame, "t", unit="weeks").times.exit.tolist() == [2, 3]


def test_shipped_data_match_their_sources(channing, aids):
    assert (len(channing), channing.frame.male.sum(), channing.n_events) == (462, 97, 176)
    assert (len(aids), aids.closed) == (295, "both")
    assert "Hyde" in ts.datasets.info("channing").source
    with pytest.raises(ValueError, match="'channing', 'aids'"):
        ts.datasets.load("chaning")
