"""GARCH and generalized hyperbolic models. No Python peer fits the multivariate laws."""

import warnings
from functools import partial

import numpy as np
import pandas as pd
from arch import arch_model

import tailfolio as tf

from ..checks import same_values, share_error
from ..data import crisis, desk_returns, fitted, history, real, shape
from ..harness import Check, Measurement, Peer, Rows, alone, in_grams, race, timed

ES = tf.ExpectedShortfall()
WINDOW = 1000
MONTH = 21
LONG_ONLY, SHORTS = tf.Bounds(0, 1), tf.Bounds(-1, 1)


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


def dynamic_refit() -> Rows:
    def fits(model: tf.Comfort) -> list[bool]:
        return [model.fit(window).converged_ for window in windows]

    daily, dynamic = history(), tf.Comfort(leverage=True, correlation="dynamic")
    windows = [daily.iloc[end - WINDOW : end] for end in range(WINDOW, len(daily), 250)]
    ours, plain = timed(partial(fits, dynamic), partial(fits, tf.Comfort()))
    yield Measurement(
        f"A refit of `Comfort` with leverage and dynamic correlation, {shape(windows[0])}",
        ours.seconds / len(windows),
        f"{ours.seconds / plain.seconds:.1f} times `Comfort()`; {len(windows)} windows",
        all(ours.answer),
    )


def _desk_walk_forward(assets: int, window: int, rebalances: int) -> Rows:
    returns = desk_returns(assets, window + rebalances - 1)
    strategy = tf.RiskParity(ES, model=tf.GHyp("nig"))
    last = returns.iloc[-window:]
    cold = strategy.fit(last).weights_
    yield from in_grams(
        f"Daily walk-forward of NIG ES parity, {shape(last)}, per rebalance",
        lambda: tf.backtest(strategy, returns, window, progress=False).next_weights,
        last,
        lambda warm: same_values("warm and cold weights", 1e-7)(np.asarray(warm), cold),
        per=rebalances,
    )


def desk_walk_forward() -> Rows:
    yield from _desk_walk_forward(28, 1000, 1024)
    yield from _desk_walk_forward(500, 2500, 64)


def large_fit() -> Rows:
    def check(model: tf.GHyp) -> Check:
        error = abs(model.distribution_.logpdf(returns).sum() / model.loglik_ - 1)
        text = f"{model.n_iter_} iterations; log-likelihood recomputed to {error:.0e}"
        return Check(text, model.converged_ and error < 1e-9)

    returns = desk_returns(500, 2500)
    work = f"One NIG fit, {shape(returns)}"
    yield from in_grams(work, lambda: tf.GHyp("nig").fit(returns), returns, check)


def _shrunk_walk_forward(name: str, returns: pd.DataFrame, window: int) -> Rows:
    def run(shrinkage: str | None, bounds: tf.Bounds) -> tf.Backtest:
        strategy = tf.MinimumRisk(model=tf.GHyp(shrinkage=shrinkage), constraints=[bounds])
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", tf.TailfolioWarning)  # of holidays and late listings
            return tf.backtest(strategy, returns, window, MONTH, progress=False)

    def check(shrunk: tf.Backtest) -> Check:
        free = shrunk.returns.std() / run(None, SHORTS).returns.std()
        long = run("auto", LONG_ONLY).returns.std() / run(None, LONG_ONLY).returns.std()
        text = f"realised volatility {free:.2f} of the plain fit's, and {long:.3f} if long only"
        return Check(text, free < 1)

    yield from alone(
        f"Monthly minimum variance under shrunk NIG, {name}, {window} rows, per rebalance",
        lambda: run("auto", SHORTS),
        check,
        per=(len(returns) - window) // MONTH + 1,
    )


def shrinkage() -> Rows:
    tables = {
        "50 simulated assets": desk_returns(50, 2500),
        "Euro Stoxx 50": real("eurostoxx50_prices"),
    }
    for name, returns in tables.items():
        for window in (60, 120, 250) if returns is not None else ():
            yield from _shrunk_walk_forward(name, returns, window)


ROWS = [garch, nig_parity, walk_forward, dynamic_refit, desk_walk_forward, large_fit, shrinkage]
