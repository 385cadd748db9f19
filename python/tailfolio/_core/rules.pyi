from collections.abc import Callable
from typing import ClassVar

from .._common.types import Array
from .distributions import Distribution
from .risk import Measure
from .strategies import Mandate, Solution, Strategy

class Linkage:
    __members__: ClassVar[dict[str, Linkage]]

class RiskTarget:
    def __init__(self, measure: Measure, target: float, max_leverage: float, /) -> None: ...
    def around(self, inner: Strategy, /) -> Strategy: ...
    def scale(
        self, distribution: Distribution, mandate: Mandate, solve: Callable[[Mandate], Array], /
    ) -> Solution: ...

def hierarchical_parity(
    measure: Measure, linkage: Linkage, along_tree: bool, clusters: int, law_invariant: bool, /
) -> Strategy: ...
def kurtosis_parity(barrier: float, centred: bool, starts: int, seed: int, /) -> Strategy: ...
