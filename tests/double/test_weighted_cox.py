import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pytest import approx
from scipy.special import digamma

import truncstats as ts
from tests.conftest import DATA
from tests.double import twin
from tests.double.twin import double
from truncstats.errors import muted
from truncstats.hazards.weighted_cox import weighted_cox
from truncstats.samples.doubly import DoublyTruncated
from truncstats.simulation import DoubleDesign


@pytest.fixture(scope="module")
def right_fit():
    sample = ts.RightTruncated(pd.read_csv(DATA / "right_small.csv"), "time", "limit")
    return weighted_cox(sample, "z1 + z2")


def test_the_double_reference(double_small):
    fit = weighted_cox(double_small, "z1 + z2")
    assert list(fit.params) == approx([0.579479, -0.330000], abs=1e-6)


def test_the_right_truncated_reference(right_fit):
    assert list(right_fit.params) == approx([0.780163, -0.311122], abs=1e-6)
    assert list(right_fit.std_errors) == approx([0.185, 0.083], abs=5e-4)
    table = right_fit.sensitivity([0, 0.2]).to_frame()
    assert list(table.loc[0.2, "estimate"]) == approx([1.06294, -0.440502], abs=2e-6)
    assert_allclose(table.loc[0.0], right_fit.to_frame().iloc[:, :4])
    assert "reverse" not in repr(right_fit)


def chance_from_limits(frame, weight, closed):
    time, limit, chance = frame.time.to_numpy(), frame.upper.to_numpy(), np.ones(len(frame))
    for end in np.unique(limit):
        seen = time <= end if closed == "both" else time < end
        at_risk = weight @ (seen & (limit >= end))
        chance[~seen] *= np.exp(
            digamma(at_risk - weight @ (limit == end) + 1) - digamma(at_risk + 1)
        )
    return chance


@pytest.mark.parametrize("hidden", [0, 0.3])
@pytest.mark.parametrize("closed", [None, "both", "right"])
def test_errors_are_the_derivatives_of_the_whole_estimator_in_each_weight(tied, closed, hidden):
    frame = tied.query("time < upper < 9").head(30)
    sample = double(frame, "weight")
    if closed:
        sample = ts.RightTruncated(frame, "time", "upper", weights="weight", closed=closed)

    def estimate(w):
        chance = chance_from_limits(frame, w, closed) if closed else twin.masses(frame, w)[1]
        return twin.weighted_cox(
            frame.time.to_numpy(), frame[["x", "z"]].to_numpy(), w, chance, hidden
        )

    with muted():
        table = weighted_cox(sample, "x + z", "breslow").sensitivity([hidden]).to_frame()
    weight = frame.weight.to_numpy(float)
    assert_allclose(table.estimate, estimate(weight), rtol=1e-6)
    assert_allclose(
        table.std_error, np.sqrt(weight @ twin.slopes(estimate, weight) ** 2), rtol=1e-5
    )


def test_a_constant_added_to_a_covariate_changes_nothing(right_fit):
    frame = right_fit.sample.frame.eval("z2 = z2 + 1000")
    moved = weighted_cox(ts.RightTruncated(frame, "time", "limit"), "z1 + z2")
    assert_allclose(moved.to_frame(), right_fit.to_frame(), rtol=1e-7)
    found = moved.sensitivity([0.3], {"z1": 0, "z2": 1000}).to_frame()
    assert_allclose(found, right_fit.sensitivity([0.3]).to_frame(), rtol=1e-6)


@pytest.mark.parametrize("ties", ["efron", "breslow"])
def test_windows_that_hide_nothing_give_the_robust_cox_fit(tied, ties):
    sample = DoublyTruncated(tied, "time", None, None, "weight")
    fit = weighted_cox(sample, "x + z", ties)
    plain = ts.cox(sample.ignore_truncation(), "x + z", ties, robust=True)
    assert_allclose(fit.to_frame(), plain.to_frame(), rtol=1e-7)
    request = (tied.head(3), [0.2, 0.5, 1], 0.3)
    assert_allclose(fit.predict_survival(*request), plain.predict_survival(*request))
    assert fit.baseline_hazard(0.8) == approx(plain.baseline_hazard(0.8))


def test_predictions_are_the_populations():
    fit = weighted_cox(DoubleDesign().draw(30_000).sample.largest_component(), "z1 + z2")
    times, row = np.array([0.4, 0.8, 1.2]), pd.DataFrame({"z1": [1], "z2": [0.5]})
    truth = np.exp(-(times**2) * np.exp(0.7 - 0.25))
    assert_allclose(fit.predict_survival(row, times).iloc[0], truth, atol=0.02)


def test_under_right_truncation_given_means_the_event_by_then(right_fit):
    row = right_fit.sample.frame.head(1)
    early, late = right_fit.predict_survival(row, [0.5, 1]).iloc[0]
    found = right_fit.predict_survival(row, [0.5, 1, 2], given=1).iloc[0]
    assert list(found) == approx([(early - late) / (1 - late), 0, 0])


def test_a_refit_estimates_the_chances_again(double_small, right_fit):
    weight = np.arange(150) % 3
    frame = double_small.frame.assign(weight=weight).query("weight > 0")
    expected = weighted_cox(double(frame, "weight"), "z1 + z2").params
    assert_allclose(weighted_cox(double_small, "z1 + z2")._refit(1.0 * weight), expected, rtol=1e-6)
    frame = right_fit.sample.frame.assign(weight=weight).query("weight > 0")
    with muted():
        expected = weighted_cox(
            ts.RightTruncated(frame, "time", "limit", None, "weight"), "z1 + z2"
        )
    assert_allclose(right_fit._refit(1.0 * weight), expected.params, rtol=1e-6)


def test_aids_warns_of_small_chances():
    with muted() as notes:
        weighted_cox(ts.datasets.load("aids_double"), "age")
        weighted_cox(ts.datasets.load("aids"), "age")
    assert sum("89 months, had only" in note and "sensitivity" in note for note in notes) == 2


def test_windows_that_end_while_events_still_come_are_the_first_thing_said():
    sample = DoubleDesign(horizon=0.8).draw(400).sample.largest_component()
    with pytest.warns(ts.TruncstatsWarning, match="Events keep coming"):
        fit = weighted_cox(sample, "z1 + z2")
    assert fit.interpretation.startswith("Long times could hardly be seen")


def test_windows_that_depend_on_a_covariate_are_the_first_thing_said(double_small):
    frame = double_small.frame.eval("year = z2 - upper")
    with pytest.warns(ts.TruncstatsWarning, match="Truncation depends on 'year'"):
        fit = weighted_cox(double(frame), "year")
    assert fit.interpretation.startswith("The data reject")


def test_limits_that_do_not_link_the_times_are_noted(right_fit):
    frame = right_fit.sample.frame
    apart = pd.concat([frame, frame.eval("time = time + 100\nlimit = limit + 100")])
    with muted() as notes:
        weighted_cox(ts.RightTruncated(apart, "time", "limit"), "z1")
    assert any("nothing weighs the earlier times" in note for note in notes)


def test_bad_requests(right_fit, channing, double_small):
    frame = right_fit.sample.frame.assign(known=np.arange(150) != 4)
    with pytest.raises(ts.DataError, match=r"left-censored in 1 row \(4\)"):
        weighted_cox(ts.RightTruncated(frame, "time", "limit", "known"), "z1")
    with pytest.raises(ts.DataError, match="does not take a left-truncated"):
        weighted_cox(channing, "male")
    with pytest.raises(ts.DataError, match="needs a covariate"):
        weighted_cox(double_small, "")
    with pytest.raises(ts.DataError, match="largest_component"):
        weighted_cox(double([(1, 0, 3), (2, 0, 3), (9, 8, 10)]), "upper")
    with pytest.raises(ValueError, match="shares must be"):
        right_fit.sensitivity([1])
    with muted() as notes:
        fit = weighted_cox(double(double_small.frame.eval("early = time < 1")), "early")
    assert not fit.converged
    assert "separated" in notes[-1]
