"""Measure one portfolio's risks, also under a distribution that has been through a pickle."""

import pickle

import tailfolio as tf

returns = tf.read_returns("prices.csv")
weights = dict(zip(returns.columns, [0.3, 0.1, 0.2, 0.25, 0.15], strict=True))
sample = tf.Empirical().fit(returns).distribution_
student = tf.GHypDistribution(-3, 4, 0, sample.mean, sample.covariance, labels=returns.columns)
measures = [tf.Volatility(), tf.FourthMoment(), tf.ExpectedShortfall(0.025), tf.ModifiedVaR(0.05)]
results = {"cokurtosis": sample.comoments().cokurtosis.packed[:5] * 1e6}
for name, law in {"sample": sample, "t": pickle.loads(pickle.dumps(student))}.items():
    results[name] = {type(each).__name__: each.contributions(law, weights) for each in measures}
    results[name]["kurtosis"] = tf.Kurtosis().value(law, weights)
