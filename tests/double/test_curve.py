import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pytest import approx

import truncstats as ts
from tests.double import twin
from tests.double.twin import double
from truncstats.double import curve as curve_module
from truncstats.samples.doubly import DoublyTruncated
from truncstats.simulation import DoubleDesign


def test_the_simulated_reference(double_small):
    found = ts.product_limit(double_small).cdf([0.5, 1, 1.5])
    assert found == approx([0.102867, 0.323140, 0.549691], abs=1e-6)


def test_childhood_cancer(reference_data):
    curve = ts.product_limit(double(pd.read_csv(reference_data / "child_cancer.csv")))
    assert curve.cdf([394, 2060, 4890]) == approx([0.112904, 0.503971, 0.915368], abs=1e-6)


def test_aids_rests_on_its_longest_time_and_says_so_first():
    with pytest.warns(ts.TruncstatsWarning, match=r"89 months \(row 149\), carries 20%"):
        curve = ts.product_limit(ts.datasets.load("aids_double"))
    assert curve.cdf([12, 24, 48]) == approx([0.0302194, 0.0990128, 0.3002214], abs=1e-7)
    assert curve.interpretation.startswith("This curve is fragile")


@pytest.mark.parametrize("lowers", [[0, 0.5, 10, 10.5], [0, 0.5, 1.5, 10.5]])
def test_a_curve_that_does_not_exist_is_refused_with_its_remedy(lowers):
    sample = double(list(zip([1, 2, 11, 12], lowers, [3, 3.5, 13, 13.5], strict=True)))
    with pytest.raises(ts.DataError, match=r"2 rows \(2, 3\).*largest_component\(\)") as error:
        ts.product_limit(sample)
    assert error.value.args[0].remedy.change == {"largest_component": True}
    assert ts.product_limit(sample.largest_component()).cdf(1) == approx(0.5)


def test_the_coronary_data_have_no_curve_but_their_largest_component_has(reference_data):
    sample = double(pd.read_csv(reference_data / "coronary.csv"))
    with pytest.raises(ts.DataError, match=r"12 sets of rows.*largest set has 917 rows"):
        ts.product_limit(sample)
    curve = ts.product_limit(sample.largest_component())
    # The likelihood equations hold, on data where the fixed-point iteration crawls.
    frame = curve.sample.frame
    mass = (curve.survival(frame.time - 1e-6) - curve.survival(frame.time)) / frame.groupby(
        "time"
    ).time.transform("size").to_numpy()
    inside = twin.holds(frame)
    assert_allclose(mass * ((1 / (inside @ mass)) @ inside), 1, rtol=1e-8)


def test_it_is_the_fixed_point_and_so_is_the_chance_of_being_seen(tied):
    curve, time = ts.product_limit(double(tied, "weight")), tied.time.to_numpy()
    mass, chance = twin.masses(tied, tied.weight.to_numpy(float))
    assert_allclose(curve.cdf(time), (time <= time[:, None]) @ mass, rtol=1e-9)
    assert_allclose(curve.chance_seen(time), chance, rtol=1e-9)
    assert curve.inclusion_probability == approx(mass @ chance)
    assert curve.at_risk(0.5) == tied.query("lower <= 0.5 <= time").weight.sum()


def test_windows_that_hide_nothing_give_the_empirical_curve_with_binomial_errors():
    curve = ts.product_limit(double([(time, 0, 101) for time in range(1, 101)]))
    shares = np.array([0.1, 0.5, 0.8])
    assert curve.cdf(100 * shares) == approx(shares)
    # Three standard errors of a standard deviation from 500 draws.
    binomial = np.sqrt(shares * (1 - shares) / 100)
    assert curve.std_error(100 * shares) == approx(binomial, rel=3 / np.sqrt(1000))
    # The log odds at one half have a variance of 4 / n.
    lower, upper = curve.conf_int([0, 50, 100]).to_numpy().T
    assert (lower[0], upper[0], lower[1] + upper[1]) == approx((1, 1, 1))
    assert np.log(upper[1] / lower[1]) == approx(1.96 * 0.2, rel=3 / np.sqrt(1000))
    assert np.isnan([lower[2], upper[2], curve.std_error(100)]).all()
    assert curve.chance_seen([-1, 0, 50, 101, 102]) == approx([0, 1, 1, 1, 0])


@pytest.mark.filterwarnings("ignore:One subject")
def test_one_open_side_gives_the_product_limit_curves(tied):
    frame = tied[np.isfinite(tied.upper - tied.lower)]
    pairs = [
        ((None, "upper"), ts.RightTruncated(frame, "time", "upper")),
        (("lower", None), ts.LeftTruncated(frame, "lower", "time", closed="both")),
    ]
    for bounds, one_sided in pairs:
        found = ts.product_limit(DoublyTruncated(frame, "time", *bounds))
        expected = ts.product_limit(one_sided)
        assert_allclose(found.survival(frame.time), expected.survival(frame.time), atol=1e-9)


@pytest.mark.filterwarnings("ignore:One subject")
@pytest.mark.parametrize("side", [1, -1])
def test_masses_that_span_eighteen_orders_of_magnitude(side):
    # Two are at risk at each time, so the product-limit curve halves sixty times.
    rows = [(side * t, *sorted([side * (t - 1.5), side * np.inf])) for t in range(61)]
    mass = ts.product_limit(double(rows))._masses.mass[::side]
    assert_allclose(mass[:60], 0.5 ** np.arange(1, 61), rtol=1e-7)


def test_groups_and_conditions(tied):
    sample = double(tied, "weight")
    whole, later = ts.product_limit(sample), ts.product_limit(sample, given=0.3)
    assert later.survival([0.2, 0.3, 0.9]) == approx(
        [1, 1, whole.survival(0.9) / whole.survival(0.3)]
    )
    assert later.std_error(0.3) == 0 < later.std_error(0.9)
    own = ts.product_limit(sample.subset(tied.x == 1))
    assert ts.product_limit(sample, by="x")[1].survival(0.7) == own.survival(0.7)
    with pytest.raises(ts.DataError, match="No time is later"):
        ts.product_limit(sample, given=tied.time.max())
    with pytest.raises(ValueError, match="min_at_risk"):
        ts.product_limit(sample, min_at_risk=3)


def test_a_group_without_a_curve_has_a_remedy_too():
    frame = double([(1, 0, 9), (2, 0, 9), (3, 2.5, 9), (2.7, 0, 9)]).frame.assign(g=list("aaab"))
    sample = double(frame)
    assert sample.largest_component() is sample
    with pytest.raises(ts.DataError, match=r"1 row \(2\).*largest_component.*same by="):
        ts.product_limit(sample, by="g")
    assert ts.product_limit(sample.largest_component(by="g"), by="g")["a"].cdf(1) == approx(0.5)


def test_the_band_depends_on_the_seed_and_not_on_the_threads(double_small):
    curve = ts.product_limit(double_small)
    one, threads, other = (
        curve.with_bootstrap(30, seed, n_jobs).conf_int([1, 2]).to_numpy()
        for seed, n_jobs in [(1, 1), (1, 2), (2, 1)]
    )
    assert_array_equal(one, threads)
    assert np.all(one != other)


def test_past_its_limit_the_band_is_refused_and_the_curve_is_not(double_small, monkeypatch):
    monkeypatch.setattr(curve_module, "MAX_BAND_ROWS", 149)
    curve = ts.product_limit(double_small)
    assert list(curve.to_frame()) == ["time", "survival"]
    with pytest.raises(ts.DataError, match="limited to 149 rows"):
        curve.conf_int(1)


def test_a_large_sample_finds_the_truth_that_the_naive_curve_misses():
    design = DoubleDesign()
    sample = design.draw(50_000).sample.largest_component()
    assert ts.product_limit(sample).survival(design.median) == approx(0.5, abs=0.015)
    assert ts.product_limit(sample.ignore_truncation()).survival(design.median) < 0.45
