from typing import ClassVar

from .._types import Array
from .distributions import Distribution, Factor

class Family:
    __members__: ClassVar[dict[str, Family]]

class Fit:
    distribution: Distribution
    log_likelihood: float
    iterations: int
    converged: bool
    notes: list[str]

class Model:
    def fit(self, returns: Array, /) -> Fit: ...

def empirical() -> Model: ...
def gaussian() -> Model: ...
def ghyp(family: Family, skewed: bool, max_iterations: int, tolerance: float, /) -> Model: ...
def factor(components: int, /) -> Model: ...
def fit_factors(returns: Array, factors: Array, components: int, /) -> tuple[Factor, Array]: ...
