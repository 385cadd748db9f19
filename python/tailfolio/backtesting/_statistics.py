"""Statistics of a series of returns. Moments divide by T."""

import numpy as np
import pandas as pd

from .._common.types import Array

_ROUNDING = 1e-8  # of a sum of weights, as the solvers leave it


def ratio(top: float, bottom: float) -> float:
    """top / bottom, infinite for a zero divisor and NaN for 0 / 0."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return float(np.float64(top) / bottom)


def shape_statistics(returns: Array) -> dict[str, float]:
    """Skewness, kurtosis (3 for a Gaussian), and the Jarque-Bera test of normality."""
    deviations = returns - returns.mean() if np.ptp(returns) > 0 else 0 * returns
    m2, m3, m4 = (float(np.mean(deviations**order)) for order in (2, 3, 4))
    skewness, kurtosis = ratio(m3, m2**1.5), ratio(m4, m2**2)
    statistic = len(returns) / 6 * (skewness**2 + (kurtosis - 3) ** 2 / 4)
    return {
        "skewness": skewness,
        "kurtosis": kurtosis,
        "jarque_bera": statistic,
        "jarque_bera_p": float(np.exp(-statistic / 2)),
    }


def weight_entropy(weights: pd.DataFrame) -> pd.Series:
    """Shannon entropy, in nats, of each row's shares of gross exposure: log N for 1/N."""
    sizes = np.abs(weights.to_numpy())
    shares = sizes / np.maximum(sizes.sum(axis=1, keepdims=True), 1e-300)
    terms = shares * np.log(np.where(shares > 0, shares, 1))
    return pd.Series(0 - terms.sum(axis=1), weights.index, name="entropy")


def uninvested(invested: pd.Series) -> pd.Series:
    """What sums of weights leave of one, with rounding taken as none."""
    cash = 1 - invested
    return cash.where(cash.abs() > _ROUNDING, 0.0)
