"""Clusters, strata and covariates far from zero. Numbers are from R's survival package."""

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from pytest import approx

import truncstats as ts
from tests.table_b import B, sample_b
from truncstats.errors import muted

TENFOLD = pd.concat([B] * 10)


def test_the_bootstrap_draws_whole_clusters():
    assert ts.cox(sample_b(TENFOLD), "x", cluster="id").std_errors.x == approx(0.861473551)
    # Under Breslow's rule, ten copies of each cluster say exactly what one does.
    with muted():
        once, tenfold = (
            ts.bootstrap(ts.cox(sample_b(frame), "x", "breslow", cluster="id"), 100)
            for frame in (B, TENFOLD.sample(frac=1, random_state=0))
        )
    assert_frame_equal(tenfold.replicates, once.replicates, atol=1e-5)
    assert tenfold.std_errors.x > 0.6
    assert "clusters drawn" in tenfold.interpretation
    assert "robust" not in tenfold.summary()


def test_with_many_clusters_the_bootstrap_agrees_with_the_sandwich(channing):
    frame = pd.concat([channing.frame.assign(home=np.arange(462))] * 4).query("exit > entry")
    fit = ts.cox(ts.LeftTruncated(frame, "entry", "exit", "event"), "male", cluster="home")
    # 400 draws give a standard error to 3.5%.
    assert ts.bootstrap(fit, 400).std_errors.male == approx(fit.std_errors.male, rel=0.12)


def test_what_clusters_cannot_give_is_said():
    with pytest.raises(ts.DataError, match="one cluster"):
        ts.cox(sample_b(B.assign(id=1)), "x", cluster="id")
    with pytest.warns(ts.TruncstatsWarning, match="events of one cluster as independent"):
        ts.cox(sample_b(TENFOLD), "x", cluster="id").proportional_hazards_test()


def test_concordance_stays_within_strata(channing):
    frame = pd.DataFrame(
        {"t": [1, 2, 3, 11, 12, 13], "x": [3, 1, 2, 13, 11, 12], "s": list("AAABBB")}
    )
    assert ts.cox(ts.RightCensored(frame, "t"), "x", strata="s").concordance == approx(2 / 3)
    mirrored = ts.RightTruncated(frame.assign(t=20 - frame.t), "t", None)
    assert ts.cox(mirrored, "x", strata="s").concordance == approx(2 / 3)
    assert ts.cox(channing, "entry", strata="sex").concordance == approx(0.526794154)


@pytest.mark.parametrize(("shift", "size"), [(18_000, "small"), (-18_000, "large")])
def test_a_baseline_beyond_floats_is_noted(shift, size):
    frame = B.assign(day=B.x + shift)
    fit, near = ts.cox(sample_b(frame), "day"), ts.cox(sample_b(), "x")
    with pytest.warns(ts.TruncstatsWarning, match=rf"'day' .* too {size} .*center\(\)"):
        assert fit.baseline_hazard([0, 3])[0] == 0
    assert_frame_equal(fit.predict_survival(frame, 3), near.predict_survival(B, 3))
