"""Curves that fall to zero, and curves that never fall."""

import holoviews as hv
import numpy as np
import pandas as pd
import pytest
from pytest import approx

import truncstats as ts
from truncstats.errors import muted
from truncstats.plots.curves import plot_curve

FRAME = pd.DataFrame({"t": range(1, 7), "event": [1, 0, 0, 0, 0, 1]})


def test_there_is_no_band_at_zero():
    """As R's survfit with conf.type="log-log"."""
    curve = ts.product_limit(ts.RightCensored(FRAME, "t", "event"))
    assert curve.conf_int(5).iloc[0].tolist() == approx([0.27312, 0.97471], abs=1e-5)
    assert curve.to_frame().iloc[-1][["std_error", "lower", "upper"]].isna().all()
    assert (curve.quantile(0.5), *curve.quantile_conf_int()) == (6, 1, np.inf)
    assert curve.quantile_conf_int(0.9) == (6, np.inf)
    band = plot_curve(curve).layers[0]
    assert band.x[-1] == 6
    assert np.isfinite([band.lower, band.upper]).all()


def test_reverse_time_mirrors_it():
    curve = ts.product_limit(ts.RightTruncated(FRAME.assign(t=7 - FRAME.t), "t", None, "event"))
    assert curve.conf_int(0.5).isna().all(axis=None)
    assert curve.quantile_conf_int() == (-np.inf, 6)
    assert curve.quantile_conf_int(0.1) == (-np.inf, 1)


def test_model_curves_and_bootstrap_bands_claim_no_certainty_either():
    frame = ts.simulation.AftDesign().draw(60).sample.frame
    sample = ts.LeftTruncated(frame, "entry", "exit")
    with muted():
        entries = ts.copula_moments(sample, "clayton").truncation_curve
        residuals = ts.rank_aft(sample, "1").residual_curve(n_boot=10)
        assert (entries.cdf(-1e9), residuals.survival(1e9)) == (0, 0)
        for curve, end in [(entries, -1e9), (residuals, 1e9)]:
            assert curve.conf_int(end).isna().all(axis=None)
            assert np.isnan(curve.std_error(end))
            assert curve.to_frame().std_error.median() > 0


def test_a_group_without_events_is_drawn_flat(channing):
    censored = channing.frame.query("event == 0").index[:15]
    with pytest.warns(ts.TruncstatsWarning, match="True: There are no events"):
        curves = ts.product_limit(channing, channing.frame.index.isin(censored), given=816)
    assert curves[True].survival(1100) == 1
    assert hv.render(curves.plot()).renderers
    assert "not reached" in curves.summary()


def test_a_curve_whose_steps_are_all_skipped_says_why(channing):
    with pytest.warns(ts.TruncstatsWarning, match="sex = male: Every event is skipped"):
        curves = ts.product_limit(channing, "sex", min_at_risk=100)
    assert set(plot_curve(curves["male"]).layers[-1].y) == {1}
    assert hv.render(curves.plot()).renderers


def test_other_curves_allow_a_group_without_events(referral_small, channing):
    with muted():
        fits = [ts.rank_aft(channing, "male"), ts.least_squares_aft(referral_small, "1")]
        grouped = [
            ts.product_limit(referral_small, "event"),
            fits[0].residual_curve("event", n_boot=5),
            fits[1].residual_curve("event"),
        ]
        for curves in grouped:
            assert curves[0].survival(1e9) == 1
            assert hv.render(curves.plot()).renderers
            assert "not reached" in curves.summary()
