"""Backtest two rules, rebalance some accounts, and turn weights into orders."""

import tailfolio as tf

returns = tf.datasets.industries().iloc[-240:, :5]
rules = {
    "parity": tf.RiskParity(tf.ExpectedShortfall(), model=tf.Gaussian()),
    "slow": tf.MinimumRisk(constraints=[tf.MaxTurnover(0.05)]),
}
runs = tf.backtest_grid(rules, returns, 120, every="quarter", cost_bps=10, lag=1, risk_free=0.001)
accounts = {
    "pension": tf.Account(["Manuf", "Durbl", "NoDur"], budgets=[2, 1, 1]),
    "endowment": tf.Account(constraints=[tf.Bounds(0, 0.25)]),
}
plan = tf.trades(
    weights={"AAA": 0.5, "BBB": 0.5},
    holdings={"AAA": 40, "OLD": 12.5},
    prices={"AAA": 50, "BBB": 50, "OLD": 80},
    cash=7000,
    lot_size={"AAA": 10, "BBB": 1, "OLD": 1},
    fee_bps=10,
    fixed_fee=1,
)
results = {
    "summaries": {name: run.summary() for name, run in runs.items()},
    "next": {name: run.next_weights for name, run in runs.items()},
    "wealth": {name: run.wealth.iloc[-1] for name, run in runs.items()},
    "accounts": tf.rebalance_accounts(tf.RiskParity(), returns, accounts).weights,
    "plan": {"orders": plan.orders, "cash": plan.cash, "fees": plan.fees},
}
