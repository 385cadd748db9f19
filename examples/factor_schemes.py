"""The 18 schemes of Boudt, Lu and Peeters (2014), Table 2, on the bundled industries.

Three objectives, under equal shares of variance or of modified expected shortfall from three
groups, with comoments from the sample, one factor or three. Run it with no arguments. Some windows
are skewed with little kurtosis, and modified expected shortfall warns of those.
"""

import itertools
from functools import partial

import pandas as pd

import tailfolio as tf

MEMBERS = {
    "defensive": ["NoDur", "Telcm", "Utils", "Hlth"],
    "industrial": ["Manuf", "Enrgy", "Chems", "Other"],
    "cyclical": ["Durbl", "BusEq", "Shops", "Money"],
}
GROUPS = {asset: group for group, assets in MEMBERS.items() for asset in assets}
OBJECTIVES = {
    "minimum variance": tf.MinimumRisk,
    "utility 5": partial(tf.MaximumUtility, 5),
    "utility 10": partial(tf.MaximumUtility, 10),
}
RISKS = {"variance": tf.Volatility(), "shortfall": tf.ModifiedES(0.05)}
MODELS = {"sample": tf.Empirical(), "1 factor": tf.FactorModel(1), "3 factors": tf.FactorModel(3)}
STATISTICS = ["return", "volatility", "skewness", "kurtosis", "var", "max_drawdown"]


def study(returns, window=72, every=1):
    """Out-of-sample statistics, one row a scheme."""
    rows = {}
    for objective, risk, model in itertools.product(OBJECTIVES, RISKS, MODELS):
        budget = tf.GroupRiskBudget(GROUPS, RISKS[risk])
        strategy = OBJECTIVES[objective](model=MODELS[model], constraints=[budget])
        run = tf.backtest(strategy, returns, window, every)
        rows[objective, risk, model] = run.summary()[STATISTICS]
    return pd.DataFrame(rows).T.rename_axis(["objective", "equal shares of", "comoments"])


if __name__ == "__main__":
    # Six years of history for each fit, and the paper's out-of-sample period.
    print(study(tf.datasets.industries().loc["2001-01":"2013-07"]).round(4).to_string())
