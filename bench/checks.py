"""Checks of equal accuracy. Both answers are valued by the same NumPy code."""

from collections.abc import Callable

import numpy as np

from .harness import Check

Value = Callable[[np.ndarray], float]
Comparison = Callable[[np.ndarray, np.ndarray], Check]

# Our objective may be worse than the peer's by the gap that "optimal" allows, and no more.
OUR_GAP = 1e-8
# A peer further away than this has solved another problem, or stopped early.
PEER_GAP = 1e-3
OUR_SHARE_ERROR = 1e-9


def invested(w: np.ndarray) -> np.ndarray:
    """Long-only weights without the small breaches by which a solver can gain."""
    w = np.maximum(w, 0)
    return w / w.sum(axis=-1, keepdims=True)


def lead(ours: np.ndarray | float, peer: np.ndarray | float) -> Check:
    """Compare values that are to be minimised."""
    gains = np.atleast_1d((peer - ours) / np.abs(ours))
    shown = gains.min() if gains.min() < -OUR_GAP else gains[np.abs(gains).argmax()]
    text = f"our objective is {'better' if shown > 0 else 'worse'} by {abs(shown):.0e}"
    passed = gains.min() >= -OUR_GAP and gains.max() <= PEER_GAP
    return Check(text if shown else "the same objective", passed)


def same_minimum(value: Value) -> Comparison:
    return lambda ours, peer: lead(value(invested(ours)), value(invested(peer)))


def same_values(name: str, tolerance: float) -> Comparison:
    def check(ours: np.ndarray, peer: np.ndarray) -> Check:
        error = np.abs(ours - peer).max() / np.abs(peer).max()
        return Check(f"{name} agree to {error:.0e}", error < tolerance)

    return check


def share_error(gradient: np.ndarray, w: np.ndarray) -> float:
    """The largest relative distance of a risk share from 1/N."""
    return float(np.abs(len(w) * gradient * w / (gradient @ w) - 1).max())


def same_parity(gradient: Callable[[np.ndarray], np.ndarray]) -> Comparison:
    def check(ours: np.ndarray, peer: np.ndarray) -> Check:
        mine, theirs = (share_error(gradient(w), w) for w in (ours, peer))
        passed = mine <= OUR_SHARE_ERROR and theirs <= PEER_GAP
        return Check(f"share error {mine:.0e}, the peer's {theirs:.0e}", passed)

    return check


def same_barrier(risk: Value) -> Comparison:
    """For parity of a risk with kinks, where shares are not unique: risk over geometric mean."""
    return same_minimum(lambda w: risk(w) / np.exp(np.log(w).mean()))


def tail_mean(losses: np.ndarray) -> float:
    """The mean of the largest 5%, of a count that 20 divides."""
    return float(np.sort(losses)[-len(losses) // 20 :].mean())
