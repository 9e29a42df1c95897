import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from pytest import approx

import truncstats as ts
from tests import twins
from tests.cases import arrays, left, repeated, tied_samples
from truncstats.hazards.cox_likelihood import PartialLikelihood


def extended(channing, **options):
    frame = channing.frame.eval("late = entry / 100").eval("third = entry % 3")
    frame = frame.assign(fraction=0.5 + frame.third / 3, whole=1 + frame.third, id=range(462))
    return ts.LeftTruncated(frame, "entry", "exit", "event", **options)


def test_channing_matches_r(channing):
    efron, breslow = ts.cox(channing, "male"), ts.cox(channing, "male", ties="breslow")
    assert (efron.params.male, efron.std_errors.male) == approx((0.31625777, 0.17313371), abs=1e-7)
    assert (breslow.params.male, breslow.std_errors.male) == approx(
        (0.31578883, 0.17314058), abs=1e-7
    )
    assert efron.loglik == approx(-801.28095, abs=1e-5)
    assert efron.concordance == approx(0.52761891, abs=1e-8)
    assert efron.proportional_hazards_test().statistic == approx(2.188399, abs=1e-6)
    assert efron.schoenfeld_residuals().male.sum() == approx(0, abs=1e-5)


def test_strata_robust_errors_and_prediction_match_r(channing):
    fit = ts.cox(extended(channing), "male + late", strata="third")
    assert_allclose(fit.params, [0.366705765, -0.403267537], atol=1e-6)
    assert_allclose(fit.std_errors, [0.175444126, 0.216610021], atol=1e-6)
    robust = ts.cox(extended(channing), "male + late", strata="third", robust=True)
    assert_allclose(robust.std_errors, [0.168457849, 0.205931477], atol=1e-6)
    statistics = fit.proportional_hazards_test().to_frame().statistic
    assert_allclose(statistics, [2.065895147, 0.000748860, 2.071294750], atol=1e-5)
    profile = pd.DataFrame({"male": [1], "late": [9], "third": [1]})
    with pytest.warns(ts.TruncstatsWarning, match="third = 1: Fewer than 10 subjects"):
        predicted = fit.predict_survival(profile, [900, 1000])
    assert_allclose(predicted, [[0.679447214, 0.329961135]], atol=1e-6)


def test_sampling_weights_match_r(channing):
    with pytest.warns(ts.TruncstatsWarning, match="not whole numbers"):
        fit = ts.cox(extended(channing, weights="fraction"), "male", cluster="id")
    assert (fit.params.male, fit.std_errors.male) == approx((0.313340370, 0.186928987), abs=1e-6)


def test_whole_weights_equal_repeated_rows_under_efron(channing):
    weighted = extended(channing, weights="whole")
    plain = ts.LeftTruncated(repeated(weighted.frame, "whole"), "entry", "exit", "event")
    assert_allclose(
        *(ts.cox(s, "male", robust=True).to_frame() for s in (weighted, plain)), rtol=1e-7
    )


def test_the_baseline_hazard_respects_entry():
    sample = left([(0, 2, 1), (0, 5, 0), (3, 6, 0)])
    assert ts.cox(sample, "1").baseline_hazard([1, 2]).tolist() == [0, 1 / 2]
    assert ts.cox(sample.ignore_truncation(), "1").baseline_hazard(2) == approx(1 / 3)


def test_a_stratum_without_events_is_flagged_and_predictions_keep_their_order():
    sample = left([(1, 4, 1), (2, 5, 0), (3, 6, 0)], stratum=list("ABA"))
    with pytest.warns(ts.TruncstatsWarning, match="'B' have no events"):
        fit = ts.cox(sample, "1", strata="stratum")
    assert "Strata: 2" in fit.summary()
    assert_allclose(fit.predict_survival(sample.frame, [4])[4], [np.exp(-0.5), 1, np.exp(-0.5)])


def test_separation_gets_a_warning(channing):
    frame = channing.frame.assign(event=lambda f: f.event * (1 - f.male))
    with pytest.warns(ts.TruncstatsWarning, match="separated by 'male'"):
        fit = ts.cox(ts.LeftTruncated(frame, "entry", "exit", "event"), "male + entry")
    assert not fit.converged
    assert fit.std_errors.isna().tolist() == [True, False]


def test_right_truncation_is_the_reverse_time_model(aids):
    mirrored = aids.frame.eval("a = 200 - limit").eval("b = 200 - incubation")
    forward = ts.cox(ts.LeftTruncated(mirrored, "a", "b", closed="both"), "age")
    backward = ts.cox(aids, "age")
    assert_allclose(backward.to_frame(), forward.to_frame())
    assert "reverse-time hazard" in backward.summary()
    rows = aids.frame.head(2)
    cdf = 1 - backward.predict_survival(rows, [24], given=60).to_numpy()
    assert_allclose(cdf, forward.predict_survival(rows, [175.5], given=139.5))


@given(tied_samples(), st.booleans(), st.sampled_from([0.4, 25]))
def test_the_sweep_equals_the_direct_likelihood(sample, efron, size):
    entry, exit, event, weight, closed = arrays(sample)
    covariates = sample.frame[["x", "z"]].to_numpy(float)
    likelihood = PartialLikelihood.of(sample._follow_up, covariates, efron, None)
    z, beta = (covariates - likelihood.centre) / likelihood.spread, size * np.array([1, -0.3])
    loglik, score, information, risk = 0, 0, 0, weight * np.exp(z @ beta)
    for time in np.unique(exit[event]):
        dying = event & (exit == time)
        terms = int(dying.sum() if np.any(weight % 1) else weight[dying].sum()) if efron else 1
        loglik, score = loglik + weight[dying] @ z[dying] @ beta, score + weight[dying] @ z[dying]
        for term in range(terms):
            shares = risk * (twins.at_risk(entry, exit, time, closed) - dying * term / terms)
            mean, each = shares @ z / shares.sum(), weight[dying].sum() / terms
            loglik, score = loglik - each * np.log(shares.sum()), score - each * mean
            information = information + each * ((z - mean).T * shares) @ (z - mean) / shares.sum()
    if np.ptp(z @ beta) < 45:  # compensated sums span about twenty powers of ten
        found = likelihood.evaluate(beta)
        assert found.loglik == approx(loglik, abs=1e-7)
        assert_allclose(found.score, score, atol=1e-7)
        assert_allclose(found.information, information, atol=1e-7)
