import tracemalloc
from itertools import combinations_with_replacement

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import tailfolio as tf
from support import assert_close, fat_tailed


@given(st.integers(2, 600), st.integers(1, 22))
def test_packed_tensors_match_brute_force(rows, assets):
    x = fat_tailed(rows, assets, seed=rows).to_numpy()
    moments = tf.EmpiricalDistribution(x).comoments()
    x = x - x.mean(axis=0)
    for tensor in (moments.coskewness, moments.cokurtosis):
        indices = np.array(list(combinations_with_replacement(range(assets), tensor.order)))
        expected = x[:, indices].prod(axis=2).mean(axis=0)
        size = np.abs(x).max() ** tensor.order
        np.testing.assert_allclose(tensor.packed, expected, rtol=0, atol=1e-14 * size)


def test_a_tensor_large_enough_for_threads_contracts_like_its_sample():
    sample = tf.EmpiricalDistribution(fat_tailed(300, 60))
    tensors, w = sample.comoments(), np.random.default_rng(1).normal(size=60)
    for order in (3, 4):
        assert_close(tensors.moment_gradient(w, order), sample.moment_gradient(w, order), 1e-11)
        assert_close(tensors.moment_hessian(w, order), sample.moment_hessian(w, order), 1e-11)


@pytest.mark.parametrize("shape", [(4, 4, 4, 4), (4, 64), (16, 16)])
def test_every_unfolded_form_is_read_and_written(shape):
    returns = fat_tailed(100, 4)
    x = (returns - returns.mean()).to_numpy()
    third = np.einsum("ti,tj,tk->ijk", x, x, x) / 100
    fourth = np.einsum("ti,tj,tk,tl->ijkl", x, x, x, x) / 100
    law = tf.Comoments(returns.mean(), x.T @ x / 100, third.reshape(4, 16), fourth.reshape(shape))
    assert_close(law.coskewness.to_dense(), third, 1e-14)
    assert_close(law.cokurtosis.to_matrix(), fourth.reshape(4, 64), 1e-14)
    assert_close(law.cokurtosis.to_matrix(square=True), fourth.reshape(16, 16), 1e-14)
    assert law.labels == tuple(returns.columns)


@pytest.mark.parametrize(
    ("cokurtosis", "message"),
    [
        (np.arange(16.0).reshape(2, 8), "not symmetric"),
        (np.ones(6), r"shape \(6,\)"),
        (np.full(5, np.inf), "NaN or infinity"),
        (np.zeros(5), "kurtosis below 1"),
    ],
)
def test_a_bad_tensor_is_refused(cokurtosis, message):
    with pytest.raises(tf.InputError, match=message):
        tf.Comoments([0, 0], np.eye(2), np.zeros(4), cokurtosis)


def test_a_tensor_over_the_limit_is_refused_before_any_allocation():
    law = tf.EmpiricalDistribution(fat_tailed(20, 400))
    tracemalloc.start()
    with pytest.raises(tf.InputError, match=r"8\.07 GiB, above the memory limit of 4 GiB"):
        law.comoments()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1e6


def test_the_limit_is_adjustable_and_covers_dense_forms():
    law, former = tf.EmpiricalDistribution(fat_tailed(20, 10)), tf.memory_limit()
    tf.set_memory_limit(8 * 715)
    try:
        cokurtosis = law.comoments().cokurtosis
        with pytest.raises(tf.InputError, match="set_memory_limit"):
            cokurtosis.to_dense()
    finally:
        tf.set_memory_limit(former)
