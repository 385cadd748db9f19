"""Moment kernels against NumPy's own."""

from collections.abc import Iterator

import numpy as np

import tailfolio as tf

from ..data import simulated
from ..harness import Comparison, row, timed, timed_in_turns
from ..memory import peak_bytes


def gradient_check(ours: np.ndarray, x: np.ndarray, w: np.ndarray) -> tuple[str, bool]:
    expected = 4 * x.T @ (x @ w) ** 3 / len(x)
    error = np.abs(ours - expected).max() / np.abs(expected).max()
    return f"gradient within {error:.0e} of NumPy's", error < 1e-11


@row
def tensors() -> Iterator[Comparison]:
    returns = simulated(1000, 100)
    x, w = (returns - returns.mean()).to_numpy(), np.full(100, 0.01)
    seconds, moments = timed(tf.EmpiricalDistribution(returns).comoments, 2)
    packed = moments.cokurtosis.packed
    a, b = np.random.default_rng(0).normal(size=(2, 2000, 1000))
    out = np.empty((2000, 2000))
    per_entry = timed(lambda: np.matmul(a, b.T, out=out), 2)[0] / out.size
    rise = peak_bytes("law = tf.EmpiricalDistribution(simulated(1000, 100))", "law.comoments()")[0]
    check, agrees = gradient_check(moments.moment_gradient(w, 4), x, w)
    yield Comparison(
        "Building packed cokurtosis, 100 assets",
        "as many flops at NumPy's matrix-product rate",
        seconds,
        per_entry * packed.size,
        0.5,
        f"peak memory {rise / packed.nbytes:.2f} times the tensor",
        agrees and rise < 2 * packed.nbytes,
    )
    yield Comparison(
        "Packed cokurtosis gradient, 100 assets",
        "NumPy `packed @ packed`",
        *timed_in_turns(lambda: moments.moment_gradient(w, 4), lambda: packed @ packed),
        1 / 3,
        check,
        agrees,
    )


@row
def sample_gradient() -> Iterator[Comparison]:
    returns = simulated(5000, 500)
    law, w = tf.EmpiricalDistribution(returns), np.full(500, 1 / 500)
    x = (returns - returns.mean()).to_numpy()
    products = [lambda x=x: x.T @ (x @ w) for x in (np.ascontiguousarray(x), np.asfortranarray(x))]
    seconds, *peers = timed_in_turns(lambda: law.moment_gradient(w, 4), *products)
    yield Comparison(
        "Sample fourth-moment gradient, 500 assets, 5,000 rows",
        "two NumPy matrix-vector products, in the faster layout",
        seconds,
        min(peers),
        1.3,
        *gradient_check(law.moment_gradient(w, 4), x, w),
    )
