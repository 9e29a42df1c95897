import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from tests import twins
from tests.cases import arrays, tied_samples
from truncstats.kernels import fenwick
from truncstats.kernels.sorting import radix_sort


@pytest.mark.parametrize("n_keys", [1, 7, 8, 9, 63, 64, 600])
def test_fenwick_tree_equals_a_cumulative_sum(n_keys):
    generator = np.random.default_rng(0)
    keys, amounts = generator.integers(n_keys, size=200), generator.normal(size=200)
    tree = np.zeros(fenwick.size_for(n_keys))
    for key, amount in zip(keys, amounts, strict=True):
        fenwick.add(tree, key, amount)
    expected = [amounts[keys < key].sum() for key in range(n_keys + 1)]
    assert_allclose([fenwick.sum_below(tree, key) for key in range(n_keys + 1)], expected)


def check_sorts(values):
    ordered, order = radix_sort(values)
    assert_array_equal(ordered, np.sort(values))
    assert_array_equal(values[order], ordered)
    assert_array_equal(np.sort(order), np.arange(values.size))


@given(st.lists(st.floats(allow_nan=False), max_size=80))
def test_radix_sort_equals_numpy_on_any_floats(values):
    check_sorts(np.array(values, dtype=float))


def test_radix_sort_equals_numpy_when_an_outlier_crowds_the_rest_into_one_cell():
    values = np.random.default_rng(0).normal(size=50_000).round(3)
    check_sorts(values)
    check_sorts(np.append(values, [1e15, -np.inf]))


@given(tied_samples())
def test_pair_sums_equal_the_double_loop(sample):
    entry, exit, event, weight, closed = arrays(sample)
    key, follow_up = sample.frame.z.to_numpy() + 3, sample._follow_up
    timeline = follow_up.timeline()
    outliving, outlived = timeline.outliving(weight, key), timeline.outlived(weight, key)
    ordered = twins.ordered_pairs(entry, exit, event, closed)
    for column, sign in enumerate([-1, 0, 1]):
        partners = np.sign(key[None, :] - key[:, None]) == sign
        assert_allclose(outliving[:, column], (ordered & partners) @ weight, atol=1e-10)
        assert_allclose(outlived[:, column], (ordered.T & partners) @ weight, atol=1e-10)
