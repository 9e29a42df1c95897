import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from pytest import approx

import truncstats as ts
from tests import twins
from tests.cases import arrays, left, tied_samples
from truncstats.errors import muted

AGES = [900, 1020, 1080]
RISING = [(0, 4, 1), (0, 10, 0), (3, 8, 1), (3, 9, 0)]


@pytest.fixture(scope="module")
def women(channing):
    return ts.product_limit(channing.subset(channing.frame.male == 0))


def test_channing_women_match_r(women):
    assert_allclose(women.survival(AGES), [0.8237460, 0.4765908, 0.2799950], atol=1e-7)
    assert_allclose(women.std_error(AGES), [0.05683378, 0.04541395, 0.03984783], atol=1e-8)
    assert_allclose(women.conf_int(AGES).lower, [0.67742973, 0.38538927, 0.20498101], atol=1e-7)
    assert_allclose(women.conf_int(AGES).upper, [0.90798046, 0.56213775, 0.35969682], atol=1e-7)
    assert (women.quantile(0.5), *women.quantile_conf_int(0.5)) == (1018, 995, 1040)


def test_channing_women_at_risk(women):
    # R's summary prints 145 for month 900, which is the risk set of the next exit, at 901. Four of
    # those women enter at 900, so they are not at risk then under entry < t <= exit.
    assert women.at_risk([900, 901, 1020, 1080]).tolist() == [141, 145, 86, 31]


def test_channing_men_collapse_unless_conditioned(channing):
    with pytest.warns(ts.TruncstatsWarning, match="male = 1.*risk set of 1 subject.*given="):
        assert ts.product_limit(channing, by="male")[1].survival(840) == 0
    men = ts.product_limit(channing, by="male", given=816)[1]
    assert_allclose(men.survival(AGES), [0.8045311, 0.4543733, 0.2227073], atol=1e-7)


def test_aids_matches_r(aids):
    with pytest.warns(ts.TruncstatsWarning, match="only 4 subjects"):
        curve = ts.product_limit(aids)
    assert_allclose(curve.cdf([12, 24, 48]), [0.021385394, 0.072947786, 0.239059176], atol=1e-9)
    conditional = ts.product_limit(aids, given=48)
    assert_allclose(conditional.cdf([12, 48, 60]), [0.021385394 / 0.239059176, 1, 1], atol=1e-8)


def test_lynden_bell_by_hand():
    # At time 3, two are at risk (time <= 3 <= limit); at time 2, two again.
    sample = ts.RightTruncated(pd.DataFrame({"t": [1, 2, 3], "l": [2, 4, 5]}), "t", "l")
    curve = ts.product_limit(sample)
    assert_allclose(curve.cdf([0.5, 1, 2, 2.5, 3]), [0, 1 / 4, 1 / 2, 1 / 2, 1])
    assert curve.at_risk([1, 2, 2.5, 5, 6]).tolist() == [1, 2, 1, 1, 0]
    assert curve.std_error(2) == approx(0.5 * np.sqrt(1 / 2))
    assert curve.quantile([0.25, 0.3, 1]).tolist() == [1, 2, 3]
    assert ts.product_limit(sample.ignore_truncation()).cdf(1) == approx(1 / 3)


def test_left_censoring_is_right_censoring_in_reverse():
    frame = pd.DataFrame({"t": [1, 2, 3], "e": [1, 0, 1]})
    curve = ts.product_limit(ts.RightTruncated(frame, "t", None, "e"))
    assert_allclose(curve.cdf([1, 2, 3]), [2 / 3, 2 / 3, 1])


def test_death_at_the_moment_of_entry():
    rows = [(0, 4, 1), (0, 6, 0), (4, 4, 1)]
    with pytest.warns(ts.TruncstatsWarning, match="moment of entry"):
        sample = left(rows)
    assert sample.excluded.index.tolist() == [2]
    assert ts.product_limit(sample).survival(4) == approx(1 / 2)
    assert ts.product_limit(left(rows, closed="both")).survival(4) == approx(1 / 3)


def test_entry_tied_with_a_death():
    assert ts.product_limit(left([(0, 3, 1), (0, 5, 0), (3, 7, 1)])).survival(3) == approx(1 / 2)


def test_early_collapse():
    sample = left([(0, 1, 1), (2, 5, 1), (2, 6, 0)])
    with pytest.warns(ts.TruncstatsWarning, match="given="):
        assert ts.product_limit(sample).survival(1) == 0
    assert ts.product_limit(sample, given=2).survival(5) == approx(1 / 2)


def test_a_gap_with_nobody_at_risk_is_noted():
    with pytest.warns(ts.TruncstatsWarning, match="Nobody is at risk between 1 and 2"):
        ts.product_limit(left([(0, 1, 0), (2, 5, 1), (2, 6, 0)]))


def test_a_long_start_with_few_at_risk_and_no_event_is_noted():
    # Ten of the fifty die within a unit of time, and one subject alone watches the five before.
    frame = pd.DataFrame({"entry": [-5.0] + [0.0] * 49, "exit": np.linspace(5, 0.1, 50)})
    sample = ts.LeftTruncated(frame, "entry", "exit")
    with pytest.warns(ts.TruncstatsWarning, match="Fewer than 10 subjects are at risk until 0,"):
        ts.product_limit(sample)
    assert ts.product_limit(sample, given=0).notes == ()


def test_risk_table_rises():
    assert ts.product_limit(left(RISING)).at_risk([1, 3.5, 5]).tolist() == [2, 4, 3]


def test_conditioning_keeps_the_clock():
    assert_allclose(ts.product_limit(left(RISING), given=5).survival([5, 8]), [1, 2 / 3])
    with pytest.raises(ts.DataError, match="the data end at 10"):
        ts.product_limit(left(RISING), given=11)


@pytest.mark.parametrize("scale", [1, 1e-10, 1e10])
def test_rounding_does_not_break_a_tie(scale):
    rows = [(0, (0.1 + 0.2) * scale, 1), (0, scale, 0), (0.3 * scale, scale, 0)]
    curve = ts.product_limit(left(rows))
    assert_allclose(curve.survival(np.array([0.29, 0.3, 1]) * scale), [1, 1 / 2, 1 / 2])


def test_weights():
    sample = left([(0, 2, 1), (0, 5, 0), (3, 4, 1)], weight=[1, 1, 3])
    assert ts.product_limit(sample).survival(4) == approx(1 / 8)


def test_a_group_without_events_is_counted_and_flagged():
    sample = left([(1, 4, 1), (2, 5, 0), (3, 6, 0)], stratum=["A", "B", "A"])
    with pytest.warns(ts.TruncstatsWarning, match="stratum = B: There are no events"):
        curves = ts.product_limit(sample, by="stratum")
    assert list(curves) == ["A", "B"]
    assert (curves["B"].survival(5), curves["B"].quantile(0.5)) == (1, np.inf)
    assert curves.to_frame().group.tolist() == ["A"]


def test_ignoring_truncation_is_kaplan_meier():
    naive = left([(0, 2, 1), (0, 5, 0), (3, 6, 0)]).ignore_truncation()
    assert isinstance(naive, ts.RightCensored)
    assert ts.product_limit(naive).survival(2) == approx(2 / 3)


@given(tied_samples(), st.sampled_from([None, 1, 2.5]), st.sampled_from([1, 3]))
def test_equals_the_direct_product(sample, start, least):
    with muted():
        curve = ts.product_limit(sample, given=start, min_at_risk=least)
    entry, exit, _, weight, closed = data = arrays(sample)
    for t in np.arange(-0.5, 11, 0.5):
        expected = twins.product_limit(*data, t, start or -np.inf, least if least > 1 else 0)
        expected = expected if expected[0] else (0, np.nan)
        assert (curve.survival(t), curve.std_error(t)) == approx(expected, abs=1e-9, nan_ok=True)
        assert curve.at_risk(t) == approx(weight @ twins.at_risk(entry, exit, t, closed))


@given(tied_samples())
def test_right_truncation_mirrors_left_truncation(sample):
    frame = sample.frame.assign(time=lambda f: 20 - f.exit, limit=lambda f: 20 - f.entry)
    times = np.arange(0.5, 11)
    with muted():
        mirror = ts.RightTruncated(frame, "time", "limit", "event", "weight", sample.closed)
        forward, backward = ts.product_limit(sample), ts.product_limit(mirror)
    assert_allclose(backward.cdf(20 - times), forward.survival(times), atol=1e-12)
    assert_allclose(
        1 - backward.conf_int(20 - times).upper, forward.conf_int(times).lower, atol=1e-9
    )
