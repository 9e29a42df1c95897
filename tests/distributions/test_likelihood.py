import numpy as np
import pytest
from numpy.testing import assert_allclose
from pytest import approx
from scipy import stats

import truncstats as ts
from tests.distributions import twin
from truncstats.distributions import laws
from truncstats.distributions.families import FAMILIES, families_for
from truncstats.distributions.likelihood import truncated_likelihood
from truncstats.distributions.referred import Joint
from truncstats.errors import muted

# R flexsurv 2.3.2. Channing: male, its error and the log-likelihood; then z1, z2 and the same.
FLEXSURV = {
    "weibull": (-0.039535, 0.019981, -1083.522043, -0.583577, 0.283451, -191.375359),
    "gompertz": (0.354839, 0.171556, -1083.310712, 0.762198, -0.371713, -191.769251),
    "lognormal": (-0.054243, 0.023905, -1086.477152, -0.591152, 0.291524, -193.768978),
    "loglogistic": (-0.048905, 0.023481, -1086.377008, -0.598791, 0.289465, -195.223998),
    "gengamma": (-0.038764, 0.019904, -1083.486589, -0.592298, 0.285364, -191.281774),
    "spline": (0.345952, 0.171770, -1082.117185, 0.753172, -0.365967, -191.272462),
}
UNITS = pytest.mark.parametrize("unit", [1, 1e-4, 86_400])
CASES = [
    (design, name)
    for design in ["left", "censored", "right", "left-censored", "referred"]
    for name in families_for(design == "referred")
]


def fit_in(unit, sample, formula, name):
    """The fit with every time multiplied by ``unit``, and its log-likelihood in the old unit."""
    frame, roles = sample.frame, sample.columns
    for role in roles.keys() - {"event"}:
        frame[roles[role]] = frame[roles[role]] * float(unit)
    fit = ts.parametric(type(sample)(frame, **roles), formula, name)
    densities = sample.n_events + len(sample) * ("referral" in roles)
    return fit, fit.loglik + densities * np.log(unit)


@UNITS
@pytest.mark.parametrize("name", FLEXSURV)
def test_left_truncation_equals_flexsurv(channing, small, name, unit):
    fit, loglik = fit_in(unit, channing, "male", name)
    other, its_loglik = fit_in(unit, *small["left"], name)
    ours = [fit.params.male, fit.std_errors.male, loglik, *other.params[["z1", "z2"]], its_loglik]
    assert_allclose(ours, FLEXSURV[name], atol=2e-6, rtol=0)


@UNITS
@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("weibull", [-0.422819, 0.159347, -32.664937]),
        ("lognormal", [-0.515201, 0.202843, -31.856855]),
    ],
)
def test_right_truncation_equals_flexsurv(small, name, expected, unit):
    fit, loglik = fit_in(unit, *small["right"], name)
    assert_allclose([*fit.params[["z1", "z2"]], loglik], expected, atol=1e-6, rtol=0)


@UNITS
@pytest.mark.parametrize(
    ("data", "name", "beta", "sigma", "shapes", "expected"),
    [
        (
            "hepatitis",
            "lognormal",
            [3.552879, -0.009376, -0.299459, -0.115836],
            0.1410,
            [13.740, 4.445],
            -948.9948,
        ),
        (
            "hepatitis",
            "weibull",
            [3.530548, -0.008515, -0.260923, -0.116113],
            0.0791,
            [13.402, 4.277],
            -951.0427,
        ),
        ("small", "lognormal", [1.209176, 0.596346, -0.668491], 0.4914, [0.990, 0.976], -382.9153),
    ],
)
def test_referral_equals_a_plain_implementation(
    small, data, name, beta, sigma, shapes, expected, unit
):
    hepatitis = ts.datasets.load("hepatitis_like"), "age + hiv + alcohol"
    fit, loglik = fit_in(unit, *(small["referred"] if data == "small" else hepatitis), name)
    assert_allclose(fit.params[:-3] - np.log(unit) * np.eye(len(beta))[0], beta, atol=5e-6, rtol=0)
    assert (fit.params.sigma, loglik) == approx((sigma, expected), abs=1e-4)
    assert_allclose(fit.params[-2:], shapes, atol=5e-4)
    if (data, name) == ("hepatitis", "lognormal"):
        assert_allclose(fit.std_errors[:4], [0.05187, 0.00130, 0.03699, 0.02811], atol=1e-5)


@pytest.mark.parametrize(("design", "name"), CASES)
def test_the_reported_parameters_give_the_twin_the_same_likelihood(small, design, name):
    with muted():
        fit = ts.parametric(*small[design], name)
    assert fit.converged
    assert twin.loglik(name, fit.params, fit.sample) == approx(fit.loglik, abs=2e-5)
    assert fit.aic == approx(2 * len(fit.params) - 2 * fit.loglik)


@pytest.mark.parametrize(("design", "name"), CASES)
def test_the_derivatives_equal_differences(small, design, name):
    sample, formula = small[design]
    with muted():
        solution = ts.parametric(
            sample.subset(np.arange(len(sample)) < 60), formula, name
        )._solution
    model, data, theta = solution.model, solution.data, 0.9 * solution.theta
    likelihood = (
        Joint(model, 0.2).likelihood(data) if data.referred else truncated_likelihood(model, data)
    )
    point = likelihood.at(theta)
    for k, step in enumerate(1e-5 * np.eye(theta.size)):
        up, down = likelihood.at(theta + step), likelihood.at(theta - step)
        assert point.gradient[k] == approx((up.loglik - down.loglik) / 2e-5, rel=1e-5, abs=1e-5)
        assert_allclose(
            point.information[k], (down.gradient - up.gradient) / 2e-5, rtol=1e-5, atol=1e-5
        )
        moved = (model.to_user(theta + step)[0] - model.to_user(theta - step)[0]) / 2e-5
        assert_allclose(model.to_user(theta)[1][:, k], moved, rtol=1e-6, atol=1e-8)


@pytest.mark.parametrize("q", [-4, -1, -0.19, 0.02, 0.21, 1, 2.5, 8])
def test_the_log_gamma_law_equals_the_incomplete_gamma_function(q):
    w = np.linspace(-12, 12, 49) / max(abs(q), 1)
    w = w[q * w < 4]
    gamma, point = stats.gamma(q**-2), np.exp(q * w) / q**2
    upper, lower = (gamma.logsf(point), gamma.logcdf(point))[:: int(np.sign(q))]
    assert_allclose(laws.log_gamma("survival", w, q).value, upper, rtol=1e-7, atol=1e-10)
    assert_allclose(laws.log_gamma("cdf", w, q).value, lower, rtol=1e-7, atol=1e-10)


@pytest.mark.parametrize("kind", ["density", "survival", "cdf"])
def test_it_holds_the_normal_and_the_extreme_value_law_far_into_the_tails(kind):
    for q, law, w in [
        (0, laws.normal, np.linspace(-60, 60)),
        (1, laws.extreme_value, np.linspace(-60, 6)),
    ]:
        assert_allclose(laws.log_gamma(kind, w, q)[:3], law(kind, w, 0)[:3], rtol=1e-6, atol=1e-9)


def test_a_spline_without_knots_is_the_weibull_model(channing):
    weibull, spline = ts.parametric(channing, "male"), ts.parametric(channing, "male", "spline", 0)
    assert spline.loglik == approx(weibull.loglik)
    assert spline.params.male == approx(-weibull.params.male / weibull.params.sigma)


def test_a_narrow_referral_fraction_gets_a_finer_rule():
    frame = ts.simulation.cohorts.hepatitis_like(n=150)
    life = np.where(frame.event, frame.exit, np.maximum(frame.referral / 0.6, frame.exit))
    frame["referral"] = life * np.random.default_rng(0).beta(1200, 800, 150)
    with muted():
        sample = ts.Referred(frame, "referral", "limit", "exit", "event", invalid="drop")
        fit = ts.parametric(sample, "age", "lognormal")
    assert fit.params["referral a"] > 300
    assert twin.loglik("lognormal", fit.params, sample) == approx(fit.loglik, abs=1e-4)


@pytest.mark.parametrize(
    ("design", "name"), [*(("left", name) for name in FAMILIES), ("referred", "lognormal")]
)
def test_the_bootstrap_agrees_with_the_formula(small, design, name):
    fit = ts.parametric(*small[design], name)
    effects = small[design][1].split(" + ")
    assert_allclose(ts.bootstrap(fit, 40).std_errors[effects], fit.std_errors[effects], rtol=0.4)
