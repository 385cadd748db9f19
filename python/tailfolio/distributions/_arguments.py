"""Checks of the arrays from which users build distributions."""

from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np
import pandas as pd

from .._common.types import Array
from .._inputs.names import Names, as_floats, require_unique
from ..errors import InputError

# A variance below this part of the largest is that of a constant return.
_ROUNDING_VARIANCE = 1e-24
# On the scale of correlations: the asymmetry, and the negative eigenvalue, that pass as rounding.
_SYMMETRY_TOLERANCE, _EIGENVALUE_TOLERANCE = 1e-6, 1e-9


def frozen(array: Array) -> Array:
    """Mark as read-only an array that nobody else holds."""
    array.flags.writeable = False
    return array


def asset_names(labels: Iterable[Hashable] | None, count: int, *labelled: object) -> Names:
    """The given labels, or else those of the first pandas object among `labelled`."""
    if labels is None:
        frames = (item for item in labelled if isinstance(item, pd.Series | pd.DataFrame))
        labels = next((frame.index.tolist() for frame in frames), None)
    if labels is None:
        return Names(None, count)
    labels = tuple(labels)
    require_unique(labels, "the labels")
    if len(labels) != count:
        raise InputError(f"there are {len(labels)} labels for {count} assets; give one for each")
    return Names(labels, count)


def matrix_size(matrix: Any, what: str) -> int:
    shape = as_floats(matrix, what).shape
    if len(shape) != 2 or shape[0] != shape[1] or shape[0] == 0:
        raise InputError(f"{what} must be a square matrix, and has shape {shape}")
    return int(shape[0])


def semidefinite(matrix: Any, names: Names, what: str) -> Array:
    """A symmetric positive semidefinite matrix, in the order of `names`."""
    values = as_floats(matrix, what)
    if isinstance(matrix, pd.DataFrame):
        values = values[np.ix_(names.order_of(matrix.index, what), names.order_of(matrix, what))]
    if not np.isfinite(values).all():
        row = int(np.argwhere(~np.isfinite(values))[0, 0])
        raise InputError(f"{what} holds NaN or infinity for {names.name(row)}; drop that asset")
    diagonal = values.diagonal()
    if diagonal.min() < 0:
        raise InputError(f"{what} gives {names.name(int(diagonal.argmin()))} a negative variance")
    scale = np.sqrt(np.where(diagonal > 0, diagonal, _ROUNDING_VARIANCE * diagonal.max() or 1.0))
    correlation = values / scale / scale[:, None]
    asymmetry = np.abs(correlation - correlation.T)
    if asymmetry.max() > _SYMMETRY_TOLERANCE:
        row, column = map(int, np.unravel_index(asymmetry.argmax(), asymmetry.shape))
        raise InputError(
            f"{what} is not symmetric for {names.name(row)} and {names.name(column)}; "
            "pass the whole matrix"
        )
    correlation.flat[:: names.count + 1] += _EIGENVALUE_TOLERANCE
    try:
        np.linalg.cholesky(correlation)
    except np.linalg.LinAlgError:
        raise InputError(
            f"{what} is not positive semidefinite: its correlations have the eigenvalue "
            f"{np.linalg.eigvalsh(correlation)[0]:.3g}. Use complete rows, or shrink it"
        ) from None
    return np.asfortranarray((values + values.T) / 2)


def impossible_asset(m2: Array, m3: Array, m4: Array, names: Names, margin: float) -> str:
    """Part of an error message on the first asset whose moments no law has; empty if there is none.

    Every law has kurtosis >= 1 + skewness^2 (Pearson's inequality). `margin` is a relative slack.
    """
    rounding = (_ROUNDING_VARIANCE * m2.max()) ** 3
    broken = (m4 < 0) | (m2 * m4 < (1 - margin) * (m2**3 + m3**2) - rounding)
    if not broken.any():
        return ""
    at = int(broken.argmax())
    return f"{names.name(at)} a kurtosis below 1 plus its squared skewness, which no law has"
