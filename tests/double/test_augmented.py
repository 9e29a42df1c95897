import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pytest import approx

import truncstats as ts
from tests.conftest import DATA
from tests.double import twin
from truncstats.errors import muted
from truncstats.hazards.augmented import MAX_EVENT_TIMES, MAX_ROWS, augmented_cox


def left(frame, **options):
    return ts.LeftTruncated(frame, "entry", "exit", "event", **options)


@pytest.fixture(scope="module")
def frame():
    return pd.read_csv(DATA / "augmented_small.csv")


def test_the_simulated_reference(frame):
    fit, usual = augmented_cox(left(frame), "z1 + z2"), ts.cox(left(frame), "z1 + z2")
    assert [*fit.params, *fit.std_errors] == approx(
        [0.941531, 0.602260, 0.163653, 0.084992], abs=1e-6
    )
    assert [*usual.params, *usual.std_errors] == approx(
        [1.14500, 0.604178, 0.215300, 0.110174], abs=5e-6
    )
    assert fit.entry_test().df == 2


def test_channing_where_the_sexes_enter_at_different_ages(channing):
    with pytest.warns(ts.TruncstatsWarning, match='disagree.*method="partial"'):
        fit = augmented_cox(channing, "male")
    assert [*fit.params, *fit.std_errors] == approx([0.147204, 0.156358], abs=1e-6)
    assert fit.interpretation.startswith("The data reject")
    assert "in no pair: 4 subjects" in repr(fit)


def test_it_maximises_the_likelihood_as_written_with_ties(frame):
    tied = (np.ceil(frame.head(60) * 5) / 5).query("exit > entry")
    beta, covariance, baseline = twin.augmented(tied, tied[["z1", "z2"]].to_numpy())
    with muted():
        fit = augmented_cox(left(tied), "z1 + z2")
    assert_allclose(fit.params, beta, rtol=1e-6)
    assert_allclose(fit.cov, covariance, rtol=1e-5)
    assert_allclose(fit.baseline_hazard(baseline.index), baseline, rtol=1e-6)
    row = pd.DataFrame({"z1": [1], "z2": [0]})
    found = fit.predict_survival(row, baseline.index[3], given=baseline.index[1]).iloc[0, 0]
    assert found == approx(np.exp(-np.exp(beta[0]) * (baseline.iloc[3] - baseline.iloc[1])))


def test_a_constant_added_to_a_covariate_and_the_direction_of_time_change_nothing(frame):
    fit = augmented_cox(left(frame), "z1 + z2")
    mirrored = frame.eval("time = 9 - exit\nlimit = 9 - entry\nz2 = z2 + 1000")
    other = augmented_cox(ts.RightTruncated(mirrored, "time", "limit", "event"), "z1 + z2")
    assert_allclose(other.to_frame(), fit.to_frame(), rtol=1e-6)
    assert other.entry_test().statistic == approx(fit.entry_test().statistic)
    assert "reverse-time hazard" in other.title


def test_a_refit_is_the_fit_under_those_weights(frame):
    weight = np.arange(150) % 3
    with muted():
        expected = augmented_cox(left(frame.assign(w=weight), weights="w"), "z1 + z2").params
    assert_allclose(augmented_cox(left(frame), "z1 + z2")._refit(1.0 * weight), expected, rtol=1e-7)


@pytest.mark.parametrize(
    ("rows", "limit"), [(MAX_ROWS + 1, "30,000 rows"), (MAX_EVENT_TIMES + 1, "5,000 distinct")]
)
def test_its_limits_are_refused(rows, limit):
    entry = np.linspace(1, 2, rows)
    frame = pd.DataFrame({"entry": entry, "exit": entry + 1, "event": 1, "z": np.arange(rows) % 2})
    with pytest.raises(ts.DataError, match=f"limited to {limit}"):
        augmented_cox(left(frame), "z")


def test_bad_requests(frame):
    with pytest.raises(ts.DataError, match="entry times add nothing"):
        augmented_cox(left(frame.assign(entry=0)), "z1")
    with pytest.raises(ts.DataError, match="separates the data"):
        augmented_cox(left(frame.assign(ill=frame.event)), "ill")
    with pytest.raises(ts.DataError, match="needs a covariate"):
        augmented_cox(left(frame), "")
    with pytest.raises(ts.DataError, match="no truncation times"):
        augmented_cox(left(frame).ignore_truncation(), "z1")
