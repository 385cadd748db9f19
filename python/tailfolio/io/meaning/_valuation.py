"""Explains each market value as quantity x price x multiplier x exchange rate, or fails to."""

import math
from statistics import median

from ...errors import InputError
from .._options import quoted, summed_up
from ._lot import Lot, Lots, first_known
from ._products import TIGHT, USUAL_SIZES

# A value may have been struck a little earlier than the price beside it.
_LOOSE = 0.01
_PER_HUNDRED = 0.01
# The most interest that a bond's value is taken to include where no column gives it.
_ACCRUED = 0.05
# Contract sizes that no split and no slip of the decimal mark would explain as well.
_DISTINCT_SIZES = (25.0, 50.0, 125.0, 200.0, 250.0, 500.0)
# Rows in one currency must imply one exchange rate, to within this share.
_SAME_RATE = 0.02
# A weight below this many percent is too coarsely printed to compare values by.
_LEAST_WEIGHT = 0.2
_PENCE = {"GBp": "GBP", "GBX": "GBP", "ZAc": "ZAR"}
# Signs that several currencies share, with the last letter of their codes.
_SHARED_SIGNS = {"$": "D", "¥": "Y", "kr": "K"}


def major(currency: str) -> str:
    """Pounds for pence."""
    return _PENCE.get(currency, currency)


def same_currency(first: str, second: str) -> bool:
    """Whether two codes or signs can mean one currency. An unknown one can mean any."""
    if not first or not second or major(first) == major(second):
        return True
    return any(b.endswith(_SHARED_SIGNS.get(a, "?")) for a, b in [(first, second), (second, first)])


def settle(lots: list[Lot], table: Lots) -> str:
    """Set each lot's multiplier and exchange rate, and return the account's currency if known.

    The rate stays NaN for a foreign price that the file gives no way to convert.
    """
    exact = [_size(lot, 1.0, TIGHT) for lot in lots]
    currencies = {major(lot.currency) for lot in lots} - {""}
    base = table.currency or _home_currency(lots, exact)
    values_at_home = bool(table.currency) or _weights_follow_values(lots)
    implied: dict[str, float] = {}
    faults = []
    for lot, size in zip(lots, exact, strict=True):
        foreign = not same_currency(lot.currency, base) if base else len(currencies) > 1
        is_valued, rate = not math.isnan(_ratio(lot)), math.nan
        if not is_valued:
            usual = _PER_HUNDRED if lot.currency in _PENCE and base else 1.0
            size = first_known(lot.multiplier, lot.size, usual)
            if lot.may_be_bond and math.isnan(first_known(lot.multiplier, lot.size)):
                faults.append(f"{quoted(lot.name)} may be quoted per 100, and has no value to show")
        elif not size and math.isnan(lot.converted):
            size, rate = _size_and_rate(lot, foreign and bool(base), implied)
        elif not size:
            size = _size(lot, 1.0, _LOOSE)
        if not size:
            faults.append(_disagreement(lot))
        stated = lot.rate if table.rate_is_to_base else math.nan
        at_par = 1.0 if not foreign or (values_at_home and is_valued) else math.nan
        if at_par == 1 and not is_valued and lot.rate > 0 and lot.rate != 1 and lot.price > 0:
            at_par = math.nan
            if math.isnan(first_known(lot.exchange_rate, stated)):
                faults.append(
                    f"line {lot.row + 1} has a rate, and no value to show which way round"
                )
        lot.multiplier = size or math.nan
        lot.exchange_rate = first_known(rate, lot.exchange_rate, _own_rate(lot), stated, at_par)
    if faults:
        raise InputError(
            f"{summed_up(faults)}; correct the file, or give the asset's multiplier if it is a "
            "bond or a contract, or its exchange_rate if it is priced in another currency"
        )
    at_home = {major(lot.currency) for lot in lots if lot.exchange_rate == 1} - {""}
    return base or (min(at_home) if len(currencies) == len(at_home) == 1 else "")


def _home_currency(lots: list[Lot], exact: list[float | None]) -> str:
    """The one currency whose rows need no conversion."""
    agreeing = {major(lot.currency) for lot, size in zip(lots, exact, strict=True) if size} - {""}
    if len(agreeing) != 1 or not all(math.isnan(lot.converted) for lot in lots):
        agreeing = {major(lot.currency) for lot in lots if 1 in (lot.rate, _own_rate(lot))} - {""}
    return min(agreeing) if len(agreeing) == 1 else ""


def _ratio(lot: Lot, interest: float = 0.0) -> float:
    """The value, less any `interest`, over quantity x price. NaN if there is nothing to compare."""
    value, gross = abs(lot.value) - abs(interest), abs(lot.quantity * lot.price)
    if gross == 0:
        return math.inf if value > 1 else math.nan
    return value / gross


def _own_rate(lot: Lot) -> float:
    """The rate between a row's two values."""
    rate = abs(lot.converted / lot.value) if lot.value and lot.converted else math.nan
    return 1.0 if abs(rate - 1) < TIGHT / 10 else rate


def _size(lot: Lot, rate: float, tolerance: float) -> float | None:
    """The multiplier that explains a value at an exchange rate, if a plausible one does."""
    ratio, clean = _ratio(lot) / rate, _ratio(lot, lot.accrued) / rate
    if not 0 < ratio < math.inf:
        # A value of zero is right only if it was rounded to that.
        return 1.0 if ratio == 0 and abs(lot.quantity * lot.price) < 0.5 else None
    sizes = [lot.multiplier] if lot.multiplier > 0 else [lot.size, *USUAL_SIZES]
    for size in sizes:
        if any(abs(x / size - 1) <= tolerance + lot.rounding for x in (ratio, clean)):
            return size
    may_accrue = _PER_HUNDRED in sizes and tolerance >= _LOOSE and math.isnan(lot.accrued)
    if may_accrue and 1 < ratio / _PER_HUNDRED < 1 + _ACCRUED:
        return _PER_HUNDRED
    if lot.multiplier > 0:
        return None
    nearest = float(f"{ratio:.3g}") if ratio > 100 else round(ratio) or round(ratio, 1)
    for size in [*_DISTINCT_SIZES, *[nearest] * (lot.is_derivative and nearest > 0)]:
        if abs(ratio / size - 1) <= TIGHT + min(lot.rounding, _LOOSE):
            return float(size)
    return None


def _size_and_rate(
    lot: Lot, foreign: bool, implied: dict[str, float]
) -> tuple[float | None, float]:
    """For a row whose one value is not quantity x price. `implied` has the rates seen so far."""
    rates = [lot.exchange_rate] if lot.exchange_rate > 0 else [lot.rate, 1 / lot.rate]
    for rate in rates:
        if rate > 0 and (size := _size(lot, rate, _LOOSE)):
            return size, rate
    ratio = _ratio(lot)
    if not foreign or rates[0] > 0 or not 0 < ratio < math.inf:
        return (None if foreign else _size(lot, 1.0, _LOOSE)), math.nan
    # The value is in the account's currency and the price in another, so their ratio is the rate.
    stated = first_known(lot.multiplier, lot.size)
    unit = _PER_HUNDRED if lot.currency in _PENCE else 1.0
    rate = implied.setdefault(major(lot.currency), ratio / first_known(stated, unit))
    for size in [stated] if stated > 0 else USUAL_SIZES:
        if abs(ratio / (size * rate) - 1) <= _SAME_RATE + lot.rounding:
            return size, ratio / size
    return None, math.nan


def _weights_follow_values(lots: list[Lot]) -> bool:
    """Whether the file's weights show that its values are all in one currency."""
    totals: dict[str, list[float]] = {}
    for lot in lots:
        if abs(lot.weight) >= _LEAST_WEIGHT and abs(lot.value) > 0:
            totals.setdefault(lot.currency, []).append(abs(lot.value / lot.weight))
    typical = [median(each) for each in totals.values()]
    return len(typical) > 1 and max(typical) < (1 + _SAME_RATE) * min(typical)


def _disagreement(lot: Lot) -> str:
    return (
        f"on line {lot.row + 1}, {lot.quantity:,.10g} x {lot.price:,.10g} for {quoted(lot.name)} "
        f"is {lot.quantity * lot.price:,.2f}, but its value is {lot.value:,.2f}"
    )
