"""The covariance by which closeness to the targets is measured."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._errors import InputError
from .._names import Names, as_floats, quoted, require_unique
from .._types import Array

# Added to each variance in the search, as a share of their mean, so that assets which a covariance
# cannot tell apart still stay near their own targets.
_RIDGE = 1e-5


def align_covariance(
    covariance: Any, assets: pd.Index, n_weights: int, needed: NDArray[np.bool_]
) -> tuple[Array, NDArray[np.bool_]]:
    """The symmetric matrix over `assets`, zero for those it leaves out, and which it covers."""
    if isinstance(covariance, pd.DataFrame):
        require_unique(covariance.index, "covariance")
        require_unique(covariance.columns, "covariance")
        covered = assets.isin(covariance.index) & assets.isin(covariance.columns)
        if (lacking := needed & ~covered).any():
            name = quoted(assets[lacking][0])
            raise InputError(f"covariance has no row and column for {name}; add them")
        known = as_floats(covariance.loc[assets[covered], assets[covered]], "covariance")
    else:
        known, covered = as_floats(covariance, "covariance"), np.arange(len(assets)) < n_weights
        if known.shape != (n_weights, n_weights):
            raise InputError(
                f"covariance has the shape {known.shape} for {n_weights} weights; give a square "
                "matrix in their order, or a labelled frame"
            )
    names = Names(tuple(assets[covered]), len(known))
    names.require(np.diag(known) >= 0, np.diag(known), "covariance", "a variance of at least 0")
    largest = np.abs(known).max(axis=0, initial=0)
    names.require(largest >= 0, largest, "covariance", "finite numbers")
    if np.abs(known - known.T).max(initial=0) > 1e-6 * largest.max(initial=0):
        raise InputError("covariance is not symmetric; check the order of its rows and columns")
    matrix = (known + known.T) / 2
    if not covered.all():
        matrix, known = np.zeros((len(assets), len(assets))), matrix
        matrix[np.ix_(covered, covered)] = known
    return matrix, covered


def search_metric(covariance: Array) -> Array:
    """The covariance scaled to a mean variance of one, and made positive definite."""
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
