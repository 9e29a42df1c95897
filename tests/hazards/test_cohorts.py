"""Cox and additive models with changing covariates, sampling weights and competing events."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import truncstats as ts
from tests.cases import repeated
from tests.cohorts import (
    IN_R,
    PEOPLE,
    ROWS,
    TIMES,
    cohort,
    competing,
    estimates_and_errors,
    jackknife_errors,
    split_at,
)
from tests.table_b import B
from truncstats.errors import muted
from truncstats.inference.bootstrap import Resampling

FORMULA = "treated + x + z"
NEW = pd.DataFrame({"treated": [0, 1], "x": [1, 0], "z": [0.5, -1]})


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("cox", {}),
        ("cox robust", {"robust": True}),
        ("cox strata", {"formula": "z", "strata": "treated"}),
        ("cox weighted", {}),
        ("cox weighted breslow", {"ties": "breslow"}),
        ("cox weighted centres", {"cluster": "centre"}),
    ],
)
def test_cox_agrees_with_r(name, options):
    sample = cohort(sampling_weights="w" if "weighted" in name else None)
    fit = ts.cox(sample, **{"formula": FORMULA} | options)
    assert_allclose(estimates_and_errors(fit), IN_R[name], atol=1e-6)


def test_its_checks_agree_with_r():
    fit = ts.cox(cohort(), FORMULA)
    assert_allclose(fit.concordance, IN_R["concordance"])
    assert_allclose(fit.proportional_hazards_test("identity").to_frame().statistic, IN_R["zph"])


def test_equal_sampling_weights_are_not_repeated_rows():
    sample = ts.RightCensored(B.assign(w=100), "exit", "event", sampling_weights="w")
    assert_allclose(estimates_and_errors(ts.cox(sample, "x")), [0.837, 0.764], atol=5e-4)


def test_frequencies_repeat_subjects_who_have_sampling_weights():
    copies = repeated(ROWS.reset_index(), "centre")
    copies["id"] = copies.id * 3 + copies.groupby("index").cumcount()
    samples = cohort(weights="centre", sampling_weights="w"), cohort(copies, sampling_weights="w")
    assert_allclose(*(ts.cox(sample, FORMULA).to_frame() for sample in samples))
    assert_allclose(*(ts.product_limit(sample).to_frame() for sample in samples))


def test_weighted_predictions_have_the_jackknifes_errors():
    frame = ROWS[ROWS.id <= 40].assign(entry=lambda f: f.entry // 1, exit=lambda f: f.exit // 1)
    frame = frame[frame.exit > frame.entry]

    def fit(weight):
        with muted():
            return ts.cox(cohort(frame.assign(w=weight), sampling_weights="w"), "z", strata="x")

    slow = jackknife_errors(
        lambda weight: fit(weight).predict_survival(NEW, TIMES, [0, 2]).to_numpy(), frame, step=1e-3
    )
    fast = fit(frame.w).predict_conf_int(NEW, TIMES, [0, 2]).std_error
    assert_allclose(fast, slow.ravel(), rtol=1e-4)


def test_the_weighted_test_of_drift_is_the_robust_score_test():
    fit = ts.cox(cohort(sampling_weights="w"), "z", "breslow")
    z, w, entry, exit, event = ROWS[["z", "w", "entry", "exit", "event"]].to_numpy(float).T
    risk, scores, information = np.exp(z * fit.params["z"]), np.zeros((z.size, 2)), np.zeros(2)
    for time in np.unique(exit[event > 0]):
        own, fails = risk * (entry < time) * (time <= exit), event * (exit == time)
        centred, hazard = z - np.average(z, weights=w * own), (w @ fails) / (w @ own)
        scores += np.outer(w * centred * (fails - own * hazard), [1, time])
        information += hazard * (w * own) @ centred**2 * np.array([1, time])
    net = pd.Series(scores[:, 1] - scores[:, 0] * information[1] / information[0]).groupby(ROWS.id)
    slow = net.sum().sum() ** 2 / np.sum(net.sum() ** 2)
    assert fit.proportional_hazards_test("identity").statistic == pytest.approx(slow, rel=1e-5)


def test_a_few_huge_weights_are_said_first():
    sample = cohort(ROWS.assign(w=np.where(ROWS.id % 25 == 0, 60, 1)), sampling_weights="w")
    for estimate in (
        lambda: ts.cox(sample, "z"),
        lambda: ts.product_limit(sample, "x"),
        lambda: ts.logrank_test(sample, "x"),
    ):
        with pytest.warns(ts.TruncstatsWarning, match="weights are so unequal"):
            assert estimate().interpretation.startswith("A few large sampling weights")


def test_the_bootstrap_draws_subjects_and_keeps_their_weights():
    sample = cohort(sampling_weights="w")
    drawn = Resampling.of(sample, None, 0).draw(0) / sample.times.weight
    counts = drawn.round(9).groupby(ROWS.id).agg(["min", "max"])
    assert (counts["min"] == counts["max"]).all()
    assert (counts["min"] % 1 == 0).all()
    assert counts["min"].sum() == 180
    fit = ts.cox(sample, FORMULA)
    assert_allclose(ts.bootstrap(fit, 400, n_jobs=1).std_errors, fit.std_errors, rtol=0.15)


def test_splitting_changes_no_bootstrap_sample():
    samples = (cohort(frame, sampling_weights="w") for frame in (PEOPLE, split_at(PEOPLE, [1, 3])))
    assert_allclose(*(ts.bootstrap(ts.cox(s, "x + z"), 5).replicates for s in samples), atol=1e-6)


def test_the_additive_estimator_follows_a_changing_covariate():
    z, entry, exit = ROWS[["treated", "x"]].to_numpy(float), ROWS.entry, ROWS.exit
    slope, scores, grid = np.zeros((2, 2)), [], np.unique([entry, exit])
    for width, time in zip(np.diff(grid), grid[1:], strict=True):
        at_risk = z[(entry < time) & (time <= exit)]
        slope += width * (at_risk - at_risk.mean(axis=0)).T @ (at_risk - at_risk.mean(axis=0))
        scores += list(z[ROWS.event & (exit == time)] - at_risk.mean(axis=0))
    influence = np.array(scores) @ np.linalg.inv(slope)
    fit = ts.additive_hazards(cohort(), "treated + x", "conditional")
    assert_allclose(fit.params, influence.sum(axis=0))
    assert_allclose(fit.cov, influence.T @ influence)


def test_the_additive_models_entry_times_are_the_subjects():
    samples = cohort(PEOPLE), cohort(split_at(PEOPLE, [1, 3]))
    fits = [ts.additive_hazards(sample, "x + z", "conditional") for sample in samples]
    assert_allclose(*(fit.entry_test().statistic for fit in fits))
    assert_allclose(*(fit.truncation_curve.cdf(TIMES) for fit in fits))
    assert_allclose(*(fit.additivity_check("z").to_frame() for fit in fits))


def test_the_start_of_a_row_is_not_taken_quietly_for_the_entry():
    with pytest.warns(ts.TruncstatsWarning, match="start of each row"):
        ts.cox(cohort(), "entry")


@pytest.mark.parametrize("estimate", [ts.cox, lambda *a: ts.additive_hazards(*a, "conditional")])
def test_cause_specific_fits_say_so_and_give_no_risk(estimate):
    fit = estimate(competing(ROWS), FORMULA)
    assert_allclose(fit.to_frame(), estimate(cohort(), FORMULA).to_frame())
    assert "cause-specific hazard" in fit.title
    assert "cause-specific hazard" in fit.interpretation
    with pytest.raises(ts.DataError, match=r"use ts\.fine_gray"):
        fit.predict_survival(NEW, TIMES)
