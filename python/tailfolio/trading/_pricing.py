"""What one share costs in the account's currency: price x multiplier x exchange rate."""

import math
from dataclasses import dataclass
from itertools import compress, product
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._common.types import Array
from .._common.warnings import warn
from .._inputs.names import as_mapping, by_name_or_currency, quoted
from ..errors import InputError
from ..io._options import listed, refuse_rows
from ..io.meaning._valuation import major, same_currency
from ._universe import Universe

_FIGURES = ["price", "multiplier", "exchange_rate"]
# Against the export's own price, a newer one this many times larger or smaller is odd, or wrong.
_ODD_MOVE, _WRONG_MOVE = 1.5, 8
# Two readings of a price that are this close are as good as one.
_ALIKE = 0.02


@dataclass(frozen=True)
class Pricing:
    quotes: Array
    multipliers: Array
    rates: Array

    @property
    def per_share(self) -> Array:
        with np.errstate(all="ignore"):
            return self.quotes * self.multipliers * self.rates


def _quoted(universe: Universe, prices: Any) -> tuple[Array, list[str]]:
    """A row of `_FIGURES` for each asset, and its currency; NaN or "" if not given."""
    frame = prices if isinstance(prices, pd.DataFrame) else {"price": prices}
    if "price" not in frame:
        raise InputError("a frame of prices needs a column named 'price'; or pass one row")
    figures = [
        universe.align(frame.get(name, np.nan), "prices" if name == "price" else name)
        for name in _FIGURES
    ]
    codes = map((as_mapping(frame.get("currency"), "prices") or {}).get, universe.keys)
    return np.column_stack(figures), [code if isinstance(code, str) else "" for code in codes]


def find_pricing(
    universe: Universe,
    active: NDArray[np.bool_],
    quotes: Any,
    export: pd.DataFrame | None,
    currency: str,
    terms: dict[str, Any],
) -> Pricing:
    """The caller's `terms` outrank those beside the `quotes`, and those outrank the `export`'s."""
    chosen, currencies = _quoted(universe, np.nan if quotes is None else quotes)
    known, exported = _quoted(universe, np.nan if export is None else export)
    currencies = [code or other for code, other in zip(currencies, exported, strict=True)]
    for column, what in zip(chosen.T[1:], _FIGURES[1:], strict=True):
        given = _given(universe, active, what, terms[what], currencies)
        np.copyto(column, given, where=~np.isnan(given))
    if export is not None:
        checked = universe.align(export["checked"], "holdings", 0) > 0
        _complete(universe, active, chosen, known, checked)
    prices, multipliers, rates = chosen.T

    unset = set(map(major, set(compress(currencies, active & np.isnan(rates)))))
    home = currency or min(unset - {""}, default="")
    if foreign := sorted(x for x in unset if not same_currency(x, home)):
        lacking = listed(foreign if currency else sorted(unset - {""}))
        raise InputError(
            f"there are prices in {lacking}, and cash in {currency or 'one currency'}; give an "
            "exchange_rate for each foreign currency or asset"
        )
    # Pence are known to be hundredths only beside pounds.
    codes = {currency, *currencies}
    minor = {x for x in codes if x != major(x) and major(x) in codes}
    in_pence = np.array([x in minor for x in currencies])
    multipliers = np.where(np.isnan(multipliers), np.where(in_pence, 0.01, 1.0), multipliers)
    return Pricing(prices, multipliers, np.where(np.isnan(rates), 1.0, rates))


def _given(
    universe: Universe, active: NDArray[np.bool_], what: str, value: Any, currencies: list[str]
) -> Array:
    mapping = as_mapping(value, what)
    if mapping is None:
        numbers = universe.align(np.nan if value is None else value, what)
        universe.require(
            numbers > 0, numbers, what, "a number above 0", active & (value is not None)
        )
        return numbers
    codes = currencies if what == "exchange_rate" else None
    numbers = by_name_or_currency(mapping, what, universe.keys, codes)
    # What is left out counts as 1, so a misspelt name would go unseen.
    unknown = mapping.keys() - {*universe.keys, *currencies}
    if unknown and np.isnan(numbers[active]).any():
        warn(f"{what} names {listed(sorted(map(str, unknown)))}, which no asset here goes by")
    return numbers


def _complete(
    universe: Universe,
    active: NDArray[np.bool_],
    chosen: Array,
    exported: Array,
    checked: NDArray[np.bool_],
) -> None:
    """Fill in `chosen` from the export, and hold the result against the export's market values."""
    faults, odd = [], []
    for i in np.flatnonzero(~np.isnan(exported[:, 0]) | (exported[:, 1] != 1)).tolist():
        name, (price, *terms), (own_price, *own_terms) = universe.keys[i], chosen[i], exported[i]
        fitting = _fitting_terms(price, terms, own_price, own_terms)
        if fitting is None and active[i]:
            faults.append(
                f"the price {price:g} for {quoted(name)} may or may not be quoted as in the "
                f"holdings, which have {own_price:g}, so give its multiplier and exchange_rate"
            )
        chosen[i] = own_price if math.isnan(price) else price, *(fitting or own_terms)
        before = exported[i] if checked[i] else [own_price, *chosen[i, 1:]]
        compared = ~np.isnan(before)
        if active[i] and own_price > 0 and chosen[i, 0] > 0:
            move = np.nanprod(chosen[i][compared]) / np.nanprod(before)
            if max(move, 1 / move) > _WRONG_MOVE:
                faults.append(
                    f"a share of {quoted(name)} would cost {move:.3g} times its value in the "
                    "holdings, so check the price's unit and currency, and look for a split"
                )
            elif max(move, 1 / move) > _ODD_MOVE:
                odd.append(str(name))
    refuse_rows(faults)
    if odd:
        warn(f"the prices of {listed(odd)} are far from those in the holdings; look for a split")


def _fitting_terms(
    price: float, terms: list[float], own_price: float, own_terms: list[float]
) -> tuple[float, ...] | None:
    """The multiplier and rate for a price that may be a quote, or may already be converted."""
    options = [[x] if x > 0 else [own, 1.0] for x, own in zip(terms, own_terms, strict=True)]
    if not (price > 0 and own_price > 0):
        return tuple(choices[0] for choices in options)

    def distance(pair: tuple[float, ...]) -> float:
        return math.log(price * np.nanprod(pair) / (own_price * np.nanprod(own_terms)))

    best, *others = sorted(product(*options), key=lambda pair: abs(distance(pair)))
    rivals = (pair for pair in others if abs(distance(pair) - distance(best)) > _ALIKE)
    return None if any(abs(distance(x)) < 2 * abs(distance(best)) for x in rivals) else best
