"""One row of a table of positions, once it is understood."""

import math
from dataclasses import dataclass
from enum import Enum, auto


class Kind(Enum):
    POSITION = auto()
    CASH = auto()
    PENDING = auto()
    # An amount that is none of those and adds up to nothing.
    UNEXPLAINED = auto()
    TOTAL = auto()
    # A lot of a position that also has a row for their sum.
    DETAIL = auto()
    REMARK = auto()


@dataclass(slots=True)
class Lot:
    """Figures that the file does not give are NaN. Those of a short position are negative."""

    quantity: float
    price: float
    # The market value, and the same in the account's currency if the file has both.
    value: float
    converted: float
    accrued: float
    weight: float
    # The multiplier and the exchange rate, as the file states them.
    size: float
    rate: float
    # The share by which rounding for print can set the value apart from quantity x price.
    rounding: float
    # The money that the row stands for, if it holds no shares.
    amount: float
    kind: Kind
    row: int
    name: str
    # The row's words, if it has no name; and its other names, such as its ISIN.
    label: str
    aliases: tuple[str, ...]
    account: tuple[str, ...]
    currency: str
    is_derivative: bool
    # Whether it has no value, and looks like a face amount with a price per 100.
    may_be_bond: bool
    # The caller's figures at first, and then those that explain the value.
    multiplier: float = math.nan
    exchange_rate: float = math.nan


@dataclass
class Lots:
    """The rows of one table."""

    rows: list[Lot]
    # The heading that was taken for each role.
    columns: dict[str, str]
    # The currency of the values, if their heading or their cells say.
    currency: str
    rate_is_to_base: bool


def of_kind(lots: list[Lot], *kinds: Kind) -> list[Lot]:
    return [lot for lot in lots if lot.kind in kinds]


def quantities(lots: list[Lot]) -> dict[str, float]:
    """What the positions among some rows add up to, by name."""
    parts: dict[str, list[float]] = {}
    for lot in of_kind(lots, Kind.POSITION):
        parts.setdefault(lot.name, []).append(lot.quantity)
    return {name: math.fsum(each) + 0.0 for name, each in parts.items()}


def adds_up(total: float, parts: float) -> bool:
    return math.isclose(total, parts, rel_tol=2e-4, abs_tol=0.011)


def first_known(*numbers: float) -> float:
    return next((number for number in numbers if not math.isnan(number)), math.nan)
