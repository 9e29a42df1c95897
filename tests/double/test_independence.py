import numpy as np
import pytest
from pytest import approx

import truncstats as ts
from tests.cases import repeated
from tests.double import twin
from tests.double.twin import double
from truncstats.double import independence
from truncstats.samples.doubly import DoublyTruncated
from truncstats.simulation import DoubleDesign


def test_the_reference(double_small):
    test = ts.quasi_independence_test(double_small)
    assert (test.tau, test.df) == (approx(0.0356343, abs=1e-7), 1)
    assert test.statistic == approx(0.431739, abs=1e-6)


def test_varied_widths_have_two_degrees_of_freedom(tied):
    test = ts.quasi_independence_test(double(tied, "weight"))
    taus, statistic = twin.kendall(repeated(tied), ["lower", "upper"])
    assert test.to_frame()["tau"].to_numpy() == approx(taus)
    assert (test.statistic, test.df) == (approx(statistic), 2)
    assert test.pvalue == approx(np.exp(-statistic / 2))


def test_widths_that_differ_by_rounding_have_one(double_small):
    assert ts.quasi_independence_test(double(double_small.frame.round({"lower": 2}))).df == 1


def test_with_one_open_side_it_is_the_usual_test(aids):
    usual = ts.quasi_independence_test(aids)
    test = ts.quasi_independence_test(DoublyTruncated(aids.frame, "incubation", None, "limit"))
    assert (test.tau, test.pvalue, test.n_pairs) == approx((usual.tau, usual.pvalue, usual.n_pairs))


def test_what_cannot_be_done_is_refused(double_small, monkeypatch):
    for options in ({"method": "supremum"}, {"adjust": "z1"}):
        with pytest.raises(ts.DataError, match="needs risk sets"):
            ts.quasi_independence_test(double_small, **options)
    with pytest.raises(ts.DataError, match="can adjust"):
        ts.verdict(double_small, adjust="z1")
    with pytest.raises(ts.DataError, match="varied, overlapping windows"):
        ts.quasi_independence_test(double([(1, 0, 9), (2, 0, 9), (3, 0, 9)]))
    with pytest.warns(ts.TruncstatsWarning, match="so few comparable pairs"):
        assert np.isnan(ts.quasi_independence_test(double([(1, 0, 8), (2, 1, 9)])).pvalue)
    monkeypatch.setattr(independence, "MAX_TEST_ROWS", 149)
    with pytest.raises(ts.DataError, match="limited to 149 rows"):
        ts.quasi_independence_test(double_small)
    assert "limited to 149 rows" in ts.verdict(double_small).interpretation


def test_the_verdict(double_small):
    sound = ts.verdict(double_small)
    assert (sound.dependent, sound.fragile) == (False, False)
    assert {"product_limit", "parametric"} <= set(sound.models)
    aids = ts.verdict(ts.datasets.load("aids_double"))
    assert aids.fragile
    assert "is fragile, and so are these figures. Yes" in aids.interpretation
    dependent = ts.verdict(DoubleDesign(tau=-0.4).draw(2000).sample.largest_component())
    assert (dependent.dependent, dependent.models) == (True, ("parametric",))
