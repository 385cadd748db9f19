"""A user's table is surveyed and centred where it lies, and can be had back to the bit."""

import pickle

import numpy as np
import pandas as pd
import pytest

import tailfolio as tf
from tailfolio import _core

LAYOUTS = {
    "by row": np.ascontiguousarray,
    "by column": np.asfortranarray,
    "strided": lambda x: np.repeat(x, 2, axis=1)[:, ::2],
    "reversed": lambda x: x[::-1].copy()[::-1],
    "big-endian": lambda x: x.astype(">f8"),
}


def awkward(rows, assets):
    """With cells far smaller than their column's mean, zeros of both signs, and a constant."""
    rng = np.random.default_rng(rows)
    x = 0.003 + 0.01 * rng.standard_t(4, (rows, assets))
    x[:, 0] *= 10.0 ** rng.integers(-25, 1, rows)
    x[::2, 1] = rng.choice([0.0, -0.0, 5e-324], len(x[::2]))
    x[:, 2] = 1e-4
    return x


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("shape", [(3, 4), (131, 7), (2100, 101)])
@pytest.mark.parametrize("lightest", [None, 0, 1])
def test_the_sample_gives_back_its_table_and_keeps_no_tie_to_it(layout, shape, lightest):
    x = awkward(*shape)
    counts = None if lightest is None else np.arange(len(x)) % 3 + lightest
    given = LAYOUTS[layout](x.copy())
    law = tf.Empirical().fit(given, sample_weight=counts).distribution_
    assert np.array_equal(given, x)
    given[:] = 7
    assert law.returns.tobytes() == x.tobytes()
    assert not law.returns.flags.writeable
    np.testing.assert_allclose(law.mean, np.average(x, 0, counts), rtol=0, atol=1e-16)
    covariance = np.cov(x.T, ddof=0, aweights=counts)
    np.testing.assert_allclose(law.covariance, covariance, rtol=0, atol=1e-17)
    np.testing.assert_allclose(law._native.variances(), covariance.diagonal(), rtol=0, atol=1e-17)
    assert law.covariance[2, 2] == 0
    assert np.array_equal(pickle.loads(pickle.dumps(law)).covariance, law.covariance)


@pytest.mark.parametrize("model", [None, tf.Gaussian()])
def test_memory_order_changes_no_bit(model):
    x = awkward(300, 9)[:, 3:]
    fits = [tf.MinimumRisk(model=model).fit(lay(x)).weights_ for lay in LAYOUTS.values()]
    assert all(np.array_equal(w, fits[0]) for w in fits)


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("shape", [(5, 1), (13, 5), (14_001, 5)])
def test_the_survey_misses_no_cell(order, shape):
    rows, assets = shape
    clean = np.random.default_rng(0).normal(0, 0.01, shape)
    clean[1] = clean[-1] = -0.001
    survey = _core.distributions.survey
    assert survey(clean.copy(order)) == (np.abs(clean).max(), False, False)
    # The last of these straddle the border between two threads' tasks.
    places = [*range(min(rows, 13)), rows - 1, 2**16 // assets - 1, 2**16 % rows - 1]
    for row, column in np.ndindex(len(places), assets):
        row = places[row] % rows
        for cell, largest in [(np.nan, np.inf), (-np.inf, np.inf), (-3, 3)]:
            x = clean.copy(order)
            x[row, column] = cell
            assert survey(x)[0] == largest
        x = clean.copy(order)
        x[min(row, rows - 3) :][:3, column] = 0
        assert survey(x)[2]
        x[:, column] = 1
        assert survey(x)[1]
        x[row, column] = 0
        assert not survey(x)[1]


def test_a_stale_price_is_found_in_a_table_stored_by_row():
    x = np.random.default_rng(0).normal(0, 0.01, (300, 4))
    x[100:160, 2] = 0
    with pytest.warns(tf.TailfolioWarning, match="asset 'c' is stale from row 100 to row 159"):
        tf.MinimumRisk().fit(pd.DataFrame(x, columns=list("abcd"), copy=False))
