"""Timing, and the record of one comparison."""

import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TypeVar

Result = TypeVar("Result")


@dataclass(frozen=True)
class Comparison:
    """Our time beside a peer's, in seconds, for the same work in the same run."""

    work: str
    against: str
    ours: float
    peer: float | None  # None where there is no peer to run
    target: float | None  # for peer / ours; without a peer, the most seconds allowed
    check: str  # how the answers were compared, with the figure found
    agrees: bool


Row = Callable[[], Iterator[Comparison]]
ROWS: list[Row] = []


def row(function: Row) -> Row:
    """Register a generator of comparisons."""
    ROWS.append(function)
    return function


def timed(work: Callable[[], Result], seconds: float = 0.5) -> tuple[float, Result]:
    """The best time of as many calls as fit in `seconds`, and the last result.

    Anything quicker than five seconds runs at least three times, so first-call costs drop out.
    """
    times: list[float] = []
    while not times or sum(times) < seconds or (len(times) < 3 and min(times) < 5):
        start = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - start)
    return min(times), result


def timed_in_turns(*works: Callable[[], object], seconds: float = 0.2) -> list[float]:
    """The best time of each, over five rounds, so that slow spells hit all alike."""
    rounds = [[timed(work, seconds)[0] for work in works] for _ in range(5)]
    return [min(times) for times in zip(*rounds, strict=True)]
