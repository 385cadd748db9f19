from collections.abc import Callable
from typing import TypeAlias

from .._types import Array, IndexArray
from .distributions import Mixture
from .models import Model
from .strategies import Mandate, Strategy

# Weights, statuses, and failures and notes by item.
_Batch: TypeAlias = tuple[Array, list[str], dict[int, Exception], dict[int, list[str]]]

class Universe:
    def __init__(
        self, returns: Array, window: int, expanding: bool, max_gap: int, min_coverage: float, /
    ) -> None: ...
    def select(self, end: int, /) -> tuple[list[int], list[int]]: ...
    def complete_rows(self, assets: list[int], /) -> list[int]: ...

def hold(
    returns: Array, risk_free: Array, drift: bool, log_returns: bool, w: Array, /
) -> Array: ...
def account(
    returns: Array,
    risk_free: Array,
    drift: bool,
    log_returns: bool,
    targets: Array,
    starts: IndexArray,
    skipped: list[bool],
    costs: Array,
    /,
) -> tuple[Array, Array, Array, Array, int]: ...
def walk_forward(
    returns: Array,
    risk_free: Array,
    drift: bool,
    log_returns: bool,
    factors: Array,
    universe: Universe,
    model: Model,
    strategy: Strategy,
    mandate: Mandate,
    ends: IndexArray,
    lag: int,
    block: int,
    stop_at_failure: bool,
    progress: Callable[[int], None],
    /,
) -> _Batch: ...
def rebalance_accounts(
    returns: Array,
    factors: Array,
    model: Model,
    shared: Mixture | None,
    strategy: Strategy,
    mandates: list[Mandate],
    assets: IndexArray,
    starts: IndexArray,
    progress: Callable[[int], None],
    /,
) -> _Batch: ...
