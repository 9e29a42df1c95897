import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pytest import approx

import truncstats as ts
from tests.distributions.twin import knots_of, law
from tests.double.twin import double, slopes
from truncstats.distributions.checks import expected_curve
from truncstats.distributions.families import FAMILIES
from truncstats.errors import muted
from truncstats.plots import chart_of
from truncstats.samples.doubly import DoublyTruncated
from truncstats.simulation import DoubleDesign


@pytest.fixture(scope="module")
def sample():
    return DoubleDesign(truncated=0.7).draw(300).sample


@pytest.mark.parametrize("name", FAMILIES)
def test_it_is_the_maximum_of_the_likelihood_as_written(name, sample):
    with muted():
        fit = ts.parametric(sample, "z1 + z2", name)
    time, lower, upper, event, _ = (column.to_numpy() for _, column in sample.times.items())

    def loglik(values):
        params = pd.Series(values, fit.params.index)
        life = law(name, params, sample.frame[["z1", "z2"]], knots_of(time, event))
        return np.log(life.pdf(time) / (life.cdf(upper) - life.cdf(np.maximum(lower, 1e-30)))).sum()

    estimates, errors = fit.params.to_numpy(), fit.std_errors.to_numpy()
    assert fit.loglik == approx(loglik(estimates), abs=1e-6)
    assert_allclose(slopes(loglik, estimates, 1e-4) * errors, 0, atol=1e-4)
    information = -slopes(lambda values: slopes(loglik, values, 1e-3), estimates, 1e-3)
    assert_allclose(errors, np.sqrt(np.linalg.inv(information).diagonal()), rtol=2e-3)


@pytest.mark.parametrize("name", ["weibull", "gompertz"])
def test_an_open_side_gives_the_one_sided_fit(name, sample):
    frame = sample.frame.assign(far=1e9)
    left, right = (
        ts.LeftTruncated(frame, "lower", "exit"),
        ts.RightTruncated(frame, "exit", "upper"),
    )
    for bounds, one_sided in [
        (("lower", None), left),
        (("lower", "far"), left),
        ((None, "upper"), right),
    ]:
        with muted():
            found = ts.parametric(DoublyTruncated(frame, "exit", *bounds), "z1", name)
            assert_allclose(
                found.to_frame(), ts.parametric(one_sided, "z1", name).to_frame(), rtol=1e-5
            )


def test_residuals_are_those_within_the_window(sample):
    fit, times = ts.parametric(sample, "z1 + z2"), sample.times
    life = law("weibull", fit.params, sample.frame[["z1", "z2"]])
    left = (life.sf(times.time) - life.sf(times.upper)) / (
        life.sf(times.lower) - life.sf(times.upper)
    )
    assert_allclose(fit.residuals().exit, -np.log(left), rtol=1e-6)


def test_the_checks_tell_a_right_family_from_a_wrong_one():
    sample = DoubleDesign().draw(5000).sample.largest_component()
    with muted():
        fits = ts.select_distribution(sample, "z1 + z2").fits
    assert fits["weibull"].notes == ()
    assert (
        fits["lognormal"].goodness_of_fit().pvalue
        < 0.001
        < fits["weibull"].goodness_of_fit().pvalue
    )
    times = np.linspace(0, 2, 9)
    expected = expected_curve(fits["weibull"]._solution, times)
    assert_allclose(expected, ts.product_limit(sample).survival(times), atol=0.02)


def test_a_fit_that_extrapolates_says_so_first():
    with pytest.warns(ts.TruncstatsWarning, match="after the last window"):
        fit = ts.parametric(DoubleDesign(horizon=0.8).draw(3000).sample)
    assert fit.interpretation.startswith("The fit rests on extrapolation")


def test_aids_has_a_zero_time_and_times_at_the_ends_of_windows():
    aids = ts.datasets.load("aids_double")
    with pytest.raises(ts.DataError, match="time is zero"):
        ts.parametric(aids)
    with muted():
        fit = ts.parametric(aids.subset(aids.frame.incubation > 0))
    assert np.isfinite(fit.residuals().exit).all()
    assert fit.notes


def test_windows_without_width_or_without_links(sample):
    with pytest.raises(ts.DataError, match=r"no width in 1 row \(1\)"):
        ts.parametric(double([(1, 0, 2), (2, 2, 2), (3, 1, 4)]))
    frame = sample.frame.rename(columns={"exit": "time"})
    frame.loc[0, ["time", "lower", "upper"]] = 4, 3.9, 5
    labels = [layer.label for layer in chart_of(ts.parametric(double(frame))).legend()]
    assert labels == ["Fitted"]
