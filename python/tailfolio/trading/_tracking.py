"""The covariance by which closeness to the targets is measured."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._common.types import Array, IndexArray
from .._inputs.names import as_floats, items_of, quoted, require_unique
from ..errors import InputError
from ._universe import Universe

# Added to each variance in the search, as a share of their mean, so that assets which a covariance
# cannot tell apart still stay near their own targets.
_RIDGE = 1e-5


def align_covariance(
    covariance: Any, assets: Universe, needed: NDArray[np.bool_]
) -> tuple[Array, NDArray[np.bool_]]:
    """The symmetric matrix over `assets`, zero for those it leaves out, and which it covers."""
    if isinstance(covariance, pd.DataFrame):
        rows, columns = (_places(axis, assets) for axis in covariance.axes)
        covered = (rows >= 0) & (columns >= 0)
        if (lacking := needed & ~covered).any():
            name = quoted(assets.keys[lacking.argmax()])
            raise InputError(f"covariance has no row and column for {name}; add them")
        known = as_floats(covariance.take(rows[covered]).take(columns[covered], 1), "covariance")
    else:
        n_weights = assets.n_weights
        known, covered = as_floats(covariance, "covariance"), np.arange(assets.count) < n_weights
        if known.shape != (n_weights, n_weights):
            raise InputError(
                f"covariance has the shape {known.shape} for {n_weights} weights; give a square "
                "matrix in their order, or a labelled frame"
            )
    names = assets.subset(np.flatnonzero(covered).tolist())
    names.require(np.diag(known) >= 0, np.diag(known), "covariance", "a variance of at least 0")
    largest = np.abs(known).max(axis=0, initial=0)
    names.require(largest >= 0, largest, "covariance", "finite numbers")
    skew = known - known.T
    if skew.max(initial=0) > 1e-6 * largest.max(initial=0):
        raise InputError("covariance is not symmetric; check the order of its rows and columns")
    matrix = known - skew / 2 if skew.any() else known
    if not covered.all():
        matrix, known = np.zeros((assets.count, assets.count)), matrix
        matrix[np.ix_(covered, covered)] = known
    return matrix, covered


def _places(axis: pd.Index, assets: Universe) -> IndexArray:
    """Of each asset on one axis of the covariance, or -1."""
    require_unique(labels := items_of(axis), "covariance")
    places = {label: place for place, label in enumerate(labels)}
    return np.array([places.get(key, -1) for key in assets.keys])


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
    return metric if metric.flags.f_contiguous else metric.T  # the same, in the core's order
