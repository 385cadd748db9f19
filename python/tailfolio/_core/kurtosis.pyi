from .._types import Array
from .distributions import Distribution
from .strategies import Mandate, Solution

MOST_CERTIFIED_ASSETS: int

class Problem:
    def __init__(self, distribution: Distribution, mandate: Mandate, order: int, /) -> None: ...
    def box(self) -> tuple[Array, Array]: ...
    def simplex(self, near: Array, /) -> tuple[Array, Array]: ...
    def polish(self, points: Array, seconds: float, /) -> Solution: ...
    def improved(self, point: Array, best: Solution, /) -> Solution: ...
    def certify(
        self, best: Solution, gap: float, seconds: float, work: float, nodes: int, /
    ) -> tuple[Solution, str, list[tuple[float, float, float]]]: ...

def gradient_cost(distribution: Distribution, order: int, /) -> float: ...
def langevin(
    distribution: Distribution,
    lower: Array,
    upper: Array,
    order: int,
    steps: int,
    step: float | None,
    temperature: float | None,
    seed: int,
    trace: bool,
    first: int,
    count: int,
    seconds: float,
    /,
) -> tuple[Array, Array, Array]: ...
