"""Everything that the study scores. Each takes a market, and forecasts its portfolios."""

import copy
import sys
import warnings
from collections.abc import Callable, Iterator
from functools import lru_cache, partial
from typing import Any

import numpy as np
import pandas as pd
from arch import arch_model
from scipy.signal import lfilter
from skfolio import moments
from sklearn.base import BaseEstimator

import tailfolio as tf

from .markets import ALPHA, BLOCK, EQUAL, EVERY, OWN, WINDOW, Market

Scored = dict[str, tf.Forecasts]
Contestant = Callable[[Market], Scored]
# From a portfolio's returns on a window and the block after it: VaR and ES on the block's rows.
Univariate = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]

RISKMETRICS_DECAY = 0.94
SLOWEST_REFIT = 4 * BLOCK


def _refitted(model: Any, market: Market) -> Scored:
    portfolios = market.portfolios | OWN
    return tf.forecast_portfolios(
        model, market.returns, WINDOW, portfolios, ALPHA, EVERY, progress=False
    )


class _Supplied(BaseEstimator):
    """A model whose law comes from a function of the window's last date and its stocks."""

    def __init__(self, law: Callable[[pd.Timestamp, tuple[str, ...]], tf.Distribution]) -> None:
        self.law = law

    def fit(self, X: pd.DataFrame, y: None = None) -> "_Supplied":
        self.distribution_ = self.law(X.index[-1], tuple(X.columns))
        return self


def _held(model: Any, rows: int, market: Market) -> Scored:
    """A model that is too slow to refit for each forecast, refitted every `rows`."""

    @lru_cache(maxsize=1)
    def fitted(end: int, stocks: tuple[str, ...]) -> tf.Distribution:
        return model.fit(market.returns.iloc[end - WINDOW : end][list(stocks)]).distribution_

    def law(date: pd.Timestamp, stocks: tuple[str, ...]) -> tf.Distribution:
        end = market.returns.index.get_loc(date) + 1
        return fitted(end - (end - WINDOW) % rows, stocks)

    return _refitted(_Supplied(law), market)


def _running(estimator: Any, market: Market) -> Scored:
    """An exponentially weighted covariance, brought up to date for each forecast."""
    estimator, returns, covariances, start = copy.deepcopy(estimator), market.returns, {}, 0
    for end in range(WINDOW, len(returns) + 1, EVERY):
        estimator.partial_fit(returns.to_numpy()[start:end])
        covariances[returns.index[end - 1]], start = estimator.covariance_.copy(), end

    def law(date: pd.Timestamp, stocks: tuple[str, ...]) -> tf.Distribution:
        at = returns.columns.get_indexer(stocks)
        return tf.GaussianDistribution(np.zeros(len(at)), covariances[date][np.ix_(at, at)])

    return _refitted(_Supplied(law), market)


def _arch(returns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Fitted on the window, in percent as arch advises, and filtered through the block."""
    model = arch_model(100 * returns, o=1, dist="skewt", rescale=False)
    fit = model.fit(disp="off", last_obs=WINDOW, show_warning=False)
    scales = np.sqrt(fit.forecast(start=WINDOW - 1).variance.to_numpy()[:-1, 0])
    quantiles = partial(model.distribution.ppf, parameters=fit.params.to_numpy()[-2:])
    # The mean of the quantiles below alpha, with p = alpha s^4 to tame the end of the integral.
    nodes, weights = np.polynomial.legendre.leggauss(32)
    s = (nodes + 1) / 2
    shortfall = weights @ (2 * s**3 * quantiles(ALPHA * s**4))
    var, es = (-(fit.params["mu"] + scales * z) / 100 for z in (quantiles(ALPHA), shortfall))
    return var, es


def _rescaled_history(returns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Hull and White's simulation: each past return is rescaled to today's volatility."""
    inflow = np.r_[returns[:BLOCK].var(), (1 - RISKMETRICS_DECAY) * returns[:-1] ** 2]
    scales = np.sqrt(lfilter([1], [1, -RISKMETRICS_DECAY], inflow))
    windows = np.lib.stride_tricks.sliding_window_view((returns / scales)[:-1], WINDOW)
    tails = np.sort(windows)[:, : round(ALPHA * WINDOW)]
    return -tails[:, -1] * scales[WINDOW:], -tails.mean(axis=1) * scales[WINDOW:]


def _on_portfolios(method: Univariate, market: Market) -> Scored:
    """A method that sees only the returns that the portfolio's present weights would have had."""

    def blocks(weights: pd.DataFrame) -> Iterator[np.ndarray]:
        for start, w in zip(market.block_starts, weights.to_numpy(), strict=True):
            returns = market.returns.to_numpy()[start - WINDOW : start + BLOCK] @ w
            yield np.column_stack([returns[WINDOW:], *method(returns)])

    def forecasts(weights: pd.DataFrame) -> tf.Forecasts:
        table = np.concatenate(list(blocks(weights)))
        frame = pd.DataFrame(table, market.returns.index[WINDOW:], ["realised", "var", "es"])
        return tf.Forecasts(**frame.iloc[::EVERY].assign(log_density=np.nan), alpha=ALPHA)

    return {name: forecasts(weights) for name, weights in market.portfolios.items()}


DYNAMIC = '`Comfort(leverage=True, correlation="dynamic")`'
ARCH = "arch: GJR with skewed t, on the portfolio"

_dynamic = partial(tf.Comfort, leverage=True, correlation="dynamic")
_MODELS = {
    DYNAMIC: _dynamic(),
    'The same with `"gaussian"`': _dynamic("gaussian"),
    '`Comfort(correlation="dynamic")`': tf.Comfort(correlation="dynamic"),
    "`Comfort(leverage=True)`": tf.Comfort(leverage=True),
    "`Comfort()`": tf.Comfort(),
    "`GHyp(half_life=60)`": tf.GHyp(half_life=60),
    "`Gaussian(half_life=60)`": tf.Gaussian(half_life=60),
    "`Empirical(half_life=60)`": tf.Empirical(half_life=60),
    "`GHyp()`": tf.GHyp(),
    '`GHyp(shrinkage="auto")`': tf.GHyp(shrinkage="auto"),
    "`Gaussian()`": tf.Gaussian(),
    "`Empirical()`": tf.Empirical(),
    "`Shrunk()`": tf.Shrunk(),
    "`FactorModel()`": tf.FactorModel(),
}
MODELS: dict[str, Contestant] = {
    **{name: partial(_refitted, model) for name, model in _MODELS.items()},
    "`SkewTail()`": partial(_held, tf.SkewTail(), BLOCK),
}
UNIVARIATE: dict[str, Contestant] = {
    ARCH: partial(_on_portfolios, _arch),
    "Rescaled historical simulation": partial(_on_portfolios, _rescaled_history),
}

_RUNNING = {
    "EWCovariance()": moments.EWCovariance(),
    "EWCovariance(half_life=120)": moments.EWCovariance(half_life=120),
    "RegimeAdjustedEWCovariance(corr_half_life=120)": moments.RegimeAdjustedEWCovariance(
        corr_half_life=120
    ),
}
# Detoning removes the market on purpose, and the implied covariance needs option prices.
_STATIC = {
    moments.LedoitWolf: BLOCK,
    moments.OAS: BLOCK,
    moments.ShrunkCovariance: BLOCK,
    moments.DenoiseCovariance: BLOCK,
    moments.GerberCovariance: BLOCK,
    moments.GraphicalLassoCV: SLOWEST_REFIT,
}
COVARIANCES: dict[str, Contestant] = {
    **{f"skfolio: `{name}`": partial(_running, peer) for name, peer in _RUNNING.items()},
    **{
        f"skfolio: `{peer.__name__}()`": partial(_held, tf.Gaussian(peer()), rows)
        for peer, rows in _STATIC.items()
    },
}
CONTESTANTS = MODELS | UNIVARIATE | COVARIANCES


def score(name: str, market: Market) -> Scored:
    print(f"{market.name}: {name}", file=sys.stderr)
    warnings.simplefilter("ignore")
    return CONTESTANTS[name](market)


def on_shared_dates(scored: Scored, ours: Scored, market: Market) -> Scored:
    """Leaves out the dates on which our loop halts a stale stock, since the peers' does not."""
    realised = ours[EQUAL].realised
    same = np.isclose(realised, market.returns.loc[realised.index].mean(axis=1), rtol=0)
    shared = realised.index[same]
    fields = "realised", "var", "es", "log_density"
    return {
        name: tf.Forecasts(**{x: getattr(one, x).loc[shared] for x in fields}, alpha=ALPHA)
        for name, one in scored.items()
    }
