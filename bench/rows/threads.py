"""Two threads against one, in turns. Both limits are set here, whatever the run's own."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from threadpoolctl import threadpool_limits

import tailfolio as tf

from ..data import history, simulated
from ..harness import Comparison, row, timed_in_turns


def on_threads(count: int, work: Callable[[], np.ndarray]) -> np.ndarray:
    with threadpool_limits(count, "openmp"):
        return work()


@row
def two_threads() -> Iterator[Comparison]:
    daily, wide = history(), tf.EmpiricalDistribution(simulated(1000, 100))
    nig = tf.RiskParity(tf.ExpectedShortfall(), model=tf.GHyp("nig"))
    search = tf.MinimumKurtosis("langevin", n_paths=960, n_steps=300)
    moments = tf.EmpiricalDistribution(simulated(1000, 15)).comoments()
    for name, work in {
        "NIG walk-forward": lambda: tf.backtest(nig, daily[:1511], 1000).weights,
        "volatility walk-forward": lambda: tf.backtest(tf.RiskParity(), daily, 1000).weights,
        "tensor build": lambda: wide.comoments().cokurtosis.packed,
        "Langevin search": lambda: search.solve(moments).weights,
    }.items():
        one, two = (partial(on_threads, count, work) for count in (1, 2))
        same = np.array_equal(one(), two())
        yield Comparison(
            f"Two threads, {name}", "one thread", *timed_in_turns(two, one), 1.7, "same bits", same
        )
