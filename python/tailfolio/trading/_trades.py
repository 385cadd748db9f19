"""From target weights, holdings, prices and cash to orders in whole lots."""

import math
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
import pandas as pd

from .._errors import InfeasibleError, InputError, warn
from .._public import public
from .._types import Array, PerName
from ._book import Book
from ._inputs import align, align_covariance, labelled, numbers, require, target_weights
from ._search import find_orders

# Weights rounded for print may add up to a little over 1.
_MAX_TOTAL_WEIGHT = 1.01
# Added to each variance in the search, as a share of their mean, so that assets which a covariance
# cannot tell apart still stay near their own targets.
_RIDGE = 1e-5


@public
@dataclass(frozen=True, eq=False)
class Trades:
    """Orders, and the account as they leave it.

    Attributes
    ----------
    orders : Series
        Shares to trade: positive to buy, negative to sell.
    holdings : Series
        Shares held afterwards.
    cash : float
        Cash left after all orders and fees. It is never negative.
    fees : float
        The sum of all fees.
    tracking_error : float
        The size of d, the final weights less the targets: sqrt(d' covariance d), or sqrt(d' d).
    tracking_measure : {"covariance", "euclidean"}
        Which of the two it is.
    """

    orders: "pd.Series[float]" = field(repr=False)
    holdings: "pd.Series[float]" = field(repr=False)
    cash: float
    fees: float
    tracking_error: float
    tracking_measure: Literal["covariance", "euclidean"]
    _frame: pd.DataFrame = field(repr=False)

    def to_frame(self) -> pd.DataFrame:
        """A row per asset: its order, price, value and fee, then its holding, weight and target."""
        return self._frame.copy()


def trades(
    weights: Any,
    holdings: PerName | None,
    prices: PerName,
    cash: float,
    *,
    lot_size: PerName = 1,
    fee_bps: PerName = 0,
    fixed_fee: PerName = 0,
    min_trade: PerName = 0,
    covariance: Any = None,
) -> Trades:
    """Find the whole-lot orders that come closest to target weights without overspending.

    Weights are shares of the account's value before trading: cash plus holdings at `prices`.
    Whatever is labelled is aligned by label; plain arrays follow the order of the weights. The
    limits hold exactly. The closeness is that of a bounded search, not a proven optimum.

    Parameters
    ----------
    weights : Solution, Series, mapping or array
        Targets. They may be negative, and what they leave of 1 stays in cash.
    holdings : Series, mapping, array or None
        Shares held. A position with no target is closed, if that is worth `min_trade` and its fee.
    prices : Series, mapping or array
        The price of a share of each asset held or targeted, in the currency of `cash`.
    cash : float
        Cash at hand. If it is negative, as after a withdrawal, sales make it good.
    lot_size : float or per asset
        Each order is a multiple of this many shares, or closes a position entirely.
    fee_bps, fixed_fee : float or per asset
        An order costs ``fixed_fee + |value| x fee_bps / 10,000``.
    min_trade : float or per asset
        No order is worth less than this amount.
    covariance : DataFrame or array, optional
        Measures closeness as tracking error. Without it, the Euclidean distance of weights does.

    Raises
    ------
    InputError
        If an argument is missing for an asset or out of range.
    InfeasibleError
        If no permitted sales can bring the cash up to zero.
    """
    held = labelled(0 if holdings is None else holdings, "holdings")
    quotes = labelled(prices, "prices")
    targets = target_weights(weights, held, quotes)
    assets = targets.index
    if isinstance(held, pd.Series):
        assets = assets.append(held.index[~held.index.isin(assets)])
    balance = numbers(cash, "cash")
    if balance.ndim or not np.isfinite(balance):
        raise InputError(f"cash must be one finite number, not {cash!r}")
    terms = {
        "lot_size": lot_size,
        "fee_bps": fee_bps,
        "fixed_fee": fixed_fee,
        "min_trade": min_trade,
    }
    book = _make_book(assets, targets, held, quotes, float(balance), terms)

    matrix = metric = None
    if covariance is not None:
        matrix, covered = align_covariance(covariance, assets, len(targets), book.targets != 0)
        metric = _search_metric(matrix)
    orders, left = _affordable_orders(book, float(balance), metric)

    deviation = book.deviation(orders)
    if matrix is not None and (unmeasured := ~covered & (deviation != 0)).any():
        warn(
            f"the tracking error leaves out {assets[unmeasured].tolist()[0]!r}, which is too "
            "small to close and is not in the covariance"
        )
    variance = deviation @ (deviation if matrix is None else matrix @ deviation)
    fees, after = book.fees(orders), book.held + orders
    columns = {
        "order": orders,
        "price": align(quotes, "prices", assets, len(targets), np.nan),
        "value": orders * book.prices,
        "fee": fees,
        "holding": after,
        "weight": after * book.prices / book.value,
        "target": book.targets,
    }
    frame = pd.DataFrame(columns, assets.set_names("asset") if assets.nlevels == 1 else assets)
    return Trades(
        orders=frame["order"].copy(),
        holdings=frame["holding"].copy(),
        cash=left,
        fees=math.fsum(fees),
        tracking_error=math.sqrt(max(float(variance), 0.0)),
        tracking_measure="euclidean" if matrix is None else "covariance",
        _frame=frame,
    )


def _make_book(
    assets: pd.Index,
    weights: "pd.Series[float]",
    holdings: "pd.Series[float] | Array",
    quotes: "pd.Series[float] | Array",
    cash: float,
    terms: dict[str, PerName],
) -> Book:
    if not len(assets):
        raise InputError("there are no assets; give weights or holdings")
    targets = align(weights, "weights", assets, len(weights), 0.0)
    held = align(holdings, "holdings", assets, len(weights), 0.0)
    require(np.abs(targets) < 1e6, targets, "weights", assets, "a fraction of the account")
    require(np.abs(held) < 1e18, held, "holdings", assets, "a number of shares")
    if targets.sum() > _MAX_TOTAL_WEIGHT:
        raise InputError(
            f"the weights add up to {targets.sum():g}, which needs borrowed money; give "
            "fractions that add up to at most 1"
        )
    # An asset that is neither held nor wanted needs no price or terms.
    active = (targets != 0) | (held != 0)

    def per_asset(values: "pd.Series[float] | Array", what: str, low: float, high: float) -> Array:
        aligned = np.where(active, align(values, what, assets, len(weights), np.nan), 1.0)
        rule = f"a number {'above' if low else 'of at least'} 0 and below {high:g}"
        require((aligned >= low) & (aligned < high), aligned, what, assets, rule)
        return aligned

    given = {what: labelled(values, what) for what, values in terms.items()}
    prices = per_asset(quotes, "prices", 1e-30, 1e30)
    value = math.fsum([cash, *(held * prices)])
    if not 1e-30 < value < 1e30:
        raise InputError(
            f"cash and holdings are worth {value:g}, so weights mean nothing; check cash and prices"
        )
    return Book(
        targets=targets,
        held=held,
        prices=prices,
        lots=per_asset(given["lot_size"], "lot_size", 1e-30, 1e30),
        fee_rates=per_asset(given["fee_bps"], "fee_bps", 0, 10_000) / 10_000,
        fixed_fees=per_asset(given["fixed_fee"], "fixed_fee", 0, 1e30),
        min_trades=per_asset(given["min_trade"], "min_trade", 0, 1e30),
        value=value,
    )


def _search_metric(covariance: Array) -> Array:
    metric = covariance / (np.diag(covariance).mean() or 1.0)
    metric[np.diag_indices_from(metric)] += _RIDGE / 2
    try:
        np.linalg.cholesky(metric)
    except np.linalg.LinAlgError:
        raise InputError(
            "covariance is not positive semi-definite, so some portfolio has a negative variance; "
            "estimate it on rows that all assets share"
        ) from None
    metric[np.diag_indices_from(metric)] += _RIDGE / 2
    return metric


def _affordable_orders(book: Book, cash: float, metric: Array | None) -> tuple[Array, float]:
    """The orders and the cash left, which an exactly rounded sum shows not to be negative."""
    turnover = abs(cash) + np.abs(book.held) @ book.prices + np.abs(book.targets).sum() * book.value
    # The first search may spend the last cent. If rounding took it past that, keep a little back.
    for reserve in (0.0, 1e-13 * turnover, 1e-10 * turnover):
        orders = find_orders(book, cash - reserve, metric) + 0.0  # No negative zeros.
        left = math.fsum([cash, *(-orders * book.prices), *(-book.fees(orders))])
        if left >= 0:
            return orders, left
    raise InfeasibleError(f"cash stays {-left:g} short after rounding; add cash")
