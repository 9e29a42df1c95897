import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.stats import norm

import truncstats as ts
from tests import twins
from tests.cases import arrays, tied_samples
from truncstats.aft.equations import Equations

# Halves and quarters are exact, so ties among the residuals are real ties.
EXACT = st.sampled_from([0, 0.5, -0.25, 1, -1.5])


@given(tied_samples(), st.tuples(EXACT, EXACT, EXACT))
def test_scores_and_influence_equal_the_double_loop(sample, theta):
    sample = sample.subset(sample._follow_up.first_rank <= sample._follow_up.exit_rank)
    entry, exit, event, weight, closed = arrays(sample)
    regressors, theta = sample.frame[["x", "z", "entry"]].to_numpy(float), np.array(theta, float)
    rows = np.arange(len(sample))
    equations = Equations(
        entry.astype(float),
        exit.astype(float),
        event.copy(),
        weight.astype(float),
        np.ascontiguousarray(regressors),
        np.ones(3),
        True,
        closed == "both",
        weight.sum(),
        rows,
        rows,
    )
    shifted = (entry - regressors @ theta, exit - regressors @ theta, event, closed)
    terms = twins.aft_pair_terms(*shifted, regressors[:, :2])

    scores, pairs = equations.sums(theta)
    assert_allclose(scores, np.einsum("i,j,ijk->k", weight, weight, terms), atol=1e-9)
    assert_allclose(pairs, weight @ twins.ordered_pairs(*shifted) @ weight, atol=1e-9)
    influence = np.einsum("j,ijk->ik", weight, terms + terms.transpose(1, 0, 2))
    sums, covariance, same_pairs = equations.moments(theta)
    assert_allclose([*sums, same_pairs], [*scores, pairs], atol=1e-9)
    assert_allclose(covariance, (influence.T * weight) @ influence, atol=1e-9)


def test_covariance_equals_the_papers_formula_in_the_users_units(frank_censored):
    frame = frank_censored.frame.assign(x=np.random.default_rng(0).normal(5, 20, 150))
    fit = ts.rank_aft(ts.LeftTruncated(frame, "entry", "exit", "event"), "x")
    entry, exit = np.log(frame.entry.to_numpy()), np.log(frame.exit.to_numpy())
    event, n = frame.event.to_numpy(bool), len(frame)
    regressors, estimate = np.column_stack([frame.x, entry]), fit.params.to_numpy()

    def terms(theta):
        shift = regressors @ theta
        return twins.aft_pair_terms(entry - shift, exit - shift, event, "right", regressors[:, :1])

    residual = exit - regressors @ estimate
    i, j = np.nonzero(twins.ordered_pairs(entry - regressors @ estimate, residual, event, "right"))
    slope = np.empty((2, 2))
    for k, axis in enumerate(np.eye(2)):
        jumps = (residual[i] - residual[j]) / (regressors[i, k] - regressors[j, k])
        spread = min(jumps.std(), np.ptp(np.quantile(jumps, [0.25, 0.75])) / 1.34)
        offsets = 0.5 * spread * n**-0.2 * norm.ppf((np.arange(200) + 0.5) / 200)
        ratios = [terms(estimate + u * axis).sum(axis=(0, 1)) / n**2 / u for u in offsets]
        slope[:, k] = np.mean(ratios, axis=0)
    influence = (terms(estimate).sum(axis=0) + terms(estimate).sum(axis=1)) / n
    bread = np.linalg.inv(slope)
    expected = bread @ (influence.T @ influence / n) @ bread.T / n
    # Ten quadrature nodes against two hundred, on a step function.
    assert_allclose(fit.std_errors, np.sqrt(expected.diagonal()), rtol=0.05)
