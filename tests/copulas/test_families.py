import numpy as np
import pytest
from numpy.testing import assert_allclose
from pytest import approx
from scipy import stats

import truncstats as ts
from tests.copulas import twin
from truncstats.copulas.copula import FORMS, Copula

CASES = [
    ("clayton", 0.8, None),
    ("clayton", 2.5, None),
    ("frank", 30, None),
    ("frank", 0.02, None),
    ("plackett", 0.2, None),
    ("plackett", 6, None),
    ("normal", -0.5, None),
    ("t", 0.4, 5),
    ("gumbel", 1.7, None),
    ("bb1", (1.6, 1.3), None),
]
AT_INDEPENDENCE = [
    ("clayton", 1, None),
    ("clayton", 1 + 1e-7, None),
    ("frank", 1, None),
    ("frank", 1.00009, None),
    ("plackett", 1, None),
    ("bb1", (1.00002, 1.4), None),
]
U, V = np.array([0.15, 0.5, 0.9]), np.array([0.3, 0.45, 0.97])


def build(family, theta, df, form="semi-survival"):
    copula = Copula.named(family, form, df)
    return copula, copula.given(theta, None)


@pytest.mark.parametrize(("family", "theta", "df"), CASES)
def test_density_is_the_textbook_one_and_integrates_to_one(family, theta, df):
    copula, working = build(family, theta, df)
    expected = twin.density(family, theta, U[:, None], V[None, :], df)
    assert_allclose(copula.cells(U, V, working)[:, :, 0], expected, rtol=1e-4)
    z = np.linspace(-6, 6, 500)
    u, du = stats.norm.cdf(z), stats.norm.pdf(z) * (z[1] - z[0])
    assert du @ copula.cells(u, u, working, cap=False)[:, :, 0] @ du == approx(1, abs=1e-4)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(
    ("family", "theta", "df"), [*CASES, *AT_INDEPENDENCE, ("clayton", 0.6, None)]
)
def test_gradient_matches_finite_differences(family, theta, df, form):
    copula, working = build(family, theta, df, form)
    step, cells = 1e-6, copula.cells(U, V, working)
    for position, move in enumerate(step * np.eye(2 + working.size), start=1):
        above, below = (
            copula.cells(U * np.exp(-s * move[0]), V * np.exp(-s * move[1]), working + s * move[2:])
            for s in (1, -1)
        )
        slope = (above - below)[:, :, 0] / (2 * step)
        assert_allclose(cells[:, :, 0] * cells[:, :, position], slope, rtol=1e-5, atol=1e-7)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(("family", "theta", "df"), CASES)
def test_tau_matches_the_sampler(family, theta, df, form):
    copula, working = build(family, theta, df, form)
    draws = ts.sample_copula(family, 5000, form, df, theta=theta)
    # The standard error of tau is at most 2 / (3 sqrt(n)) = 0.0094.
    assert stats.kendalltau(draws.x, draws.y).statistic == approx(copula.tau(working), abs=0.03)
    assert stats.kstest(draws.y, "uniform").pvalue > 1e-3
    assert copula.at_tau(copula.tau(working), working) == approx(working, abs=1e-6)


@pytest.mark.parametrize("form", FORMS)
def test_each_form_is_sampled_with_its_own_tail(form):
    draws = ts.sample_copula("clayton", 20_000, form, theta=4)
    u, v = draws.x, 1 - draws.y
    first, second = 1 - u if form == "survival" else u, 1 - v if form == "regular" else v
    assert np.mean((first < 0.1) & (second < 0.1)) == approx(
        twin.cdf("clayton", 4, 0.1, 0.1), abs=0.006
    )


def test_taus_of_the_paper():
    assert Copula.named("frank").at_tau(0.25) == approx(2.38, abs=0.01)
    assert Copula.named("frank").at_tau(-0.5) == approx(-5.746, abs=0.015)
    assert Copula.named("plackett").tau(np.log([0.189])) == approx(0.356, abs=0.002)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"family": "t", "theta": 0.1}, "degrees of freedom"),
        ({"family": "frank", "theta": 2, "df": 4}, "belongs to the t"),
        ({"family": "gumbel", "theta": 0.5}, "theta from 1 to 12"),
        ({"family": "gumbel", "tau": 0.3}, "covers tau from"),
        ({"family": "bb1", "tau": -0.3}, "two parameters"),
    ],
)
def test_impossible_parameters_are_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        ts.sample_copula(n=5, **arguments)
