"""What a second thread gains on long work.

A shared machine's speed drifts between the run at one thread and the run at two, by as much as the
gain itself. Here the two counts take turns within one process.
"""

from collections.abc import Callable

import numpy as np
from threadpoolctl import ThreadpoolController

import tailfolio as tf

from ..data import desk_returns, fitted, history, shape, simulated
from ..harness import Measurement, Rows, timed
from .desk_size import ES, mandate


def _gain(name: str, work: Callable[[], np.ndarray], tolerance: float = 0) -> Measurement:
    pools = ThreadpoolController()

    def on(threads: int) -> np.ndarray:
        with pools.limit(limits=threads):
            return work()

    one, two = timed(lambda: on(1), lambda: on(2))
    same = np.allclose(one.answer, two.answer, rtol=0, atol=tolerance)
    agreement = f"agree to {tolerance:.0e}" if tolerance else "have the same bits"
    text = f"**{one.seconds / two.seconds:.2f}x** in turns; the answers {agreement}"
    usual = one if max(pool["num_threads"] for pool in pools.info()) == 1 else two
    return Measurement(name, usual.seconds, text, same)


def yardstick() -> Rows:
    x = desk_returns(2000, 1260).to_numpy()
    yield _gain(f"For scale, one Gram: NumPy's X'X, {shape(x)}", lambda: x.T @ x, 1e-12)


def fits() -> Rows:
    book, nig = desk_returns(500, 2500), tf.GHyp("nig")
    tracking = tf.MaxRisk(tf.Relative(tf.Volatility(), np.full(500, 1 / 500)), 0.002)
    for name, strategy, returns in [
        ("Minimum historical ES", tf.MinimumRisk(ES), desk_returns(50, 100_000)),
        (
            "Volatility parity under the mandate",
            tf.RiskParity(constraints=mandate(2000)),
            desk_returns(2000, 1260),
        ),
        ("Minimum ulcer index", tf.MinimumRisk(tf.Drawdown(tf.LowerMoment(2, 0))), book),
        ("ES under a limit on tracking error", tf.MinimumRisk(ES, constraints=tracking), book),
        ("NIG fit and ES parity", tf.RiskParity(ES, model=nig), book),
        ("Three-factor utility", tf.MaximumUtility(model=tf.FactorModel(3)), simulated(1000, 5000)),
        ("`Shrunk()` and least variance", tf.MinimumRisk(model=tf.Shrunk()), simulated(250, 500)),
        ("Certified minimum kurtosis", tf.MinimumKurtosis(), history().iloc[-1000:]),
    ]:
        yield _gain(f"{name}, {shape(returns)}", fitted(strategy, returns))


def walks() -> Rows:
    parity = tf.RiskParity(ES, model=tf.GHyp("nig"))
    for name, strategy, returns, window in [
        ("8 days of NIG ES parity", parity, desk_returns(500, 2508), 2500),
        ("1,000 days of NIG ES parity", parity, desk_returns(28, 2000), 1000),
        ("20,000 days of volatility parity", tf.RiskParity(), desk_returns(28, 21_000), 1000),
    ]:

        def walk(strategy=strategy, returns=returns, window=window) -> np.ndarray:
            return tf.backtest(strategy, returns, window, 1, progress=False).weights.to_numpy()

        yield _gain(f"A walk-forward over {name}, {shape(returns[:window])}", walk)


ROWS = [yardstick, fits, walks]
