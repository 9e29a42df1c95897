"""Cutting follow-up into bands, and what that serves."""

from functools import partial
from itertools import product

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import truncstats as ts
from tests.cases import left, tied_samples
from tests.cohorts import PEOPLE, ROWS, cohort, competing, split_at
from tests.estimators import ALL, contract_frame, sample_for
from tests.r_cohorts import from_r
from tests.test_contract import numbers
from truncstats.errors import muted


def by_band(sample, row):
    table = ts.describe(sample, by="band").to_frame()
    return table.xs(row, level="characteristic").iloc[0, 1:].tolist()


def test_veteran_agrees_with_r():
    sample = ts.RightCensored(from_r("veteran"), "time", "status")
    with pytest.warns(ts.TruncstatsWarning, match=r"formula='karno:band' to sample.split\(\[30"):
        ts.cox(sample, "karno").proportional_hazards_test()
    bands = sample.split([90, 180])
    assert (len(bands), bands.n_subjects, bands.truncated) == (225, 137, False)
    assert by_band(bands, "Events") == [73, 30, 25]
    assert by_band(bands, "Person-time") == [8105, 3581, 4977]
    expected = [[-0.048915, 0.006183], [0.008066, 0.012723], [-0.009025, 0.014239]]
    periods = {"band": ["up to 90", "90 to 180", "over 180"]}
    for formula in ("karno:band", "karno * band", "band * karno"):
        effect = ts.cox(bands, formula).effect("karno", [1], 0, periods)
        assert_allclose(effect.to_frame().iloc[:, :2], expected, atol=1e-6)


def test_a_case_worked_by_hand():
    sample = left([(1, 5, 1), (2, 4, 1), (4, 9, 0)], z=[7, 8, 9])
    bands = sample.split([4, 2])
    assert bands.times.iloc[:, :3].to_numpy().tolist() == [
        *([1, 2, 0], [2, 4, 0], [4, 5, 1]),
        *([2, 4, 1], [4, 9, 0]),
    ]
    frame = bands.frame
    assert frame.index.tolist() == [0, 0, 0, 1, 2]
    assert frame.band.tolist() == ["up to 2", "2 to 4", "over 4", "2 to 4", "over 4"]
    assert frame.groupby("band", observed=True).event.sum().tolist() == [0, 1, 1]
    assert frame.z.tolist() == [7, 7, 7, 8, 9]
    since = sample.split([2], since_entry=True, name="since")
    assert since.times.exit.tolist() == [3, 5, 4, 6, 9]
    assert len(sample) == 3


@settings(max_examples=40)
@given(tied_samples(), st.lists(st.integers(0, 20), min_size=1, max_size=4), st.booleans())
def test_each_moment_at_risk_is_in_one_row_of_the_right_band(sample, halves, since_entry):
    cuts = np.unique(halves) / 2
    bands, whole = sample.split(cuts, since_entry), sample._follow_up
    pieces, grid = bands._follow_up, np.arange(0, 11, 0.25)
    assert_allclose(pieces.at_risk(grid), whole.at_risk(grid))
    assert (bands.n_subjects, bands.n_events) == pytest.approx((sample.n_subjects, sample.n_events))
    for row, label in enumerate(bands.frame.band):
        ends = [float(word) for word in label.split() if word[0].isdigit()]
        low, high = ([-np.inf] * label.startswith("up") + ends + [np.inf])[:2]
        at_risk = pieces.grid[pieces.first_rank[row] : pieces.exit_rank[row] + 1]
        clock = at_risk - since_entry * bands.frame.entry.iloc[row]
        assert np.all(((clock > low) | (since_entry & (clock == 0))) & (clock <= high))


@pytest.mark.parametrize(
    "case", [case for case in ALL if case.design in ("left", "competing", "censored")], ids=str
)
def test_splitting_changes_no_result_that_ignores_the_band(case):
    sample = sample_for(case.design, contract_frame())
    bands = sample.split([0.7, 1.25, 2, 99]).split([0.3, 0.55], True, "since")
    assert_allclose(numbers(case.on(bands)), numbers(case.on(sample)), rtol=1e-6, atol=1e-9)


@pytest.mark.parametrize(
    "build",
    [
        lambda: cohort(sampling_weights="w"),
        lambda: cohort(closed="both").delay_entry(0.3),
        lambda: competing(ROWS).ignore_truncation(),
        lambda: cohort(PEOPLE).from_entry(),
        lambda: cohort(PEOPLE.assign(entry=PEOPLE.entry // 1, exit=PEOPLE.exit // 1), rounded=True),
        lambda: ts.LeftTruncated(
            PEOPLE.drop(columns="id").eval("length = exit - entry").eval("n = centre"),
            *("entry", None, "event", "n"),
            follow_up="length",
        ),
    ],
)
@pytest.mark.parametrize("since_entry", [False, True])
def test_every_kind_of_sample_keeps_its_fit(build, since_entry):
    with muted():
        bands = (sample := build()).split([1, 3], since_entry)
        for run in (
            lambda s: ts.cox(s, "x + z", robust=True),
            lambda s: ts.cumulative_incidence(s, by="x"),
            lambda s: ts.describe(s, columns=["z"]),
        ):
            assert_allclose(numbers(run(bands)), numbers(run(sample)), rtol=1e-9)
    assert bands.excluded.reason.equals(sample.excluded.reason)


def test_the_entry_stays_the_subjects_own_covariate():
    sample = cohort(PEOPLE)
    assert_allclose(*(ts.cox(s, "entry + x").params for s in (sample, sample.split([2, 3]))))


def test_two_time_scales_are_those_of_the_hazard_since_entry():
    sample = cohort(PEOPLE)
    expected = ts.hazard_since_entry(sample, "x", [0.5, 2]).to_frame()
    fit = ts.cox(sample.split([3]).split([0.5, 2], True, "since"), "since + x")
    assert_allclose(fit.effect("since", reference="over 2").to_frame(), expected[:2], rtol=1e-6)


@pytest.mark.parametrize("formula", ["x:band", "C(x):band", "band:C(x)", "x * band"])
@pytest.mark.parametrize(
    "model", [ts.cox, lambda *given: ts.additive_hazards(*given, "conditional")]
)
def test_an_effect_by_period_is_that_of_columns_made_by_hand(formula, model):
    rows = split_at(PEOPLE, [3]).eval("early = x * (exit <= 3)").eval("late = x * (exit > 3)")
    fit = model(cohort(PEOPLE).split([3]), formula)
    effect = fit.effect("x", at={"band": ["up to 3", "over 3"]})
    assert_allclose(effect.to_frame(), model(cohort(rows), "early + late").to_frame(), rtol=1e-6)
    assert "At band = over 3, compared with x = 0, x = 1 " in fit.interpretation


def test_a_band_of_the_axis_has_no_effect_of_its_own():
    bands = cohort(PEOPLE).split([3])
    with pytest.raises(ts.DataError, match="band of the time axis itself"):
        ts.cox(bands, "band")
    with pytest.warns(ts.TruncstatsWarning, match="band of the time axis itself"):
        assert ts.cox(bands, "x + band").params.index.tolist() == ["x"]


def test_a_prediction_follows_the_periods():
    fit = ts.cox(cohort(PEOPLE).split([3]), "x:band")
    early, late = np.exp(fit.params)
    by_3, by_5 = fit.baseline_hazard([3, 5])
    expected = np.exp([-early * by_3, -early * by_3 - late * (by_5 - by_3)])
    assert_allclose(fit.predict_survival(pd.DataFrame({"x": [1]}), [3, 5]).iloc[0], expected)
    held = pd.DataFrame({"x": [1], "band": "over 3"})
    assert_allclose(fit.predict_survival(held, [5], given=3).iloc[0], expected[1] / expected[0])
    with pytest.warns(ts.TruncstatsWarning, match="outside that period"):
        fit.predict_survival(held, [5])


def test_rates_by_an_exposure_that_changes():
    table = ts.describe(cohort(), by="treated", columns=[]).to_frame()
    groups = ROWS.eval("time = exit - entry").groupby("treated")
    assert_allclose(table.loc["Person-time"].iloc[0, 1:], groups.time.sum())
    assert_allclose(table.loc["Subjects"].iloc[0], [180, *groups.id.nunique()])
    rates = table.loc["Events per 1,000 units of person-time (95% CI)"].loc["rate"]
    assert_allclose(rates[1:], 1000 * groups.event.sum() / groups.time.sum())


def test_naive_person_time_counts_each_subject_from_zero_once():
    frame = pd.DataFrame({"id": [1, 1, 1, 2], "entry": [1, 2, 3, 1], "exit": [2, 3, 4, 5]})
    naive = cohort(frame.assign(event=[0, 0, 1, 1])).ignore_truncation()
    assert ts.describe(naive).to_frame().loc["Person-time"].iloc[0, 0] == 9


def test_a_cohort_followed_to_the_end_has_a_median_follow_up():
    table = ts.describe(left([(1, 2, 1), (1, 4, 1), (2, 9, 1)]))
    assert table.to_frame().loc["Median follow-up"].iloc[0, 0] == 3
    assert "that of the times observed" in table.interpretation


@pytest.mark.parametrize("formula", ["x + x:np.log(exit)", ["x", "exit"], "x + event"])
@pytest.mark.parametrize("model", [ts.cox, ts.parametric, ts.rank_aft, ts.hazard_since_entry])
def test_the_outcome_is_refused_as_a_covariate(model, formula):
    with pytest.raises(ts.DataError, match=r"it is the outcome.*sample\.split"):
        model(cohort(PEOPLE), formula)


def test_the_advice_for_trace_finds_no_drift():
    sample = ts.RightCensored(frame := from_r("TRACE").eval("dead = status > 0"), "time", "dead")
    with pytest.raises(ts.DataError, match="split"):
        ts.cox(sample, "sex + sex:np.log(time)")
    assert (
        ts.cox(sample.split([frame.time[frame.dead].median()]), "sex * band").pvalues.iloc[1] > 0.05
    )


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"cuts": []}, "1 to 199 times"),
        ({"cuts": ["3"]}, "as numbers"),
        ({"cuts": [np.nan]}, "missing"),
        ({"cuts": [-1], "since_entry": True}, "before entry"),
        ({"cuts": [3], "name": "x"}, "column 'x' already"),
    ],
)
def test_bad_cuts_are_explained(arguments, message):
    with pytest.raises(ValueError, match=message):
        cohort().split(**arguments)


def test_designs_and_cuts_that_cannot_be_honoured_are_refused(aids):
    with pytest.raises(ts.DataError, match="right-truncated sample cannot be split"):
        aids.split([10])
    with pytest.raises(ts.DataError, match="whole units"):
        left([(60, 65, 1), (61, 70, 0)], rounded=True).split([62.5])


@pytest.mark.parametrize("since_entry", [False, True])
@pytest.mark.parametrize("rounded", [False, True])
def test_splitting_before_or_after_counting_from_entry_changes_nothing(rounded, since_entry):
    frame = PEOPLE.assign(entry=PEOPLE.entry // 1, exit=PEOPLE.exit // 1) if rounded else PEOPLE
    with muted():
        sample = cohort(frame, rounded=rounded)
        orders = [
            sample.split([1, 3], since_entry).from_entry(),
            sample.from_entry().split([1, 3], since_entry),
        ]
        for bands, run in product(orders, [partial(ts.cox, formula="x + z"), ts.product_limit]):
            assert bands.rounded == rounded
            assert_allclose(numbers(run(bands)), numbers(run(sample.from_entry())), rtol=1e-9)


def test_rates_by_band_allow_for_times_in_whole_years():
    """The hazard is 0.1 throughout. Counting whole years would put the rate about 12% too low."""
    random = np.random.default_rng(0)
    entry, life, end = random.uniform(60, 70, 60_000), *random.exponential([[10], [7]], (2, 60_000))
    frame = pd.DataFrame({"entry": entry // 1, "exit": (entry + np.minimum(life, end)) // 1})
    with muted():
        sample = ts.LeftTruncated(frame.assign(e=life < end), "entry", "exit", "e", rounded=True)
    for bands in (sample.split([65, 70]), sample.from_entry().split([2, 5])):
        table = ts.describe(bands, by="band", columns=[]).to_frame()
        assert_allclose(table.xs("rate", level=1).iloc[0], 100, rtol=0.04)
