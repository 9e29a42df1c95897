"""Whatever small table comes in, an estimator gives a result, a flagged result or a DataError."""

from contextlib import suppress

import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import truncstats as ts
from tests.estimators import ALL, sample_for
from truncstats.errors import muted
from truncstats.inference.results import Fit

TIME = st.sampled_from([0, 1, 1, 2, 2.5, 3, 4, 7, 1e-9, 1e9, np.inf, np.nan])
ROW = st.tuples(
    TIME,
    TIME,
    st.booleans(),
    st.sampled_from([0, 1, 2]),
    st.sampled_from([0, 1, 1, 3.5, -2e6, np.nan]),
)
ORDINARY = [(1 + k % 3, 1 + k % 5, k % 4 > 0, k % 2, k * 7 % 11) for k in range(14)]


@pytest.mark.parametrize("case", [case for case in ALL if case.design != "double"], ids=str)
@settings(max_examples=40)
@given(st.lists(ROW, min_size=1, max_size=12), st.sampled_from(["right", "both", "reversed"]))
@example([(1, 1, True, 0, 0)], "right")
@example([(a, b, False, x, z) for a, b, _, x, z in ORDINARY], "right")
@example([(a, b, e, 1, 1) for a, b, e, _, _ in ORDINARY], "right")
@example([(a, b, e, x, 2 * x) for a, b, e, x, _ in ORDINARY], "right")
@example([(1, 1, e, x, z) for _, _, e, x, z in ORDINARY], "both")
@example([(a, b, e and x == 0, x, z) for a, b, e, x, z in ORDINARY], "reversed")
@example([*ORDINARY, (1, 1, True, 0, np.inf)], "right")
def test_no_table_crashes_an_estimator_or_gives_a_silent_nan(case, rows, rule):
    frame = pd.DataFrame(rows, columns=["entry", "length", "event", "x", "z"])
    frame = frame.assign(exit=frame.entry + frame.length, limit=frame.entry * 2)
    frame["kind"] = 1 + (frame.index % 3 == 1)
    if "x" in (case.arguments.get("by"), case.arguments.get("strata")):
        frame["x"] = pd.Categorical(frame.x, categories=range(4))  # the last group is empty
    try:
        with muted():
            if case.design == "left" and rule == "reversed":
                sample = ts.RightTruncated(frame, "entry", "exit", "event", invalid="drop")
            else:
                closed = (
                    {"closed": rule.replace("reversed", "right")}
                    if case.design in ("left", "competing")
                    else {}
                )
                sample = sample_for(case.design, frame, invalid="drop", **closed)
            result = case.on(sample)
            table = result.to_frame()
    except ts.DataError:
        return
    if "survival" in table:
        table = table[~(table.survival < 1e-12)]  # a curve has no band where it is zero
    if "incidence" in table:
        table = table[~(table.incidence > 1 - 1e-12)]
    numbers = table.select_dtypes("number").to_numpy(float)
    assert result.title in result.summary()
    if np.isnan(numbers).any() and case.name != "select_copula":
        assert len(result.notes) > len(sample.notes)
    if isinstance(result, Fit) and not result.converged:
        assert len(result.notes) > len(sample.notes)


STRETCH = st.tuples(st.integers(0, 1), st.integers(0, 3), st.integers(0, 1), st.integers(1, 4))
TAKING_COHORTS = [
    case
    for case in ALL
    if case.design == "competing"
    or (case.design == "left" and case.name in ("product_limit", "logrank_test", "cox"))
    or case.arguments.get("method") == "conditional"
]
HISTORY = st.tuples(st.lists(STRETCH, min_size=1, max_size=3), st.integers(0, 2), st.integers(0, 1))


@settings(max_examples=25)
@given(
    st.lists(HISTORY, min_size=1, max_size=8),
    st.sampled_from(["right", "both"]),
    st.sampled_from([None, "w"]),
    st.sampled_from([None, 2]),
)
def test_no_cohort_crashes_an_estimator(histories, closed, weights, competing):
    rows = []
    for subject, (stretches, status, x) in enumerate(histories):
        end = 0
        for place, (gap, length, z, w) in enumerate(stretches, 1):
            start, end = end + gap, end + gap + length
            rows.append((subject, start, end, status * (place == len(stretches)), x, z, w))
    frame = pd.DataFrame(rows, columns=["id", "entry", "exit", "event", "x", "z", "w"])
    frame = frame.assign(event=frame.event.clip(upper=competing or 1), kind=frame.id % 2)
    roles = {"id": "id", "sampling_weights": weights, "competing_value": competing}
    for case in TAKING_COHORTS:
        with muted(), suppress(ts.DataError):
            sample = ts.LeftTruncated(
                frame, "entry", "exit", "event", None, closed, "drop", **roles
            )
            for part in (sample, sample.ignore_truncation(), sample.delay_entry(0.5)):
                result = case.on(part)
                assert result.title in result.summary()
                assert result.sample.n_subjects == part.frame.id.nunique()
