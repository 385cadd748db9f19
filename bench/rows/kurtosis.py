"""The global minimum of kurtosis: certificates, with their search, and Langevin steps."""

import itertools
import json
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

import tailfolio as tf

from ..data import real
from ..harness import Comparison, row, timed

_CASES = {
    case["n"]: case
    for case in json.loads(
        (Path(__file__).parents[2] / "tests" / "data" / "equicorrelated.json").read_text()
    )
}
_PATTERNS = {(4,): "iiii", (1, 3): "iiij", (2, 2): "iijj", (1, 1, 2): "iijk", (1, 1, 1, 1): "ijkl"}
_SECONDS_ALLOWED = 10.0
# LP2 needs minutes, so it is stopped once it has taken this many times as long.
_LONGEST_RATIO = 2000


def _equicorrelated(n: int) -> tf.Comoments:
    case = _CASES[n]
    fourth = [
        case[_PATTERNS[tuple(sorted(map(index.count, set(index))))]]
        for index in itertools.combinations_with_replacement(range(n), 4)
    ]
    covariance = case["rho"] + (1 - case["rho"]) * np.eye(n)
    return tf.Comoments(np.zeros(n), covariance, np.zeros((n, n, n)), np.array(fourth))


def _solve(distribution: tf.Distribution, **options: Any) -> tuple[float, tf.Solution]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", tf.TailfolioWarning)
        return timed(lambda: tf.MinimumKurtosis(**options).solve(distribution))


def _evidence(solution: tf.Solution) -> str:
    return f"{solution.status}, gap {solution.gap:.2g} after {solution.iterations:,} nodes"


def _is_known_minimum(solution: tf.Solution, n: int) -> bool:
    return bool(abs(solution.objective / _CASES[n]["best_equal_weight_kurtosis"] - 1) < 1e-9)


@row
def certificate_against_lp2() -> Iterator[Comparison]:
    distribution = _equicorrelated(5)
    ours, solution = _solve(distribution)
    peer, linear = _solve(distribution, bound="lp2", time_limit=_LONGEST_RATIO * ours)
    cut = "" if linear.status == "optimal" else ", stopped unfinished: the true ratio is larger"
    yield Comparison(
        "Certify minimum kurtosis, 5 equicorrelated assets",
        f"our LP2 with one extra cut per asset{cut}",
        ours,
        peer,
        1000,
        f"ours {_evidence(solution)}; LP2 {_evidence(linear)}",
        solution.status == "optimal" and all(_is_known_minimum(s, 5) for s in (solution, linear)),
    )


@row
def certificates() -> Iterator[Comparison]:
    for n in (6, 8, 10, 15):
        ours, solution = _solve(_equicorrelated(n))
        yield Comparison(
            f"Certify minimum kurtosis, {n} equicorrelated assets",
            "the paper stops at 6, in 49,680 s",
            ours,
            None,
            None if n == 8 else _SECONDS_ALLOWED,
            f"{_evidence(solution)}; holds {np.count_nonzero(solution.weights)}",
            solution.status == "optimal" and _is_known_minimum(solution, n),
        )
    for name in ("edhec13", "dow28_crisis"):
        if (returns := real(f"{name}_returns")) is None:
            continue
        distribution = tf.Empirical().fit(returns).distribution_
        ours, solution = _solve(distribution)
        local = tf.MinimumRisk(tf.Kurtosis()).solve(distribution).objective
        yield Comparison(
            f"Certify minimum kurtosis, {name}",
            "the paper stops at 6 assets",
            ours,
            None,
            _SECONDS_ALLOWED,
            f"{_evidence(solution)}; kurtosis {solution.objective:.6f}, local solves {local:.6f}",
            solution.status == "optimal" and solution.objective <= local * (1 + 1e-9),
        )


def _numpy_path(
    distribution: tf.Comoments, w: np.ndarray, steps: int, step: float, noise: float
) -> tuple[np.ndarray, float]:
    """The paper's algorithm for one path. Returns its end, and the lowest kurtosis seen."""
    n, rng = distribution.n_assets, np.random.default_rng(0)
    second, fourth = distribution.covariance, distribution.cokurtosis.to_dense().reshape(n, -1)
    lowest, counts = np.inf, np.arange(1, n + 1)
    for _ in range(steps):
        slope, spread = fourth @ np.outer(np.outer(w, w), w).ravel(), second @ w
        m4, m2 = slope @ w, spread @ w
        lowest = min(lowest, m4 / m2**2)
        y = w - step * 4 / m2**2 * (slope - m4 / m2 * spread) + noise * rng.standard_normal(n)
        w = np.maximum(y - np.max((np.cumsum(np.sort(y)[::-1]) - 1) / counts), 0)
    return w, float(lowest)


def _langevin_steps(n: int, c: float, steps: int, target: float) -> Comparison:
    distribution, paths, step = _equicorrelated(n), 960, 0.01
    options = {"step": step, "temperature": c**2 / (2 * step * n**2)}
    ours, solution = _solve(
        distribution, method="langevin", n_paths=paths, n_steps=steps, **options
    )
    cold = tf.MinimumKurtosis("langevin", n_steps=10, step=step, temperature=0, keep_paths=True)
    path = cold.solve(distribution).paths[0]  # type: ignore[attr-defined]
    error = np.abs(_numpy_path(distribution, path[0], 10, step, 0)[0] - path[-1]).max()
    peer, _ = timed(lambda: _numpy_path(distribution, path[0], steps, step, c / n))
    return Comparison(
        f"Langevin, a million steps, {n} assets",
        "a one-path NumPy loop on the N x N^3 matrix",
        ours * 1e6 / (paths * steps),
        peer * 1e6 / steps,
        target,
        f"ten steps without noise differ by {error:.1g}; kurtosis {solution.objective:.6f}",
        _is_known_minimum(solution, n) and bool(error < 1e-9),
    )


@row
def langevin() -> Iterator[Comparison]:
    yield _langevin_steps(5, 0.06, 5000, 200)
    yield _langevin_steps(15, 0.1, 1000, 50)
