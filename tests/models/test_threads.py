"""Large fits share their work among threads, which may change no bit."""

import numpy as np
from threadpoolctl import threadpool_limits

import tailfolio as tf
from support import assert_close, fat_tailed


def on_one_thread_and_two(work):
    for count in (1, 2):
        with threadpool_limits(count, "openmp"):
            yield work()


def test_a_wide_factor_fit_is_the_truncated_svd_on_any_number_of_threads():
    x = fat_tailed(400, 1600).to_numpy()
    one, two = on_one_thread_and_two(lambda: tf.FactorModel(2).fit(x).distribution_.covariance)
    assert np.array_equal(one, two)
    centred = x - x.mean(axis=0)
    scores = np.linalg.eigh(centred @ centred.T)[1][:, -2:]
    loadings = centred.T @ scores
    expected = loadings @ loadings.T / len(x)
    np.fill_diagonal(expected, x.var(axis=0))
    assert_close(one, expected, 1e-9)


def test_the_folds_of_shrunk_give_one_intensity_on_any_number_of_threads():
    x = fat_tailed(100, 70)
    one, two = on_one_thread_and_two(lambda: tf.Shrunk().fit(x).intensity_)
    assert one == two
    assert 0 < one <= 1
