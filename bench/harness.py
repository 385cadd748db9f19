"""Timing, and the record of one measurement."""

import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

ROUNDS = 3
SECONDS_A_ROUND = 0.15
# Work that takes longer than this is run once: first-call costs are lost in it.
LONG = 2.0
# Idle BLAS and OpenMP threads spin for about this long, on the processors that the next contestant
# needs. Short work outlasts that by repeating; long work waits.
SPIN = 0.1


class Check(NamedTuple):
    """How an answer was checked, with the figure found."""

    text: str
    passed: bool


class SelfTimed(NamedTuple):
    """The result of work that counts only a part of its own time."""

    seconds: float
    answer: Any


@dataclass(frozen=True)
class Peer:
    """Another way to the same answer. `cause` says why it wins, and is shown only when it does."""

    name: str
    solve: Callable[[], Any]
    cause: str = ""


@dataclass(frozen=True)
class Measurement:
    """Our time in seconds, beside a peer's where one solves the same problem."""

    work: str
    seconds: float
    check: str
    passed: bool
    peer: str = ""
    peer_seconds: float = 0.0
    cause: str = ""
    headline: bool = False

    @property
    def ratio(self) -> float:
        return self.peer_seconds / self.seconds


Rows = Iterator[Measurement]


def _best_call(work: Callable[[], Any]) -> SelfTimed:
    # Wide vector registers left in use by the last contestant can slow a peer's SSE code several
    # times over. NumPy's vector loops clear them on their way out.
    np.ones(256) + np.ones(256)
    best, end = float("inf"), time.perf_counter() + SECONDS_A_ROUND
    while True:
        start = time.perf_counter()
        answer = work()
        now = time.perf_counter()
        seconds, answer = answer if isinstance(answer, SelfTimed) else (now - start, answer)
        best = min(best, seconds)
        if now > end:
            return SelfTimed(best, answer)


def timed(*works: Callable[[], Any]) -> list[SelfTimed]:
    """The best time of each, and its answer. They take turns, so slow spells hit all alike."""
    best = [_best_call(work) for work in works]
    for _ in range(ROUNDS - 1):
        for at, work in enumerate(works):
            if best[at].seconds < LONG:
                time.sleep(SPIN if best[at].seconds > SPIN / 4 else 0)
                best[at] = min(best[at], _best_call(work), key=lambda result: result.seconds)
    return best


def race(
    work: str,
    ours: Callable[[], Any],
    peers: list[Peer],
    check: Callable[[Any, Any], Check],
    *,
    per: int = 1,
    headline: bool = False,
) -> Rows:
    """One measurement for each peer. `check` compares our answer with the peer's.

    Times are divided by `per`. A headline also appears in the README.
    """
    mine, *others = timed(ours, *(peer.solve for peer in peers))
    for peer, theirs in zip(peers, others, strict=True):
        text, passed = check(mine.answer, theirs.answer)
        rival = peer.name, theirs.seconds / per, peer.cause
        yield Measurement(work, mine.seconds / per, text, bool(passed), *rival, headline)


def alone(work: str, ours: Callable[[], Any], check: Callable[[Any], Check], per: int = 1) -> Rows:
    """The time of work that no peer does."""
    seconds, answer = timed(ours)[0]
    text, passed = check(answer)
    yield Measurement(work, seconds / per, text, bool(passed))


def in_grams(
    work: str, ours: Callable[[], Any], table: Any, check: Callable[[Any], Check], per: int = 1
) -> Rows:
    """The time of work with no peer, also in Grams: multiples of NumPy's X'X on the same table."""
    x = np.asarray(table)
    mine, gram = timed(ours, lambda: x.T @ x)
    text, passed = check(mine.answer)
    grams = mine.seconds / per / gram.seconds
    yield Measurement(work, mine.seconds / per, f"{grams:.1f} Grams; {text}", bool(passed))
