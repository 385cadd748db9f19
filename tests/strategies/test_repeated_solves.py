"""A strategy aligns its mandate once, and must still see every change that a user makes."""

import pickle

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone

import tailfolio as tf
from support import fat_tailed

RETURNS = fat_tailed(300, 4).set_axis(list("ABCD"), axis=1)
LAW = tf.Empirical().fit(RETURNS).distribution_
CAPS = {"A": 0.1, "B": 0.5, "C": 0.6, "D": 0.7}


def assert_as_new(strategy, law=LAW):
    assert strategy.solve(law).weights == pytest.approx(clone(strategy).solve(law).weights, abs=0)


def assert_change_is_seen(strategy, change):
    before = [strategy.solve(LAW).weights for _ in range(2)][1]
    change()
    assert np.abs(strategy.solve(LAW).weights - before).max() > 1e-4
    assert_as_new(strategy)


@pytest.mark.parametrize("rule", [tf.MinimumRisk, tf.RiskParity])
@pytest.mark.parametrize(
    ("make", "key"),
    [
        (dict, "C"),
        (pd.Series, "C"),
        (lambda c: list(c.values()), 2),
        (lambda c: np.array(list(c.values())), 2),
    ],
)
def test_a_limit_changed_in_place(rule, make, key):
    caps = make(CAPS)
    strategy = rule(constraints=[tf.Bounds(make(dict.fromkeys(CAPS, 0.02)), caps)])
    assert_change_is_seen(strategy, lambda: caps.__setitem__(key, 0.02))


def test_settings_changed_in_place_or_replaced():
    risk, limits = tf.ExpectedShortfall(), []
    strategy = tf.MinimumRisk(risk, constraints=limits)
    assert_change_is_seen(strategy, lambda: setattr(risk, "alpha", 0.3))
    assert_change_is_seen(strategy, lambda: limits.append(tf.Bounds(0, 0.26)))
    assert_change_is_seen(strategy, lambda: strategy.set_params(constraints=None))
    assert_change_is_seen(strategy, lambda: setattr(strategy, "risk", tf.Volatility()))


def test_other_labels_are_aligned_anew():
    strategy = tf.MinimumRisk(constraints=tf.Bounds(0, CAPS))
    forward = strategy.solve(LAW).weights
    backward = strategy.solve(tf.Empirical().fit(RETURNS.iloc[:, ::-1]).distribution_).weights
    assert backward == pytest.approx(forward[::-1], abs=1e-12)


def test_solving_leaves_no_trace_on_the_strategy():
    strategy = tf.MinimumRisk(constraints=tf.Bounds(0, CAPS))
    before = pickle.dumps(strategy)
    strategy.solve(LAW)
    assert pickle.dumps(strategy) == before
