"""The global minimum of kurtosis: certificates, with their search, and Langevin steps."""

import itertools
import json
import time
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import tailfolio as tf

from ..data import history, real, simulated
from ..harness import Check, Measurement, Peer, Rows, alone, race

_CASES = {
    case["n"]: case
    for case in json.loads(
        (Path(__file__).parents[2] / "tests" / "data" / "equicorrelated.json").read_text()
    )
}
_PATTERNS = {(4,): "iiii", (1, 3): "iiij", (2, 2): "iijj", (1, 1, 2): "iijk", (1, 1, 1, 1): "ijkl"}
# Of the 28 Dow stocks, by GICS in 2015; no sector may hold more than a quarter.
_SECTORS = [
    "AAPL CSCO IBM INTC MSFT",
    "AXP JPM TRV",
    "BA CAT GE MMM UTX",
    "CVX XOM",
    "DIS HD MCD NKE",
    "JNJ MRK PFE UNH",
    "KO PG WMT",
    "DD",
    "VZ",
]


def _equicorrelated(n: int) -> tf.Comoments:
    case = _CASES[n]
    fourth = [
        case[_PATTERNS[tuple(sorted(map(index.count, set(index))))]]
        for index in itertools.combinations_with_replacement(range(n), 4)
    ]
    covariance = case["rho"] + (1 - case["rho"]) * np.eye(n)
    return tf.Comoments(np.zeros(n), covariance, np.zeros((n, n, n)), np.array(fourth))


def _proven(known: float, solution: tf.Solution) -> Check:
    """`known` is the kurtosis of a portfolio found by other means."""
    text = f"{solution.status}, gap {solution.gap:.2g} after {solution.iterations:,} nodes"
    return Check(text, solution.status == "optimal" and solution.objective <= known * (1 + 1e-9))


def certificates() -> Rows:
    problems = [
        (f"{n} equicorrelated assets", _equicorrelated(n), _CASES[n]["best_equal_weight_kurtosis"])
        for n in (5, 6, 8, 10, 15)
    ]
    for name, file in [("13 hedge-fund indices", "edhec13"), ("28 stocks", "dow28_crisis")]:
        if (returns := real(f"{file}_returns")) is not None:
            law = tf.EmpiricalDistribution(returns)
            problems.append((name, law, tf.MinimumRisk(tf.Kurtosis()).solve(law).objective))
    for name, law, known in problems:
        solve = partial(tf.MinimumKurtosis().solve, law)
        yield from alone(f"Certified minimum kurtosis, {name}", solve, partial(_proven, known))


def _all_proved(work: str, strategy: tf.MinimumKurtosis, tables: list[pd.DataFrame]) -> Measurement:
    """The median time of a fit. A proof counts only if its certificate passes the NumPy check."""
    seconds, proved = [], 0
    for table in tables:
        start = time.perf_counter()
        solution = strategy.fit(table).solution_
        seconds.append(time.perf_counter() - start)
        proved += solution.status == "optimal" and tf.check_certificate(solution.certificate, table)
    text = f"{proved} of {len(tables)} proved to {strategy.gap:g} and checked"
    text += f"; the slowest took {max(seconds):.2g} s" if len(tables) > 1 else ""
    work = f"Certified minimum kurtosis, {work}"
    return Measurement(work, float(np.median(seconds)), text, proved == len(tables))


def windows() -> Rows:
    returns = history()
    tables = [returns[end - 1000 : end] for end in range(1000, len(returns) + 1, 250)]
    sectors = np.array([returns.columns.isin(names.split()) for names in _SECTORS])
    if not sectors.any():
        sectors = np.arange(28) % 9 == np.arange(9)[:, None]
    for name, limits in [
        ("long only", None),
        ("caps of 0.2", tf.Bounds(0, 0.2)),
        ("sectors up to 0.25", tf.Linear(sectors.astype(float), 0, 0.25)),
    ]:
        work = f"median of all 1,000-row windows of 28 stocks, {name}"
        yield _all_proved(work, tf.MinimumKurtosis(constraints=limits), tables)


def euro_stoxx() -> Rows:
    """Each period leaves out the one stock that is unlisted for much of it."""
    if (returns := real("eurostoxx50_prices")) is None:
        return
    for first, last in [("2008", "2011"), ("2012", "2015")]:
        table = returns[first:last]
        table = table.drop(columns=table.isna().sum().idxmax()).dropna()
        work = f"{table.shape[1]} Euro Stoxx stocks, {first}-{last}"
        yield _all_proved(work, tf.MinimumKurtosis(), [table])


def hundred() -> Rows:
    """Too long for every run: `python -m bench kurtosis.hundred`."""
    yield _all_proved("100 simulated assets", tf.MinimumKurtosis(), [simulated(1000, 100)])


def _numpy_paths(
    law: tf.Comoments, w: np.ndarray, steps: int, step: float, noise: float
) -> tuple[np.ndarray, float]:
    """Projected Langevin steps, one path a column. Returns the ends and the least kurtosis seen."""
    n, rng = law.n_assets, np.random.default_rng(0)
    i, j = np.triu_indices(n)
    pair = np.zeros((n, n), int)
    pair[i, j] = pair[j, i] = np.arange(len(i))
    # Only the distinct pairs enter the matrix product.
    fourth = law.cokurtosis.to_dense()[i, j][:, i, j] * np.where(i == j, 1, 2)
    second, lowest, counts = law.covariance, np.inf, np.arange(1, n + 1)[:, None]
    for _ in range(steps):
        slope, spread = np.einsum("ijp,jp->ip", (fourth @ (w[i] * w[j]))[pair], w), second @ w
        m4, m2 = np.einsum("ip,ip->p", slope, w), np.einsum("ip,ip->p", spread, w)
        lowest = min(lowest, (m4 / m2**2).min())
        y = w - step * 4 / m2**2 * (slope - m4 / m2 * spread) + noise * rng.standard_normal(w.shape)
        shift = ((np.cumsum(np.sort(y, axis=0)[::-1], axis=0) - 1) / counts).max(axis=0)
        w = np.maximum(y - shift, 0)
    return w, float(lowest)


def _langevin(n: int, c: float) -> Rows:
    law, paths, steps, step = _equicorrelated(n), 960, 1000, 0.01
    search = partial(tf.MinimumKurtosis, "langevin", step=step)
    ours = search(n_paths=paths, n_steps=steps, temperature=c**2 / (2 * step * n**2))
    starts = np.random.default_rng(0).dirichlet(np.ones(n), paths).T.copy()

    def check(found: float, peer: float) -> Check:
        traces = search(n_steps=10, temperature=0, keep_paths=True).solve(law).paths
        error = np.abs(_numpy_paths(law, traces[:, 0].T, 10, step, 0)[0] - traces[:, -1].T).max()
        text = f"kurtosis {found:.4f}, the peer's {peer:.4f}; noiseless paths agree to {error:.0e}"
        return Check(text, found <= peer * (1 + 1e-9) and error < 1e-9)

    yield from race(
        f"Langevin search, {paths} paths of {steps:,} steps, {n} assets",
        lambda: ours.solve(law).objective,
        [
            Peer(
                "NumPy, all paths in one array",
                lambda: _numpy_paths(law, starts, steps, step, c / n)[1],
            )
        ],
        check,
    )


def langevin() -> Rows:
    yield from _langevin(5, 0.06)
    yield from _langevin(15, 0.1)


ROWS = [windows, euro_stoxx, certificates, langevin]
