"""Aligns and checks the arguments of `trades`."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._errors import InputError
from .._names import require_unique
from .._types import Array


def numbers(values: Any, what: str) -> Array:
    try:
        if isinstance(values, pd.Series | pd.DataFrame):
            values = values.to_numpy(na_value=np.nan) if np.any(values.isna()) else values
        if not np.iscomplexobj(values):
            return np.array(values, dtype=float)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{what} must be numbers ({error})") from None
    raise InputError(f"{what} must be real numbers, not complex")


def labelled(values: Any, what: str) -> "pd.Series[float] | Array":
    """A Series if `values` name their assets, and otherwise an array of at most one dimension."""
    if isinstance(values, Mapping):
        values = pd.Series(list(values.values()), pd.Index(list(values), tupleize_cols=False))
    if isinstance(values, pd.Series):
        require_unique(values.index, what)
        return pd.Series(numbers(values, what), values.index)
    array = numbers(values, what)
    if array.ndim > 1:
        raise InputError(f"{what} must have one number for each asset, not the shape {array.shape}")
    return array


def target_weights(weights: Any, *others: "pd.Series[float] | Array") -> "pd.Series[float]":
    """The weights by name. Plain ones borrow the names of the first of `others` that has any."""
    if hasattr(weights, "to_frame") and not isinstance(weights, pd.Series):
        weights = weights.to_frame()
        if isinstance(weights.index, pd.RangeIndex) and "weight" in weights:
            weights = weights["weight"].to_numpy()
    if isinstance(weights, pd.DataFrame):
        if "weight" not in weights:
            raise InputError("a frame of weights needs a column named 'weight'; or pass one row")
        weights = weights["weight"]
    targets = labelled(weights, "weights")
    if isinstance(targets, pd.Series):
        return targets
    if targets.ndim == 0:
        raise InputError("weights must have one number for each asset, not a single value")
    named = [other.index for other in others if isinstance(other, pd.Series) and len(other)]
    if any(len(index) != len(targets) or not index.equals(named[0]) for index in named):
        raise InputError(
            "the weights have no names, and the names of holdings and prices do not give them "
            "one order; pass the weights as a Series or a mapping"
        )
    return pd.Series(targets, named[0] if named else None)


def align(
    values: "pd.Series[float] | Array", what: str, assets: pd.Index, n_weights: int, absent: float
) -> Array:
    """One value an asset. Plain arrays follow the weights, which lead `assets`."""
    if isinstance(values, pd.Series):
        return np.asarray(values.reindex(assets, fill_value=absent), dtype=np.float64)
    if values.ndim == 0:
        return np.full(len(assets), float(values))
    if len(values) != n_weights:
        raise InputError(
            f"{what} has {len(values)} values for {n_weights} weights; give one for each, or "
            "name them in a Series or a mapping"
        )
    return np.append(values, np.full(len(assets) - n_weights, absent))


def require(ok: NDArray[np.bool_], values: Array, what: str, assets: pd.Index, rule: str) -> None:
    """Refuse the first value that is not finite or not `ok`."""
    wrong = np.flatnonzero(~(ok & np.isfinite(values)))
    if len(wrong):
        value = values[wrong[0]]
        found = "nothing" if np.isnan(value) else f"{value:g}"
        raise InputError(f"{what} has {found} for {assets.tolist()[wrong[0]]!r}; give {rule}")


def align_covariance(
    covariance: Any, assets: pd.Index, n_weights: int, needed: NDArray[np.bool_]
) -> tuple[Array, NDArray[np.bool_]]:
    """The symmetric matrix over `assets`, zero for those it leaves out, and which it covers."""
    if isinstance(covariance, pd.DataFrame):
        require_unique(covariance.index, "covariance")
        require_unique(covariance.columns, "covariance")
        covered = assets.isin(covariance.index) & assets.isin(covariance.columns)
        if (lacking := needed & ~covered).any():
            raise InputError(
                f"covariance has no row and column for {assets[lacking].tolist()[0]!r}; add them"
            )
        known = numbers(covariance.loc[assets[covered], assets[covered]], "covariance")
    else:
        known, covered = numbers(covariance, "covariance"), np.arange(len(assets)) < n_weights
        if known.shape != (n_weights, n_weights):
            raise InputError(
                f"covariance has the shape {known.shape} for {n_weights} weights; give a square "
                "matrix in their order, or a labelled frame"
            )
    names = assets[covered]
    require(np.diag(known) >= 0, np.diag(known), "covariance", names, "a variance of at least 0")
    largest = np.abs(known).max(axis=0, initial=0)
    require(largest >= 0, largest, "covariance", names, "finite numbers")
    if np.abs(known - known.T).max(initial=0) > 1e-6 * largest.max(initial=0):
        raise InputError("covariance is not symmetric; check the order of its rows and columns")
    matrix = (known + known.T) / 2
    if not covered.all():
        matrix, known = np.zeros((len(assets), len(assets))), matrix
        matrix[np.ix_(covered, covered)] = known
    return matrix, covered
