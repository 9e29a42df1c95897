import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pytest import approx
from scipy.optimize import brentq
from scipy.stats import chi2

import truncstats as ts
from tests import twins
from truncstats.errors import muted
from truncstats.plots import chart_of
from truncstats.simulation import AgeingDesign


@pytest.fixture(scope="module")
def fit(channing):
    return ts.rank_aft(channing, "male")


@pytest.mark.parametrize(
    "read",
    [
        lambda fit: fit.pvalues,
        lambda fit: fit.std_errors,
        lambda fit: fit.cov,
        lambda fit: fit.conf_int(),
        lambda fit: fit.to_frame(),
    ],
)
def test_misleading_wald_figures_warn_when_they_are_read_and_not_before(fit, read):
    assert "Wald" not in f"{fit.summary()}{fit.ratios()}{fit.to_frame(kind=fit.summary_kind)}"
    assert [note.code for note in fit.notes] == ["wald-misleads"]
    with pytest.warns(ts.TruncstatsWarning, match=r"Wald test gives p = 0\.024, but the score"):
        read(fit)


def plain_statistic(frame, beta, gamma):
    """Q and the log-rank sum, by the double loop."""
    entry, exit, x = np.log(frame.entry.to_numpy()), np.log(frame.exit.to_numpy()), frame.male
    shift = beta * x.to_numpy() + gamma * entry
    terms = twins.aft_pair_terms(
        entry - shift, exit - shift, frame.event.to_numpy(bool), "right", x.to_numpy()[:, None]
    )
    sums, influence = terms.sum(axis=(0, 1)), terms.sum(axis=0) + terms.sum(axis=1)
    return sums @ np.linalg.solve(influence.T @ influence, sums), sums[0]


def test_channing_matches_the_plain_values(fit):
    assert fit.score_pvalues["truncation"] == approx(0.10, abs=0.01)
    assert_allclose(fit.conf_int(kind="score").loc["truncation"], [-0.07, 0.47], atol=0.01)
    assert "no clear sign that the entry predicts" in fit.interpretation


@pytest.mark.filterwarnings("ignore:The Wald")
def test_the_wald_figures_keep_their_meaning(fit):
    margin = 1.959964 * fit.std_errors
    assert_allclose(fit.conf_int(), np.column_stack([fit.params - margin, fit.params + margin]))
    assert fit.pvalues["truncation"] == approx(0.024, abs=0.003)
    pd.testing.assert_frame_equal(fit.to_frame()[["lower", "upper"]], fit.conf_int())


@pytest.mark.parametrize("level", [0.8, 0.95])
def test_the_double_loop_has_the_critical_value_at_each_limit(fit, level):
    frame, limits = fit.sample.frame, fit.conf_int(level, "score")
    at_limits = []
    for gamma in limits.loc["truncation"]:
        beta = brentq(lambda b, g=gamma: plain_statistic(frame, b, g)[1], -0.1, 0.05, xtol=1e-5)
        at_limits.append(plain_statistic(frame, beta, gamma)[0])
    for beta in limits.loc["male"]:
        at_limits.append(
            min(plain_statistic(frame, beta, g)[0] for g in np.arange(-0.1, 0.5, 0.03))
        )
    # The statistic is a step function, with steps of a few hundredths on this scale.
    assert_allclose(np.sqrt(at_limits), np.sqrt(chi2.ppf(level, 1)), atol=0.08)


def test_short_follow_up_gives_unbounded_intervals_a_note_and_says_so_first():
    with muted():
        fits = [ts.rank_aft(AgeingDesign().draw(462, seed).sample, "male") for seed in range(12)]
    unbounded = [f for f in fits if f.conf_int(kind="score").iloc[-1, 0] == -np.inf]
    assert all(fit.notes for fit in fits)
    assert len(unbounded) > 6
    for fit in unbounded:
        assert "The data say little about γ" in fit.interpretation[:95]
        assert np.isfinite(chart_of(fit).limits(0)).all()
    for fit in fits:
        limits = fit.conf_int(kind="score")
        holds_zero = (limits["lower"] <= 0) & (limits["upper"] >= 0)
        assert holds_zero.tolist() == (fit.score_pvalues >= 0.05).tolist()


def test_a_group_without_events_has_a_one_sided_interval_and_no_root(channing):
    frame = channing.frame.assign(spared=lambda f: (f.event == 0) & (f.index % 3 == 0))
    with pytest.warns(ts.TruncstatsWarning, match="did not converge"):
        fit = ts.rank_aft(ts.LeftTruncated(frame, "entry", "exit", "event"), "spared", False)
    lower, upper = fit.conf_int(kind="score").iloc[0]
    assert lower > 0
    assert upper == np.inf


def test_the_map_has_the_confidence_region(fit):
    scores = fit.score_map(size=9)
    rows = scores.to_frame().iloc[[13, 40, 58]]
    plain = [plain_statistic(fit.sample.frame, *row)[0] for row in rows.iloc[:, :2].to_numpy()]
    assert_allclose(rows["Q"], plain, rtol=1e-6)
    assert "95% joint region" in [layer.label for layer in chart_of(scores).legend()]
