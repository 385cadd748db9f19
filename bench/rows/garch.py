"""GARCH fits against arch."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from arch import arch_model

import tailfolio as tf

from ..data import crisis, history
from ..harness import Comparison, row, timed


def arch_log_likelihoods(returns: pd.DataFrame) -> np.ndarray:
    """One fit an asset, in percent as arch advises, and from our start of the recursion."""
    fits = [
        arch_model(column, rescale=False).fit(disp="off", backcast=column.var())
        for column in 100 * returns.to_numpy().T
    ]
    return np.array([fit.loglikelihood for fit in fits]) + len(returns) * np.log(100)


@row
def garch() -> Iterator[Comparison]:
    returns = crisis()
    peer, expected = timed(lambda: arch_log_likelihoods(returns))
    ours, model = timed(lambda: tf.Comfort("gaussian").fit(returns))
    margin = (model.asset_loglik_ - expected).min()
    yield Comparison(
        "Gaussian GARCH fits, 28 assets",
        "arch",
        ours,
        peer,
        30,
        f"least log-likelihood over arch's {margin:+.0e}",
        margin > -1e-3,
    )

    # Stretches from the whole history, since calm years take longer than a crisis.
    daily = history()
    stretches = [daily.iloc[start : start + 1031] for start in range(0, len(daily) - 1031, 1000)]
    strategy = tf.RiskParity(tf.ExpectedShortfall(), model=tf.Comfort("nig"))
    seconds, runs = timed(lambda: [tf.backtest(strategy, part, 1000) for part in stretches])
    error = max(
        np.abs(run.next_weights - strategy.fit(part.iloc[-1000:]).weights_).max()
        for run, part in zip(runs, stretches, strict=True)
    )
    yield Comparison(
        'Daily walk-forward with `Comfort("nig")`, per rebalance',
        "arch's 28 fits",
        seconds / sum(len(run.weights) + 1 for run in runs),
        peer,
        50,
        f"weights within {error:.0e} of a separate fit",
        error < 1e-6,
    )
