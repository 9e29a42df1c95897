import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from pytest import approx

import truncstats as ts
from tests.cases import tied_samples
from truncstats.errors import muted
from truncstats.referral.weights import Selection
from truncstats.simulation import ReferralDesign, cohorts


def direct_g(frame, weight, t1, t2, fewest=3):
    enters, by_limit = frame.referral.to_numpy() / t1, frame.limit.to_numpy() / t1
    leaves = np.minimum(by_limit, frame.exit.to_numpy() / t2 if t2 else np.inf)
    steps, product = (by_limit == leaves) | ~frame.event.to_numpy(bool), 1.0
    for position in np.unique(leaves[steps & (leaves < 1)]):
        at_risk = (enters <= position) & ((leaves > position) | ((leaves == position) & steps))
        leaving = at_risk & (leaves == position)
        if weight[at_risk].sum() >= fewest - 1e-4 and at_risk.sum() > leaving.sum():
            product *= 1 - weight[leaving].sum() / weight[at_risk].sum()
    return product


def test_reference_values(referral_small):
    found = ts.inverse_weights(referral_small).survival([1, 2, 1], [2, 3, 0])
    assert_allclose(found, [0.573294, 0.375674, 0.609466], atol=1e-6)


@given(tied_samples(), st.sampled_from([2, 4, 8]), st.sampled_from([0, 2, 4, 8]))
def test_the_merge_and_its_influence_equal_the_direct_product(sample, t1, t2):
    frame = sample.frame.assign(referral=lambda f: f.x + 1, limit=lambda f: f.x + 1 + f.entry)
    weight = frame.weight.to_numpy(float)
    with muted():
        selection = Selection.of(ts.Referred(frame, "referral", "limit", "exit", "event", "weight"))
    estimate, _, influence = selection.query(np.array([t1]), np.array([t2]), np.ones((1, 1)))
    assert estimate[0] == approx(direct_g(frame, weight, t1, t2))
    nudged = [direct_g(frame, weight + step, t1, t2) for step in 1e-7 * np.eye(weight.size)]
    assert_allclose(influence[:, 0], np.log(estimate[0] / np.array(nudged)) / 1e-7, atol=1e-4)
    assert_allclose(
        selection.referral_weights, [1 / direct_g(frame, weight, r, 0) for r in frame.referral]
    )


@given(tied_samples())
def test_without_truncation_the_merge_is_the_censoring_curve(sample):
    frame = sample.frame.assign(referral=0, limit=100, exit=lambda f: f.exit + 1)
    times, values = np.arange(13.0), np.arange(26.0).reshape(13, 2)
    with muted():
        referred = ts.Referred(frame, "referral", "limit", "exit", "event", "weight")
    polar, plain = (
        Selection.of(s).query(0 * times, times, values)
        for s in (referred, referred.ignore_truncation())
    )
    for one, other in zip(polar, plain, strict=True):
        assert_allclose(one, other, atol=1e-9)


def test_g_and_its_error_against_the_truth():
    # P(L > 1, C > 2) with L and C - L exponential, of means 2.5 and 3.
    truth = np.exp(-0.8) + 6 * np.exp(-2 / 3) * (np.exp(-1 / 15) - np.exp(-2 / 15))
    with muted():
        fits = [ts.inverse_weights(ReferralDesign().draw(1000, seed).sample) for seed in range(100)]
    estimates = np.array([fit.survival(1, 2) for fit in fits])
    assert estimates.mean() == approx(truth, abs=0.02)
    assert np.mean([fit.std_error(1, 2) for fit in fits]) == approx(estimates.std(), rel=0.25)


def test_the_weighted_curve_recovers_the_population_and_the_naive_one_does_not():
    cohort = ReferralDesign().draw(3000)
    median = pd.concat([cohort.sample.frame.life, cohort.unobserved.life]).median()
    assert ts.product_limit(cohort.sample).survival(median) == approx(0.5, abs=0.04)
    assert ts.product_limit(cohort.sample.ignore_truncation()).survival(median) < 0.45


def test_the_weighted_curve_without_truncation_is_kaplan_meier(channing):
    frame = channing.frame.assign(referral=0, limit=5000)
    weighted = ts.product_limit(ts.Referred(frame, "referral", "limit", "exit", "event"), given=900)
    plain, ages = ts.product_limit(channing.ignore_truncation(), given=900), [950, 1020, 1080]
    assert_allclose(weighted.survival(ages), plain.survival(ages))
    assert_allclose(weighted.std_error(ages), plain.std_error(ages), rtol=0.2)


def test_referred_samples_are_checked_and_refused_where_they_do_not_fit(referral_small):
    with pytest.raises(ts.DataError, match="'limit' is after 'referral'"):
        ts.Referred(referral_small.frame, "limit", "referral", "exit", "event")
    with pytest.raises(ts.DataError, match="ignore_truncation"):
        ts.cox(referral_small, "w1")


def test_hepatitis_like_is_what_its_generator_gives_and_is_flagged():
    sample = ts.datasets.load("hepatitis_like")
    pd.testing.assert_frame_equal(sample.frame, cohorts.hepatitis_like())
    margins = cohorts.hepatitis_like(1, 20_000)
    assert margins[["event", "hiv", "alcohol"]].mean().tolist() == approx(
        [0.16, 0.11, 0.30], abs=0.03
    )
    assert (len(sample), margins.referral.median()) == (387, approx(17, abs=0.5))
    with muted():
        summary = " ".join(ts.least_squares_aft(sample, "age + hiv + alcohol").summary().split())
    assert "(simulated)" in summary
    assert "stay biased" in summary
