"""Moment kernels against the quickest NumPy that we know."""

from functools import partial

import numpy as np

import tailfolio as tf

from ..checks import same_values
from ..data import shape, simulated
from ..harness import Check, Peer, Rows, race
from ..memory import peak_bytes

SAME_GRADIENT = same_values("gradients", 1e-11)


def tensors() -> Rows:
    returns = simulated(1000, 100)
    law, x = tf.EmpiricalDistribution(returns), (returns - returns.mean()).to_numpy()
    w, (i, j) = np.random.default_rng(0).dirichlet(np.ones(100)), np.triu_indices(100)

    def pair_products() -> np.ndarray:
        pairs = x[:, i] * x[:, j] / np.sqrt(len(x))
        return pairs.T @ pairs

    def gradient(fourth: np.ndarray) -> np.ndarray:
        folded = np.empty((100, 100))
        folded[i, j] = folded[j, i] = fourth @ (w[i] * w[j] * np.where(i == j, 1, 2))
        return 4 * folded @ w

    def check(ours: tf.Comoments, peer: np.ndarray) -> Check:
        text, passed = SAME_GRADIENT(ours.moment_gradient(w, 4), gradient(peer))
        setup = "law = tf.EmpiricalDistribution(simulated(1000, 100))"
        memory = peak_bytes(setup, "law.comoments()")[0] / ours.cokurtosis.packed.nbytes
        return Check(f"{text}; peak memory {memory:.2f} times the packed tensor", passed)

    peer = "NumPy, on the matrix of distinct pairs"
    yield from race(
        f"Building the cokurtosis, {shape(x)}", law.comoments, [Peer(peer, pair_products)], check
    )
    yield from race(
        "Fourth-moment gradient from the cokurtosis, 100 assets",
        partial(law.comoments().moment_gradient, w, 4),
        [Peer(peer, partial(gradient, pair_products()))],
        SAME_GRADIENT,
    )


def sample_gradient() -> Rows:
    returns = simulated(5000, 500)
    law, w = tf.EmpiricalDistribution(returns), np.full(500, 1 / 500)
    centred = (returns - returns.mean()).to_numpy()

    def gradient(x: np.ndarray) -> np.ndarray:
        p = x @ w
        return x.T @ (p * p * p) * (4 / len(p))

    cause = (
        "Memory bounds both sides. We read the sample once, in short strided runs, and NumPy "
        "streams it twice"
    )
    yield from race(
        f"Fourth-moment gradient from the sample, {shape(returns)}",
        partial(law.moment_gradient, w, 4),
        [
            Peer(f"NumPy, stored by {name}", partial(gradient, np.array(centred, order=by)), cause)
            for name, by in [("row", "C"), ("column", "F")]
        ],
        SAME_GRADIENT,
    )


ROWS = [tensors, sample_gradient]
