from dataclasses import astuple

import numpy as np
import pandas as pd
import pytest
from hypothesis import assume, given
from numpy.testing import assert_allclose
from pytest import approx
from scipy.interpolate import BSpline

import truncstats as ts
from tests import twins
from tests.cases import arrays, tied_samples
from truncstats.errors import muted
from truncstats.hazards import rank_search
from truncstats.simulation import SingleIndexDesign, cohorts, repeat

FORMULA = "z1 + z2 + z3"


def simulate(n, seed, additive=False, tilt=0.0):
    """Ratios (1, 1/2), with entry that depends on b only if tilted."""
    generator, size = np.random.default_rng(seed), 8 * n
    a, b = generator.random((2, size))
    hazard = 0.3 + 4 * a + 2 * b if additive else np.exp(3 * a + 1.5 * b - 2)
    life, entry = (
        generator.exponential(1 / hazard),
        generator.uniform(0, 2, size) * np.exp(tilt * b),
    )
    end = entry + generator.uniform(0, 6, size)
    frame = pd.DataFrame(
        {"a": a, "b": b, "entry": entry, "exit": np.minimum(life, end), "event": life <= end}
    )
    return ts.LeftTruncated(frame[entry < life].head(n), "entry", "exit", "event")


@given(tied_samples())
def test_the_smoothed_sweep_equals_the_sum_over_pairs(sample):
    entry, exit, event, weight, closed = arrays(sample)
    pairs = twins.ordered_pairs(entry, exit, event, closed) * np.outer(weight, weight)
    assume(pairs.any())
    z, direction, sigma = (
        np.ascontiguousarray(sample.frame[["x", "z"]], float),
        np.array([0.9, -0.5]),
        0.4,
    )
    spline = BSpline.basis_element(np.arange(-2, 3), extrapolate=False)

    def direct(beta):
        index = z @ beta / np.linalg.norm(beta)
        shares = np.nan_to_num(
            spline((index / (1 + np.abs(index) / 8) / sigma)[:, None] - np.arange(-25, 25))
        )
        return np.sum(pairs * (shares @ (np.cumsum(shares, axis=1) - shares / 2).T)) / pairs.sum()

    value, gradient = rank_search.smoothed(
        direction, sigma, z, weight.astype(float), astuple(sample._follow_up.timeline())
    )
    assert value == approx(direct(direction), abs=1e-10)
    slopes = [
        (direct(direction + step) - direct(direction - step)) / 2e-6 for step in 1e-6 * np.eye(2)
    ]
    assert_allclose(gradient, slopes, atol=1e-7)


def test_it_comes_close_to_the_best_of_all_directions():
    sample = simulate(200, 0)
    ordered, z = (
        twins.ordered_pairs(*arrays(sample)[:3], "right"),
        sample.frame[["a", "b"]].to_numpy(),
    )
    differences = (z[:, None] - z[None, :])[ordered]
    angles = np.linspace(0, 2 * np.pi, 3000)
    best = np.mean(differences @ [np.cos(angles), np.sin(angles)] > 0, axis=0).max()
    fit = ts.partial_rank(sample, "a + b", n_boot=0)
    assert fit.concordance == approx(np.mean(differences @ fit.index > 0))
    assert fit.concordance > best - 5e-4


@pytest.mark.parametrize("sign", [1, -1])
def test_it_finds_the_ratios_where_cox_does_not_also_with_a_protective_first_covariate(sign):
    frame = SingleIndexDesign(model="M3").draw(3000).sample.frame.eval(f"z1 = {sign} * z1")
    sample = ts.LeftTruncated(frame, "entry", "exit", "event")
    fit, cox = ts.partial_rank(sample, FORMULA, n_boot=0), ts.cox(sample, FORMULA).params
    assert_allclose(fit.params, [1, sign, sign], atol=0.2)
    assert_allclose(fit.index, np.array([sign, 1, 1]) / np.sqrt(3), atol=0.1)
    assert np.abs(cox / cox.z1 - [1, sign, sign]).max() > 0.5


def test_the_special_cases_and_reverse_time():
    sample = simulate(3000, 1)
    frame = sample.frame.eval("time = 100 - exit").eval("limit = 100 - entry")
    reverse = ts.partial_rank(
        ts.RightTruncated(frame, "time", "limit", "event", closed="right"), "a + b", 0
    )
    assert_allclose(reverse.index, ts.partial_rank(sample, "a + b", 0).index)
    complete = frame.assign(
        life=np.random.default_rng(0).exponential(np.exp(-3 * frame.a - 1.5 * frame.b))
    )
    complete = complete.assign(
        seen=complete.life < 0.3, until=complete.life.clip(upper=0.3), start=frame.entry / 20
    )
    for special in [
        ts.RightCensored(complete, "life"),
        ts.RightCensored(complete, "until", "seen"),
        ts.LeftTruncated(complete.query("start < life"), "start", "life"),
    ]:
        assert ts.partial_rank(special, "a + b", 0).params.b == approx(0.5, abs=0.12)
    assert ts.partial_rank(sample, "a + b", 0, entry_only=True).params.b == approx(0.5, abs=0.15)


def test_the_weighted_bootstrap_matches_the_spread_and_covers():
    estimators = {"fit": lambda sample: ts.partial_rank(sample, FORMULA, 60, n_jobs=1)}
    table = repeat(SingleIndexDesign(model="M1", truncated=0.5), 200, 100, estimators).table
    # At n = 200 the paper's own bootstrap errors are 1.2 to 1.6 times the spread (Table 4).
    assert (table.mean_std_error / table.sd).between(0.8, 1.6).all()
    assert_allclose(table.coverage, 0.95, atol=3 * np.sqrt(0.0475 / 100))


def test_both_kinds_of_interval_and_any_number_of_threads():
    one, two = (ts.partial_rank(simulate(300, 0), "a + b", 200, n_jobs=jobs) for jobs in (1, 2))
    assert one.to_frame().equals(two.to_frame())
    assert_allclose(one.conf_int(kind="quantile"), one.conf_int(), atol=0.1)


@pytest.mark.parametrize("against", ["cox", "additive", "entry"])
def test_hausman_tests_hold_their_size(against):
    with muted():
        samples = (simulate(300, seed, against == "additive") for seed in range(60))
        pvalues = np.array([ts.hausman_test(s, "a + b", against, 59).pvalue for s in samples])
    assert np.mean(pvalues <= 0.05) <= 0.05 + 3 * np.sqrt(0.0475 / 60)
    assert 0.35 < pvalues.mean() < 0.7


def test_hausman_tests_have_power():
    assert ts.hausman_test(simulate(2000, 0, tilt=-1.5), "a + b", "entry", 99).pvalue <= 0.05
    with muted():
        assert (
            ts.hausman_test(SingleIndexDesign().draw(2000).sample, FORMULA, "cox", 99).pvalue
            <= 0.05
        )


def test_what_cannot_be_estimated_is_said():
    sample = simulate(400, 0)
    frame = sample.frame.assign(noise=np.random.default_rng(0).random(400))
    sample = ts.LeftTruncated(frame, "entry", "exit", "event")
    with pytest.raises(ts.DataError, match="at least two covariates"):
        ts.partial_rank(sample, "a")
    with pytest.warns(ts.TruncstatsWarning, match="too weak to divide by"):
        ts.partial_rank(sample, "noise + a", 100)
    with pytest.warns(ts.TruncstatsWarning, match="Every covariate is discrete"):
        ts.partial_rank(sample, "I(a > 0.5) + I(b > 0.5)", 0)


def test_hrs_like_is_what_its_generator_gives_and_carries_its_truth():
    sample, info = ts.datasets.load("hrs_like"), ts.datasets.info("hrs_like")
    pd.testing.assert_frame_equal(sample.frame, cohorts.hrs_like())
    assert sample.frame.sex.value_counts().to_dict() == {"female": 4724, "male": 4323}
    assert info.simulated
    fit = ts.partial_rank(sample.subset(sample.frame.sex == "male"), list(info.covariates), 60)
    assert "simulated" in fit.summary()
    assert np.all(np.abs(fit.params - pd.Series(info.truth["male"])) <= 3 * fit.std_errors)


def test_the_pilot_for_large_samples_changes_nothing(monkeypatch):
    sample = simulate(3000, 0)
    plain = ts.partial_rank(sample, "a + b", n_boot=20)
    monkeypatch.setattr("truncstats.hazards.rank_objective._PILOT_EVENTS", 200)
    quick = ts.partial_rank(sample, "a + b", n_boot=0)
    assert abs(quick.params["b"] - plain.params["b"]) < 0.2 * plain.std_errors["b"]
