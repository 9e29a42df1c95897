"""Times in completed units, against the life table and a twin with two rows of half weight."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pytest import approx

import truncstats as ts
from tests.cohorts import split_at
from tests.estimators import ALL, contract_frame, sample_for
from tests.remedies import in_whole_years
from tests.test_contract import numbers
from truncstats.errors import muted
from truncstats.samples.registry import ESTIMATORS

FRAME = contract_frame()
FRAME = FRAME.assign(**np.floor(FRAME[["entry", "exit"]] * 2 + 1)).query("entry < exit")
CASES = [case for case in ALL if case.design in ("left", "competing", "censored")]
CASES = [case for case in CASES if "horizon" not in case.arguments]  # That is in the usual unit.


def in_halves(frame):
    censored = frame[frame.event == 0].assign(half=0.5)
    return pd.concat(
        [frame[frame.event == 1].assign(half=1.0), censored, censored.eval("exit = exit - 1")]
    )


def test_the_curve_is_the_life_tables():
    rows = {"entry": [60, 60, 60, 60, 61], "exit": [61, 61, 62, 63, 62], "died": [1, 0, 1, 0, 0]}
    curve = ts.product_limit(
        ts.LeftTruncated(pd.DataFrame(rows), "entry", "exit", "died", rounded=True)
    )
    assert curve.to_frame().at_risk.tolist() == [3.5, 2.5]
    assert curve.survival(62) == approx((1 - 1 / 3.5) * (1 - 1 / 2.5))
    assert (len(curve.sample), curve.sample.n_subjects, curve.sample.rounded) == (5, 5, True)


@pytest.mark.parametrize("case", CASES, ids=str)
def test_every_estimator_honours_it_or_says_first_that_it_does_not(case):
    result = case.fit(FRAME, rounded=True)
    if case.name in ESTIMATORS and not ESTIMATORS[case.name].rounded:
        assert result.interpretation.startswith("The times are too coarse for this model")
        return
    assert "coarse-times" not in [note.code for note in result.notes]
    ours, plain = numbers(result), numbers(case.fit(FRAME))
    pairs_only = case.arguments.get("method") == "pairwise"
    if case.name != "verdict":
        assert np.allclose(ours, plain, equal_nan=True) == pairs_only


@pytest.mark.parametrize(
    "estimate",
    [
        lambda s: ts.product_limit(s, by="x").to_frame(),
        lambda s: ts.cumulative_incidence(s).to_frame(),
        lambda s: ts.logrank_test(s, "x", "kind", rho=1).statistic,
        lambda s: ts.quasi_independence_test(s).to_frame(),
        lambda s: ts.quasi_independence_test(s, "supremum", "z").statistic,
        lambda s: ts.hazard_since_entry(s, cuts=[1, 3]).params,
        lambda s: ts.concordance(s, "z"),
        lambda s: ts.cox(s, "x + z", strata="kind").to_frame(),
        lambda s: ts.cox(s, "x + z", method="augmented").params,
        lambda s: ts.additive_hazards(s, "x + z", "conditional").to_frame(),
        lambda s: ts.partial_rank(s, "z + x", n_boot=0).params,
        lambda s: ts.copula_npmle(s, "frank").to_frame(kind="wald"),
    ],
)
def test_it_is_two_rows_of_half_weight(estimate):
    with muted():
        ours = estimate(sample_for("left", FRAME, rounded=True))
        twin = estimate(sample_for("left", in_halves(FRAME), "half"))
    assert_allclose(np.asarray(ours, float), np.asarray(twin, float), 1e-5)


@pytest.mark.filterwarnings("ignore:The weights")
def test_a_competing_event_counts_in_full_for_risks_and_by_half_for_another_kinds_hazard():
    rounded = sample_for("competing", FRAME, rounded=True)
    twin = sample_for("competing", in_halves(FRAME), "half")
    as_censored = sample_for("left", in_halves(FRAME.eval("event = event * (kind == 1)")), "half")
    with muted():
        assert_allclose(*(ts.fine_gray(each, "x + z").params for each in (rounded, twin)))
        assert_allclose(*(ts.cumulative_incidence(s).states_at([9, 12]) for s in (rounded, twin)))
        assert_allclose(*(ts.cox(each, "z").to_frame() for each in (rounded, as_censored)))


def test_a_row_that_another_follows_completes_its_unit():
    whole = sample_for("left", FRAME, rounded=True)
    split = sample_for(
        "left", split_at(FRAME.assign(id=FRAME.index), [8.0, 12.0]), id="id", rounded=True
    )
    with muted():
        for estimate in (lambda s: ts.cox(s, "z", robust=True), ts.product_limit):
            assert_allclose(estimate(split).to_frame(), estimate(whole).to_frame())


def test_the_rank_aft_model_sees_coarse_times_without_being_told(channing):
    with muted():
        fit = ts.rank_aft(in_whole_years(0, 1000).sample(), "")
    assert fit.interpretation.startswith("The times are too coarse for this model")
    assert "coarse" not in ts.rank_aft(channing, "male").interpretation
