from typing import Any

from .._common.types import Array
from .distributions import Distribution
from .strategies import Mandate, Solution, Strategy

class Problem:
    def __init__(self, distribution: Distribution, mandate: Mandate, order: int, /) -> None: ...
    def box(self) -> tuple[Array, Array]: ...

class Walk:
    def __init__(
        self,
        order: int,
        steps: int,
        step: float | None,
        temperature: float | None,
        seed: int,
        trace: bool,
        /,
    ) -> None: ...

class Search(Strategy):
    def __init__(
        self,
        walk: Walk,
        paths: int,
        proves: bool,
        gap: float,
        seconds: float | None,
        nodes: int | None,
        memory: float,
        /,
    ) -> None: ...
    def plan(self, distribution: Distribution, /) -> tuple[bool, int, float]: ...
    def polish(
        self, problem: Problem, points: Array, values: Array, seconds: float, /
    ) -> Solution: ...
    def conclude(
        self, problem: Problem, best: Solution, seconds: float, /
    ) -> tuple[Solution, str, list[tuple[float, float, float]], tuple[Any, ...] | None]: ...

def bisect(
    problem: Problem,
    mandate: Mandate,
    best: Solution,
    cuts: int,
    subdivided: bool,
    gap: float,
    seconds: float,
    nodes: int,
    memory: float,
    /,
) -> tuple[Solution, str, Array]: ...
def langevin(
    distribution: Distribution,
    lower: Array,
    upper: Array,
    walk: Walk,
    first: int,
    count: int,
    seconds: float,
    /,
) -> tuple[Array, Array, Array]: ...
