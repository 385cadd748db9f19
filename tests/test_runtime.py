"""The core as a guest in someone's process."""

import multiprocessing
import os
import signal
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from threadpoolctl import threadpool_limits

import tailfolio as tf
from support import fat_tailed

RETURNS = fat_tailed(400, 6)
ES = tf.ExpectedShortfall()
STRATEGIES = [
    tf.RiskParity(tf.FourthMoment()),
    tf.RiskParity(ES, model=tf.Comfort("nig")),
    tf.MinimumRisk(ES, constraints=[tf.Bounds(-0.1, 0.5)]),
    tf.MaximumUtility(model=tf.FactorModel(2)),
    tf.FourMomentMarkowitz(),
    tf.KurtosisParity(),
    tf.MinimumKurtosis(),
]


def walk():
    return tf.backtest(tf.RiskParity(), RETURNS, 100).weights.to_numpy()


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_fork_after_a_parallel_call_does_not_hang():
    with threadpool_limits(2, "openmp"):
        expected = walk()
        child = multiprocessing.get_context("fork").Process(
            target=lambda: os._exit(0 if np.array_equal(walk(), expected) else 1)
        )
        child.start()
        child.join(300)
    child.kill()
    assert child.exitcode == 0


def test_python_threads_may_share_a_distribution_and_a_strategy():
    law = tf.EmpiricalDistribution(RETURNS)
    strategies = [tf.RiskParity(), tf.RiskParity(ES), tf.MinimumRisk(), tf.MaximumUtility()]
    work = [walk, *(lambda s=s: s.solve(law).weights for s in strategies)] * 8
    with ThreadPoolExecutor(6) as pool:
        results = list(pool.map(lambda task: task(), work))
    for task, result in zip(work, results, strict=True):
        np.testing.assert_array_equal(result, task())


@pytest.mark.parametrize("strategy", STRATEGIES, ids=str)
def test_inputs_are_never_modified(strategy):
    values = np.asfortranarray(RETURNS.to_numpy(copy=True))
    strategy.fit(values)
    tf.backtest(strategy, values, 398)
    np.testing.assert_array_equal(values, RETURNS)
    assert values.flags.writeable


# Each would run for long. The outer call prepares, and the inner one is interrupted.
LONG_CALLS = {
    "tensor": lambda: tf.EmpiricalDistribution(gaussian(100_000, 120)).comoments,
    "em": lambda: bind(tf.GHyp("ghyp", True, tol=1e-300, max_iter=10**9).fit, gaussian(3000, 600)),
    "comfort": lambda: bind(tf.Comfort("ghyp", True).fit, fat_tailed(20_000, 400)),
    "simplex": lambda: bind(
        tf.MinimumRisk(ES, constraints=[tf.Bounds(-1, 1)]).fit, fat_tailed(40_000, 200)
    ),
    "interior point": lambda: bind(
        tf.MinimumRisk(ES, constraints=[tf.Bounds(-1, 1)]).fit, fat_tailed(4000, 1500)
    ),
    "active set": lambda: bind(
        tf.MinimumRisk(constraints=[tf.MaxTurnover(0.9, 1 / 2000)]).fit, gaussian(2100, 2000)
    ),
    "group budgets": lambda: bind(
        tf.MinimumRisk(constraints=[tf.GroupRiskBudget(np.arange(900) % 5)]).fit,
        gaussian(1000, 900),
    ),
    "langevin": lambda: bind(
        tf.MinimumKurtosis("langevin", time_limit=120, n_steps=10**12).fit, gaussian(300, 20)
    ),
    "certificate": lambda: bind(
        tf.MinimumKurtosis("branch_and_bound", 1e-7, 120).fit, gaussian(2000, 30)
    ),
    "bisection": lambda: bind(
        tf.MinimumKurtosis("branch_and_bound", 1e-7, 120, bound="lp2").fit, gaussian(2000, 12)
    ),
    "backtest": lambda: bind(tf.backtest, tf.RiskParity(ES), fat_tailed(40_000, 60), 2000),
    "accounts": lambda: bind(
        tf.rebalance_accounts, tf.RiskParity(ES), fat_tailed(2000, 60), [tf.Account()] * 30_000
    ),
}


def gaussian(rows, assets):
    return np.random.default_rng(0).normal(0, 0.01, (rows, assets))


def bind(function, *arguments):
    return lambda: function(*arguments)


class CtrlC:
    """Sends SIGINT again and again, and answers only a signal that the core itself picks up.

    A KeyboardInterrupt raised at a set time could land anywhere: in code that prepares the call, or
    in a garbage-collector callback or finaliser, where Python discards it.
    """

    POLLS = 3  # within one call, which must therefore keep looking for signals

    def __enter__(self):
        self.callers, self.polls, self.done = [], 0, threading.Event()
        self.former = signal.signal(signal.SIGINT, self.handle), sys.getprofile()
        self.sender = threading.Thread(target=self.send)
        self.sender.start()
        sys.setprofile(self.follow)

    def __exit__(self, *exception):
        sys.setprofile(self.former[1])
        self.callers.clear()
        self.done.set()
        self.sender.join()
        signal.signal(signal.SIGINT, self.former[0])

    def send(self):
        while not self.done.wait(0.01):
            signal.raise_signal(signal.SIGINT)

    def follow(self, frame, event, function):
        if event.startswith("c_") and str(function.__module__).startswith("tailfolio._core"):
            # The core may call Python, which may call the core again.
            self.callers = [*self.callers, frame] if event == "c_call" else self.callers[:-1]
            self.polls = 0

    def handle(self, number, frame):
        # While the caller's frame waits for the core, only the core can run a handler in it.
        if self.callers and frame is self.callers[-1]:
            self.polls += 1
            if self.polls == self.POLLS:
                raise KeyboardInterrupt


@pytest.mark.parametrize("name", LONG_CALLS)
def test_ctrl_c_stops_a_long_call(name):
    call = LONG_CALLS[name]()
    with pytest.raises(KeyboardInterrupt), CtrlC():
        call()


@pytest.mark.skipif(
    sys.platform != "linux" or "ASAN_OPTIONS" in os.environ, reason="reads Linux's resident size"
)
def test_memory_is_flat_over_100_000_solves():
    def resident():
        return int(Path("/proc/self/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE")

    law = tf.EmpiricalDistribution(RETURNS.iloc[:40, :3])
    strategies = [
        tf.RiskParity(),
        tf.RiskParity(tf.FourthMoment()),
        tf.MinimumRisk(),
        tf.MaximumUtility(),
    ]
    sizes = []
    for rounds in (500, 25_000):
        for _ in range(rounds):
            for strategy in strategies:
                strategy.solve(law)
        sizes.append(resident())
    assert sizes[1] - sizes[0] < 1e6
