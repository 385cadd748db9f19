"""Fit the main strategies under several models and mandates."""

import tailfolio as tf

returns = tf.datasets.industries().iloc[-360:, :6]
shortfall = tf.ExpectedShortfall(0.05)
sectors = {"NoDur": "goods", "Durbl": "goods", "Manuf": "plant", "Enrgy": "plant"}
mandate = [tf.Bounds(0.02, 0.4), tf.GroupBounds(sectors, upper={"goods": 0.3})]
strategies = {
    "inverse risk": tf.InverseRisk(),
    "budgets": tf.RiskParity(tf.Volatility(), [3, 2, 1, 1, 1, 1]),
    "capped parity": tf.RiskParity(constraints=[tf.Bounds(0, 0.2)]),
    "fourth-moment parity": tf.RiskParity(tf.FourthMoment(), model=tf.FactorModel(2)),
    "shortfall parity": tf.RiskParity(shortfall),
    "NIG parity": tf.RiskParity(shortfall, model=tf.GHyp("nig")),
    "least variance": tf.MinimumRisk(constraints=[tf.Bounds(-0.2, 1), tf.MinReturn(0.0105)]),
    "least shortfall": tf.MinimumRisk(shortfall, constraints=mandate),
    "slow trader": tf.MinimumRisk(constraints=[tf.MaxTurnover(0.2, previous=1 / 6)]),
    "diversified": tf.MaximumDiversification(),
    "utility": tf.MaximumUtility(5, use_mean=True),
}
results = {}
for name, strategy in strategies.items():
    solution = strategy.fit(returns).solution_
    results[name] = {"weights": solution.to_frame()["weight"], "status": solution.status}
results["least kurtosis"] = tf.MinimumKurtosis().fit(returns).solution_.objective
