import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import truncstats as ts
from tests.cases import repeated, tied_samples
from truncstats.copulas import moment_equations
from truncstats.copulas.moments import _break_ties
from truncstats.errors import muted


@pytest.mark.parametrize(
    ("family", "method", "expected"),
    [
        ("clayton", "chaieb", (0.6814108, 0.7420949, 0.5550019, 0.4860318)),
        ("clayton", "emura", (0.7325495, 0.7254669, 0.5445245, 0.4776967)),
        ("frank", "chaieb", (13.725995, 0.8059638, 0.5982061, 0.5242690)),
        ("frank", "emura", (13.636003, 0.8056854, 0.5980361, 0.5241338)),
    ],
)
def test_matches_r(frank_censored, family, method, expected):
    fit = ts.copula_moments(frank_censored, family, method)
    found = (
        fit.params.theta,
        fit.inclusion_probability,
        fit.survival(1.5),
        fit.truncation_curve.cdf(0.5),
    )
    assert found == approx(expected, abs=1e-6)


@pytest.mark.parametrize(
    ("method", "theta", "error"), [("chaieb", 0.823, 0.055), ("emura", 0.816, 0.046)]
)
def test_aids_is_near_the_published_values_which_rest_on_one_jitter(aids_293, method, theta, error):
    with pytest.warns(ts.TruncstatsWarning, match="ties were broken at random"):
        fit = ts.copula_moments(aids_293, "clayton", method)
    assert fit.params.theta == approx(theta, abs=error)
    assert fit.std_errors.theta == approx(error, rel=0.25)


def test_errors_are_the_leave_one_out_jackknife(frank_censored):
    sample = frank_censored.subset(np.arange(150) < 40)
    with muted():
        fit = ts.copula_moments(sample, "clayton")
        others = [
            ts.copula_moments(sample.subset(np.arange(40) != i), "clayton") for i in range(40)
        ]
    values = [(other.params.theta, other.survival(1.5)) for other in others]
    assert (fit.std_errors.theta, fit.curve.std_error(1.5)) == approx(
        np.sqrt(39 * np.var(values, axis=0))
    )


@given(tied_samples(whole_weights=True), st.booleans(), st.booleans(), st.sampled_from([-2.0, 0.7]))
def test_the_score_equals_the_sum_over_pairs(sample, frank, emura, parameter):
    data = _break_ties(sample._follow_up, 0)[0]
    x, z, n = data.entry, data.exit, data.entry.size
    deaths, expected, own, size = np.flatnonzero(data.event), 0.0, [], []

    def cross_ratio(count, g):
        return g * count / n / np.expm1(g * count / n) if frank else np.exp(-g)

    for j in deaths:
        at_risk = np.flatnonzero((x < z[j]) & (z >= z[j]))
        own.append(np.sum(x[at_risk] <= x[j]))
        size.append(at_risk.size)
        for i in at_risk:
            count = np.sum((x <= max(x[i], x[j])) & (z >= z[j]))
            k = cross_ratio(count, parameter)
            if emura and x[i] >= x[j]:
                slope = (
                    np.log(
                        cross_ratio(count, parameter + 1e-6) / cross_ratio(count, parameter - 1e-6)
                    )
                    / 2e-6
                )
                expected += slope * ((i == j) - k / (count - 1 + k))
            elif not emura and i != j:
                expected += (x[i] > x[j]) - 1 / (1 + k)
    unit = np.full(deaths.size, 1 / n)
    score = moment_equations._score(parameter, frank, emura, np.array(own), np.array(size), unit)
    assert score == approx(expected, abs=1e-6)


def test_weights_equal_repeated_rows_in_any_order(frank_censored):
    frame = frank_censored.frame.assign(weight=np.arange(150) % 2 + 1)
    with muted():
        weighted = ts.copula_moments(
            ts.LeftTruncated(frame, "entry", "exit", "event", "weight"), "frank"
        )
        plain = ts.copula_moments(
            ts.LeftTruncated(repeated(frame)[::-1], "entry", "exit", "event"), "frank"
        )
    assert weighted.to_frame().equals(plain.to_frame())
