import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

import truncstats as ts
from tests.double import twin
from tests.double.twin import double
from truncstats.samples.doubly import DoublyTruncated, windows_of

ROWS = [(1, 0, 3), (2, 2, 2.5), (5, 1, 4), (3, 3.5, 9), (4, -np.inf, np.inf)]


def test_a_time_outside_its_window_is_an_error_that_names_the_rows():
    with pytest.raises(ts.DataError, match=r"outside its window in 2 rows \(row 2: .*; row 3: "):
        double(ROWS)
    with pytest.warns(ts.TruncstatsWarning, match="Left out"):
        sample = double(ROWS, invalid="drop")
    assert list(sample.excluded.index) == [2, 3]
    assert repr(sample) == "Doubly truncated sample: 3 subjects, 3 events, 2 rows left out"


def test_swapped_missing_and_unreadable_bounds():
    with pytest.raises(ts.DataError, match="not swapped"):
        double([(1, 3, 0), (2, 4, 1)])
    with pytest.raises(ts.DataError, match="'upper' is not a number"):
        double([(1, 0, "soon"), (2, 1, 4)])
    with pytest.raises(ts.DataError, match="'time' is not a finite number"):
        double([(np.inf, 0, np.inf), (2, 1, 4)])
    with pytest.warns(ts.TruncstatsWarning, match="'lower' is missing"):
        assert len(double([(1, np.nan, 3), (2, 1, 4)])) == 1


def test_windows_are_closed_up_to_rounding():
    windows = windows_of(double([(0.1 + 0.2, 0, 0.3), (0.5, 0.1 + 0.2, 1), (0.3, 0.3, 0.5)]))
    assert (list(windows.first), list(windows.stop)) == ([0, 0, 0], [1, 2, 2])


def test_with_dates_a_window_may_open_before_the_origin():
    frame = pd.DataFrame(
        {"born": ["1998-12-22", "2000-01-01"], "time": ["1999-01-11", "2000-01-31"]}
    )
    frame = frame.assign(lower="1999-01-01", upper=pd.Timestamp("2000-12-31"))
    times = double(frame, origin="born").times[["time", "lower", "upper"]]
    assert times.to_numpy().tolist() == [[20, 10, 740], [30, -365, 365]]


def test_subsets_the_naive_sample_and_open_sides(tied):
    sample = double(tied, "weight")
    part = sample.subset(tied.x == 1)
    assert_array_equal(part.times.upper, tied.upper[tied.x == 1])
    naive = part.ignore_truncation()
    assert (naive.design, naive.columns) == (
        "right-censored",
        {"exit": "time", "weights": "weight"},
    )
    assert_array_equal(naive.times.exit, part.times.time)
    assert sample.truncated
    assert not DoublyTruncated(tied, "time", None, None).truncated
    with pytest.raises(ts.DataError, match="no entry to delay"):
        sample.delay_entry(1)


@pytest.mark.parametrize(
    "estimator",
    [ts.rank_aft, ts.additive_hazards, ts.partial_rank, ts.logrank_test, ts.concordance],
)
def test_methods_that_need_risk_sets_refuse_it(estimator, tied):
    with pytest.raises(ts.DataError, match="doubly truncated"):
        estimator(double(tied), "x")


@given(st.lists(st.tuples(st.integers(0, 12), *[st.integers(0, 4)] * 2), min_size=1, max_size=14))
def test_components_are_those_of_the_whole_graph(rows):
    sample = double([(time, time - before, time + after) for time, before, after in rows])
    labels, linked = windows_of(sample).components(), twin.linked(sample.frame)
    assert_array_equal(labels[:, None] == labels, linked)
    largest = sample.largest_component()
    assert len(largest) == linked.sum(axis=1).max() == len(sample) - len(largest.excluded)
    assert twin.linked(largest.frame).all()
