"""From target weights, holdings, prices and cash to orders in whole lots."""

import math
from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
import pandas as pd

from .._common.public import public
from .._common.types import Array, PerName
from .._common.warnings import warn
from .._inputs.names import as_floats, as_mapping, quoted
from ..errors import InputError
from ..io._positions import Positions
from ._book import NO_METRIC, Book, affordable_orders
from ._export import export_cash, export_frame
from ._pricing import Pricing, find_pricing
from ._tracking import align_covariance, search_metric
from ._universe import Universe, target_weights

# Weights rounded for print may add up to a little over 1, and do not ask for a loan.
_ROUNDED_TOTAL = 1.01
# Weights that add up to more than this are far more likely to be percentages than leverage.
_MAX_TOTAL = 15


@public
@dataclass(frozen=True, eq=False)
class Trades:
    """The orders that `trades` found, and the account as they leave it.

    Attributes
    ----------
    orders : Series
        Shares to trade: positive to buy, negative to sell.
    holdings : Series
        Shares held afterwards.
    cash : float
        Cash left after all orders and fees. It is negative only if the weights borrow.
    fees : float
        The sum of all fees.
    tracking_error : float
        The size of the final weights less the targets, d. It is ``sqrt(d @ covariance @ d)``, or
        ``sqrt(d @ d)`` without a covariance.
    tracking_measure : {"covariance", "euclidean"}
        Which of the two it is.

    Examples
    --------
    >>> import tailfolio as tf
    >>> plan = tf.trades({"AAA": 0.5, "BBB": 0.5}, {"AAA": 40}, {"AAA": 50, "BBB": 30}, cash=1000)
    >>> plan.orders.to_dict(), plan.holdings.to_dict(), plan.cash
    ({'AAA': -10.0, 'BBB': 50.0}, {'AAA': 30.0, 'BBB': 50.0}, 0.0)
    """

    orders: "pd.Series[float]" = field(repr=False)
    holdings: "pd.Series[float]" = field(repr=False)
    cash: float
    fees: float
    tracking_error: float
    tracking_measure: Literal["covariance", "euclidean"]
    _frame: pd.DataFrame = field(repr=False)

    def to_frame(self) -> pd.DataFrame:
        """A row per asset: its order, price, value and fee, then its holding, weight and target.

        Multipliers and exchange rates follow the price, unless they are all 1.
        """
        return self._frame.copy()


def trades(
    weights: Any,
    holdings: Positions | PerName | None,
    prices: PerName | pd.DataFrame | None = None,
    cash: float | None = None,
    *,
    lot_size: PerName = 1,
    fee_bps: PerName = 0,
    fixed_fee: PerName = 0,
    min_trade: PerName = 0,
    covariance: Any = None,
    multiplier: PerName | None = None,
    exchange_rate: PerName | None = None,
    cash_asset: Hashable | None = None,
) -> Trades:
    """Find the whole-lot orders that come closest to target weights without overspending.

    Weights are shares of the account's value before trading: cash plus holdings at `prices`.
    Whatever is labelled is aligned by label; plain arrays follow the order of the weights. The
    limits hold exactly. The closeness is that of a bounded search, not a proven optimum.

    Parameters
    ----------
    weights : Solution, Series, mapping or array
        Targets. They may be negative, and what they leave of 1 stays in cash. If they add up to
        more than 1.01, or give cash a negative weight, the excess is borrowed.
    holdings : Positions, Series, mapping, array or None
        Shares held. A position with no target is closed, if that is worth `min_trade` and its fee.
        What `read_positions` returns also brings its prices, their terms and its cash.
    prices : Series, mapping, array or DataFrame, optional
        The quoted price of each asset held or targeted. A frame has the column ``price``, and may
        have ``multiplier``, ``exchange_rate`` and ``currency``. By default they are those of the
        `Positions`.
    cash : float, optional
        Cash at hand. If it is negative, as after a withdrawal, sales make good what the weights do
        not borrow. By default it is that of the `Positions`.
    lot_size : float or per asset, default 1
        Each order is a multiple of this many shares, or closes a position entirely. Use a
        fraction such as 0.001 for fund units.
    fee_bps, fixed_fee : float or per asset, default 0
        An order costs ``fixed_fee + |value| x fee_bps / 10,000``.
    min_trade : float or per asset, default 0
        No order is worth less than this amount.
    covariance : DataFrame or array, optional
        Measures closeness as tracking error. Without it, the Euclidean distance of weights does.
    multiplier, exchange_rate : float or per asset, optional
        A share costs ``price x multiplier x exchange_rate`` in the currency of `cash`. A mapping
        may leave assets out, and may give rates by currency where the prices state theirs. Use
        a multiplier of 0.01 for a bond quoted per 100, and 100 for an option on 100 shares.
    cash_asset : label, optional
        The name in `weights` that stands for cash. By default, one such as "cash" with no price.

    Returns
    -------
    Trades
        The orders, with the holdings, cash and tracking error that they leave.

    Raises
    ------
    InputError
        If an argument is missing for an asset or out of range.
    InfeasibleError
        If no permitted sales can bring the cash up to zero, or to what the weights borrow.

    Notes
    -----
    The proceeds of sales, short sales included, pay for purchases, so place the sales first. No
    order opens a short position where the target is long, or the reverse. Margin and interest are
    not modelled. To allow for prices that move before the orders fill, scale the weights by 0.995
    or so.

    Examples
    --------
    >>> import tailfolio as tf
    >>> plan = tf.trades(
    ...     weights={"AAA": 0.5, "BBB": 0.5},
    ...     holdings={"AAA": 40, "OLD": 12.5},
    ...     prices={"AAA": 50, "BBB": 50, "OLD": 80},
    ...     cash=7000,
    ...     lot_size={"AAA": 10, "BBB": 1, "OLD": 1},
    ...     fee_bps=10,
    ...     fixed_fee=1,
    ... )
    >>> plan.orders.to_dict()
    {'AAA': 60.0, 'BBB': 99.0, 'OLD': -12.5}
    >>> round(plan.fees, 2), round(plan.cash, 2)
    (11.95, 38.05)
    """
    if prices is None and not isinstance(holdings, Positions):
        raise InputError("prices must be given, unless the holdings come from read_positions")
    listed = prices.get("price") if isinstance(prices, pd.DataFrame) else prices
    export, currency = None, ""
    if isinstance(holdings, Positions):
        wanted = target_weights(weights, holdings.holdings, listed)
        priced = as_mapping(listed, "prices") or {}
        export, currency = export_frame(holdings, wanted.index, priced), holdings.currency
        cash, holdings = export_cash(holdings, priced, cash), export["quantity"]
    else:
        wanted = target_weights(weights, holdings, listed)
    universe = Universe(wanted, holdings)
    targets = universe.align(wanted, "weights", 0.0)
    held = universe.align(0 if holdings is None else holdings, "holdings", 0.0)
    universe.require(np.abs(targets) < 1e6, targets, "weights", "a fraction of the account")
    universe.require(np.abs(held) < 1e18, held, "holdings", "a number of shares")
    balance = as_floats(cash, "cash")
    if balance.ndim or not np.isfinite(balance):
        raise InputError(f"cash must be one finite number, not {cash!r}")

    scales = {"multiplier": multiplier, "exchange_rate": exchange_rate}
    pricing = find_pricing(universe, (targets != 0) | (held != 0), prices, export, currency, scales)
    is_cash = universe.cash_mask(cash_asset, ~np.isnan(pricing.quotes))
    at_hand = math.fsum([balance, *(held * np.nan_to_num(pricing.per_share, nan=1))[is_cash]])
    borrowed = _borrowed_share(targets[~is_cash].sum(), targets[is_cash].sum())
    # What a file prices at zero and nobody wants cannot be sold, and stays as it is.
    from_file = export is not None or isinstance(prices, pd.DataFrame)
    idle = is_cash | (from_file & (pricing.quotes == 0) & (targets == 0))
    terms = {
        "lot_size": lot_size,
        "fee_bps": fee_bps,
        "fixed_fee": fixed_fee,
        "min_trade": min_trade,
    }
    book = make_book(universe, targets * ~idle, held * ~idle, pricing, at_hand, terms)

    matrix, metric = None, NO_METRIC
    if covariance is not None:
        needed = book.targets != 0
        matrix, covered = align_covariance(covariance, universe, needed)
        metric = search_metric(matrix)
    starts, floor = np.array([0, universe.count]), -borrowed * book.values[:1]
    orders, left, failures = affordable_orders(book, starts, np.array([at_hand]), floor, metric)
    if failures:
        raise failures[0]

    deviation = book.weights(orders) - book.targets
    if matrix is not None and (unmeasured := ~covered & (deviation != 0)).any():
        warn(
            f"the tracking error leaves out {quoted(universe.index[unmeasured][0])}, which is too "
            "small to close and is not in the covariance"
        )
    variance = deviation @ (deviation if matrix is None else matrix @ deviation)
    index = universe.index
    index = index.set_names("asset") if index.nlevels == 1 else index
    frame = pd.DataFrame(order_columns(book, pricing, held, orders), index)
    frame = frame[~is_cash] if is_cash.any() else frame
    return Trades(
        orders=frame["order"].copy(),
        holdings=frame["holding"].copy(),
        cash=float(left[0]),
        fees=math.fsum(frame["fee"].tolist()),
        tracking_error=math.sqrt(max(float(variance), 0.0)),
        tracking_measure="euclidean" if matrix is None else "covariance",
        _frame=frame,
    )


def _borrowed_share(invested: float, in_cash: float) -> float:
    """The loan that the weights ask for, as a share of the account's value."""
    if invested + max(in_cash, 0) > _MAX_TOTAL:
        raise InputError(
            f"the weights add up to {invested + max(in_cash, 0):g}, as percentages would; give "
            "fractions of the account's value"
        )
    return max(invested - 1, 0.0) if invested > _ROUNDED_TOTAL or in_cash < 0 else 0.0


def make_book(
    universe: Universe,
    targets: Array,
    held: Array,
    pricing: Pricing,
    cash: float,
    terms: dict[str, PerName],
) -> Book:
    # An asset that is neither held nor wanted needs no price or terms.
    active = (targets != 0) | (held != 0)

    def checked(values: Array, what: str, low: float, high: float) -> Array:
        rule = f"a number {'above' if low else 'of at least'} 0 and below {high:g}"
        universe.require((values >= low) & (values < high), values, what, rule, active)
        return np.where(active, values, 1.0)

    def term(what: str, low: float, high: float) -> Array:
        return checked(universe.align(terms[what], what), what, low, high)

    hint = "a price, or name it as the cash_asset if it stands for cash"
    universe.require(True, pricing.quotes, "prices", hint, active)
    prices = checked(pricing.per_share, "prices", 1e-30, 1e30)
    value = math.fsum([cash, *(held * prices)])
    if not 1e-30 < value < 1e30:
        raise InputError(
            f"cash and holdings are worth {value:g}, so weights mean nothing; check cash and prices"
        )
    return Book(
        targets=targets + 0.0,
        held=held,
        prices=prices,
        lots=term("lot_size", 1e-30, 1e30),
        fee_rates=term("fee_bps", 0, 10_000) / 10_000,
        fixed_fees=term("fixed_fee", 0, 1e30),
        min_trades=term("min_trade", 0, 1e30),
        values=np.full(universe.count, value),
    )


def order_columns(book: Book, pricing: Pricing, held: Array, orders: Array) -> dict[str, Array]:
    scales = {"multiplier": pricing.multipliers, "exchange_rate": pricing.rates}
    return {
        "order": orders,
        "price": pricing.quotes,
        **{name: values for name, values in scales.items() if (values != 1).any()},
        "value": orders * book.prices,
        "fee": book.fees(orders),
        "holding": held + orders,
        "weight": book.weights(orders),
        "target": book.targets,
    }
