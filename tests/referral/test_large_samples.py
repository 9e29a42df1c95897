"""The shortcuts for large samples, against the exact sums on samples that allow both."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import truncstats as ts
from truncstats.errors import muted
from truncstats.referral import observed_pairs, weights
from truncstats.referral.interpolation import nodes_for
from truncstats.referral.links import LINKS
from truncstats.simulation import ReferralDesign

FORMULA = "w1 + w2"
TIMES = ["referral", "limit", "exit"]


def referred(n, grain=None):
    frame = ReferralDesign().draw(n).sample.frame.assign(weight=np.arange(n) % 3 + 1)
    if grain:
        frame[TIMES] = np.ceil(frame[TIMES] / grain) * grain
    return ts.Referred(frame, *TIMES, "event", "weight")


def exact_and_shared(monkeypatch, estimator, sample, **options):
    with muted():
        exact = estimator(sample, FORMULA, **options)
        monkeypatch.setattr(weights, "EXACT_ROWS", 0)
        monkeypatch.setattr(observed_pairs, "EXACT_ROWS", 0)
        return exact, estimator(sample, FORMULA, **options)


@pytest.mark.parametrize("grain", [None, 0.1])
@pytest.mark.parametrize(
    ("estimator", "n"), [(ts.least_squares_aft, 3000), (ts.transformation_model, 300)]
)
def test_shared_rays_move_an_estimate_by_little_of_its_error(monkeypatch, estimator, n, grain):
    exact, shared = exact_and_shared(monkeypatch, estimator, referred(n, grain))
    assert np.abs((shared.params - exact.params) / exact.std_errors).max() < 0.1
    assert_allclose(shared.std_errors, exact.std_errors, rtol=0.03)


@pytest.mark.parametrize("options", [{}, {"model": "po", "horizon": 3}])
@pytest.mark.parametrize("truncated", [True, False])
def test_pairs_by_ray_are_exact_when_every_pair_is_on_a_ray(monkeypatch, truncated, options):
    sample = referred(200, grain=1) if truncated else referred(200, 0.1).ignore_truncation()
    exact, shared = exact_and_shared(monkeypatch, ts.transformation_model, sample, **options)
    assert_allclose(shared.to_frame(), exact.to_frame(), rtol=1e-7)


@pytest.mark.parametrize("link", LINKS.values())
@pytest.mark.parametrize("width", [0, 1, 20])
def test_the_nodes_reproduce_every_pairs_chance(link, width):
    index = np.random.default_rng(0).uniform(-width / 2, width / 2, 200)
    nodes, basis = nodes_for(index)
    for chance in link.outlives, link.outlives_early:
        table = basis @ chance(nodes[:, None], nodes) @ basis.T
        assert_allclose(table, chance(index[:, None], index), atol=1e-8)


def test_the_transformation_model_takes_thousands_of_rows_in_any_order_and_unit():
    frame = ReferralDesign().draw(3500).sample.frame
    other = frame.sample(frac=1, random_state=0)
    other[TIMES] *= 365.25
    with muted():
        tables = [
            ts.transformation_model(ts.Referred(f, *TIMES, "event"), FORMULA).to_frame()
            for f in (frame, other)
        ]
    pd.testing.assert_frame_equal(*tables, rtol=1e-6)
