"""A column with a constant return joins any model's law with zero dispersion."""

import pickle

import numpy as np
import pytest

import tailfolio as tf
from support import assert_close, fat_tailed

RISKY = fat_tailed(400, 4)
RETURNS = RISKY.copy()
RETURNS.insert(1, "cash", np.diff(1.0002 ** np.arange(401)) / 1.0002 ** np.arange(400))
MODELS = [
    tf.GHyp("nig", True),
    tf.GHyp("t"),
    tf.Comfort("nig"),
    tf.Comfort("gaussian"),
    tf.FactorModel(2),
]


@pytest.mark.parametrize("model", MODELS, ids=repr)
def test_cash_shifts_the_law_of_the_other_assets(model):
    alone = model.fit(RISKY).distribution_
    law = pickle.loads(pickle.dumps(model.fit(RETURNS).distribution_))
    risky, w = np.array([0.1, 0.2, 0.3, 0.1]), np.array([0.1, 0.3, 0.2, 0.3, 0.1])
    measure = tf.Volatility() if isinstance(model, tf.FactorModel) else tf.ExpectedShortfall()
    earned = 0 if isinstance(model, tf.FactorModel) else 0.3 * 0.0002
    assert law.mean[1] == pytest.approx(0.0002, rel=1e-10)
    assert measure(law, w) == pytest.approx(measure(alone, risky) - earned, rel=1e-10)


def test_draws_of_cash_are_constant():
    draws = tf.GHyp("nig", True).fit(RETURNS).distribution_.sample(50, seed=0)
    assert_close(draws[:, 1], [0.0002] * 50, 1e-9)


def test_the_garch_tables_leave_cash_out():
    assert tf.Comfort("t").fit(RETURNS).garch_.equals(tf.Comfort("t").fit(RISKY).garch_)


@pytest.mark.parametrize("model", [tf.GHyp(), tf.Comfort()], ids=repr)
def test_errors_name_the_right_assets_beside_cash(model):
    with pytest.raises(tf.InputError, match=r"'twin' duplicates.*'A2'"):
        model.fit(RETURNS.assign(twin=RETURNS["A2"]))
