"""Growth with the size of the data, and the cost of importing."""

import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

import tailfolio as tf

from ..data import simulated
from ..harness import Comparison, row, timed
from ..memory import peak_bytes

SHORT = 10_000


def tenfold(work: str, seconds: list[float], memory: list[int], agrees: bool) -> Comparison:
    growth = memory[1] / max(memory[0], 1)
    return Comparison(
        f"{work} ten times the rows",
        f"ten times the time for {SHORT:,} rows",
        seconds[1],
        10 * seconds[0],
        10 / 12,
        f"{seconds[1] / seconds[0]:.1f} times the time, {growth:.1f} times the memory",
        agrees and growth <= 12,
    )


@row
def reading() -> Iterator[Comparison]:
    seconds, memory, agrees = [], [], True
    with tempfile.TemporaryDirectory() as folder:
        for rows in (SHORT, 10 * SHORT):
            path, returns = Path(folder) / f"{rows}.csv", simulated(rows, 28).round(8)
            returns.to_csv(path)
            time, table = timed(partial(tf.read_returns, path), 2)
            seconds.append(time)
            memory.append(peak_bytes("tf.read_returns", f"tf.read_returns({str(path)!r})")[0])
            agrees &= np.allclose(table, returns, rtol=0, atol=1e-15)
    yield tenfold("Reading", seconds, memory, agrees)


@row
def backtesting() -> Iterator[Comparison]:
    seconds, memory, weights, returns = [], [], [], simulated(10 * SHORT, 28)
    for rows in (SHORT, 10 * SHORT):
        time, run = timed(
            partial(tf.backtest, tf.RiskParity(), returns[:rows], 250, progress=False), 2
        )
        seconds.append(time)
        weights.append(run.weights.iloc[: SHORT - 250])
        setup = f"r = simulated({rows}, 28); tf.backtest(tf.RiskParity(), r[:260], 250)"
        memory.append(peak_bytes(setup, "tf.backtest(tf.RiskParity(), r, 250)")[0])
    yield tenfold("Backtesting", seconds, memory, weights[0].equals(weights[1]))


@row
def importing() -> Iterator[Comparison]:
    def start(code: str) -> float:
        return timed(lambda: subprocess.run([sys.executable, "-c", code], check=True))[0]

    peer = start("import skfolio")
    for code, target in [("import tailfolio", 5), ("from tailfolio import RiskParity", None)]:
        yield Comparison(
            f"`{code}`", "`import skfolio`", start(code), peer, target, "whole process", True
        )
