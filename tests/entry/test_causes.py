import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pytest import approx

import truncstats as ts
from tests.remedies import cohort, confounded_thrice, in_two_rows, in_whole_years, left
from truncstats.entry.supremum import ResidualProcess
from truncstats.errors import muted
from truncstats.plots import chart_of
from truncstats.simulation import AgeingDesign, CopulaDesign


def supremum(sample, **options):
    return ts.quasi_independence_test(sample, "supremum", **options)


def confounded(n):
    generator = np.random.default_rng(0)
    smoker = generator.integers(2, size=n)
    entry = generator.uniform(0, 1, n) + 0.6 * (1 - smoker)
    life = generator.weibull(1.5, n) * 2.5 * np.exp(-0.9 * smoker)
    frame = pd.DataFrame({"id": range(n), "entry": entry, "exit": life, "smoker": smoker})
    frame = frame.assign(born=1950 - entry, length=life - entry).query("entry < exit")
    return ts.LeftTruncated(frame, "entry", "exit")


def test_the_supremum_test_on_channing_matches_a_plain_implementation(channing):
    test = supremum(channing, n_boot=4000)
    assert test.statistic == approx(15.727, abs=1e-3)
    assert test.pvalue == approx(0.20, abs=0.03)
    assert supremum(channing, n_jobs=1).pvalue == supremum(channing, n_jobs=2).pvalue


def test_the_paths_equal_lin_wei_and_yings_formula(frank_censored):
    frame = frank_censored.frame.assign(z=np.random.default_rng(1).normal(size=150))
    frame = frame.sort_values("exit")  # the order in which events get their multipliers
    sample = ts.LeftTruncated(frame, "entry", "exit", "event")
    fit = ts.cox(sample, "z", ties="breslow")
    entry, exit, event, z = frame[["entry", "exit", "event", "z"]].to_numpy(float).T
    events = np.flatnonzero(event)
    at_risk = (entry < exit[events, None]) & (exit[events, None] <= exit)
    share = at_risk * np.exp(fit.params["z"] * z)
    share /= share.sum(axis=1, keepdims=True)
    entered, mean = entry[:, None] <= np.unique(entry), share @ z
    terms = entered[events] - share @ entered
    drift = (share * (z - mean[:, None])).sum(axis=0) @ entered
    multipliers = np.random.default_rng(5).standard_normal(events.size)
    drawn = multipliers @ terms - drift * fit.cov.iloc[0, 0] * (multipliers @ (z[events] - mean))

    process = ResidualProcess.of(sample._follow_up, z[:, None])
    assert_allclose(process.observed, terms.sum(axis=0), atol=1e-6)
    assert_allclose(process.drawn(np.random.default_rng(5)), drawn, atol=1e-6)


def test_the_supremum_test_sees_dependence_that_is_not_monotone():
    generator = np.random.default_rng(0)
    entry = generator.uniform(0, 3, 150)
    life = 2.8 + 0.7 * (entry - 1.5) ** 2 + generator.normal(0, 0.6, 150)
    frame = pd.DataFrame({"entry": entry, "exit": life}).query("entry < exit")
    sample = ts.LeftTruncated(frame, "entry", "exit")
    assert supremum(sample).pvalue < 0.01
    assert ts.quasi_independence_test(sample).pvalue > 0.05
    assert ts.verdict(sample).models == ("cox",)


def test_only_the_supremum_test_adjusts():
    sample = confounded(1000)
    assert supremum(sample).pvalue < 0.01 < supremum(sample, adjust="smoker").pvalue
    with pytest.raises(ValueError, match='method="supremum"'):
        ts.quasi_independence_test(sample, adjust="smoker")


@pytest.mark.parametrize("closed", ["right", "both"])
def test_hazard_since_entry_equals_cox_on_rows_split_by_hand(channing, closed):
    frame = channing.frame
    sample = ts.LeftTruncated(frame, "entry", "exit", "event", closed=closed)
    fit = ts.hazard_since_entry(sample, "male", cuts=[12, 48])
    # Times are whole months, so half a month sooner is the closed rule.
    pieces = [
        frame.assign(
            start=frame.entry + low - (0.5 if closed == "both" and not low else 0),
            stop=np.minimum(frame.exit, frame.entry + high),
            died=frame.event * (frame.exit <= frame.entry + high),
            first=int(low == 0),
            second=int(low == 12),
        ).query("start < stop")
        for low, high in [(0, 12), (12, 48), (48, 999)]
    ]
    split = ts.LeftTruncated(pd.concat(pieces), "start", "stop", "died")
    by_hand = ts.cox(split, "first + second + male")
    assert list(fit.params.index) == ["0 to 12", "12 to 48", "male"]
    assert_allclose(fit.to_frame(), by_hand.to_frame(), rtol=1e-6)
    assert_allclose(ts.bootstrap(fit, 100).std_errors, fit.std_errors, rtol=0.25)


def test_bad_cuts_are_refused(channing):
    for cuts in ([12, 6], [0], [], ["a"], [np.nan]):
        with pytest.raises(ValueError, match="rising, positive times"):
            ts.hazard_since_entry(channing, cuts=cuts)
    with pytest.raises(ts.DataError, match=r"Band 3 .* has no events"):
        ts.hazard_since_entry(channing, cuts=[12, 500])


def test_the_verdict_tells_the_causes_apart(channing):
    ill = ts.verdict(AgeingDesign(ill=0.08, follow_up=(5, 20)).draw(2000).sample)
    assert ill.cause == "early events"
    assert 0.2 < ill.lag < 3
    assert "copula_npmle" not in ill.models

    explained = ts.verdict(confounded(1000))
    assert explained.cause == "covariates"
    assert "given 'smoker'" in explained.interpretation

    with muted():
        copula = ts.verdict(CopulaDesign(tau=-0.35, censored=0.3).draw(400).sample)
    assert (copula.cause, copula.models[0]) == ("unexplained", "copula_npmle")
    assert (ts.verdict(channing).dependent, ts.verdict(channing).cause) == (False, None)


def test_whole_years_are_named_and_then_allowed_for():
    with muted():
        plain, rounded = (ts.verdict(in_whole_years(0, rounded=r).sample()) for r in (False, True))
    assert (plain.dependent, plain.cause) == (True, "rounded times")
    assert "rounded=True" in plain.interpretation
    assert (rounded.cause, rounded.models[0]) == (None, "product_limit")


def test_a_trough_after_entry_is_told_from_a_peak_and_its_figures_are_true():
    frame = AgeingDesign(follow_up=(10, 20)).draw(4000).sample.frame
    frame = frame.query("exit - entry > 1")
    sample = ts.LeftTruncated(frame, "entry", "exit", "event")
    verdict = ts.verdict(sample)
    assert verdict.cause == "few early events"
    assert 0.7 <= verdict.lag <= 1.5
    early = frame.event[frame.exit - frame.entry <= verdict.lag].sum()
    assert f"in which there are {early} where" in verdict.interpretation
    start, end, before, then = re.search(
        r"between (\S+) and (\S+) then moves from (\S+) to (\S+)\.", verdict.interpretation
    ).groups()
    for lag, said in [(0, before), (verdict.lag, then)]:
        delayed, row = sample.delay_entry(lag), verdict.by_delay().loc[lag]
        risk = ts.product_limit(delayed, given=float(start)).cdf(float(end))
        assert (f"{risk:.3f}", row.risk) == (said, pytest.approx(risk))
        assert row.tau == pytest.approx(ts.quasi_independence_test(delayed).tau)
    assert all(chart_of(verdict, kind=kind).layers for kind in ("tau", "risk"))


def test_several_covariates_are_suggested_and_then_explain_it():
    sample = confounded_thrice(0).sample()
    assert ts.verdict(sample).cause == "several covariates"
    assert ts.verdict(sample, ["a", "b", "c"]).cause == "covariates"


def test_a_copula_that_would_fail_is_not_advised():
    frame = CopulaDesign(tau=0.35).draw(400).sample.times.iloc[:, :2].set_axis(["x", "y"], axis=1)
    assert ts.verdict(ts.LeftTruncated(frame + 1, "x", "y")).models[0] == "copula_npmle"
    collapsing = pd.concat([frame + 1, pd.DataFrame({"x": [0.1], "y": [0.2]})])
    assert ts.verdict(ts.LeftTruncated(collapsing, "x", "y")).models == ("cox",)


def test_recurrent_events_lead_to_clusters():
    with muted():
        verdict = ts.verdict(left(in_two_rows(cohort(0), recurring=True)).sample())
    assert (verdict.dependent, verdict.models) == (None, ("cox",))
    assert 'cluster="id"' in verdict.interpretation


def test_a_small_gap_that_doubles_a_rare_risk_is_not_called_little():
    rows = {
        "entry": [0, 0, 2, 0],
        "exit": [1, 3, 3, 3],
        "event": [1, 0, 0, 0],
        "n": [5, 45, 100, 50],
    }
    verdict = ts.verdict(ts.LeftTruncated(pd.DataFrame(rows), "entry", "exit", "event", "n"))
    assert (
        "Yes: at the largest gap, the risk by 1 is 0.0500; ignoring truncation, it is 0.0250"
        in (verdict.interpretation)
    )


def test_the_times_in_another_guise_are_not_taken_for_covariates():
    frame = confounded(1000).frame.drop(columns="smoker")
    assert ts.verdict(ts.LeftTruncated(frame, "entry", "exit")).cause == "unexplained"


def test_many_early_deaths_are_followed_past_the_first_cuts():
    design = ts.simulation.AgeingDesign(ill=0.15, follow_up=(5, 20))
    causes = [ts.verdict(design.draw(2000, seed).sample, "male").cause for seed in range(5)]
    assert causes.count("early events") >= 4


def test_one_entry_for_everyone_leaves_nothing_to_correct_or_to_model():
    frame = pd.DataFrame({"entry": 0.0, "exit": np.arange(1.0, 41)})
    verdict = ts.verdict(ts.LeftTruncated(frame, "entry", "exit"))
    assert "No: the curve is the same" in verdict.interpretation
    assert "copula" not in verdict.interpretation
    assert "rank_aft" not in verdict.models
