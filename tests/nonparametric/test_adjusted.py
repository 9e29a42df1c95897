"""Adjusted curves, and the differences between curves."""

import pickle
import tracemalloc
from functools import partial

import holoviews as hv
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import quad

import truncstats as ts
from benchmarks.adjusted import DESIGNS, draw
from tests.cases import repeated
from tests.cohorts import DATA, PEOPLE, ROWS, cohort, competing, jackknife_errors
from tests.r_cohorts import from_r
from truncstats.errors import muted

FEW = PEOPLE.head(24).assign(entry=lambda f: f.entry * (f.id % 3 > 0))
TIMES = np.array([2.0, 3.5])
FITS = {
    "cox": (cohort, partial(ts.cox, formula="x * z")),
    "strata": (cohort, partial(ts.cox, formula="z", strata="x", ties="breslow")),
    "gengamma": (cohort, partial(ts.parametric, formula="x + z", distribution="gengamma")),
    "gompertz": (cohort, partial(ts.parametric, formula="x + z", distribution="gompertz")),
    "fine-gray": (competing, partial(ts.fine_gray, formula="x + z")),
}


def adjusted(name, frame=PEOPLE, given=None, **options):
    build, fit = FITS[name]
    with muted():
        return fit(build(frame, **options)).adjusted_curves("x", given)


def twin(fit, frame, given, times):
    """The mean of the fit's own predictions, one subject at a time."""
    pooled = ts.product_limit(fit.sample, given=given)
    early = frame[frame.entry <= pooled.quantile(0.5)]
    start = -1 if given is None else given
    at_entry = np.diag(fit.predict_survival(early, early.entry))
    weight = early.w * fit.predict_survival(early, [start]).iloc[:, 0] / at_entry
    curves = (fit.predict_survival(early.assign(x=x), times, start) for x in (0, 1))
    return np.array([weight @ curve / weight.sum() for curve in curves])


def test_reference_values():
    frame = pd.read_csv(DATA / "augmented_small.csv")
    fit = ts.cox(ts.LeftTruncated(frame, "entry", "exit", "event"), "z1 + z2")
    for over, expected in [(None, [0.484780, 0.148385]), (frame, [0.526031, 0.182981])]:
        curves = fit.adjusted_curves("z1", 0.2, over)
        assert_allclose(curves.table_at(0.9)["survival"], expected, atol=1e-6)
    assert "event-free at 0.2, with the z2 of the 150 rows given" in curves.interpretation


def test_rotterdam_agrees_with_r():
    fit = ts.cox(ts.RightCensored(from_r("rotterdam"), "dtime", "death"), "hormon + nodes + age")
    curves = fit.adjusted_curves("hormon")
    assert_allclose(curves.table_at(1826)["survival"], [0.744753, 0.743267], atol=1e-6)
    assert (
        "age and nodes of all 2,982 subjects. The curves show an association"
        in curves.interpretation
    )


def test_the_difference_in_abortion_agrees_with_r():
    roles = {"event_value": 3, "competing_value": [1, 2]}
    sample = ts.LeftTruncated(from_r("abortion"), "entry", "exit", "cause", **roles)
    with muted():
        gap = ts.cumulative_incidence(sample, by="group").difference(40)
    assert_allclose(gap.loc["group = 1 − group = 0"][:2], [0.201542, 0.054355], atol=1e-6)
    assert ts.describe(sample).to_frame().loc["Median follow-up"].iloc[0, 0] == 29


@pytest.mark.parametrize("given", [None, 1])
@pytest.mark.parametrize("name", ["cox", "strata", "gengamma"])
def test_it_is_the_weighted_mean_of_the_predictions(name, given):
    curves = adjusted(name, given=given, sampling_weights="w")
    with muted():
        fit = FITS[name][1](curves.sample)
        expected = twin(fit, PEOPLE, given, TIMES)
    assert_allclose([curve.survival(TIMES) for curve in curves.values()], expected, rtol=1e-9)
    assert_allclose(curves.difference(TIMES)["estimate"], expected[0] - expected[1])


def test_incidence_is_weighted_by_the_chance_of_no_event_of_any_kind():
    fit = ts.fine_gray(competing(), "x + z")
    any_kind = cohort(PEOPLE.eval("event = status > 0"))
    early = PEOPLE[PEOPLE.entry <= ts.product_limit(any_kind).quantile(0.5)]
    weight = 1 / np.diag(ts.cox(any_kind, "x + z").predict_survival(early, early.entry))
    curve = fit.adjusted_curves("x")[1]
    expected = weight @ fit.predict_incidence(early.assign(x=1), TIMES) / weight.sum()
    assert_allclose(curve.table_at(TIMES)["incidence"], expected)
    assert_allclose(curve.to_frame().set_index("time"), curve.table_at(curve.times).iloc[:, 1:])


@pytest.mark.parametrize("name", ["cox", "strata", "gompertz"])
def test_errors_are_the_jackknifes(name):
    def estimates(weights):
        with muted():
            fit = FITS[name][1](cohort(FEW.assign(w=weights), sampling_weights="w"))
            first, second = twin(fit, FEW.assign(w=weights), 0.5, TIMES)
        return np.concatenate([first, second, first - second])

    curves = adjusted(name, FEW, 0.5, sampling_weights="w")
    errors = [*curves.table_at(TIMES)["std_error"], *curves.difference(TIMES)["std_error"]]
    assert_allclose(errors, jackknife_errors(estimates, FEW), rtol=1e-4)


def test_fine_gray_errors_are_the_jackknifes_when_its_weights_are_known():
    """Without censoring or delayed entry, everyone stays under observation."""
    frame = FEW[FEW.status > 0].assign(entry=0)

    def risks(weights):
        with muted():
            fit = ts.fine_gray(competing(frame.assign(w=weights), sampling_weights="w"), "x + z")
        return weights @ fit.predict_incidence(frame.assign(x=1), TIMES) / weights.sum()

    curve = adjusted("fine-gray", frame, sampling_weights="w")[1]
    assert_allclose(curve.std_error(TIMES), jackknife_errors(risks, frame), rtol=1e-4)


def test_a_long_curve_is_as_if_worked_out_at_every_step():
    design = DESIGNS["ageing, stratified Cox"]._replace(n=4000)
    for fit in (design.fit(draw(design, 0)), ts.cox(draw(design, 0), "a + z")):
        curves = fit.adjusted_curves("a", 65)
        curve, jackknife = curves[1], curves[1]._jackknife
        assert curve.times.size > 600
        assert_allclose(
            curve.survival(curve.times), curve._average.survival(curve.times), atol=1e-9
        )
        exact = jackknife.errors(curve._average, curve.times[::5])
        assert_allclose(curve.std_error(curve.times[::5]), exact, rtol=0.015)
        edges = np.append(65, curve.times[curve.times < 90])
        area = jackknife.error(curve._average.influence(edges, np.diff(edges, append=90)))
        assert curve.restricted_mean(90)["std_error"] == pytest.approx(area, rel=0.005)


def test_a_smooth_curve_has_exact_quantiles_and_areas():
    curves = adjusted("gompertz", given=1)
    curve = curves[0]
    assert curve.cdf(curve.quantile(0.3)) == pytest.approx(0.3)
    assert_allclose(np.diag(curve.conf_int(curve.quantile_conf_int(0.3))), 0.7, rtol=1e-6)
    means = curves.restricted_mean(4)
    assert means["estimate"].iloc[0] == pytest.approx(quad(curve.survival, 1, 4)[0])
    # One model gives both curves, so their difference is surer than if they were independent.
    assert means["std_error"].iloc[2] < np.hypot(*means["std_error"].iloc[:2])


@pytest.mark.parametrize("name", ["cox", "gompertz", "fine-gray"])
def test_the_contract(name, tmp_path):
    def numbers(curves):
        return curves.to_frame().drop(columns="time").to_numpy(float)

    curves, frame = adjusted(name), PEOPLE.assign(n=PEOPLE.centre)
    assert not curves.notes
    assert_allclose(numbers(adjusted(name, PEOPLE.sample(frac=1, random_state=0))), numbers(curves))
    stretched = PEOPLE.assign(entry=PEOPLE.entry * 365, exit=PEOPLE.exit * 365, z=PEOPLE.z * 1e4)
    assert_allclose(numbers(adjusted(name, stretched)), numbers(curves), rtol=1e-5)
    copies = repeated(frame, "n").assign(id=lambda f: f.index)
    assert_allclose(
        numbers(adjusted(name, frame, weights="n")), numbers(adjusted(name, copies)), rtol=1e-5
    )
    split = FITS[name][1](curves.sample.split([1, 3])).adjusted_curves("x")
    assert split.interpretation == curves.interpretation
    assert_allclose(numbers(split), numbers(curves), rtol=1e-6)
    opened = pickle.loads(pickle.dumps(curves))
    assert repr(opened) == repr(curves)
    assert hv.render(curves.plot()).renderers
    curves.save_figure(tmp_path / "curves.svg")
    assert "Number at risk" in (tmp_path / "curves.svg").read_text()


def test_the_sentence_has_the_curves_own_figures():
    curves = adjusted("cox", given=1)
    time = float(curves.interpretation.split()[4])
    gap = 100 * curves.difference(time).iloc[0]
    assert f"{curves[1].survival(time):.1%} for x = 1" in curves.interpretation
    assert (
        f"{gap.estimate:+.1f} percentage points (95% interval {gap.lower:+.1f} "
        in curves.interpretation
    )


def test_with_one_covariate_they_are_its_predictions_also_for_rounded_times():
    whole = PEOPLE.assign(entry=PEOPLE.entry // 1, exit=PEOPLE.exit // 1)
    with muted():
        fit = ts.cox(cohort(whole, rounded=True, sampling_weights="w"), "x")
    expected = fit.predict_conf_int(pd.DataFrame({"x": [0, 1]}), TIMES)
    assert_allclose(fit.adjusted_curves("x").table_at(TIMES).iloc[:, 1:], expected)


def test_uneven_weights_get_a_note_that_named_rows_remove():
    design = DESIGNS["very strong covariate"]
    fit = design.fit(sample := draw(design, 0))
    with pytest.warns(ts.TruncstatsWarning, match="one chance in ten"):
        assert fit.adjusted_curves("a", 65).interpretation.startswith("The weights are very uneven")
    assert not fit.adjusted_curves("a", 65, over=sample.frame.query("entry < 65")).notes


def test_a_thin_start_gets_its_note(channing):
    with pytest.warns(ts.TruncstatsWarning, match="given="):
        assert ts.cox(channing, "", strata="sex").adjusted_curves("sex").notes


def test_memory_is_not_rows_times_event_times():
    fit = ts.cox(draw(DESIGNS["ageing, Cox"]._replace(n=4000), 0), "a + z")
    tracemalloc.start()
    steps = fit.adjusted_curves("a", 65)[0].times.size
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * 4000 * steps / 10


@pytest.mark.parametrize(
    ("fit", "arguments", "message"),
    [
        (lambda: ts.cox(cohort(), "x + treated"), {}, "'treated' changes over time"),
        (lambda: ts.cox(cohort(PEOPLE).split([3]), "x:band"), {}, "differ by period"),
        (lambda: ts.cox(cohort(PEOPLE), "x + entry"), {}, "is a covariate"),
        (lambda: ts.cox(cohort(PEOPLE), "z"), {}, "add it to the formula"),
        (lambda: ts.cox(cohort(PEOPLE), "z"), {"by": "z"}, "ts.recode"),
        (lambda: ts.cox(cohort(PEOPLE), "x"), {"given": 99}, "Nobody is observed past"),
        (lambda: ts.cox(cohort(PEOPLE), "x + z"), {"over": PEOPLE[["x"]]}, "no column 'z'"),
        (lambda: ts.cox(cohort(PEOPLE), "x", method="augmented"), {}, "ugmented.* has no adjusted"),
        (lambda: ts.cox(competing(), "x"), {}, "fine_gray"),
        (lambda: ts.fine_gray(competing(), "x"), {"given": 1}, "Fit it with given=1"),
        (lambda: ts.cox(ts.RightTruncated(PEOPLE, "entry", "exit"), "x"), {}, "right-truncated"),
        (
            lambda: ts.additive_hazards(cohort(), "x", "conditional"),
            {},
            "Additive.* has no adjusted",
        ),
    ],
)
def test_what_it_cannot_serve_is_refused_by_name(fit, arguments, message):
    with muted(), pytest.raises(ts.DataError, match=message):
        fit().adjusted_curves(**{"by": "x"} | arguments)


def test_named_rows_serve_an_exposure_that_changes():
    fit = ts.cox(cohort(), "treated + z")
    curve = fit.adjusted_curves("treated", over=ROWS[["z"]])[1]
    expected = fit.predict_survival(ROWS.assign(treated=1), TIMES).mean()
    assert_allclose(curve.survival(TIMES), expected)


def test_the_difference_of_independent_curves():
    curves = ts.product_limit(cohort(PEOPLE), by="centre", given=1)
    table = curves.difference(3, level=0.9)
    assert table.index.tolist() == ["centre = 2 − centre = 1", "centre = 3 − centre = 1"]
    gap, error = (
        curves[3].cdf(3) - curves[1].cdf(3),
        np.hypot(*(curves[c].std_error(3) for c in (1, 3))),
    )
    assert_allclose(
        table.iloc[1, :4], [gap, error, gap - 1.644854 * error, gap + 1.644854 * error], rtol=1e-5
    )
    assert curves.difference([3, 99]).xs(99.0, level="time").isna().all(axis=None)


def test_a_difference_warns_of_unlike_ranges_and_refuses_correlated_curves():
    u = (np.arange(100) + 0.5) / 100
    frame = pd.DataFrame({"time": np.append(10 * u, 4 * u), "limit": np.repeat([10, 4], 100)})
    with muted():
        curves = ts.product_limit(ts.RightTruncated(frame, "time", "limit"), by=frame.limit)
        residuals = ts.rank_aft(
            cohort(PEOPLE.query("entry > 0")), "z", dependent=False
        ).residual_curve("x")
    with pytest.warns(ts.TruncstatsWarning, match="could not be seen"):
        curves.difference(2)
    with pytest.raises(ts.DataError, match="same estimates"):
        residuals.difference(0)
