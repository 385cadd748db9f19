"""Problems and plain checks for the tests of minimum kurtosis."""

import itertools
import json

import numpy as np
import pytest

import tailfolio as tf
from support import DATA

CASES = {case["n"]: case for case in json.loads((DATA / "equicorrelated.json").read_text())}
PATTERNS = {(4,): "iiii", (1, 3): "iiij", (2, 2): "iijj", (1, 1, 2): "iijk", (1, 1, 1, 1): "ijkl"}


def equicorrelated(n):
    case = CASES[n]
    fourth = [
        case[PATTERNS[tuple(sorted(map(index.count, set(index))))]]
        for index in itertools.combinations_with_replacement(range(n), 4)
    ]
    covariance = case["rho"] + (1 - case["rho"]) * np.eye(n)
    return tf.Comoments(np.zeros(n), covariance, np.zeros((n, n, n)), np.array(fourth))


def empirical(returns):
    return tf.Empirical().fit(returns).distribution_


def kurtosis(returns, weights):
    """Of one portfolio, or of one a row."""
    p = np.asarray(returns) @ np.transpose(weights)
    p = p - p.mean(axis=0)
    return np.mean(p**4, axis=0) / np.mean(p**2, axis=0) ** 2


def rugged(assets, seed, rows=60):
    """Few rows, mixed tails and correlations of both signs, which give many local minima."""
    rng = np.random.default_rng(seed)
    shocks = rng.standard_t(rng.uniform(3, 9, assets), (rows, assets))
    mixing = np.eye(assets) + rng.normal(0, 0.35, (assets, assets))
    return shocks @ mixing * rng.uniform(0.005, 0.02, assets)


def assert_certified(solution, gap=1e-3):
    assert solution.status == "optimal"
    assert 0 <= solution.gap <= gap
    assert solution.lower_bound == pytest.approx(solution.objective * (1 - solution.gap))
