"""Growth with the size of the data, and the wait for a first answer."""

import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np

import tailfolio as tf

from ..checks import same_values
from ..data import simulated
from ..harness import Check, Measurement, Peer, Rows, race, timed
from ..memory import peak_bytes

SHORT, LONG = 10_000, 100_000


def tenfold(work: str, seconds: list[float], memory: int, check: Check) -> Measurement:
    """The larger of two sizes, with its growth over the smaller."""
    growth = f"{seconds[1] / seconds[0]:.0f} times the time for a tenth of them"
    text = f"{growth}; takes {memory / 2**20:.0f} MiB; {check.text}"
    return Measurement(work, seconds[1], text, bool(check.passed))


def factors() -> Rows:
    tables, model = [simulated(1000, 500), simulated(1000, 5000)], tf.FactorModel(3)
    for name, strategy in [
        ("utility", tf.MaximumUtility(model=model)),
        ("fourth-moment parity", tf.RiskParity(tf.FourthMoment(), model=model)),
    ]:
        seconds, _ = zip(*timed(*(partial(strategy.fit, table) for table in tables)), strict=True)
        setup = f"from tailfolio import *; r = simulated(1000, 5000); s = {strategy!r}"
        status = strategy.solution_.status
        yield tenfold(
            f"Three-factor {name}, 1,000 rows of 5,000 assets",
            seconds,
            peak_bytes(setup, "s.fit(r)")[0],
            Check(status, status == "optimal"),
        )


def reading() -> Rows:
    returns = simulated(LONG, 28).round(8)
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder) / f"{rows}.csv" for rows in (SHORT, LONG)]
        returns[:SHORT].to_csv(paths[0])
        returns.to_csv(paths[1])
        short, long = timed(*(partial(tf.read_returns, path) for path in paths))
        yield tenfold(
            f"Reading a CSV file, 28 assets, {LONG:,} rows",
            [short.seconds, long.seconds],
            peak_bytes("tf.read_returns", f"tf.read_returns({str(paths[1])!r})")[0],
            same_values("values", 1e-14)(long.answer.to_numpy(), returns.to_numpy()),
        )


def backtesting() -> Rows:
    returns, run = simulated(LONG, 28), partial(tf.backtest, window=250, progress=False)
    short, long = timed(*(partial(run, tf.RiskParity(), returns[:rows]) for rows in (SHORT, LONG)))
    setup = f"r = simulated({LONG}, 28); tf.backtest(tf.RiskParity(), r[:260], 250)"
    same = short.answer.weights.equals(long.answer.weights.iloc[: SHORT - 250])
    yield tenfold(
        f"Warm walk-forward of volatility parity, 28 assets, {LONG:,} rows",
        [short.seconds, long.seconds],
        peak_bytes(setup, "tf.backtest(tf.RiskParity(), r, 250)")[0],
        Check("later rows change no earlier weight", same),
    )


def first_answer() -> Rows:
    def process(module: str, name: str) -> np.ndarray:
        code = (
            f"import numpy as np; from {module} import {name}; "
            f"print(*{name}().fit(np.random.default_rng(0).normal(0, 0.01, (250, 10))).weights_)"
        )
        output = subprocess.run([sys.executable, "-c", code], check=True, capture_output=True)
        return np.array(output.stdout.split(), float)

    cause = "Both spend nearly all of it importing pandas, SciPy and scikit-learn"
    yield from race(
        "A new process, from its start to a first risk parity portfolio",
        partial(process, "tailfolio", "RiskParity"),
        [Peer("skfolio", partial(process, "skfolio.optimization", "RiskBudgeting"), cause)],
        same_values("weights", 1e-3),
    )


ROWS = [factors, reading, backtesting, first_answer]
