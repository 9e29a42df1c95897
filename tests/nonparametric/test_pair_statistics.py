import numpy as np
import pytest
from hypothesis import assume, given
from pytest import approx

import truncstats as ts
from tests import twins
from tests.cases import arrays, left, repeated, tied_samples
from truncstats.errors import muted


def test_logrank_matches_r(channing):
    assert ts.logrank_test(channing, "sex").statistic == approx(3.3764607, abs=1e-7)
    three = ts.logrank_test(channing, channing.frame.entry % 3)
    assert (three.statistic, three.df) == (approx(15.5348885, abs=1e-7), 2)


def test_logrank_respects_entry():
    sample = left([(0, 2, 1), (0, 6, 1), (3, 5, 1), (3, 7, 0)], group=list("AABB"))
    assert ts.logrank_test(sample, "group").statistic == approx(1 / 17)
    assert ts.logrank_test(sample.ignore_truncation(), "group").statistic == approx(8 / 13)


def test_logrank_needs_groups_that_meet():
    rows = [(0, 2, 1), (0, 3, 0), (5, 6, 1), (5, 7, 0)]
    with pytest.raises(ts.DataError, match="never at risk together"):
        ts.logrank_test(left(rows, group=list("AABB")), "group")
    with pytest.warns(ts.TruncstatsWarning, match="never at risk together"):
        assert ts.logrank_test(left(rows, group=list("ABCC")), "group").df == 1


@given(tied_samples(whole_weights=True))
def test_logrank_equals_the_direct_sum(sample):
    try:
        with muted():
            statistic = ts.logrank_test(sample, "x").statistic
    except ts.DataError:
        statistic = 0
    assert statistic == approx(twins.logrank(*arrays(sample), sample.frame.x.to_numpy()), abs=1e-8)


def test_concordance_respects_entry():
    sample = left([(0, 2, 1), (0, 6, 0), (3, 5, 1)])
    assert ts.concordance(sample, [1, 0, 2]) == 1
    assert ts.concordance(sample.ignore_truncation(), np.array([1, 0, 2])) == approx(2 / 3)
    with pytest.raises(ts.DataError, match="2 values but the sample has 3 rows"):
        ts.concordance(sample, [1, 0])


def test_concordance_matches_r_and_aligns_a_series(channing):
    assert ts.concordance(channing, "male") == approx(0.52761891, abs=1e-8)
    assert ts.concordance(channing, channing.frame.male[::-1]) == approx(0.52761891, abs=1e-8)


def test_higher_risk_means_earlier_under_right_truncation_too(aids):
    assert ts.concordance(aids, -aids.frame.incubation) == 1


def test_kendall_matches_r(frank_censored):
    test = ts.quasi_independence_test(frank_censored)
    assert (test.tau, test.std_error) == approx((0.18947730, 0.06158628), abs=1e-8)


def test_kendall_on_channing_by_tie_rule(channing):
    assert ts.quasi_independence_test(channing).tau == approx(
        twins.kendall(*arrays(channing)[:3], "right")[0]
    )
    # The published 0.088 (p = 0.076) has entrants at risk at once, and does not order a death
    # against a censoring in the same month. Moving those times by part of a month says the same.
    frame = channing.frame.eval("entry = entry - 0.5").eval("exit = exit - 0.25 * (1 - event)")
    as_published = ts.quasi_independence_test(ts.LeftTruncated(frame, "entry", "exit", "event"))
    assert 0.085 < as_published.tau < 0.090
    assert 0.05 < as_published.pvalue < 0.10


@given(tied_samples(whole_weights=True))
def test_kendall_equals_the_double_loop_on_repeated_rows(sample):
    frame = repeated(sample.frame)
    entry, exit, event = (frame[name].to_numpy() for name in ["entry", "exit", "event"])
    assume(
        np.any(twins.ordered_pairs(entry, exit, event, sample.closed) & (entry[:, None] != entry))
    )
    with muted():
        test = ts.quasi_independence_test(sample)
    expected = twins.kendall(entry, exit, event, sample.closed)
    assert (test.tau, test.std_error) == approx(expected, nan_ok=True)


def test_kendall_refuses_what_it_cannot_test(channing):
    with pytest.raises(ts.DataError, match="no truncation"):
        ts.quasi_independence_test(channing.ignore_truncation())
    with pytest.raises(ts.DataError, match="cannot be tested"):
        ts.quasi_independence_test(left([(0, 1, 1), (0, 2, 1), (0, 3, 1)]))


def test_sweeps_in_threads_give_the_same_numbers(channing, monkeypatch):
    def statistics():
        return ts.logrank_test(channing, "sex").statistic, ts.quasi_independence_test(channing).tau

    in_one_thread = statistics()
    monkeypatch.setattr("truncstats.inference.parallel._ROWS_FOR_THREADS", 0)
    assert statistics() == in_one_thread
