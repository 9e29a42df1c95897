from functools import partial

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pytest import approx
from scipy import integrate, stats

import truncstats as ts
from tests import twins
from truncstats.errors import muted
from truncstats.referral.links import LINKS
from truncstats.simulation import (
    ReferralDesign,
    ThesisAftDesign,
    ThesisTransformationDesign,
    repeat,
)

FORMULA = "w1 + w2"


def design_and_response(sample):
    frame = sample.frame
    return np.column_stack([np.ones(len(frame)), frame.w1, frame.w2]), np.log(frame.exit.to_numpy())


def kaplan_meier_masses(values, event):
    data = np.full(values.size, -np.inf), values, event, np.ones(values.size), "right"
    return np.array(
        [twins.product_limit(*data, v - 1e-9)[0] - twins.product_limit(*data, v)[0] for v in values]
    )


def least_squares(design, response, weight):
    return np.linalg.lstsq(design * np.sqrt(weight)[:, None], response * np.sqrt(weight))[0]


def test_reference_values(referral_small):
    assert_allclose(
        ts.least_squares_aft(referral_small, FORMULA).params,
        [1.209214, 0.422363, -0.634140],
        atol=1e-6,
    )
    naive = ts.least_squares_aft(referral_small.ignore_truncation(), FORMULA)
    assert_allclose(naive.params, [1.102529, 0.525812, -0.646495], atol=1e-6)
    assert_allclose(
        ts.transformation_model(referral_small, FORMULA).params, [-1.081566, 1.615807], atol=1e-6
    )


def test_without_truncation_it_is_stute_and_without_censoring_ordinary_least_squares(
    referral_small,
):
    frame = referral_small.frame.assign(referral=0, limit=1e9)
    design, response = design_and_response(referral_small)
    fit = ts.least_squares_aft(ts.Referred(frame, "referral", "limit", "exit", "event"), FORMULA)
    masses = kaplan_meier_masses(response, frame.event.to_numpy(bool))
    assert_allclose(fit.params, least_squares(design, response, masses))
    stute = ts.least_squares_aft(referral_small.ignore_truncation(), FORMULA, "stute")
    assert_allclose(fit.to_frame(), stute.to_frame(), atol=1e-10)
    complete = ts.least_squares_aft(ts.Referred(frame, "referral", "limit", "exit"), FORMULA)
    assert_allclose(complete.params, least_squares(design, response, np.ones(200)))


@pytest.mark.parametrize(
    "estimator",
    [
        ts.least_squares_aft,
        partial(ts.least_squares_aft, method="ksv"),
        ts.transformation_model,
        partial(ts.transformation_model, model="po", horizon=3),
    ],
)
@pytest.mark.parametrize("referred", [True, False])
def test_analytic_errors_equal_the_infinitesimal_jackknife(referral_small, estimator, referred):
    sample = referral_small.subset(np.arange(200) < 60)
    with muted():
        fit = estimator(sample if referred else sample.ignore_truncation(), FORMULA)
    slopes = np.array([(fit._refit(1 + step) - fit.params) / 1e-4 for step in 1e-4 * np.eye(60)])
    assert_allclose(fit.std_errors, np.sqrt(np.sum(slopes**2, axis=0)), rtol=2e-3)


@pytest.mark.parametrize("method", ["buckley_james", "miller", "km"])
def test_the_censored_estimators_solve_their_own_equations(referral_small, method):
    sample = referral_small.ignore_truncation()
    with muted():
        beta = ts.least_squares_aft(sample, FORMULA, method, n_boot=0).params.to_numpy()
    (design, response), event = design_and_response(sample), sample.frame.event.to_numpy(bool)

    def residuals_and_masses(beta, close=True):
        residual = response - design @ beta
        return residual, kaplan_meier_masses(
            residual, event | (close & (residual == residual.max()))
        )

    residual, mass = residuals_and_masses(beta, close=method != "miller")
    if method == "miller":
        assert_allclose(beta, least_squares(design, response, mass), atol=0.01)
    elif method == "km":
        assert mass @ residual == approx(0, abs=1e-9)
        for step in 0.05 * np.vstack([np.eye(3)[1:], -np.eye(3)[1:]]):
            moved, moved_mass = residuals_and_masses(beta + step)
            assert moved_mass @ (moved - moved_mass @ moved) ** 2 > mass @ residual**2
    else:
        later = mass * (residual[None, :] > residual[:, None])
        mean = np.where(
            later.any(axis=1), later @ residual / np.maximum(later.sum(axis=1), 1e-300), residual
        )
        imputed = np.where(event, response, design @ beta + mean)
        assert_allclose(beta, least_squares(design, imputed, np.ones(200)), atol=2e-3)


def test_a_cycle_is_averaged_and_said(referral_small):
    with pytest.warns(ts.TruncstatsWarning, match="average of its"):
        fit = ts.least_squares_aft(referral_small.ignore_truncation(), FORMULA, "miller", n_boot=30)
    assert fit.std_errors.between(0.03, 0.3).all()
    with pytest.raises(ts.DataError, match="cannot allow for referral"):
        ts.least_squares_aft(referral_small, FORMULA, "miller")


def test_the_correction_removes_the_bias_of_referral():
    table = repeat(ReferralDesign(), 400, 200).table
    assert table.bias["Corrected", "Intercept"] == approx(-0.006, abs=0.025)
    assert table.bias["Naive", "Intercept"] == approx(-0.089, abs=0.02)
    assert_allclose(table.mean_std_error["Corrected"], table.sd["Corrected"], rtol=0.2)


def test_no_singular_fit_at_the_heaviest_truncation():
    design = ThesisAftDesign(truncated=0.85, censored=0.5)
    assert (
        repeat(design, 200, 500, {"fit": design.estimators["Corrected"]}).table.failures.max() == 0
    )


@pytest.mark.parametrize(("model", "error"), [("ph", stats.gumbel_l), ("po", stats.logistic)])
@pytest.mark.parametrize(("x", "y"), [(0.3, -1.2), (-2, 1), (0.5, 0.501)])
def test_pair_probabilities_equal_their_integrals(model, error, x, y):
    def integral(upper):
        return integrate.quad(lambda u: error.sf(u + x) * error.pdf(u + y), -40, upper)[0]

    assert LINKS[model].outlives(np.array(x), np.array(y)) == approx(integral(30), abs=1e-8)
    assert LINKS[model].outlives_early(np.array(x), np.array(y)) == approx(integral(0), abs=1e-8)


def test_on_censored_data_it_solves_cheng_wei_and_yings_equation(referral_small):
    sample = referral_small.ignore_truncation()
    frame, beta = sample.frame, ts.transformation_model(sample, FORMULA).params.to_numpy()
    x, event, w = frame.exit.to_numpy(), frame.event.to_numpy(bool), frame[["w1", "w2"]].to_numpy()
    g = np.array(
        [twins.product_limit(0 * x, x, ~event, np.ones(200), "right", t - 1e-9)[0] for t in x]
    )
    gaps = w[:, None] - w[None, :]
    terms = event * (x[:, None] >= x) / g**2 - 1 / (1 + np.exp(gaps @ beta))
    assert_allclose(np.einsum("ij,ijk->k", terms, gaps), 0, atol=1e-5)


def test_a_horizon_cures_the_bias_of_short_follow_up():
    generator = np.random.default_rng(0)
    w = generator.uniform(-1, 1, 1500)
    life, end = generator.exponential(np.exp(-1.5 * w)), generator.uniform(0.3, 0.6, 1500)
    frame = pd.DataFrame({"w": w, "exit": np.minimum(life, end), "event": life <= end})
    sample = ts.RightCensored(frame, "exit", "event")
    with pytest.warns(ts.TruncstatsWarning, match="with a horizon"):
        assert ts.transformation_model(sample, "w").params.w < 1.1
    fit = ts.transformation_model(sample, "w", horizon=0.45)
    assert_allclose(fit.params, [1.5, np.log(0.45)], atol=0.25)
    predicted = fit.predict_survival(pd.DataFrame({"w": [0, 0.5]}), [0.4])[0.4]
    assert_allclose(predicted, np.exp(-0.4 * np.exp([0, 0.75])), atol=0.05)


def test_the_transformation_model_needs_no_good_start():
    design = ThesisTransformationDesign()
    assert (
        repeat(design, 100, 30, {"fit": design.estimators["Corrected"]}).table.failures.max() == 0
    )


def test_predictions_follow_the_truth():
    fit = ts.least_squares_aft(ReferralDesign().draw(3000).sample, FORMULA)
    rows = pd.DataFrame({"w1": [0.5], "w2": [1]})
    assert fit.predict_time(rows).time[0] == approx(np.exp(0.85), rel=0.06)
    assert_allclose(
        fit.predict_survival(rows, np.exp(0.85 + np.array([-0.4, 0.4]))), [[0.75, 0.25]], atol=0.05
    )


def test_goodness_of_fit_holds_its_size_and_sees_a_wrong_model():
    with muted():
        fits = (
            ts.least_squares_aft(ReferralDesign().draw(200, seed).sample, FORMULA)
            for seed in range(40)
        )
        pvalues = np.array([fit.goodness_of_fit(59).pvalue for fit in fits])
    assert np.mean(pvalues <= 0.05) <= 0.05 + 3 * np.sqrt(0.0475 / 40)
    generator = np.random.default_rng(0)
    w = generator.integers(2, size=500)
    frame = pd.DataFrame({"w": w, "t": np.exp(2 * w + generator.normal(0, 0.1 + w))})
    assert (
        ts.least_squares_aft(ts.RightCensored(frame, "t"), "w").goodness_of_fit(99).pvalue <= 0.05
    )
