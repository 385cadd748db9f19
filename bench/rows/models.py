"""GARCH and generalized hyperbolic models. No Python peer fits the multivariate laws."""

import numpy as np
import pandas as pd
from arch import arch_model

import tailfolio as tf

from ..checks import same_values, share_error
from ..data import crisis, fitted, history, shape
from ..harness import Check, Peer, Rows, alone, race

ES = tf.ExpectedShortfall()
WINDOW = 1000


def arch_log_likelihoods(returns: pd.DataFrame) -> np.ndarray:
    """One fit an asset, in percent as arch advises, and from our start of the recursion."""
    fits = [
        arch_model(column, rescale=False).fit(disp="off", backcast=column.var())
        for column in 100 * returns.to_numpy().T
    ]
    return np.array([fit.loglikelihood for fit in fits]) + len(returns) * np.log(100)


def garch() -> Rows:
    def check(ours: np.ndarray, peer: np.ndarray) -> Check:
        margin = (ours - peer).min()
        return Check(f"least log-likelihood over the peer's {margin:+.0e}", margin > -1e-3)

    returns = crisis()
    yield from race(
        f"Gaussian GARCH fits, {shape(returns)}",
        lambda: tf.Comfort("gaussian").fit(returns).asset_loglik_,
        [Peer("arch", lambda: arch_log_likelihoods(returns))],
        check,
        headline=True,
    )


def nig_parity() -> Rows:
    def check(w: np.ndarray) -> Check:
        law = tf.GHyp("nig", tol=1e-12).fit(returns).distribution_
        error = share_error(ES.gradient(law, w), w)
        return Check(f"share error {error:.0e} under a tighter fit", error < 1e-6)

    returns, strategy = crisis(), tf.RiskParity(ES, model=tf.GHyp("nig"))
    yield from alone(f"NIG fit and ES parity, {shape(returns)}", fitted(strategy, returns), check)


def _walk_forward(name: str, model: tf.GHyp | tf.Comfort, days: int) -> Rows:
    # Stretches from the whole history, since calm years take longer than a crisis.
    daily, strategy, rows = history(), tf.RiskParity(ES, model=model), WINDOW + days
    parts = [daily.iloc[start : start + rows] for start in range(0, len(daily) - rows, WINDOW)]
    cold = np.array([strategy.fit(part.iloc[-WINDOW:]).weights_ for part in parts])
    yield from alone(
        f"Warm daily walk-forward of ES parity under `{name}`, per rebalance",
        lambda: [tf.backtest(strategy, part, WINDOW, progress=False) for part in parts],
        lambda runs: same_values("warm and cold weights", 1e-5)(
            np.array([run.next_weights for run in runs]), cold
        ),
        per=len(parts) * (days + 1),
    )


def walk_forward() -> Rows:
    yield from _walk_forward('GHyp("nig")', tf.GHyp("nig"), 255)
    yield from _walk_forward('Comfort("nig")', tf.Comfort("nig"), 31)


ROWS = [garch, nig_parity, walk_forward]
