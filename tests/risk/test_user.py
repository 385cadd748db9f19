"""Measures written in Python give what the built-in ones give."""

import numpy as np
import pytest

import tailfolio as tf
from support import assert_close, fat_tailed

X = fat_tailed(200, 5, seed=4)


class Deviation(tf.RiskMeasure):
    convex = True

    def __init__(self, power=1):
        self.power = power

    def value(self, distribution, w):
        return (w @ distribution.covariance @ w) ** (self.power / 2)

    def gradient(self, distribution, w):
        product = distribution.covariance @ w
        return self.power * (w @ product) ** (self.power / 2 - 1) * product


class Unsure(Deviation):
    convex = False


USES = {
    "minimum": tf.MinimumRisk,
    "parity": lambda risk: tf.RiskParity(risk, constraints=tf.GroupBounds([0, 0, 1, 1, 1], 0.5)),
    "ratio": lambda risk: tf.MaximumRatio(risk, -0.001),
    "relative": lambda risk: tf.MeanRisk(tf.Relative(risk, [1, 1, 0, 0, 0]), 0.2),
    "limit": lambda risk: tf.MinimumRisk(tf.WorstLoss(), constraints=tf.MaxRisk(risk, 0.008)),
}


@pytest.mark.parametrize("use", USES)
@pytest.mark.parametrize(("measure", "status"), [(Deviation(), "optimal"), (Unsure(), "local")])
def test_it_serves_wherever_a_measure_does(use, measure, status):
    own = USES[use](measure).fit(X).solution_
    assert_close(own.weights, USES[use](tf.Volatility()).fit(X).weights_, 1e-5)
    assert own.status == status


def test_it_runs_in_backtests_and_accounts():
    def weights(risk):
        limits = [tf.MaxTurnover(0.1)]
        run = tf.backtest(tf.MinimumRisk(risk, constraints=limits), X, 150, 20)
        account = tf.Account(["A0", "A2", "A4"], constraints=[tf.MaxRisk(risk, 0.011)])
        batch = tf.rebalance_accounts(tf.MaximumReturn(), X, {"one": account})
        return np.append(run.weights, batch.weights.fillna(0))

    assert_close(weights(Deviation()), weights(tf.Volatility()), 1e-7)


def test_its_own_errors_come_out_and_its_mistakes_are_named():
    class Broken(Deviation):
        def value(self, distribution, w):
            raise KeyError("mine")

    class Short(Deviation):
        def gradient(self, distribution, w):
            return w[1:]

    with pytest.raises(KeyError, match="mine"):
        tf.MinimumRisk(Broken()).fit(X)
    with pytest.raises(tf.InputError, match=r"Short.gradient must return shape \(5,\)"):
        tf.MinimumRisk(Short()).fit(X)
    with pytest.raises(tf.InputError, match="degree one"):
        tf.RiskParity(Deviation(power=2)).fit(X)
