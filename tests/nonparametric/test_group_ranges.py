"""Groups are never compared silently over ranges in which they were not all seen."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pytest import approx

import truncstats as ts
from truncstats.errors import muted

U = (np.arange(100) + 0.5) / 100
LIMITED = pd.DataFrame({"time": np.r_[10 * U, 4 * U], "limit": np.repeat([10, 4], 100), "zero": 0})
LATE = pd.DataFrame({"entry": np.repeat([0, 5], 100), "event": 1})
LATE["exit"] = LATE.entry - 5 * np.log(1 - np.tile(U, 2))


def late(**options):
    return ts.LeftTruncated(LATE, "entry", "exit", "event", **options)


@pytest.mark.parametrize(
    "sample",
    [
        ts.RightTruncated(LIMITED, "time", "limit"),
        ts.DoublyTruncated(LIMITED, "time", "zero", "limit"),
    ],
    ids=["right", "double"],
)
def test_restricted_means_use_the_range_that_all_share(sample):
    with pytest.warns(ts.TruncstatsWarning, match="An event after 4 could not be seen"):
        curves = ts.product_limit(sample, by="limit")
    assert curves.interpretation.startswith("The groups were seen over different ranges")
    means = curves.restricted_mean(4)
    assert means.estimate.tolist() == approx([2, 2, 0])
    assert (means.pvalue.iloc[-1], means.end.iloc[-1]) == (approx(1), 4)


@pytest.mark.parametrize("estimator", [ts.product_limit, ts.cumulative_incidence])
def test_a_group_that_enters_late_leads_to_a_common_start(estimator):
    with muted():
        (note,) = estimator(late(), by="entry").notes
    assert (note.code, note.remedy.change, note.remedy.cost) == (
        "groups-start-apart",
        {"given": 5},
        (63, 200),
    )
    curves = estimator(late(), by="entry", given=5)
    assert [curve.quantile(0.5) for curve in curves.values()] == approx([8.44, 8.42], abs=0.005)
    assert curves._summary_table()[["subjects", "events"]].to_numpy().tolist() == [
        [37] * 2,
        [100] * 2,
    ]


def test_a_start_before_anyone_has_entered_is_noted():
    frame = LATE.query("entry == 5").assign(
        x=np.arange(100) % 2, kind=1 + (np.arange(100) % 3 == 0)
    )
    sample = ts.LeftTruncated(frame, "entry", "exit")
    competing = ts.LeftTruncated(frame, "entry", "exit", "kind", competing_value=2)
    both = ts.LeftTruncated(LATE.assign(x=np.arange(200) % 2), "entry", "exit")
    for analysis in [
        lambda: ts.product_limit(sample, given=2),
        lambda: ts.cumulative_incidence(competing, given=2),
        lambda: ts.fine_gray(competing, "x", given=2),
        lambda: ts.cox(sample, "x").predict_survival(frame.head(1), [4], given=2),
        lambda: ts.cox(both, "x", strata="entry").predict_survival(frame.head(1), [4], given=2),
    ]:
        with pytest.warns(ts.TruncstatsWarning, match="Nobody is at risk between 2 and 5"):
            analysis()


def test_the_ordinary_tail_is_no_collapse():
    assert ts.product_limit(ts.datasets.load("dementia_like"), by="vascular").notes == ()


def test_several_columns_make_one_grouping(channing):
    frame = channing.frame.assign(old=channing.frame.entry > 900)
    sample = ts.LeftTruncated(frame, "entry", "exit", "event")
    test = ts.logrank_test(sample, ["sex", "old"])
    assert test.to_frame().index[1] == "sex = female, old = True"
    assert_allclose(test.statistic, ts.logrank_test(sample, 2 * frame.male + frame.old).statistic)


def test_a_note_on_missing_values_counts_the_events_that_went():
    sample = ts.LeftTruncated(
        LATE.assign(x=np.where(LATE.index < 30, np.nan, LATE.index % 2)), "entry", "exit"
    )
    with pytest.warns(ts.TruncstatsWarning, match="That is 30 of the 200 events"):
        ts.cox(sample, "x")


def test_a_column_name_for_a_time_is_refused_in_words(channing):
    with pytest.raises(ValueError, match="Times must be numbers"):
        ts.cox(channing, "male").predict_survival(channing.frame, [900], given="entry")


def test_someone_censored_at_the_given_time_is_known_to_outlast_it():
    frame = pd.DataFrame(
        {"exit": [1, 2, 2, 2, 3, 4], "end": ["ill", "ill", "died", "no", "ill", "no"]}
    )
    sample = ts.RightCensored(frame, "exit", "end", event_value="ill", competing_value="died")
    counts = ts.cumulative_incidence(sample, given=2)._counted()
    assert counts == {"subjects": 3, "events": 1, "competing": 0}


def test_nearly_enough_subjects_at_the_start_are_no_false_alarm():
    def codes(first):
        """The first few enter a week before the others, of whom a tenth fall ill each week."""
        frame = pd.DataFrame({"entry": [4] * first + [5] * 100})
        frame["exit"] = [20] * first + [6 + k // 12 for k in range(100)]
        with muted():
            curve = ts.product_limit(ts.LeftTruncated(frame, "entry", "exit"))
        return [note.code for note in curve.notes]

    assert (codes(2), codes(8)) == (["thin-start"], [])
