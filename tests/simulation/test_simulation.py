import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from pytest import approx

import truncstats as ts
from truncstats import simulation

DESIGNS = [getattr(simulation, name) for name in simulation.__all__ if name.endswith("Design")]


def shares(cohort):
    n, hidden = len(cohort.sample), len(cohort.unobserved)
    return hidden / (n + hidden), 1 - (cohort.sample.n_events + cohort.sample.n_competing) / n


@pytest.mark.parametrize("design", DESIGNS)
def test_designs_are_seeded_and_reach_the_shares_asked_for(design):
    censored = 0.0 if design is simulation.DoubleDesign else 0.3
    cohort = design(truncated=0.6, censored=censored).draw(4000, seed=1)
    assert_frame_equal(
        cohort.sample.frame,
        design(truncated=0.6, censored=censored).draw(4000, seed=1).sample.frame,
    )
    assert shares(cohort) == approx((0.6, censored), abs=0.03)
    assert "Simulated" in repr(cohort.sample)


def test_unscaled_designs_have_the_papers_rates():
    assert shares(simulation.AftDesign(beta=0, gamma=0).draw(20_000)) == approx(
        (0.24, 0.27), abs=0.015
    )
    assert shares(simulation.AftDesign(beta=1, gamma=0.3).draw(20_000)) == approx(
        (0.11, 0.36), abs=0.015
    )
    assert shares(simulation.CopulaDesign(family="plackett", tau=0.35).draw(20_000))[0] == approx(
        0.16, abs=0.015
    )
    for model in ["M2", "M3"]:
        assert shares(simulation.SingleIndexDesign(model=model).draw(5000))[0] == approx(
            0.9, abs=0.015
        )


@pytest.mark.parametrize("target", ["curve", "effects"])
def test_the_double_design_reports_each_true_value_by_each_estimator(target):
    design = simulation.DoubleDesign(target=target)
    table = simulation.repeat(design, 100, 2, n_jobs=1).table
    assert len(table) == 2 * len(design.truth)
    assert not table["failures"].any()
    with pytest.raises(ValueError, match="no censoring"):
        simulation.DoubleDesign(censored=0.2)


def test_the_runner_sums_up_by_hand_and_counts_failures():
    answers = iter([1.0, None, 2.0, 6.0])

    def estimator(_):
        if (value := next(answers)) is None:
            raise ts.DataError("no fit")
        row = {
            "estimate": value,
            "std_error": value / 2,
            "lower": value - 1.5,
            "upper": value + 1.5,
        }
        return pd.DataFrame([row], index=["z"])

    row = simulation.repeat(
        simulation.AdditiveDesign(), 5, 4, {"given": estimator}, n_jobs=1
    ).table.iloc[0]
    assert row.to_dict() == approx(
        {
            "truth": 1,
            "bias": 2,
            "sd": np.sqrt(7),
            "mean_std_error": 1.5,
            "coverage": 2 / 3,
            "failures": 1,
        }
    )
