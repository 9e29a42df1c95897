import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pytest import approx
from scipy.stats import norm

import truncstats as ts
from tests import twins
from tests.cases import left, repeated
from truncstats.errors import muted

BETA, GAMMA = np.array([1e-3, -0.5, 300]), 0.3


def simulate(n, seed):
    """The paper's design on the log scale, with three covariates of very different sizes."""
    generator, size = np.random.default_rng(seed), 3 * n
    frame = pd.DataFrame(
        {
            "a": generator.uniform(0, 1000, size),
            "b": generator.integers(2, size=size),
            "c": generator.normal(0, 1e-3, size),
        }
    )
    entry = generator.normal(-1, 1, size)
    life = frame @ BETA + GAMMA * entry + generator.normal(GAMMA, np.sqrt(1 - GAMMA**2), size)
    censoring = 1 + norm.ppf(generator.uniform(norm.cdf(entry - 1), 1))
    frame = frame.assign(
        entry=np.exp(entry), exit=np.exp(np.minimum(life, censoring)), event=life <= censoring
    )
    return ts.LeftTruncated(frame[entry < life].head(n), "entry", "exit", "event")


@pytest.fixture(scope="module")
def fit(channing):
    with muted():
        return ts.rank_aft(channing, "male")


def check_channing(fit):
    assert fit.converged
    assert fit.params["male"] == approx(-0.02955, abs=0.001)
    assert fit.params["truncation"] == approx(0.2576, abs=0.01)


@pytest.mark.filterwarnings("ignore:The Wald")
def test_channing_matches_the_paper(fit, channing):
    check_channing(fit)
    assert fit.std_errors["male"] == approx(0.0183, abs=0.001)
    assert fit.std_errors["truncation"] == approx(0.118, abs=0.01)
    independent = ts.rank_aft(channing, "male", dependent=False)
    assert independent.params.to_dict() == {"male": approx(-0.03561, abs=0.001)}


@pytest.mark.filterwarnings("ignore:The Wald figures mislead")
def test_the_false_roots_are_avoided(channing):
    check_channing(ts.rank_aft(channing, "male", start=(0, 0.9)))
    with pytest.warns(ts.TruncstatsWarning, match="gamma < 1"):
        check_channing(ts.rank_aft(channing, "male", start={"truncation": 1.5}))
    with pytest.warns(ts.TruncstatsWarning, match="the given start, the solver found no root"):
        check_channing(ts.rank_aft(channing, "male", start=(78, 0)))


@pytest.mark.filterwarnings("ignore:The Wald")
def test_no_runaway_fits_and_near_nominal_coverage():
    truth = np.append(BETA, GAMMA)
    fits = [ts.rank_aft(simulate(400, seed), "a + b + c") for seed in range(200)]
    errors = np.array([(fit.params - truth) / fit.std_errors for fit in fits])
    assert all(fit.converged for fit in fits)
    assert np.abs(errors).max() < 5
    # Three Monte Carlo standard errors.
    assert_allclose((np.abs(errors) < 1.96).mean(axis=0), 0.95, atol=3 * np.sqrt(0.0475 / 200))


def test_units_order_and_weights_do_not_matter(channing):
    frame = channing.frame.assign(weight=np.arange(462) % 3 + 1)
    weighted = ts.rank_aft(ts.LeftTruncated(frame, "entry", "exit", "event", "weight"), "male")
    other = repeated(frame).sample(frac=1, random_state=0)
    other = other.assign(entry=other.entry / 12, exit=other.exit / 12, male=other.male * 1e6)
    plain = ts.rank_aft(ts.LeftTruncated(other, "entry", "exit", "event"), "male")
    assert_allclose(plain.params * [1e6, 1], weighted.params, rtol=1e-6)
    assert_allclose(plain.std_errors * [1e6, 1], weighted.std_errors, rtol=1e-6)


@pytest.mark.filterwarnings("ignore:The Wald figures mislead")
def test_right_truncation_reports_effects_on_the_users_axis(channing, fit):
    frame = channing.frame.assign(time=lambda f: 1 / f.exit, limit=lambda f: 1 / f.entry)
    mirror = ts.rank_aft(ts.RightTruncated(frame, "time", "limit", "event", closed="right"), "male")
    assert_allclose(mirror.params * [-1, 1], fit.params, atol=2e-4)
    ages, rows = np.array([950.5, 1050.5]), frame.head(2)
    assert_allclose(
        1 - mirror.predict_survival(rows, 1 / ages).to_numpy(),
        fit.predict_survival(rows, ages),
        atol=0.01,
    )


def test_without_truncation_or_censoring_it_is_hodges_lehmann():
    generator = np.random.default_rng(0)
    first, second = generator.normal(0, 1, 21), generator.normal(2, 1, 31)
    frame = pd.DataFrame({"t": np.append(first, second), "x": np.repeat([0, 1], [21, 31])})
    fit = ts.rank_aft(ts.RightCensored(frame, "t"), "x", dependent=False, log=False)
    assert fit.params["x"] == approx(np.median(second[:, None] - first), abs=0.01)


def test_an_entry_of_zero_has_no_logarithm(channing):
    frame = channing.frame
    frame.loc[:9, "entry"] = 0
    sample = ts.LeftTruncated(frame, "entry", "exit", "event")
    with pytest.raises(ts.DataError, match=r"'entry' is zero.*log=False"):
        ts.rank_aft(sample, "male")
    frame.loc[:9, "entry"] = 1
    early = ts.rank_aft(ts.LeftTruncated(frame, "entry", "exit", "event"), "male", dependent=False)
    assert ts.rank_aft(sample, "male", dependent=False).params["male"] == early.params["male"]


def test_a_group_without_events_is_not_reported_as_a_root(channing):
    frame = channing.frame.assign(event=lambda f: f.event * (1 - f.male))
    with pytest.warns(ts.TruncstatsWarning, match="did not converge"):
        fit = ts.rank_aft(ts.LeftTruncated(frame, "entry", "exit", "event"), "male")
    assert not fit.converged
    assert fit.std_errors.isna().all()


@pytest.mark.parametrize(
    ("formula", "options", "message"),
    [("np.log(entry)", {}, "determined by the covariates"), ("1", {"dependent": False}, "needs a")],
)
def test_models_that_cannot_be_fitted_are_refused(channing, formula, options, message):
    with pytest.raises(ts.DataError, match=message):
        ts.rank_aft(channing, formula, **options)


def test_samples_that_cannot_be_fitted_are_refused(channing):
    with pytest.raises(ts.DataError, match="dependent=False"):
        ts.rank_aft(channing.ignore_truncation(), "male")
    with pytest.raises(ts.DataError, match="no events"):
        ts.rank_aft(left([(1, 2, 0), (2, 4, 0)], x=[0, 1]), "x")


def test_residual_curve_and_prediction_equal_the_direct_product(fit, channing):
    frame, (beta, gamma) = channing.frame, fit.params
    shift = (beta * frame.male + gamma * np.log(frame.entry)).to_numpy()
    residuals = np.log(frame.entry) - shift, np.log(frame.exit) - shift
    data = (*map(np.asarray, residuals), frame.event.to_numpy(bool), np.ones(462), "right")

    def direct(age, own_shift, start=1e-9):
        return twins.product_limit(*data, np.log(age) - own_shift, np.log(start) - own_shift)[0]

    assert fit.residual_curve().survival(np.log(1000.5) - shift[0]) == approx(
        direct(1000.5, shift[0])
    )
    assert fit.residual_curve(adjusted=True).survival(1000) == approx(direct(1000, shift.mean()))
    predicted = fit.predict_survival(frame.loc[[400, 3]], [950.5, 1050.5], given=[900.5, 910.5])
    assert predicted.index.tolist() == [400, 3]
    assert predicted.loc[3, 1050.5] == approx(direct(1050.5, shift[3], 910.5))


def test_residual_curve_recovers_the_error_distribution():
    with muted():
        curve = ts.rank_aft(simulate(20_000, 0), "a + b + c").residual_curve(min_at_risk=20)
    quartiles = norm.ppf([0.25, 0.5, 0.75], GAMMA, np.sqrt(1 - GAMMA**2))
    # The paper's Table 3 has an SD of 0.1 at n = 300, which is 0.012 here.
    assert_allclose(curve.cdf(quartiles), [0.25, 0.5, 0.75], atol=0.04)


def test_the_band_refits_the_model_and_is_wider_than_greenwoods():
    sample = simulate(300, 0)
    fit = ts.rank_aft(sample, "a + b + c")
    with muted():
        curve = fit.residual_curve(min_at_risk=5)
    shift = sample.frame[["a", "b", "c"]].assign(t=np.log(sample.frame.entry)) @ fit.params.values
    times = np.log(sample.frame[["entry", "exit"]]).sub(shift, axis=0).to_numpy().T
    data = (*times, sample.frame.event.to_numpy(), np.ones(300), "right")
    assert curve.std_error(GAMMA) > 1.5 * twins.product_limit(*data, GAMMA, min_at_risk=5)[1]
    lower, upper = curve.conf_int(GAMMA).iloc[0]
    assert lower < curve.survival(GAMMA) < upper
    with muted(), pytest.raises(ValueError, match="no band"):
        fit.residual_curve(n_boot=0).conf_int(0)


def test_at_zero_the_residual_curves_are_the_ordinary_ones(fit):
    curves = fit.residual_curve("sex", given=816, adjusted=True, at=[0, 0])
    assert_allclose(curves["male"].survival([900, 1020]), [0.8045311, 0.4543733], atol=1e-7)


def test_the_score_map_is_smallest_at_the_estimate(fit):
    table = fit.score_map(size=11).to_frame()
    nearest = table.loc[np.hypot(table["score of male"], table["score of truncation"]).idxmin()]
    assert_allclose(nearest[["male", "truncation"]], fit.params)


def test_the_shortcuts_for_large_samples_change_nothing(monkeypatch):
    sample = ts.simulation.AftDesign().draw(35_000).sample
    monkeypatch.setattr("truncstats.inference.parallel._ROWS_FOR_THREADS", 0)
    quick = ts.rank_aft(sample, "x")
    monkeypatch.undo()
    monkeypatch.setattr("truncstats.aft.solver._PILOT_ROWS", 10**9)
    plain = ts.rank_aft(sample, "x")
    assert (abs(quick.params - plain.params) < 0.01 * plain.std_errors).all()
    assert_allclose(quick.std_errors, plain.std_errors, rtol=0.001)
