"""The core as a guest in someone's process."""

import multiprocessing
import os
import signal
import subprocess
import sys
import threading
import time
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
        child.join(60)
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


# Each would run for a minute or more. The outer call prepares, and the inner one is interrupted.
LONG_CALLS = {
    "tensor": lambda: tf.EmpiricalDistribution(fat_tailed(100_000, 120)).comoments,
    "em": lambda: bind(tf.GHyp("ghyp", True, tol=1e-300, max_iter=10**9).fit, gaussian(3000, 600)),
    "comfort": lambda: bind(tf.Comfort("ghyp", True).fit, fat_tailed(20_000, 400)),
    "shortfall": lambda: bind(tf.MinimumRisk(ES).fit, fat_tailed(6000, 2000)),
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
    "backtest": lambda: bind(tf.backtest, tf.RiskParity(ES), fat_tailed(40_000, 60), 2000),
    "accounts": lambda: bind(
        tf.rebalance_accounts, tf.RiskParity(ES), fat_tailed(2000, 60), [tf.Account()] * 30_000
    ),
}


def gaussian(rows, assets):
    return np.random.default_rng(0).normal(0, 0.01, (rows, assets))


def bind(function, *arguments):
    return lambda: function(*arguments)


@pytest.mark.parametrize("name", LONG_CALLS)
def test_ctrl_c_stops_a_long_call(name):
    call, sent = LONG_CALLS[name](), []

    def interrupt():
        sent.append(time.process_time())
        signal.raise_signal(signal.SIGINT)

    former = signal.signal(signal.SIGINT, signal.default_int_handler)
    timer = threading.Timer(0.7, interrupt)
    timer.start()
    try:
        with pytest.raises(KeyboardInterrupt):
            call()
    finally:
        timer.cancel()
        signal.signal(signal.SIGINT, former)
    # Not a measure of speed: a call that ignored the signal would also end in KeyboardInterrupt.
    assert time.process_time() - sent[0] < (60 if "ASAN_OPTIONS" in os.environ else 4)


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


def run_python(code, **environment):
    command = [sys.executable, "-c", code]
    return subprocess.run(command, env=os.environ | environment, capture_output=True, text=True)


def test_the_instruction_set_can_be_chosen_and_is_shown():
    isa = tf._core.AVAILABLE[-1]
    shown = run_python("import tailfolio; tailfolio.show_config()", TAILFOLIO_ISA=isa)
    assert f"instruction set: {isa}" in shown.stdout
    assert "unset TAILFOLIO_ISA" in run_python("import tailfolio", TAILFOLIO_ISA="mmx").stderr


def test_importing_loads_nothing_heavy():
    code = "import sys, tailfolio; print({'pandas', 'scipy', 'sklearn'} & set(sys.modules))"
    assert run_python(code).stdout.strip() == "set()"
