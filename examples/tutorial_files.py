"""Write the tutorial's two input files, prices.csv and positions.csv, into the current folder.

The funds are invented and their prices are simulated. Returns have fat tails, and their
volatility rises after losses and then dies away. The files have the flaws of real ones.
"""

from pathlib import Path

import numpy as np
import pandas as pd

SEED = 1
FUNDS = pd.DataFrame(
    [
        ("ALDR", "Alder Technology", 140, 0.12, 1.3, 0.0, 0.16, 900),
        ("BRCH", "Birch Banks", 45, 0.09, 1.2, -0.3, 0.14, 2400),
        ("CEDR", "Cedar Health", 80, 0.08, 0.7, 0.1, 0.11, 1500),
        ("ELMM", "Elm Utilities", 55, 0.06, 0.5, 0.6, 0.11, 1200),
        ("FIRR", "Fir Overseas", 30, 0.08, 0.9, 0.0, 0.12, 3000),
        ("HAZL", "Hazel Government Bonds", 100, 0.03, -0.1, 1.2, 0.03, 1800),
        ("LRCH", "Larch Corporate Bonds", 50, 0.04, 0.2, 0.9, 0.04, 3500),
        ("OAKG", "Oak Gold", 120, 0.04, 0.0, 0.5, 0.14, 0),
    ],
    columns=["ticker", "name", "price", "mean", "market", "rates", "own_volatility", "held"],
).set_index("ticker")
MARKET_VOLATILITY, RATES_VOLATILITY = 0.16, 0.06
DAYS_A_YEAR = 252
DEGREES_OF_FREEDOM = 6
# The GJR-GARCH recursion of Glosten, Jagannathan and Runkle (1993).
ALPHA, LEVERAGE, BETA = 0.03, 0.12, 0.895
SPLIT_DATE = "2022-08-01"
CASH = 48_250.75


def shocks(n_days: int, n_series: int) -> np.ndarray:
    """Independent GJR-GARCH series of unit variance, whose t innovations share their bad days."""
    random = np.random.RandomState(SEED)  # its stream is the same in every version of NumPy
    mixing = (DEGREES_OF_FREEDOM - 2) / random.chisquare(DEGREES_OF_FREEDOM, (n_days, 1))
    series = np.sqrt(mixing) * random.standard_normal((n_days, n_series))
    variance, floor = np.ones(n_series), 1 - ALPHA - LEVERAGE / 2 - BETA
    for day in series:
        day *= np.sqrt(variance)
        variance = floor + (ALPHA + LEVERAGE * (day < 0)) * day**2 + BETA * variance
    return series


def true_prices() -> pd.DataFrame:
    days = pd.bdate_range("2019-01-02", "2024-12-31", name="Date")
    days = days[~days.strftime("%m-%d").isin(["01-01", "07-04", "12-25"])]
    market, rates, *own = shocks(len(days), 2 + len(FUNDS)).T
    moves = (
        np.outer(MARKET_VOLATILITY * market, FUNDS["market"])
        + np.outer(RATES_VOLATILITY * rates, FUNDS["rates"])
        + np.transpose(own) * FUNDS["own_volatility"].to_numpy()
    )
    returns = FUNDS["mean"].to_numpy() / DAYS_A_YEAR + moves / np.sqrt(DAYS_A_YEAR)
    return pd.DataFrame(1 + returns, days, FUNDS.index).cumprod() * FUNDS["price"]


def as_downloaded(prices: pd.DataFrame) -> pd.DataFrame:
    """With a split that was not adjusted for, and a market that is closed early in May."""
    quoted = prices.copy()
    quoted.loc[SPLIT_DATE:, "ALDR"] /= 4
    quoted.loc[(quoted.index.month == 5) & (quoted.index.day <= 3), "FIRR"] = np.nan
    return quoted.round(2)


def broker_export(last: pd.Series) -> str:
    rows = [(t, f["name"], f["held"], last[t]) for t, f in FUNDS.iterrows() if f["held"]]
    rows.append(("YEWW", "Yew Property", 650, 21.40))
    total = CASH + sum(held * price for *_, held, price in rows)
    lines = [
        "Positions for account Main ...417 as of 12/31/2024",
        "",
        "Symbol,Description,Qty,Price,Market Value",
        *(f'{t},{name},"{n:,}",${price:.2f},"${n * price:,.2f}"' for t, name, n, price in rows),
        f'Cash & Cash Investments,--,--,--,"${CASH:,.2f}"',
        f'Account Total,--,--,--,"${total:,.2f}"',
    ]
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    quoted = as_downloaded(true_prices())
    table = quoted[::-1].to_csv(
        date_format="%m/%d/%Y", float_format="%.2f", na_rep="#N/A", lineterminator="\n"
    )
    Path("prices.csv").write_text(f"Daily closing prices (simulated)\n{table}")
    Path("positions.csv").write_text(broker_export(quoted.iloc[-1]))
