"""Samples with several rows a subject, competing events or sampling weights."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import truncstats as ts
from tests.cohorts import PEOPLE, ROWS, TIMES, cohort, competing, split_at
from truncstats.errors import muted
from truncstats.plots import samples as pictures
from truncstats.samples.joining import joined
from truncstats.samples.registry import refusal

COLUMNS = ["id", "entry", "exit", "event"]
FIVE = pd.DataFrame(
    [(0, 0, 3, 1), (1, 1, 5, 1), (2, 2, 6, 1), (3, 0, 4, 1), (4, 1, 7, 0)], columns=COLUMNS
)
SPLIT = split_at(PEOPLE, [1, 2.5, 4])


def test_rows_of_one_subject_count_as_one_subject():
    sample = cohort(split_at(FIVE, [3]))
    assert repr(sample) == "Left-truncated sample: 5 subjects, 4 events, 9 rows"
    assert sample.columns["id"] == "id"
    assert ts.quasi_independence_test(sample).tau == pytest.approx(0.6)


@pytest.mark.parametrize(
    ("frame", "said"),
    [
        (split_at(FIVE, [3]), 'give it as id="id"'),
        (ROWS.sample(frac=1, random_state=0).rename(columns={"id": "nr"}), "as id="),
        (ROWS[["entry", "exit", "event"]], "start just where the row above is censored"),
    ],
)
def test_rows_that_look_split_get_a_note(frame, said):
    with pytest.warns(ts.TruncstatsWarning, match=said):
        ts.LeftTruncated(frame, "entry", "exit", "event")


def test_ties_and_clusters_do_not_look_split():
    years = PEOPLE.assign(entry=PEOPLE.entry // 1, exit=PEOPLE.exit // 1 + 1, id=PEOPLE.id // 2)
    for order in ("id", "entry", "exit"):
        assert ts.LeftTruncated(years.sort_values(order), "entry", "exit", "event").notes == ()


@pytest.mark.parametrize(
    ("rows", "said"),
    [
        ([(7, 0, 3, 0), (7, 2, 5, 1)], "same 'id' overlap in time in 2 rows"),
        ([(7, 0, 3, 0), (7, 0, 3, 0)], "overlap"),
        ([(7, 3, 5, 0), (7, 0, 3, 1)], "an event comes before the last row"),
        ([(7, 0, 3, 0), (7, 3, 3, 1)], "Move the event to the row before"),
    ],
)
def test_a_history_that_contradicts_itself_is_refused_or_dropped_whole(rows, said):
    frame = pd.concat([FIVE, pd.DataFrame(rows, columns=COLUMNS)], ignore_index=True)
    with pytest.raises(ts.DataError, match=said):
        cohort(frame)
    with muted():
        assert cohort(frame, invalid="drop").excluded.id.tolist() == [7, 7]


def test_a_competing_event_also_ends_a_history():
    frame = pd.DataFrame({"id": 1, "entry": [0, 3], "exit": [3, 5], "status": [2, 1]})
    with pytest.raises(ts.DataError, match="before the last row"):
        competing(frame)


@pytest.mark.parametrize("closed", ["right", "both"])
@pytest.mark.parametrize(
    "change",
    [
        lambda sample: sample,
        lambda sample: sample.delay_entry(0.5).delay_entry(0.7),
        lambda sample: sample.ignore_truncation(),
        lambda sample: sample.subset(sample.frame.x == 1),
    ],
)
def test_derived_samples_are_those_of_the_whole_subjects(change, closed):
    options = {"closed": closed, "weights": "centre"}
    split, whole = (change(cohort(frame, **options)) for frame in (SPLIT, PEOPLE))
    assert (split.n_subjects, split.truncated) == (whole.n_subjects, whole.truncated)
    with muted():
        curves = [ts.product_limit(sample) for sample in (split, whole)]
    assert_allclose(*(curve.table_at(TIMES) for curve in curves))
    assert_allclose(*(ts.cox(sample, "z", robust=True).to_frame() for sample in (split, whole)))
    one, other = (s.times.set_axis(s.frame.id).sort_index() for s in (joined(split), whole))
    assert_allclose(one.astype(float), other.astype(float))
    if whole.truncated:  # predictions read the entry from the frame
        assert joined(split).frame.sort_values("id").entry.tolist() == whole.frame.entry.tolist()


def test_joining_adds_up_the_lengths_of_follow_up():
    rows = split_at(FIVE, [3]).eval("length = exit - entry")
    sample = joined(ts.LeftTruncated(rows, "entry", follow_up="length", event="event", id="id"))
    assert sample.frame.sort_values("id").length.tolist() == [3, 4, 4, 4, 6]


def test_in_a_gap_nobody_is_at_risk_and_whole_histories_are_refused():
    frame = pd.DataFrame([(1, 0, 2, 0), (1, 4, 6, 1), (2, 0, 3, 1), (3, 0, 7, 0)], columns=COLUMNS)
    sample = cohort(frame)
    assert ts.product_limit(sample).at_risk([1, 3, 5]).tolist() == [3, 2, 2]
    assert refusal(ts.cox, sample) is None
    assert refusal(ts.rank_aft, sample) == "not with gaps in a subject's follow-up"
    with pytest.raises(ts.DataError, match=r"resumes after a gap in 1 row \(row 1: 1\)"):
        ts.parametric(sample)
    assert ts.verdict(cohort()).dependent is None


def test_a_covariate_missing_in_some_rows_of_a_subject():
    sample = cohort(SPLIT.assign(z=SPLIT.z.mask((SPLIT.entry == 1) & (SPLIT.exit == 2.5))))
    with pytest.raises(ts.DataError, match="missing in some rows but not in others"):
        ts.parametric(sample, "z")
    with pytest.warns(ts.TruncstatsWarning, match="'z' is missing"):
        fit = ts.cox(sample, "z")
    assert_allclose(fit.params, ts.cox(cohort(sample.frame.dropna()), "z").params)


def test_values_given_for_each_row_are_joined_too():
    sample = cohort(SPLIT)
    assert ts.concordance(sample, SPLIT.z.to_numpy()) == ts.concordance(cohort(PEOPLE), "z")
    with pytest.raises(ts.DataError, match="changes over time"):
        ts.concordance(sample, SPLIT.z + SPLIT.exit)


def test_only_sampling_weights_may_change_within_a_subject():
    frame = SPLIT.assign(w=np.ceil(SPLIT.exit))
    with pytest.raises(ts.DataError, match="differs between rows"):
        cohort(frame, weights="w")
    assert cohort(frame, sampling_weights="w").n_subjects == 180


def test_competing_events_by_hand():
    frame = pd.DataFrame({"exit": range(1, 6), "status": [2, 2, 1, 1, 0]})
    with pytest.warns(ts.TruncstatsWarning, match="give it as competing_value="):
        ts.RightCensored(frame, "exit", "status", event_value=1)
    sample = ts.RightCensored(frame, "exit", "status", event_value=1, competing_value=2)
    assert (sample.n_events, sample.n_competing, sample.competing_value) == (2, 2, 2)
    assert ts.cumulative_incidence(sample).cdf(4) == pytest.approx(0.4)
    assert refusal(ts.product_limit, sample) == "not with competing events"
    with pytest.raises(ts.DataError, match=r"overstate the risk.*cumulative_incidence"):
        ts.product_limit(sample)


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"competing_value": 3}, "competing_value=3 never occurs"),
        ({"competing_value": 2, "event_value": [1, 2]}, "both the event and a competing"),
        ({"competing_value": 1}, "Say which value means an event"),
        ({"event_value": [1, 2], "sampling_weights": "z"}, "'z' is negative"),
        ({"event_value": [1, 2], "sampling_weights": "w", "weights": "w"}, "both kinds"),
    ],
)
def test_bad_roles_are_explained(options, said):
    with pytest.raises(ts.DataError, match=said):
        ts.LeftTruncated(PEOPLE, "entry", "exit", "status", **options)


def test_other_designs_refuse_what_they_cannot_honour():
    with pytest.raises(ts.DataError, match="cannot take competing_value="):
        ts.RightTruncated(PEOPLE, "entry", "exit", "status", competing_value=2)
    assert refusal(ts.rank_aft, cohort(sampling_weights="w")) == "not with sampling weights"
    assert refusal(ts.fine_gray, cohort(PEOPLE)) == "only with competing events"


def test_pictures_draw_subjects():
    sample = competing(ROWS, sampling_weights="w")
    strokes, *points = pictures.follow_up_lines(sample).layers
    assert np.nanmax(strokes.y) == 180
    assert {p.label: p.x.size for p in points} == {
        "Censored": 57,
        "Event": 77,
        "Competing event": 46,
    }
    entries = np.concatenate([layer.x for layer in pictures.pair_layers(sample)])
    assert_allclose(np.sort(entries), np.sort(PEOPLE.entry))
    assert pictures.number_at_risk(sample).layers[0].y[0] == np.sum(PEOPLE.entry == 0)


def visits(outcomes):
    """Three rows a subject, each with the way in which that subject's follow-up ended."""
    rows = [
        (subject, start, start + 1 + (start == 2) * subject / 7, outcome)
        for subject, outcome in enumerate(outcomes)
        for start in (2, 0, 1)
    ]
    return pd.DataFrame(rows, columns=["id", "start", "stop", "status"])


def test_an_outcome_repeated_in_every_row_ends_the_last_one():
    frame, codes = visits([0, 1, 2] * 5), {"event_value": 1, "competing_value": 2}
    with pytest.warns(ts.TruncstatsWarning, match="how their last row ended"):
        sample = ts.LeftTruncated(frame, "start", "stop", "status", id="id", **codes)
    marked_once = frame.assign(status=frame.status * (frame.start == 2))
    expected = ts.LeftTruncated(marked_once, "start", "stop", "status", id="id", **codes)
    assert (sample.n_subjects, sample.n_events, sample.n_competing) == (15, 5, 5)
    pd.testing.assert_frame_equal(sample.times, expected.times)


def test_an_outcome_repeated_in_every_row_is_not_called_recurrent():
    with pytest.warns(ts.TruncstatsWarning):
        sample = ts.LeftTruncated(visits([0, 1] * 5), "start", "stop", "status")
    assert sample.notes[0].remedy.change == {"id": "id"}


def test_one_subject_with_both_outcomes_makes_events_recurrent():
    frame = visits([0, 1] * 6)
    frame.loc[3, "status"] = 0
    with pytest.raises(ts.DataError, match="an event comes before the last row"):
        ts.LeftTruncated(frame, "start", "stop", "status", id="id")
