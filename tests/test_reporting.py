"""Ratios, restricted means, prediction intervals and the baseline table. The values from R are
printed by tests/data/reporting.R."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pytest import approx

import truncstats as ts
from truncstats.errors import muted


@pytest.fixture(scope="module")
def cohort():
    frame = ts.datasets.load("channing").frame.query("exit > entry")
    frame = frame.assign(
        late=frame.entry / 100, third=frame.entry % 3, stay=frame.exit - frame.entry
    )
    return ts.LeftTruncated(frame, "entry", "exit", "event", unit="months")


def test_restricted_means_are_rs(cohort):
    means = ts.product_limit(cohort, "male", given=816.5).restricted_mean(1080)
    assert_allclose(
        means.estimate.add([816.5, 816.5, 0]), [1003.627051, 991.092415, -12.534636], 1e-7
    )
    assert_allclose(
        means.std_error, [8.840054273, 12.405953284, np.hypot(8.840054273, 12.405953284)]
    )
    stay = ts.product_limit(ts.RightCensored(cohort.frame, "stay", "event")).restricted_mean(120)
    assert stay.tolist()[:2] == approx([95.520080684, 1.797209693])


def test_groups_means_count_from_the_later_first_entry():
    rows = [(0, 1, 1, "a"), (0, 4, 1, "a"), (0, 6, 0, "a"), (2, 3, 1, "b"), (2, 6, 0, "b")]
    frame = pd.DataFrame(rows, columns=["entry", "exit", "event", "arm"])
    with muted():
        means = ts.product_limit(
            ts.LeftTruncated(frame, "entry", "exit", "event"), "arm"
        ).restricted_mean(6)
    # Given 2, a falls to a half at 4 and b at 3; each step adds a half to Greenwood's sum.
    assert_allclose(means[["estimate", "start"]], [[3, 2], [2.5, 2], [-0.5, 2]])
    assert_allclose(means.std_error[:2], np.sqrt(0.5) * np.array([1, 1.5]))


def test_the_mean_under_right_truncation_is_the_plain_mean_when_nothing_is_hidden():
    times = np.array([1.0, 2, 4, 7, 11])
    sample = ts.RightTruncated(pd.DataFrame({"time": times, "limit": 20}), "time", "limit")
    with muted():
        mean = ts.product_limit(sample).restricted_mean(15)
    assert mean.tolist()[:2] == approx([times.mean(), times.std() / np.sqrt(5)])


def test_times_past_the_data_are_blank_and_a_mean_there_warns(cohort):
    curve = ts.product_limit(cohort, given=816.5)
    assert curve.table_at([900, 1300]).survival.isna().tolist() == [False, True]
    with pytest.warns(ts.TruncstatsWarning, match="The data end"):
        curve.restricted_mean(1300)
    with pytest.raises(ValueError, match="after the curve's start"):
        curve.restricted_mean(800)


@pytest.mark.parametrize(
    ("options", "given", "expected"),
    [
        ({}, None, [0.4278357737, 0.08181710594, 0.2670792611, 0.5792651351]),
        ({"ties": "breslow"}, None, [0.4284732643, 0.08184470613, 0.2676043012, 0.5799042885]),
        ({"strata": "third"}, None, [0.3299611347, 0.0836276378, 0.1763190410, 0.4924331641]),
        ({}, 850.5, [0.5534216789, 0.05604919391, 0.4371435419, 0.6550768934]),
    ],
)
def test_cox_prediction_intervals_are_rs(cohort, options, given, expected):
    new = pd.DataFrame({"male": [0, 1], "late": [8, 9], "third": [2, 1]}, ["she", "he"])
    with muted() as notes:
        table = ts.cox(cohort, "male + late", **options).predict_conf_int(new, [900, 1000], given)
    assert [note.code for note in notes] == ["thin-start"] * 2 * ("strata" in options)
    assert_allclose(table.loc["he", 1000], expected, 1e-6)


def test_ratios_and_the_joint_test_are_rs(cohort):
    fit = ts.cox(cohort, "C(third) + male")
    assert list(fit.ratios()) == ["ratio", "lower", "upper", "pvalue"]
    assert_allclose(fit.ratios().loc["male"][:3], [1.4054933130, 1.0002517768, 1.9749142153], 1e-6)
    table = fit.ratios(references=True)
    assert table.kind.to_dict() == {
        **{"third": "heading", "third: 0": "reference"},
        **dict.fromkeys(["third: 1", "third: 2", "male"], "effect"),
    }
    assert table.pvalue["third"] == approx(0.0004323827302, rel=1e-5)
    assert "0.64 (0.42 to 0.97)" in str(fit)


def test_each_model_names_its_ratio_or_says_that_it_has_none(cohort):
    referred = ts.simulation.ReferralDesign().draw(150).sample
    with muted():
        aft = ts.rank_aft(cohort, "male")
        assert "Time ratio" in str(aft)
        assert_allclose(aft.ratios().iloc[0, 1:3], np.exp(aft.conf_int(kind="score").loc["male"]))
        assert "Hazard ratio" in str(ts.parametric(cohort, "male", "gompertz"))
        assert "Odds ratio" in str(ts.transformation_model(referred, "w1", model="po"))
        with pytest.raises(ts.DataError, match="to_frame"):
            ts.additive_hazards(cohort, "male").ratios()


def test_an_effect_per_ten_and_a_spline(cohort):
    plain, scaled = (ts.cox(cohort, [ts.Term("late", per=per)]) for per in (None, 10))
    assert scaled.params["late (per 10)"] == approx(10 * plain.params["late"])
    assert scaled.interpretation.startswith("A rise of 10 in late")
    curved = ts.cox(cohort, [ts.Term("late", "spline")])
    assert curved.loglik >= plain.loglik  # a natural spline includes the straight line
    assert curved.ratios(references=True).kind.tolist() == ["heading"]
    rows = cohort.frame.head(3)
    assert_allclose(curved.predict_survival(rows[:1], 950), curved.predict_survival(rows, 950)[:1])


def test_the_baseline_table_is_rs(cohort):
    table = ts.describe(cohort, "male").to_frame()[["male = 0", "male = 1"]]
    assert table.loc["Person-time (months)", "total"].tolist() == [29969, 7144]
    assert table.loc["Events", "n"].tolist() == [130, 46]
    assert table.loc["Median follow-up (months)", "median"].tolist() == [137, 137]
    rate = table.loc["Events per 1,000 person-months (95% CI)"]
    assert rate.loc["rate"].tolist() == approx([130_000 / 29969, 46_000 / 7144])
    stays = cohort.frame.groupby("male").stay
    assert_allclose(
        table.loc["stay, median (IQR)"].loc[["median", "sd"]], [stays.median(), stays.std()]
    )


def test_the_baseline_table_counts_weights_and_skips_identifiers():
    frame = pd.DataFrame(
        {"id": [1, 2, 3], "exit": [1, 2, 3], "n": [1, 2, 3], "arm": ["a", None, "b"]}
    )
    weighted = ts.describe(ts.RightCensored(frame, "exit", weights="n")).to_frame()
    repeated = ts.describe(
        ts.RightCensored(frame.loc[frame.index.repeat(frame.n)].drop(columns="n"), "exit")
    )
    pd.testing.assert_frame_equal(weighted, repeated.to_frame())
    assert weighted.All["arm: a", "percent"] == 25
    assert not weighted.index.get_level_values(0).str.startswith("id").any()
