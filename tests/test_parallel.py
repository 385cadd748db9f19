"""Batches give the same bits wherever they run."""

import os
import signal
import threading
import time

import joblib
import numpy as np
import pandas as pd
import pytest
from distributed import Client, LocalCluster
from threadpoolctl import threadpool_limits

import tailfolio as tf
from support import fat_tailed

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


def test_joblib_threads(local):
    with joblib.parallel_config("threading"):
        assert_identical(batches(n_jobs=2), local)


def test_joblib_processes(local):
    assert_identical(batches(n_jobs=2), local)


def test_a_dask_cluster(client, local):
    with joblib.parallel_config("dask"):
        assert_identical(batches(), local)
    assert sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values()) > 10


def test_a_dask_worker_killed_mid_run(client):
    returns, killed = fat_tailed(2500, 12), []
    expected = tf.backtest(PARITY, returns, 1000).weights

    def kill_a_busy_worker():
        deadline = time.monotonic() + 60
        while not killed and time.monotonic() < deadline:
            if busy := [address for address, tasks in client.processing().items() if tasks]:
                os.kill(workers[busy[0]], signal.SIGKILL)
                killed.append(busy[0])
            time.sleep(0.005)

    workers, killer = client.run(os.getpid), threading.Thread(target=kill_a_busy_worker)
    killer.start()
    with joblib.parallel_config("dask"):
        weights = tf.backtest(PARITY, returns, 1000).weights
    killer.join()
    assert killed
    assert weights.equals(expected)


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
