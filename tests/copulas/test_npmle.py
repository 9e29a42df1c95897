from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from pytest import approx

import truncstats as ts
from tests.cases import arrays, repeated, tied_samples
from tests.copulas import twin
from tests.copulas.test_families import CASES, build
from truncstats.copulas import npmle
from truncstats.copulas.copula import FORMS
from truncstats.copulas.grid import Grid
from truncstats.copulas.maximise import Point
from truncstats.errors import muted

# Theta, its standard error and the deviance, from a direct O(n^2) implementation.
AIDS_293 = {
    "Clayton, semi-survival": (0.7632, 0.0329, 19.025),
    "Clayton, regular": (1.5198, 0.1725, 8.503),
    "Clayton, survival": (1.6439, 0.2302, 5.181),
    "Frank": (55.72, 42.76, 10.831),
    "Plackett": (0.1889, 0.0495, 8.077),
    "Normal": (-0.5157, 0.0831, 14.288),
    "t, 10 df": (-0.5197, 0.0758, 9.502),
    "t, 5 df": (-0.5063, 0.0732, 3.901),
    "Gumbel, regular": (1.4585, 0.1363, 7.819),
    "Gumbel, survival": (1.3393, 0.1203, 6.298),
}


def simulate(n, seed, censoring=4.0, family="frank", tau=0.25):
    """The paper's exponential margins; censoring 4 hides about 30% of the events."""
    draws = ts.sample_copula(family, 2 * n, tau=tau, seed=seed)
    frame = pd.DataFrame({"entry": -np.log1p(-draws.x) / 1.5, "life": -np.log1p(-draws.y) / 0.5})
    frame = frame.query("entry < life").head(n)
    end = frame.entry + np.random.default_rng([seed, 1]).exponential(censoring, n)
    frame = frame.assign(exit=np.minimum(frame.life, end), event=frame.life <= end)
    return ts.LeftTruncated(frame, "entry", "exit", "event")


@pytest.fixture(scope="module")
def selection(aids_293):
    with muted():
        return ts.select_copula(aids_293)


@pytest.mark.parametrize("label", AIDS_293)
def test_the_aids_table(selection, label):
    theta, error, deviance = AIDS_293[label]
    row = selection.table.loc[label]
    assert (row.theta, row.std_error) == approx((theta, error), rel=2e-4, abs=1e-4)
    assert row.deviance == approx(deviance, abs=1e-3)


def test_the_two_parameter_rows_of_the_aids_table(selection, aids_293):
    regular, survival = selection.fits["BB1, regular"], selection.fits["BB1, survival"]
    assert (*regular.params, regular.deviance) == approx((1.263, 1.284, 9.641), abs=1e-3)
    # The cap leaves two nearby maxima. The direct implementation stops at the lower, with
    # (1.345, 1.234) and deviance 7.864; the paper has (1.344, 1.235) and 7.928.
    assert tuple(survival.params) == approx((1.344, 1.235), abs=0.015)
    assert survival.deviance == approx(7.928, abs=0.02)
    frame, point = aids_293.frame, survival._point
    mirrored = -frame.limit.to_numpy(), -frame.incubation.to_numpy()
    data = (*mirrored, np.ones(293, bool), np.ones(293), "both")
    steps = point.grid.entries, point.grid.exits, point.entry_jumps, point.exit_jumps
    direct = twin.loglik(data, "bb1", "regular", tuple(survival.params), *steps)
    assert 2 * (direct + 2219.9636) > 7.864 + 0.04


@pytest.mark.filterwarnings("ignore:The Wald")
def test_the_paper_selects_clayton(selection):
    best = selection.best
    assert (best.family, best.form, len(selection.table)) == ("clayton", "semi-survival", 12)
    assert best.tau == approx(0.134, abs=1e-3)
    assert_allclose(best.conf_int(kind="wald").iloc[0], [0.701, 0.831], atol=1e-3)
    assert_allclose(
        selection.fits["Gumbel, regular"].conf_int(kind="wald").iloc[0], [1.257, 1.821], atol=2e-3
    )
    logliks = [selection.independence, selection.fits["Frank"], selection.fits["Plackett"]]
    assert [f.loglik for f in logliks] == approx([-2219.9636, -2214.5483, -2215.9251], abs=1e-4)


def test_the_shipped_aids_data(aids):
    assert ts.copula_npmle(aids, "independence").loglik == approx(-2237.7200, abs=1e-4)
    clayton, frank, plackett = (ts.copula_npmle(aids, f) for f in ["clayton", "frank", "plackett"])
    assert (clayton.params.theta, clayton.std_errors.theta) == approx((0.7706, 0.0349), abs=1e-4)
    assert (plackett.params.theta, plackett.std_errors.theta) == approx((0.1773, 0.0474), abs=1e-4)
    assert frank.params.theta == approx(60.76, abs=0.01)
    deviances = [fit.deviance for fit in (clayton, frank, plackett)]
    assert deviances == approx([17.718, 9.923, 7.170], abs=1e-3)


def test_channing_with_censoring(channing):
    # The reference leaves out the four residents who have no follow-up.
    fit = ts.copula_npmle(channing.subset(channing.frame.eval("exit > entry")), "frank")
    theta, error = fit.params.theta, fit.std_errors.theta
    assert (np.log(theta), error / theta, fit.deviance) == approx((1.291, 0.775, 2.076), abs=1e-3)
    assert ts.select_copula(channing, candidates=["frank"]).best.family == "independence"


@settings(max_examples=60)
@given(tied_samples(), st.sampled_from([c for c in CASES if c[1] != 0.8]), st.sampled_from(FORMS))
def test_likelihood_and_its_derivatives_equal_the_double_loop(sample, case, form):
    (family, theta, df), grid = case, Grid.of(sample._follow_up)
    (a, b), (copula, working) = grid.shape, build(*case, form)
    assume(min(a, b) > 1)
    h, jumps = (
        np.append(1, np.linspace(0.5, 0.2, a - 1)),
        np.append(np.linspace(0.2, 0.6, b - 1), 1),
    )
    point = Point(grid, copula, working, h, jumps)
    direct = twin.loglik(
        arrays(sample), family, form, theta, grid.entries, grid.exits, h, jumps, df
    )
    assert point.loglik == approx(direct, rel=1e-4)

    def shifted(move):
        entry, exit = point.log_jump_changes(move)
        theta = working + move[a + b : a + b + working.size]
        return replace(
            point, entry_jumps=h * (1 + entry), exit_jumps=jumps * (1 + exit), working=theta
        )

    free = np.setdiff1d(np.arange(a + b + working.size), [a - 1, a])
    direction = np.zeros(a + b + 2)
    direction[free] = np.random.default_rng(0).normal(size=free.size)
    gradient, upper = point.derivatives()
    above, below = shifted(1e-6 * direction), shifted(-1e-6 * direction)
    assert gradient @ direction == approx((above.loglik - below.loglik) / 2e-6, rel=1e-4, abs=1e-5)
    change = (below.derivatives()[0] - above.derivatives()[0]) / 2e-6
    assert_allclose(
        ((np.triu(upper) + np.triu(upper, 1).T) @ direction)[free],
        change[free],
        rtol=1e-3,
        atol=1e-2,
    )


def test_a_wald_pvalue_far_from_the_summarys_warns_when_it_is_read(aids):
    fit = ts.copula_npmle(aids, "frank")
    assert (fit.summary_kind, fit.notes) == ("profile", ())
    assert fit.to_frame(kind="profile")["pvalue"].iloc[0] == approx(0.0016, abs=1e-4)
    with pytest.warns(ts.TruncstatsWarning, match="Wald test gives p = 2.8e-07, but"):
        assert fit.pvalues.iloc[0] < 1e-6


@pytest.mark.filterwarnings("ignore:The Wald")
def test_censored_fits_are_nearly_unbiased_and_cover():
    runs, truth = 120, {"tau": 0.25, "theta": np.exp(2.372), "median": 2 * np.log(2)}
    with muted():
        fits = [ts.copula_npmle(simulate(200, seed), "frank") for seed in range(runs)]
    assert np.mean([1 - fit.sample.n_events / 200 for fit in fits]) == approx(0.3, abs=0.02)
    assert np.mean([fit.tau for fit in fits]) == approx(truth["tau"], abs=0.025)
    assert np.mean([fit.survival(truth["median"]) for fit in fits]) == approx(0.5, abs=0.025)
    for limits, value in [
        (pd.concat([fit.conf_int(kind="wald") for fit in fits]), truth["theta"]),
        (pd.concat([fit.curve.conf_int(truth["median"]) for fit in fits]), 0.5),
    ]:
        covered = (limits.lower < value) & (value < limits.upper)
        assert covered.mean() == approx(0.95, abs=3 * np.sqrt(0.0475 / runs))


def test_inclusion_probability_and_the_entry_curve_recover_the_truth():
    # Independent exponentials with rates 1.5 and 0.5 have P(X < Y) = 0.75.
    fit = ts.copula_npmle(simulate(1000, 0, tau=0), "independence")
    assert fit.inclusion_probability == approx(0.75, abs=0.06)
    limits = fit.truncation_curve.conf_int(np.log(2) / 1.5, level=0.999).iloc[0]
    assert limits.lower < 0.5 < limits.upper


def test_weights_equal_repeated_rows_and_reversal_swaps_the_forms(aids):
    frame = aids.frame.assign(weight=np.arange(295) % 2 + 1)
    weighted = ts.copula_npmle(
        ts.RightTruncated(frame, "incubation", "limit", None, "weight"), "clayton", "regular"
    )
    as_left = ts.LeftTruncated(repeated(frame), "incubation", "limit", closed="both")
    plain = ts.copula_npmle(as_left, "clayton", "regular")
    assert_allclose(weighted.to_frame(), plain.to_frame(), rtol=1e-4)
    assert_allclose(weighted.curve.to_frame(), plain.truncation_curve.to_frame(), atol=1e-5)
    assert_allclose(weighted.density([10, 30], [40]), plain.density([10, 30], [40]), rtol=1e-4)


def test_a_boundary_estimate_is_flagged(aids):
    with pytest.warns(ts.TruncstatsWarning, match="on the boundary"):
        fit = ts.copula_npmle(aids, "gumbel", "semi-survival")
    assert (fit.params.theta, fit.deviance) == approx((1, 0), abs=1e-6)
    assert np.isnan(fit.std_errors.theta)


def test_fixed_dependence_traces_the_profile_likelihood(aids):
    fit = ts.copula_npmle(aids, "frank")
    assert ts.copula_npmle(aids, "frank", tau=0).loglik == approx(-2237.7200, abs=1e-4)
    assert ts.copula_npmle(aids, "frank", theta=60.76).deviance == approx(9.923, abs=1e-3)
    assert fit.at_tau(0.2).cdf(48) < fit.cdf(48) < fit.at_tau(0.5).cdf(48)
    for end in fit.profile().conf_int():
        assert fit.deviance - fit.at_tau(end).deviance == approx(3.84, abs=0.1)


def test_one_failing_candidate_does_not_sink_the_table(aids, monkeypatch):
    maximise = npmle.maximise

    def fail_on_frank(start, **options):
        if start.copula.family.name == "frank":
            raise np.linalg.LinAlgError("singular")
        return maximise(start, **options)

    monkeypatch.setattr(npmle, "maximise", fail_on_frank)
    with muted() as notes:
        selection = ts.select_copula(aids)
    assert notes[0].startswith("Frank could not be fitted")
    assert selection.table.status["Frank"] == "failed"
    assert selection.best.family == "clayton"


def test_a_large_grid_is_refused_until_it_is_binned():
    sample = simulate(5000, 0)
    with pytest.raises(ts.DataError, match="bins="):
        ts.copula_npmle(sample, "frank", bins=9000)
    with pytest.warns(ts.TruncstatsWarning, match="grouped into 200 bins"):
        fit = ts.copula_npmle(sample, "frank")
    assert fit.tau == approx(0.25, abs=0.045)  # three standard errors


def test_bins_finer_than_the_data_change_nothing(channing):
    with muted():
        binned = ts.copula_npmle(channing, "frank", bins=5000)
    assert binned.loglik == approx(ts.copula_npmle(channing, "frank").loglik)


def test_the_bootstrap_agrees_with_the_information(aids):
    fit = ts.copula_npmle(aids, "normal")
    with muted():
        assert ts.bootstrap(fit, 100).std_errors.theta == approx(fit.std_errors.theta, rel=0.35)
