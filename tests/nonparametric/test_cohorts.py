"""Curves and log-rank tests with sampling weights, strata and Fleming and Harrington's weights."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import truncstats as ts
from tests.cases import left
from tests.cohorts import IN_R, PEOPLE, ROWS, TIMES, cohort, jackknife_errors
from truncstats.errors import muted


def test_the_weighted_curve_agrees_with_r_and_counts_subjects():
    curve = ts.product_limit(cohort(sampling_weights="w"))
    assert_allclose([*curve.survival(TIMES), *curve.std_error(TIMES)], IN_R["curve weighted"])
    counts = ["time", "at_risk", "events"]
    assert_allclose(curve.to_frame()[counts], ts.product_limit(cohort()).to_frame()[counts])


@pytest.mark.parametrize(
    ("build", "options"),
    [
        (cohort, {}),
        (lambda frame, **o: cohort(frame, closed="both", **o), {"given": 1, "min_at_risk": 6}),
        (lambda f, **o: ts.RightTruncated(f.drop_duplicates("id"), "entry", "exit", **o), {}),
    ],
)
def test_weighted_errors_are_the_jackknifes(build, options):
    frame = ROWS[ROWS.id <= 40].eval("w = w * (1 + treated)")

    def curve(weight):
        with muted():
            return ts.product_limit(build(frame.assign(w=weight), sampling_weights="w"), **options)

    def estimates(weight):
        drawn = curve(weight)
        return np.append(drawn.survival(TIMES[:2]), drawn.restricted_mean(3).estimate)

    fast = np.append(
        curve(frame.w).std_error(TIMES[:2]), curve(frame.w).restricted_mean(3).std_error
    )
    assert_allclose(fast, jackknife_errors(estimates, frame), rtol=1e-6, atol=1e-9)


@pytest.mark.parametrize("rho", [0, 1])
def test_stratified_tests_agree_with_survdiff(rho):
    test = ts.logrank_test(cohort(PEOPLE).ignore_truncation(), "centre", "x", rho)
    table = test.to_frame()
    assert_allclose([test.statistic, *table.observed, *table.expected], IN_R[f"survdiff {rho}"])
    assert "stratified by x" in test.title


def test_with_entry_they_agree_with_the_score_tests_of_coxph():
    exact = ts.logrank_test(cohort(PEOPLE), "centre", strata="x")
    assert_allclose(exact.statistic, IN_R["score exact"])
    robust = ts.logrank_test(cohort(sampling_weights="w"), "centre", strata="x")
    assert_allclose(robust.statistic, IN_R["score robust"])


@pytest.mark.parametrize("weights", [None, "w"])
def test_rho_with_entry_against_a_slow_twin(weights):
    frame, variance = PEOPLE.assign(w=PEOPLE[weights] if weights else 1.0, score=0.0), 0
    for _, part in frame.groupby("centre"):
        survival = 1.0
        for time in np.unique(part.exit[part.event]):
            now = part[(part.entry < time) & (time <= part.exit)]
            fails, size = now.event & (now.exit == time), now.w.sum()
            hazard, share = now.w @ fails / size, now.w @ now.x / size
            frame.loc[now.index, "score"] += (
                survival**0.5 * now.w * (now.x - share) * (fails - hazard)
            )
            variance += (
                survival * share * (1 - share) * hazard * (1 - hazard) * size**2 / max(size - 1, 1)
            )
            survival *= 1 - hazard
    slow = frame.score.sum() ** 2 / (frame.score @ frame.score if weights else variance)
    test = ts.logrank_test(cohort(PEOPLE, sampling_weights=weights), "x", "centre", rho=0.5)
    assert test.statistic == pytest.approx(slow)


def test_rows_without_a_stratum_or_a_group_are_left_out():
    frame = PEOPLE.assign(x=PEOPLE.x.mask(PEOPLE.id < 9), c=PEOPLE.centre.mask(PEOPLE.id % 7 == 0))
    with pytest.warns(ts.TruncstatsWarning, match="is missing"):
        test = ts.logrank_test(cohort(frame), frame.x.to_numpy(), "c")
    assert test.statistic == pytest.approx(
        ts.logrank_test(cohort(frame.dropna()), "x", "c").statistic
    )


@pytest.mark.parametrize("weights", [None, "w"])
def test_what_cannot_be_tested_is_refused(weights):
    with pytest.raises(ts.DataError, match="strata that hold several groups"):
        ts.logrank_test(cohort(sampling_weights=weights), "x", strata="x")
    with pytest.raises(ValueError, match="rho must be"):
        ts.logrank_test(cohort(), "x", rho=-1)
    with pytest.raises(ts.DataError, match="collapses"):
        ts.logrank_test(left([(0, 1, 1), (2, 5, 1), (2, 6, 0)], x=[0, 0, 1]), "x", rho=1)
