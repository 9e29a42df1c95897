import numpy as np
import pandas as pd
import pytest
from hypothesis import assume, given
from numpy.testing import assert_allclose
from pytest import approx
from scipy.special import expit

import truncstats as ts
from tests.cases import arrays, left, tied_samples
from truncstats.errors import muted
from truncstats.hazards import additive_pairs
from truncstats.simulation import AdditiveDesign, repeat


def in_units_of(channing, months):
    frame = channing.frame.assign(entry=lambda f: f.entry / months, exit=lambda f: f.exit / months)
    return ts.LeftTruncated(frame, "entry", "exit", "event")


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"method": "conditional"}, (0.020476, 0.012250)),
        ({"method": "pairwise"}, (-0.038128, 0.019944)),
        ({}, (-0.007946, 0.011459)),
        ({"time_unit": 1}, (-0.028838, 0.016616)),
        ({"method": "gmm"}, (0.006075, 0.010489)),
    ],
)
def test_channing_per_year(channing, options, expected):
    with muted() as warnings:
        fit = ts.additive_hazards(in_units_of(channing, 12), "male", **options)
    assert (fit.params.male, fit.std_errors.male) == approx(expected, abs=1e-6)
    assert fit.entry_test().pvalue == approx(0.012, abs=5e-4)
    assert any("depend on the covariates" in w for w in warnings) == (fit.method != "conditional")


def test_the_default_is_the_same_in_days_months_and_years(channing):
    with muted():
        fits = {
            m: ts.additive_hazards(in_units_of(channing, m), "male") for m in (1 / 30.4375, 1, 12)
        }
    assert_allclose(
        [fit.params.male * 12 / months for months, fit in fits.items()], -0.007946, atol=1e-6
    )


@given(tied_samples())
def test_pair_sums_equal_the_double_loop(sample):
    entry, _, _, weight, _ = arrays(sample)
    z, beta, n = sample.frame[["x", "z"]].to_numpy(float), np.array([0.9, -0.4]), weight.sum()
    assume(n > 2)
    rho = (z[:, None] - z[None, :]) * (entry[:, None] - entry[None, :])[:, :, None]
    chance, pairs = expit(rho @ beta), n * (n - 1) / 2
    scores = -np.einsum("j,ij,ijk->ik", weight, chance, rho)
    slope = np.einsum("i,j,ij,ijk,ijl->kl", weight, weight, chance * (1 - chance), rho, rho) / 2
    found = additive_pairs.EntryPairs.of(sample._follow_up, z, 1.0, 0).at(beta)
    assert_allclose(found.value, weight @ scores / 2 / pairs, atol=1e-10)
    assert_allclose(found.slope, slope / pairs, atol=1e-10)
    assert_allclose(
        found.variance, (scores.T * weight) @ scores * n / (n - 1) / pairs**2, atol=1e-10
    )


def test_by_hand():
    # Rows 1 and 2 share (0, 2], where z varies by 1/2; rows 2 and 3 share (3, 5]. Both events have
    # z = 1 against a mean of 1/2. So beta = (1/2 + 1/2) / (2 * 2/4 + 2 * 2/4) = 1/2.
    with muted():
        fit = ts.additive_hazards(
            left([(0, 2, 1), (0, 5, 0), (3, 5, 1)], z=[1, 0, 1]), "z", "conditional"
        )
    assert fit.params.z == approx(0.5)
    assert_allclose(fit.baseline_hazard([1, 2, 3, 4, 5]), [-0.25, 0, 0, -0.25, 0], atol=1e-12)
    curves = fit.predict_survival(pd.DataFrame({"z": [0, 1]}), [1, 2, 4], given=[0, 2])
    assert_allclose(curves, [[1, 1, 1], [1, 1, np.exp(-0.75)]])


@pytest.mark.filterwarnings("ignore:The curve's drop at 89 rests")
def test_predictions_are_valid_curves_on_both_axes(channing, aids):
    for sample, name, values in [(channing, "male", [-30, 0, 30]), (aids, "age", [-300, 50, 300])]:
        fit = ts.additive_hazards(sample, name, "conditional")
        curves = fit.predict_survival(
            pd.DataFrame({name: values}), np.linspace(0, 1300, 4000)
        ).to_numpy()
        assert np.all((curves >= 0) & (curves <= 1))
        assert np.all(np.diff(curves) <= 1e-12)


def test_scenario_one_gains_what_the_paper_says():
    table = repeat(AdditiveDesign(), 200, 300).table.droplevel("parameter")
    # An SD from 300 runs is within 12% of its true value, at three standard errors.
    assert table.sd[["Combined", "Conditional"]].tolist() == approx([0.30, 0.39], rel=0.12)
    assert_allclose(table.coverage, 0.95, atol=3 * np.sqrt(0.0475 / 300))


def test_pairwise_needs_no_follow_up_and_takes_discrete_entries():
    frame = AdditiveDesign(entry="discrete").draw(4000).sample.frame.assign(event=0)
    fit = ts.additive_hazards(ts.LeftTruncated(frame, "entry", "entry", "event"), "z", "pairwise")
    assert fit.params.z == approx(1, abs=3 * fit.std_errors.z)
    assert fit.std_errors.z == approx(0.51 * np.sqrt(200 / 4000), rel=0.15)
    with pytest.raises(ts.DataError, match="pairwise"):
        ts.additive_hazards(fit.sample, "z")


def test_a_subset_of_pairs_is_announced_and_its_errors_hold(monkeypatch):
    for name, value in {"ALL_PAIRS_UP_TO": 100, "_PAIRS": 0, "_FEWEST_PARTNERS": 15}.items():
        monkeypatch.setattr(additive_pairs, name, value)
    design = AdditiveDesign(entry="exponential")
    with pytest.warns(ts.TruncstatsWarning, match="not every pair"):
        ts.additive_hazards(design.draw(400).sample, "z", "pairwise")
    row = repeat(design, 400, 300, {"subset": design.estimators["Pairwise"]}).table.iloc[0]
    assert row.mean_std_error == approx(row.sd, rel=0.12)


def test_the_entry_distribution_and_the_additivity_check_recover_the_truth():
    with muted():
        fit = ts.additive_hazards(AdditiveDesign(entry="beta(1, 1)").draw(5000).sample, "z")
    assert_allclose(fit.truncation_curve.cdf([0.5, 1, 1.5]), [0.25, 0.5, 0.75], atol=0.04)
    table = fit.additivity_check().to_frame()
    assert np.abs(table.observed - table.predicted).max() < 0.08
