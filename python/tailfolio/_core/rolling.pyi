from collections.abc import Callable, Hashable
from typing import TypeAlias

from .._common.types import Array, IndexArray, Labels
from .distributions import Distribution, Mixture
from .models import Model
from .strategies import Mandate, Strategy

# Each asset left out, and why.
_Absences: TypeAlias = list[tuple[int, str]]
# An item's number, failure and notes, the assets that those number, and its absences.
_Remark: TypeAlias = tuple[int, Exception | None, list[str], list[int], _Absences]
# Weights, statuses and remarks.
_Batch: TypeAlias = tuple[Array, list[str], list[_Remark]]

class Calendar:
    def __init__(self, days: Array, max_gap: int | None, /) -> None: ...

class Selection:
    assets: list[int]
    rows: list[int]
    absent: _Absences
    def __init__(self) -> None: ...

class Universe:
    def __init__(
        self,
        returns: Array,
        factors: Array,
        calendar: Calendar,
        window: int,
        expanding: bool,
        min_coverage: float | None,
        log_returns: bool,
        /,
    ) -> None: ...
    def is_complete(self) -> bool: ...
    def select(self, end: int, candidates: list[int], chosen: Selection, /) -> None: ...

class Ledger:
    def __init__(
        self, returns: Array, risk_free: Array, universe: Universe, drift: bool, /
    ) -> None: ...
    def run(
        self,
        targets: Array,
        starts: IndexArray,
        skipped: list[bool],
        costs: Array,
        cash: list[int],
        /,
    ) -> tuple[Array, Array, Array, Array, Array, int]: ...

class Aligner:
    def __init__(
        self,
        house: Mandate,
        keys: Labels,
        plain: Callable[[object], object],
        title: Callable[[object], str | None],
        /,
    ) -> None: ...
    def locate(self, keys: list[Hashable], /) -> list[int] | None: ...
    def open(self) -> Mandate: ...
    def add_bounds(self, lower: object, upper: object, /) -> bool: ...
    def add_turnover(self, limit: object, previous: object, on_conflict: int, /) -> bool: ...
    def add_groups(self, groups: object, lower: object, upper: object, /) -> bool: ...

class Holdings:
    def __init__(self, ledger: Ledger, /) -> None: ...
    def order(self, target: Array, row: int, /) -> None: ...
    def at(self, row: int, /) -> Array: ...

def stale_runs(returns: Array, calendar: Calendar, /) -> list[tuple[int, int, int]]: ...
def shared_returns(
    table: Array, columns: list[int], chosen: Selection, log_returns: bool, /
) -> Array: ...
def walk_forward(
    ledger: Ledger,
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
def find_orders(
    terms: Array, starts: IndexArray, budgets: Array, metric: Array, /
) -> tuple[Array, Array]: ...
def forecast_rows(
    returns: Array, factors: Array, universe: Universe, due: IndexArray, /
) -> tuple[list[int], Array]: ...
def forecast_tails(
    law: Distribution, portfolios: Array, realised: Array, alpha: float, /
) -> tuple[Array, list[str]]: ...
def forecast_walk(
    returns: Array,
    factors: Array,
    universe: Universe,
    model: Model,
    portfolios: list[tuple[Array, Strategy | None, Mandate | None]],
    rows: IndexArray,
    realised: Array,
    alpha: float,
    block: int,
    stop_at_failure: bool,
    progress: Callable[[int], None],
    /,
) -> _Batch: ...
def rebalance_accounts(
    returns: Array,
    factors: Array,
    universe: Universe,
    model: Model,
    shared: Mixture | None,
    strategy: Strategy,
    house: Mandate,
    mandates: list[Mandate | None],
    assets: IndexArray,
    starts: IndexArray,
    progress: Callable[[int], None],
    meanwhile: Callable[[], None],
    /,
) -> _Batch: ...
