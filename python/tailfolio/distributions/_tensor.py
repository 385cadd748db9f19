"""Symmetric tensors, stored once for each distinct entry."""

from math import comb
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._common.checks import check_choice, check_count
from .._common.config import require_memory
from .._common.public import public
from .._common.types import Array
from .._inputs.names import as_floats
from ..errors import InputError
from ._arguments import frozen

TENSOR_NAMES = {3: "coskewness", 4: "cokurtosis"}
# Entries that symmetry makes equal may differ by this part of the largest entry.
_SYMMETRY_TOLERANCE = 1e-6


def packed_size(n_assets: int, order: int) -> int:
    return comb(n_assets + order - 1, order)


@public
class SymmetricTensor:
    r"""A coskewness or cokurtosis tensor, stored once for each distinct entry.

    For centred returns :math:`x`, the coskewness holds :math:`E[x_i x_j x_k]` and the cokurtosis
    holds :math:`E[x_i x_j x_k x_l]`. The order of the indices does not matter, so only the entries
    with :math:`i \le j \le k \le l` are kept. With many assets, that is about 1/24 of the full
    cokurtosis. A distribution's ``comoments()`` holds two such tensors. They cannot be changed, and
    one above `memory_limit` is refused.

    Parameters
    ----------
    values : array
        The entries, in any of these forms: packed, as in `packed`; dense, with one axis for each
        index; a matrix of shape (N, N^(order - 1)); or, for order 4, a matrix of shape (N^2, N^2).
        Values that are not symmetric raise `InputError`.
    n_assets : int
        The number of assets, N.
    order : {3, 4}
        3 for coskewness, and 4 for cokurtosis.

    Attributes
    ----------
    packed : ndarray
        The distinct entries, with the last index changing fastest.

    Examples
    --------
    >>> import tailfolio as tf
    >>> returns = tf.datasets.industries()[["NoDur", "Enrgy", "BusEq", "Utils"]]
    >>> sample = tf.EmpiricalDistribution(returns)
    >>> tensor = sample.comoments().cokurtosis
    >>> tensor.packed.shape, tensor.to_matrix().shape, tensor.to_dense().shape
    ((35,), (4, 64), (4, 4, 4, 4))
    >>> tf.SymmetricTensor([1, 2, 3, 4], n_assets=2, order=3).to_matrix().tolist()
    [[1.0, 2.0, 2.0, 3.0], [2.0, 3.0, 3.0, 4.0]]
    """

    __slots__ = ("_n_assets", "_order", "_packed")

    def __init__(self, values: ArrayLike, n_assets: int, order: int) -> None:
        n = self._n_assets = check_count(n_assets, "n_assets")
        self._order = check_choice(check_count(order, "order"), "order", TENSOR_NAMES)
        what, size = TENSOR_NAMES[order], packed_size(n, order)
        require_memory(size, f"the {what} of {n} assets")
        array = as_floats(values, what)
        unfolded = [(n,) * order, (n, n ** (order - 1))] + [(n * n, n * n)] * (order == 4)
        if array.shape != (size,) and array.shape not in unfolded:
            shapes = ", ".join(map(str, [(size,), *unfolded]))
            raise InputError(f"{what} has shape {array.shape}; for {n} assets use one of {shapes}")
        largest = max(array.max(), -array.min())
        if not np.isfinite(largest):
            raise InputError(f"{what} holds NaN or infinity; estimate it from complete rows")
        if array.ndim == 1:
            self._packed = frozen(array.copy())
            return
        packed = np.empty(size)
        if _core.moments.pack(array.ravel(), n, order, packed) > _SYMMETRY_TOLERANCE * largest:
            raise InputError(f"{what} is not symmetric in its indices; check how it was unfolded")
        self._packed = frozen(packed)

    @classmethod
    def _adopt(cls, packed: Array, n_assets: int, order: int) -> Self:
        """Take over a new, valid array without copying it."""
        tensor = cls.__new__(cls)
        tensor._packed, tensor._n_assets, tensor._order = frozen(packed), n_assets, order
        return tensor

    @property
    def packed(self) -> Array:
        """The entries with ``i <= j <= k <= l``, with the last index changing fastest."""
        return self._packed

    @property
    def n_assets(self) -> int:
        """The number of assets, N."""
        return self._n_assets

    @property
    def order(self) -> int:
        """The number of indices: 3 for coskewness, and 4 for cokurtosis."""
        return self._order

    def to_dense(self) -> Array:
        """Return all N^order entries, with one axis for each index."""
        n, order = self._n_assets, self._order
        require_memory(n**order, f"the dense {TENSOR_NAMES[order]} of {n} assets")
        dense = np.empty(n**order)
        _core.moments.unpack(self._packed, n, order, dense)
        return dense.reshape((n,) * order)

    def to_matrix(self, square: bool = False) -> Array:
        """Return the N x N^(order - 1) matrix or, with `square`, the N^2 x N^2 one of order 4."""
        if square and self._order != 4:
            raise InputError("only a tensor of order 4 has a square form")
        return self.to_dense().reshape(self._n_assets ** (2 if square else 1), -1)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._packed, self._n_assets, self._order)

    def __repr__(self) -> str:
        return f"SymmetricTensor(n_assets={self._n_assets}, order={self._order})"
