"""Batches give the same bits wherever they run."""

import operator
import os
import signal
from pathlib import Path

import joblib
import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from distributed import Client, LocalCluster
from threadpoolctl import threadpool_limits

import tailfolio as tf
from support import fat_tailed
from tailfolio._common.parallel import spread
from tailfolio.cli import main

RETURNS = fat_tailed(500, 8)
PARITY = tf.RiskParity(tf.ExpectedShortfall(), model=tf.GHyp())
ACCOUNTS = [tf.Account(RETURNS.columns[k % 5 :], np.arange(k % 5, 8) + k + 1) for k in range(100)]


def batches(n_jobs=None):
    grid = tf.backtest_grid({"nig": PARITY, "least": tf.MinimumRisk()}, RETURNS, 450, n_jobs=n_jobs)
    search = tf.MinimumKurtosis("langevin", n_jobs=n_jobs).fit(RETURNS)
    return [
        tf.backtest(PARITY, RETURNS, 200, n_jobs=n_jobs).weights,
        tf.rebalance_accounts(tf.RiskParity(), RETURNS, ACCOUNTS, n_jobs=n_jobs).weights,
        tf.compare(grid),
        pd.Series(search.weights_),
    ]


def assert_identical(results, expected):
    for result, wanted in zip(results, expected, strict=True):
        assert result.equals(wanted)


@pytest.fixture(scope="module")
def local():
    return batches()


@pytest.fixture(scope="module")
def client():
    options = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        Client(cluster) as c,
    ):
        yield c


@pytest.mark.parametrize("backend", ["threading", "loky", "multiprocessing"])
def test_joblib_backends(local, backend):
    with joblib.parallel_config(backend):
        assert_identical(batches(n_jobs=2), local)


def test_a_dask_cluster(client, local):
    with joblib.parallel_config("dask"):
        assert_identical(batches(), local)
    assert sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values()) > 10


def test_the_accounts_command_on_a_dask_cluster(client, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (1 + RETURNS).cumprod().mul(50).to_csv("prices.csv")
    rows = [f"{k:03},A{i},{100 + k * i}" for k in range(40) for i in range(k % 5, 8)]
    limits = [f"{k:03},{0.2 + k / 100},{k / 20}" for k in range(40)]
    Path("holdings.csv").write_text("\n".join(["account,asset,quantity", *rows]))
    Path("limits.csv").write_text("\n".join(["account,max_weight,max_turnover", *limits]))

    def executed():
        return sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values())

    words = ["accounts", "prices.csv", "--holdings=holdings.csv", "--limits=limits.csv", "-fjson"]
    here, before = CliRunner().invoke(main, words), executed()
    there = CliRunner().invoke(main, [*words, "--scheduler", client.scheduler.address])
    assert (there.exit_code, there.stdout) == (0, here.stdout)
    assert "'004' failed" in there.stderr
    assert executed() > before


def test_a_dask_worker_killed_mid_run(client, tmp_path):
    class DiesOnce:
        def fit(self, X):
            if X.index[-1] == last_day and not death.exists():
                death.touch()
                os.kill(os.getpid(), signal.SIGKILL)
            self.weights_ = tf.RiskParity().fit(X).weights_

    last_day, death = RETURNS.index[449], tmp_path / "death"
    with joblib.parallel_config("dask"):
        weights = tf.backtest(DiesOnce(), RETURNS, 400).weights
    assert death.exists()
    client.wait_for_workers(2)  # a cluster cannot close in time while it replaces a worker
    assert weights.equals(tf.backtest(DiesOnce(), RETURNS, 400).weights)


@pytest.mark.parametrize("backend", ["threading", "loky", "multiprocessing"])
def test_the_memory_limit_reaches_workers(backend):
    former, ask = tf.memory_limit(), [tf.memory_limit] * 4
    with joblib.parallel_config(backend):
        tf.set_memory_limit(100)
        try:
            assert list(spread(operator.call, ask, 2)) == [100] * 4
        finally:
            tf.set_memory_limit(former)
        assert list(spread(operator.call, ask, 2)) == [former] * 4


def test_a_worker_refuses_what_its_caller_would():
    strategies, former = dict.fromkeys("ab", tf.MinimumKurtosis("langevin")), tf.memory_limit()
    tf.set_memory_limit(100)
    try:
        with pytest.raises(tf.InputError, match="above the memory limit"):
            tf.backtest_grid(strategies, RETURNS, 499, n_jobs=2)
    finally:
        tf.set_memory_limit(former)


def threaded_work():
    wide = fat_tailed(700, 200)
    tensors = tf.EmpiricalDistribution(wide.iloc[:, :60]).comoments()
    groups = [tf.GroupRiskBudget(list("aaaabbbb"))]
    arrays = [
        tensors.cokurtosis.packed,
        tensors.moment_gradient(np.arange(60), 4),
        tensors.moment(np.eye(60), 4),
        tf.GHyp().fit(wide).distribution_.sigma.ravel(),
        tf.MaximumUtility(constraints=groups).fit(RETURNS).weights_,
    ]
    return [*batches(), *map(pd.Series, arrays)]


def test_one_and_two_threads():
    results = []
    for threads in (1, 2):
        with threadpool_limits(threads, "openmp"):
            assert tf._core.runtime.thread_count() == threads or not tf._core.runtime.OPENMP
            results.append(threaded_work())
    assert_identical(*results)
