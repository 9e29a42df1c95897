import numpy as np
import pytest
from numpy.testing import assert_allclose
from pytest import approx
from scipy.stats import chi2

import truncstats as ts
from truncstats.copulas.goodness_of_fit import _Redraw
from truncstats.errors import muted
from truncstats.plots import chart_of
from truncstats.simulation import CopulaDesign


@pytest.fixture(scope="module")
def selection(aids):
    with pytest.warns(ts.TruncstatsWarning, match="Report that range"):
        return ts.select_copula(aids)


def test_independence_is_still_rejected_on_the_aids_data(selection):
    # The plain deviance of Clayton's copula, times the twelve candidates.
    assert selection.pvalue == approx(12 * chi2.sf(17.718, 1), rel=0.01)


def test_a_curve_that_depends_on_the_family_says_so_first_and_shows_the_range(selection):
    for result in (selection, selection.best):
        assert result.interpretation.startswith("The curve depends much on the choice of copula.")
    close = selection.table.query("aic <= aic.min() + 10").index
    assert set(selection.plausible) == set(close)
    values = [selection.fits[label].survival(40) for label in close]
    assert selection.survival_range(40).iloc[0].tolist() == [min(values), max(values)]
    assert "Range of the plausible fits" in [
        layer.label for layer in chart_of(selection, kind="curves").legend()
    ]


def test_a_choice_that_the_search_explains_is_not_called_dependence(channing):
    # Gumbel's p-value on its own is 0.10.
    chosen = ts.select_copula(channing, candidates=[("gumbel", "regular"), "clayton"], alpha=0.12)
    assert (chosen.best.family, chosen.pvalue > 0.12) == ("gumbel", True)
    assert chosen.interpretation.startswith("Independence is not rejected")
    assert "no clear sign of dependence" in chosen.best.interpretation


def test_a_copula_that_fills_the_unobserved_region_says_so_first():
    sample = CopulaDesign(tau=-0.45, truncated=0.7).draw(600).sample
    with muted():
        fit = ts.copula_npmle(sample, "frank", bins=60)
    assert fit.interpretation.startswith("The fitted curve rests on people who could not be")


def test_the_interval_holds_independence_when_the_deviance_test_does(channing):
    fit = ts.copula_npmle(channing, "gumbel", "regular")
    assert fit.to_frame().loc["theta", "pvalue"] == fit.pvalue == approx(0.10, abs=0.005)
    assert fit.conf_int().loc["theta", "lower"] == 1 < fit.conf_int(kind="wald").iloc[0, 0]
    assert fit.conf_int(0.85).loc["theta", "lower"] > 1


@pytest.mark.parametrize("family", ["clayton", "frank"])
def test_a_fit_at_each_limit_is_worse_by_the_chi_square_point(aids, family):
    fit = ts.copula_npmle(aids, family)
    with muted():
        at_limits = [ts.copula_npmle(aids, family, theta=end) for end in fit.conf_int().iloc[0]]
    assert_allclose([2 * (fit.loglik - other.loglik) for other in at_limits], 3.841, atol=0.02)


def test_the_check_accepts_the_true_family_and_rejects_a_wrong_one():
    sample = CopulaDesign(family="clayton", form="regular", tau=0.5).draw(1000).sample
    with muted():
        right, wrong = (
            ts.copula_npmle(sample, "clayton", form, bins=30).goodness_of_fit(60)
            for form in ("regular", "survival")
        )
    assert wrong.pvalue < 0.05 < right.pvalue
    assert wrong.interpretation.startswith("The fit does not describe the data")
    assert len(chart_of(wrong).legend()) == 5


def test_under_independence_the_expected_events_are_the_log_rank_tests(frank_censored):
    check = ts.copula_npmle(frank_censored, "independence").goodness_of_fit(20)
    quarter = (frank_censored.frame["entry"].rank() - 0.5) * 4 // 150
    logrank = ts.logrank_test(frank_censored, quarter).to_frame()
    assert_allclose(check._groups, logrank[["observed", "expected"]], rtol=1e-6)


@pytest.mark.parametrize("bins", [None, 25])
def test_samples_from_the_fit_keep_the_entries_and_resemble_the_data(frank_censored, bins):
    with muted():
        fit = ts.copula_npmle(frank_censored, "frank", bins=bins)
    follow_up = frank_censored._follow_up
    redraw = _Redraw.of(follow_up, fit._point, bins, fixed=False)
    drawn = [redraw.sample(np.random.default_rng(seed)) for seed in range(100)]
    assert_allclose(drawn[0].entry, np.sort(follow_up.entry))
    assert np.mean([d.event for d in drawn]) == approx(follow_up.event.mean(), abs=0.03)
    assert np.median([d.exit for d in drawn]) == approx(np.median(follow_up.exit), rel=0.07)
