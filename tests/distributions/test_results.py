"""Curves, checks, cautions and the ranking."""

from pathlib import Path

import holoviews as hv
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pytest import approx
from scipy import integrate, optimize

import truncstats as ts
from tests.distributions import twin
from truncstats.distributions.families import FAMILIES
from truncstats.errors import muted
from truncstats.plots import chart_of
from truncstats.simulation import ThesisAftDesign

SUBJECT = {"z1": 1, "z2": 0.3}


@pytest.mark.parametrize("name", FAMILIES)
@pytest.mark.parametrize(
    ("design", "given"), [("left", None), ("left", 0.4), ("right", None), ("right", 1.5)]
)
def test_a_curve_and_its_errors_equal_the_twins(small, name, design, given):
    with muted():
        fit = ts.parametric(*small[design], name)
    times = fit.sample.times
    knots = twin.knots_of(times.iloc[:, 1].to_numpy(), times.event.to_numpy())
    start = given if given and design == "left" else 0

    def summaries(params):
        life = twin.law(name, params, SUBJECT, knots)
        scale = 1 if given is None else life.sf(given) if design == "left" else life.cdf(given)

        def survival(t):
            return life.sf(t) / scale if design == "left" else 1 - life.cdf(t) / scale

        median = optimize.brentq(lambda t: survival(t) - 0.5, 0.01, 5)
        area = integrate.fixed_quad(survival, start, 1.2, n=200)[0]
        return np.array([survival(0.9), life.pdf(0.9) / scale / survival(0.9), median, area])

    steps = 1e-3 * np.diag(fit.std_errors)
    slopes = np.array(
        [(summaries(fit.params + s) - summaries(fit.params - s)) / (2 * s.sum()) for s in steps]
    )
    expected, errors = (
        summaries(fit.params),
        np.sqrt(np.diag(slopes.T @ fit.cov.to_numpy() @ slopes)),
    )
    curve = fit.curve(SUBJECT, given)
    area, hazard, median = curve.restricted_mean(1.2), curve.hazard(0.9), curve.quantile(0.5)
    assert_allclose([curve.survival(0.9), hazard, median, area.estimate], expected, rtol=1e-6)
    ours = [
        curve.std_error(0.9),
        hazard * np.log(curve.hazard_conf_int(0.9).upper.item() / hazard) / 1.959964,
        (median - start)
        * np.log((curve.quantile_conf_int()[1] - start) / (median - start))
        / 1.959964,
        area.std_error,
    ]
    assert_allclose(ours, errors, rtol=1e-3)
    predicted = fit.predict_survival(pd.DataFrame([SUBJECT]), [-1, 0, 0.9, np.inf], given)
    assert_allclose(predicted, [[1, 1, expected[0], 0]], atol=1e-6)


@pytest.mark.parametrize("name", ["weibull", "lognormal", "loglogistic", "gengamma"])
def test_life_expectancy_is_the_mean(small, name):
    fit = ts.parametric(*small["left"], name)
    mean = twin.law(name, fit.params, SUBJECT).mean()
    assert fit.curve(SUBJECT).restricted_mean(np.inf).estimate == approx(mean)


@pytest.mark.parametrize("name", ["gompertz", "loglogistic"])
def test_a_curve_that_falls_too_slowly_has_no_mean(name):
    life = np.random.default_rng(0).lognormal(0, 3, 300)
    frame = pd.DataFrame({"time": np.minimum(life, 0.5), "event": life < 0.5})
    with muted():
        curve = ts.parametric(ts.RightCensored(frame, "time", "event"), "", name).curve()
    assert ("never reached" if name == "gompertz" else "extrapolation past") in curve.interpretation
    area = integrate.quad(curve.survival, 0, 30)[0]
    assert curve.restricted_mean(30).estimate == approx(area)
    with pytest.raises(ts.DataError, match="finite t"):
        curve.restricted_mean(np.inf)


@pytest.mark.parametrize("name", ["weibull", "loglogistic"])
def test_aids_has_no_maximum_but_a_shape_and_a_conditional_curve(positive_aids, name):
    with pytest.warns(ts.TruncstatsWarning, match=r"no maximum.*1\.929"):
        fit = ts.parametric(positive_aids, distribution=name)
    # In the limit P(T <= t | T <= limit) = (t / limit)^shape, whose estimate has a closed form.
    times = positive_aids.times
    shape = 1 / np.log(times.limit / times.time).mean()
    assert (fit.converged, np.isnan(fit.params.Intercept)) == (False, True)
    assert 1 / fit.params.sigma == approx(shape)
    assert fit.std_errors.sigma == approx(1 / shape / len(times) ** 0.5)
    assert "no maximum" in fit.interpretation.split(".")[0]
    assert fit.curve(given=60).cdf(30) == approx(0.5**shape)
    for ask in fit.curve, lambda: fit.predict_survival(times, [12]):
        with pytest.raises(ts.DataError, match="given="):
            ask()


def test_a_group_without_events_loses_only_its_own_coefficient(channing):
    frame = channing.frame.assign(spared=lambda f: (f.event == 0) & (f.index % 9 == 0))
    sample = ts.LeftTruncated(frame, "entry", "exit", "event")
    with pytest.warns(ts.TruncstatsWarning, match="do not determine 'spared'"):
        fit = ts.parametric(sample, "male + spared")
    rest = ts.parametric(sample.subset(~sample.frame.spared), "male")
    assert_allclose(fit.to_frame().drop("spared"), rest.to_frame(), rtol=1e-4)


def test_a_spline_whose_hazard_falls_below_zero_says_so():
    times = np.concatenate([np.linspace(1, 1.2, 40), np.linspace(30, 36, 40)])
    with pytest.warns(ts.TruncstatsWarning, match="fewer knots"):
        fit = ts.parametric(ts.RightCensored(pd.DataFrame({"t": times}), "t"), "", "spline", 3)
    assert not fit.converged


def test_bad_input_names_its_cause(aids, channing, referral_small):
    late = referral_small.frame.assign(referral=lambda f: f.exit, limit=100)
    for error, words, arguments in [
        (ts.DataError, "zero or negative in 1 row.*half a unit", [aids]),
        (
            ts.DataError,
            "at or after the event",
            [ts.Referred(late, "referral", "limit", "exit", "event")],
        ),
        (ts.DataError, "acts on log time", [referral_small, "", "gompertz"]),
        (ValueError, "one of 'weibull'", [channing, "", "normal"]),
        (ValueError, "has knots", [channing, "", "weibull", 2]),
        (ValueError, "at most 10", [channing, "", "spline", 11]),
        (TypeError, "Give a sample", [channing.frame]),
    ]:
        with pytest.raises(error, match=words):
            ts.parametric(*arguments)


def test_a_covariate_may_share_a_parameters_name(channing):
    sample = ts.LeftTruncated(
        channing.frame.rename(columns={"male": "sigma"}), "entry", "exit", "event"
    )
    params = ts.parametric(sample, "sigma").params
    assert list(params.index) == ["Intercept", "sigma", "sigma (baseline)"]
    assert params.sigma == approx(-0.039535, abs=1e-6)


def test_residuals_start_at_entry_and_add_up_to_the_events(small):
    fit = ts.parametric(*small["left"])
    residuals, frame = fit.residuals(), fit.sample.frame
    assert_allclose(residuals.entry, -twin.law("weibull", fit.params, frame).logsf(frame.entry))
    assert (residuals.exit - residuals.entry).sum() == approx(fit.sample.n_events)


def test_a_wrong_family_leads_with_its_misfit_and_the_right_one_has_no_note():
    generator = np.random.default_rng(0)
    frame = pd.DataFrame({"entry": generator.random(2000), "exit": generator.lognormal(size=2000)})
    sample = ts.LeftTruncated(frame.query("entry < exit"), "entry", "exit")
    with pytest.warns(ts.TruncstatsWarning, match="select_distribution"):
        assert ts.parametric(sample, "", "weibull").interpretation.startswith(
            "The Weibull model fits these data poorly"
        )
    assert ts.parametric(sample, "", "lognormal").goodness_of_fit().pvalue > 0.01


def test_a_fit_that_is_mostly_unseen_says_so(positive_aids):
    with pytest.warns(ts.TruncstatsWarning, match="after the longest limit"):
        assert "extrapolation" in ts.parametric(positive_aids, "age").interpretation.split(":")[0]


def test_the_referral_check_passes_the_model_and_fails_unrelated_referral():
    fit = ts.parametric(ts.datasets.load("hepatitis_like"), "age + hiv + alcohol", "lognormal")
    check = fit.referral_check()
    assert check.pvalue > 0.05
    assert (
        np.abs(check.fractions.observed - check.fractions.fitted).max()
        < 1.36 / fit.sample.n_events**0.5
    )
    assert hv.render(check.plot()).renderers
    sample = ThesisAftDesign().draw(300).sample
    sample = sample.subset(sample.frame.eval("referral < exit"))
    with pytest.warns(ts.TruncstatsWarning, match="least-squares AFT"):
        assert ts.parametric(sample, "w2 + w3 + w4", "lognormal").interpretation.startswith(
            "Referral does not"
        )


def test_the_ranking_is_by_aic_and_passes_over_ridges(channing, positive_aids):
    ranking = ts.select_distribution(channing, "male")
    # From flexsurv's log-likelihoods.
    assert list(ranking.table.index) == [
        "spline",
        "gompertz",
        "weibull",
        "gengamma",
        "loglogistic",
        "lognormal",
    ]
    assert ranking.best.aic == approx(2 * 1082.117185 + 8)
    with pytest.warns(ts.TruncstatsWarning, match="have no maximum"):
        ranking = ts.select_distribution(positive_aids)
    assert ranking.table.status["weibull"] == "no maximum"
    assert ranking.best.converged
    assert ranking.interpretation.startswith("No distribution is to be trusted")


@pytest.mark.parametrize("design", ["left", "censored", "left-censored", "referred"])
def test_the_fitted_curve_follows_the_nonparametric_one(small, design):
    with muted():
        fit = ts.parametric(*small[design], "lognormal")
    observed, fitted = chart_of(fit).legend()[:2]
    assert np.abs(np.interp(fitted.x, observed.x, observed.y) - fitted.y).max() < 0.12
    for kind in ["hazard", "residuals", "effects"]:
        assert hv.render(fit.plot(kind=kind)).renderers


def test_extrapolation_is_dotted(channing):
    _, solid, dotted = chart_of(ts.parametric(channing).curve(given=600)).layers
    first, last = channing.times.entry.min(), channing.times.exit.max()
    assert first <= solid.x.min() < solid.x.max() <= last
    drawn = dotted.x[np.isfinite(dotted.y)]
    assert (dotted.dash, drawn.min(), drawn.max() > last) == ("dotted", 600, True)
    assert not np.any((drawn > first + 10) & (drawn < last - 10))


def test_errors_under_sampling_weights_are_those_of_rs_survreg():
    """crossprod(w * resid(fit, "dfbeta")) of survreg with weights w; the last is log sigma's. Its
    own robust = TRUE gives errors below the unweighted fit's, and is no reference."""
    frame = pd.read_csv(Path(__file__).parents[1] / "data" / "parametric_small.csv")
    frame["w"] = 1 + 2 * frame.z1 + (frame.index + 1) % 3
    fit = ts.parametric(ts.RightCensored(frame, "exit", "event", sampling_weights="w"), "z1 + z2")
    assert fit.params.tolist()[:3] == pytest.approx([1.4779261008, -0.4138667460, 0.1847862788])
    errors = fit.std_errors / [1, 1, 1, fit.params.iloc[3]]
    assert errors.tolist() == pytest.approx(
        [0.0697549532, 0.1024000987, 0.0535821937, 0.0718540456], rel=1e-5
    )
    with pytest.raises(ts.DataError, match="sampling weights"):
        fit.goodness_of_fit()


def test_the_hazard_at_zero_is_its_limit():
    u = (np.arange(100) + 0.5) / 100

    def fitted(power, family):
        frame = pd.DataFrame({"time": (-np.log1p(-u)) ** power})
        return ts.parametric(ts.RightCensored(frame, "time"), distribution=family)

    gompertz = fitted(0.5, "gompertz")
    rate = np.exp(gompertz.to_frame().loc["log(rate)", ["estimate", "lower", "upper"]])
    curve = gompertz.curve()
    assert [curve.hazard(0), *curve.hazard_conf_int(0).iloc[0]] == pytest.approx(rate.tolist())
    assert curve.hazard(-1) == 0
    for family in ("weibull", "loglogistic", "gengamma", "spline"):
        assert fitted(2, family).curve().hazard([0, 1])[0] == np.inf
        assert fitted(0.5, family).curve().hazard(0) == 0
    assert fitted(2, "lognormal").curve().hazard(0) == 0
    assert fitted(2, "weibull").curve().hazard_conf_int(0).isna().all(axis=None)
