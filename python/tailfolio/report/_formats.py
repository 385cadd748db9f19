"""Numbers and dates as the report and the command line show them."""

import math

import pandas as pd

from ..backtesting._result import Backtest

# Each statistic's title and format.
STATISTICS = {
    "return": ("Mean return", ".2%"),
    "compound_return": ("Compound return", ".2%"),
    "total_return": ("Total return", ",.2%"),
    "volatility": ("Volatility", ".2%"),
    "skewness": ("Skewness", ".2f"),
    "kurtosis": ("Kurtosis", ".2f"),
    "sharpe": ("Sharpe ratio", ".3f"),
    "sortino": ("Sortino ratio", ".3f"),
    "omega": ("Omega ratio", ".3f"),
    "starr": ("STARR", ".4f"),
    "max_drawdown": ("Maximum drawdown", ".2%"),
    "var": ("Value at risk", ".2%"),
    "es": ("Expected shortfall", ".2%"),
    "turnover": ("Turnover", ".2%"),
    "entropy": ("Weight entropy", ".3f"),
    "jarque_bera": ("Jarque-Bera", ".1f"),
    "jarque_bera_p": ("Jarque-Bera p-value", ".3f"),
    "periods": ("Periods", ".0f"),
    "periods_per_year": ("Periods per year", "g"),
    "mean": ("Mean", ".3%"),
    "worst": ("Worst", ".2%"),
    "best": ("Best", ".2%"),
    "forecasts": ("Forecasts", ".0f"),
    "alpha": ("Tail probability", ".2%"),
    "hits": ("Hits", ".0f"),
    "hit_rate": ("Hit rate", ".2%"),
    "kupiec": ("Kupiec (rate of hits)", ".2f"),
    "kupiec_p": ("Kupiec p-value", ".3f"),
    "independence": ("Independence of hits", ".2f"),
    "independence_p": ("Independence p-value", ".3f"),
    "christoffersen": ("Christoffersen (both)", ".2f"),
    "christoffersen_p": ("Christoffersen p-value", ".3f"),
    "es_ratio": ("Realised over forecast ES", ".3f"),
    "fz0": ("FZ0 loss", ".4f"),
    "log_score": ("Log score", ".4f"),
    "fz0_difference": ("FZ0 less the first's", ".4f"),
    "diebold_mariano_p": ("Diebold-Mariano p-value", ".3f"),
}


def _number(value: float, form: str) -> str:
    return "n/a" if math.isnan(value) else format(value, f"z{form}")


def percent(value: float) -> str:
    return _number(value, ".2%")


def counted(count: float, noun: str) -> str:
    return f"{count:g} {noun}{'' if count == 1 else 's'}"


def format_summary(summary: pd.DataFrame) -> pd.DataFrame:
    """A table with one statistic a row, as text."""
    rows = [
        [_number(value, STATISTICS.get(name, (name, ".4g"))[1]) for value in values]
        for name, values in zip(summary.index, summary.to_numpy(), strict=True)
    ]
    return pd.DataFrame(rows, summary.index, summary.columns)


def summary_footnote(alpha: float) -> str:
    return (
        "Net of costs. Mean and compound return, volatility, Sharpe and Sortino are annualised.\n"
        f"VaR, ES and STARR are per period, at a tail probability of {100 * alpha:g}%. "
        "Turnover is per rebalance."
    )


def forecast_footnote(summary: pd.DataFrame) -> str:
    lines = [
        "A hit is a loss beyond the forecast VaR. A small p-value says that hits come at the wrong "
        "rate (Kupiec),",
        "in clusters (independence), or either (Christoffersen). Realised over forecast ES should "
        "be near 1.",
        "A lower FZ0 loss is better, and so is a higher log score, which needs a model with a "
        "density.",
    ]
    if "fz0_difference" in summary.index:
        lines.append("Diebold-Mariano tests each FZ0 loss against that of the first column.")
    return "\n".join(lines)


def date_text(label: object) -> str:
    """A row's label, without a time of day where that is midnight."""
    if isinstance(label, pd.Timestamp) and label == label.normalize():
        return str(label.date())
    return str(label)


def span(index: pd.Index) -> str:
    rows = "rows " if index.dtype.kind in "iu" else ""
    return f"{rows}{date_text(index[0])} to {date_text(index[-1])}"


def exposure(run: Backtest) -> str:
    """The sums of the weights, and what they leave in cash or borrow."""
    net, gross = 1 - run.cash.mean(), run.weights.abs().sum(axis=1).mean()
    return (
        f"net {percent(net)} and gross {percent(gross)} on average; cash from "
        f"{percent(run.cash.min())} to {percent(run.cash.max())}"
    )
