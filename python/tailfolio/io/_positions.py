"""An account's positions, from a broker's export as it was saved."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import pandas as pd

from .._common.public import public
from .._common.types import PerName
from ._advice import Doubt, advised
from ._options import Notes, Options
from .cells._formats import open_grid
from .cells._source import File, Source, naming
from .meaning._account import read_account
from .meaning._statement import holds_positions
from .tables._listing import find_listings


@public
@dataclass(frozen=True, eq=False)
class Positions:
    r"""What an account holds, as `read_positions` found it in a file.

    `trades` takes it in place of holdings, prices and cash. Look at `columns` and `inferred` the
    first time that you read a broker's format.

    Attributes
    ----------
    holdings : Series
        Shares by asset, with lots and accounts added up. A short position is negative.
    prices : Series
        Prices as quoted, for the assets that have one.
    cash : float or None
        The cash in the account's currency, or None if the file does not give it.
    currency : str
        The account's currency, or "" if the file does not show it.
    columns : dict
        The heading that was taken for each role, such as ``{"quantity": "Qty"}``.
    inferred : dict
        What else was inferred, by topic: rows of cash, lines skipped, lots added up.

    Examples
    --------
    >>> import tailfolio as tf
    >>> import io
    >>> text = "Symbol,Quantity,Price,Value\nAAA,100,50,5000\nBBB,160,25,4000\nCash,,,1000"
    >>> positions = tf.read_positions(io.StringIO(text))
    >>> positions.holdings.to_dict(), positions.cash
    ({'AAA': 100.0, 'BBB': 160.0}, 1000.0)
    >>> positions.to_frame()["value"].to_dict()
    {'AAA': 5000.0, 'BBB': 4000.0}
    """

    holdings: "pd.Series[float]"
    prices: "pd.Series[float]" = field(repr=False)
    cash: float | None
    currency: str
    columns: Mapping[str, str]
    inferred: Mapping[str, str]
    _frame: pd.DataFrame = field(repr=False)
    # The asset behind each other name that the file has for it, such as its ISIN.
    _aliases: Mapping[str, str] = field(repr=False)
    # As in `Cash`, but in plain types, so that pickles name no private class.
    _cash_doubt: str = field(repr=False)
    _named_cash: Mapping[str, float] = field(repr=False)
    _unexplained: Sequence[str] = field(repr=False)

    def to_frame(self) -> pd.DataFrame:
        """A row per asset: quantity, price, multiplier, exchange_rate, value and currency.

        The value is the product of the first four. What the file does not give is NaN.
        """
        return self._frame.drop(columns="checked")


def read_positions(
    path: Source,
    *,
    account: str | int | None = None,
    field: str | None = None,
    name_column: str | int | None = None,
    price_column: str | int | None = None,
    value_column: str | int | None = None,
    side_column: str | int | None = None,
    multiplier: PerName | None = None,
    exchange_rate: PerName | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: Literal[".", ","] | None = None,
    sheet: str | int | None = None,
    block: str | int | None = None,
    missing: str | Sequence[str] = (),
) -> Positions:
    r"""Read positions, prices and cash from a broker's export, or from any list of holdings.

    The table of positions is found among titles, sections and other tables. Lots and accounts are
    added up, short sides are negative, and totals are skipped. Where the file has market values,
    quantity x price must agree with them.

    Parameters
    ----------
    path : path or open file
        Delimited text, a workbook or Parquet.
    account : str, optional
        The one account to read, by its name or number or a unique part of it.
    field : str, optional
        The heading of the quantities.
    name_column, price_column, value_column, side_column : str or int, optional
        That column, by heading or counted from 1. ``"none"`` reads no price, value or side.
    multiplier, exchange_rate : mapping, optional
        By asset, what the file does not show: the units of the price in one share or contract,
        and the account's currency for one of the price's. Rates may be given by currency too.
    encoding, separator, decimal : str, optional
        The encoding of a text file, its separator and its decimal mark, as for `read_returns`.
    sheet, block : str or int, optional
        The sheet of a workbook, and one of several tables, by title or counted from 1.
    missing : str or sequence of str, optional
        Markers of a gap, beside the usual ones.

    Returns
    -------
    Positions
        The holdings, prices and cash, with a record of what was inferred.

    Raises
    ------
    InputError
        If the file is ambiguous or damaged, or if its figures disagree. All bad rows are listed.

    Examples
    --------
    >>> import tailfolio as tf
    >>> import io
    >>> text = "Symbol,Quantity,Price,Value\nAAA,100,50,5000\nBBB,160,25,4000\nCash,,,1000"
    >>> positions = tf.read_positions(io.StringIO(text))
    >>> positions.holdings.to_dict(), positions.cash
    ({'AAA': 100.0, 'BBB': 160.0}, 1000.0)
    >>> tf.trades({"AAA": 0.6, "BBB": 0.4}, positions).orders.to_dict()
    {'AAA': 20.0, 'BBB': 0.0}
    """
    options = Options(
        account=account,
        field=field,
        name_column=name_column,
        price_column=price_column,
        value_column=value_column,
        side_column=side_column,
        encoding=encoding,
        separator=separator,
        decimal=decimal,
        sheet=sheet,
        block=block,
        missing=missing,
    )
    return positions_of(path, options, multiplier=multiplier, exchange_rate=exchange_rate)


def positions_of(path: Source, options: Options, priced: bool = False, **terms: Any) -> Positions:
    """`read_positions`. If the assets are `priced` elsewhere, doubtful prices are left unread."""

    def read(options: Options) -> Positions:
        notes: Notes = {}
        grid = open_grid(file, options, notes, suits=holds_positions)
        try:
            account = read_account(grid, find_listings(grid), options, notes, **terms)
        except Doubt as doubt:
            if not priced or doubt.option != "price_column" or options.price_column is not None:
                raise
            return read(replace(options, price_column="none"))
        frame = account.frame
        return Positions(
            holdings=frame["quantity"].rename("holdings"),
            prices=frame["price"].dropna().rename("prices"),
            cash=account.cash.amount,
            currency=account.currency,
            columns=account.columns,
            inferred=notes,
            _frame=frame,
            _aliases=account.aliases,
            _cash_doubt=account.cash.doubt,
            _named_cash=account.cash.by_name,
            _unexplained=account.cash.unexplained,
        )

    with naming(path):
        file = File.of(path)
        return advised(read, options)
