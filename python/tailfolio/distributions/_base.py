"""The interface of every distribution, and its plainest form, `Comoments`."""

from collections.abc import Hashable, Iterable, Mapping
from functools import cached_property
from inspect import signature
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .. import _core
from .._common.checks import check_choice, check_count
from .._common.config import require_memory
from .._common.public import public
from .._common.types import Array, Labels, PerName
from .._inputs.names import Names, as_floats, holds_labelled_rows
from ..errors import InputError
from ._arguments import asset_names, frozen, impossible_asset, matrix_size, semidefinite
from ._tensor import TENSOR_NAMES, SymmetricTensor, packed_size

_DIVISOR_MARGIN = 0.5  # Allows for a divisor of T - 1 in some of the moments given.


@public
class Distribution:
    r"""An immutable description of next period's returns.

    It is all that passes from a model to a strategy: `fit` leaves one in a model's `distribution_`,
    and a strategy's `solve` takes one. This is the base class, and is not built directly. Every
    kind gives the central moments of a portfolio :math:`w`,

    .. math:: m_k(w) = E[(w'X - w'E X)^k], \quad k = 2, 3, 4,

    and their derivatives, without forming a tensor. Weights are a sequence in the assets' order, or
    a Series or mapping that is aligned by label.

    Examples
    --------
    >>> import tailfolio as tf
    >>> law = tf.Empirical().fit(tf.datasets.industries()[["Utils", "Hlth"]]).distribution_
    >>> isinstance(law, tf.Distribution), law.labels
    (True, ('Utils', 'Hlth'))
    >>> w = {"Utils": 0.5, "Hlth": 0.5}
    >>> round(law.moment(w, 4) / law.moment(w, 2) ** 2, 2)  # the kurtosis
    4.57
    """

    _native: _core.distributions.Distribution
    _names: Names

    def _bind(self, native: _core.distributions.Distribution, names: Names, **more: object) -> None:
        """Set the attributes, once. Each constructor argument must be readable afterwards."""
        vars(self).update(more, _native=native, _names=names)

    @classmethod
    def _wrap(cls, native: _core.distributions.Distribution, names: Names, **more: object) -> Self:
        """Wrap a model's result, which needs no checking."""
        distribution = cls.__new__(cls)
        distribution._bind(native, names, **more)
        return distribution

    def _named(self, names: Names) -> Self:
        """The same distribution, with labels."""
        twin = object.__new__(type(self))
        vars(twin).update(vars(self), _names=names)
        return twin

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"{type(self).__name__} is immutable; build a new one")

    def __delattr__(self, name: str) -> None:
        self.__setattr__(name, None)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), tuple(getattr(self, name) for name in signature(type(self)).parameters)

    def __repr__(self) -> str:
        return f"{type(self).__name__}(n_assets={self.n_assets})"

    @property
    def n_assets(self) -> int:
        """The number of assets, N."""
        return self._names.count

    @property
    def labels(self) -> Labels | None:
        """The assets' names, if they have any."""
        return self._names.labels

    @cached_property
    def mean(self) -> Array:
        """The expected return of each asset, in a read-only (N,) array."""
        return frozen(self._native.mean())

    @cached_property
    def covariance(self) -> Array:
        """The covariance of the returns, in a read-only (N, N) array."""
        return frozen(self._native.moment_hessian(np.zeros(self.n_assets), 2) / 2)

    def moment(self, w: PerName, order: int) -> Any:
        """A central moment of a portfolio's return.

        Parameters
        ----------
        w : (N,) weights, or a table with one portfolio a row
            The portfolio or portfolios.
        order : {2, 3, 4}
            2 gives the variance. The others are not standardised.

        Returns
        -------
        float or array
            One number for each portfolio.
        """
        order = _check_order(order)
        if holds_labelled_rows(w):
            w = np.array([self._weights(row) for row in w])  # type: ignore[union-attr]
        if isinstance(w, Mapping | pd.Series) or as_floats(w, "w").ndim != 2:
            return float(self._native.moment_batch(self._weights(w)[:, None], order)[0])
        portfolios = self._by_asset(w, "w")
        return self._native.moment_batch(portfolios.T, order)

    def moment_gradient(self, w: PerName, order: int) -> Array:
        """The (N,) derivatives of `moment` in the weights, at one portfolio `w`."""
        return self._native.moment_gradient(self._weights(w), _check_order(order))

    def moment_hessian(self, w: PerName, order: int) -> Array:
        """The (N, N) second derivatives of `moment` in the weights, at one portfolio `w`."""
        return self._native.moment_hessian(self._weights(w), _check_order(order))

    def comoments(self) -> "Comoments":
        """The full tensors. Refused, before any allocation, above `memory_limit()`."""
        n = self.n_assets
        require_memory(packed_size(n, 4), f"the cokurtosis of {n} assets")
        tensors = {}
        for order in (4, 3):
            packed = np.empty(packed_size(n, order))
            self._native.fill_comoments(order, packed)
            tensors[TENSOR_NAMES[order]] = SymmetricTensor._adopt(packed, n, order)
        return Comoments._computed(
            self.mean, self.covariance, tensors, self.labels, self._native.has_law()
        )

    def sample(self, n: int, seed: int | np.random.Generator | None = None) -> Array:
        """Draw returns independently from the distribution.

        Parameters
        ----------
        n : int
            The number of draws.
        seed : int or numpy.random.Generator, optional
            The same seed gives the same draws.

        Returns
        -------
        (n, N) array
            One draw a row.
        """
        if isinstance(seed, int | np.integer | float | str):
            seed = check_count(seed, "seed", at_least=0)
        return self._draw(check_count(n, "n", at_least=0), np.random.default_rng(seed))

    def _draw(self, n: int, rng: np.random.Generator) -> Array:
        raise InputError(
            f"{type(self).__name__} fixes four moments but no law, so it cannot be sampled; "
            "use a Gaussian, GHyp, MetaGaussian, factor or empirical distribution"
        )

    def _weights(self, w: PerName) -> Array:
        return self._names.weights(w, "w")

    def _by_asset(self, table: Any, what: str) -> Array:
        """A finite matrix with one column for each asset, in the assets' order."""
        values = as_floats(table, what)
        if isinstance(table, pd.DataFrame) and self.labels is not None:
            values = values[:, self._names.order_of(table.columns, what)]
        if values.ndim != 2 or values.shape[1] != self.n_assets:
            raise InputError(f"{what} has shape {values.shape}; give {self.n_assets} columns")
        if not np.isfinite(values).all():
            column = int(np.argwhere(~np.isfinite(values))[0, 1])
            raise InputError(f"{what} holds NaN or infinity for {self._names.name(column)}")
        return values


@public
class Comoments(Distribution):
    """A distribution of which only the first four moments are known, given as numbers.

    Use it for moments that were estimated elsewhere. With :math:`Y = X - E X`, the coskewness has
    the entries :math:`E[Y_i Y_j Y_k]`, and the cokurtosis :math:`E[Y_i Y_j Y_k Y_l]`. Moments fix
    no quantiles, so it cannot be sampled, and its measures of the tail are `ModifiedVaR` and
    `ModifiedES`. Unless the moments can be shown to be those of some distribution, problems in the
    fourth moment are not taken to be convex.

    Parameters
    ----------
    mean : (N,) array, Series or mapping
        The expected returns.
    covariance : (N, N) array or DataFrame
        It must be symmetric and positive semidefinite.
    coskewness, cokurtosis : array or SymmetricTensor
        Central comoments, not standardised, in the order of `mean`. Those of order k may be packed,
        dense, or a matrix of N by N^(k - 1). The cokurtosis may also be N^2 by N^2.
    labels : sequence, optional
        The assets' names. By default they are taken from `mean` or `covariance`, if that is a
        pandas object.

    Attributes
    ----------
    coskewness : SymmetricTensor
        The third comoments, with each distinct entry stored once.
    cokurtosis : SymmetricTensor
        The fourth comoments, likewise.

    Examples
    --------
    >>> import tailfolio as tf
    >>> import numpy as np
    >>> y = tf.datasets.industries()[["Utils", "Hlth"]].to_numpy()
    >>> mean, y = y.mean(axis=0), y - y.mean(axis=0)
    >>> third = np.einsum("ti,tj,tk->ijk", y, y, y) / len(y)
    >>> fourth = np.einsum("ti,tj,tk,tl->ijkl", y, y, y, y) / len(y)
    >>> law = tf.Comoments(mean, y.T @ y / len(y), third, fourth)
    >>> tf.RiskParity(tf.FourthMoment()).solve(law).weights.round(2).tolist()
    [0.58, 0.42]
    """

    coskewness: SymmetricTensor
    cokurtosis: SymmetricTensor
    _from_law: bool

    def __init__(
        self,
        mean: PerName,
        covariance: ArrayLike,
        coskewness: ArrayLike | SymmetricTensor,
        cokurtosis: ArrayLike | SymmetricTensor,
        labels: Iterable[Hashable] | None = None,
    ) -> None:
        names = asset_names(labels, matrix_size(covariance, "covariance"), mean, covariance)
        third, fourth = _as_tensor(coskewness, names, 3), _as_tensor(cokurtosis, names, 4)
        matrix = semidefinite(covariance, names, "covariance")
        if impossible := impossible_asset(
            matrix.diagonal(), _own_moments(third), _own_moments(fourth), names, _DIVISOR_MARGIN
        ):
            raise InputError(
                f"coskewness and cokurtosis give {impossible}; pass central moments in the "
                "covariance's units, and not standardised or excess ones"
            )
        native = _core.distributions.Comoments(
            names.vector(mean, "mean"), matrix, third.packed, fourth.packed, False
        )
        self._bind(native, names, coskewness=third, cokurtosis=fourth, _from_law=False)

    @classmethod
    def _computed(
        cls,
        mean: Array,
        covariance: Array,
        tensors: dict[str, SymmetricTensor],
        labels: Labels | None,
        from_law: bool,
    ) -> Self:
        """The comoments of another distribution, which need no checking."""
        third, fourth = tensors["coskewness"].packed, tensors["cokurtosis"].packed
        native = _core.distributions.Comoments(mean, covariance, third, fourth, from_law)
        return cls._wrap(native, Names(labels, len(mean)), **tensors, _from_law=from_law)

    def __reduce__(self) -> tuple[Any, ...]:
        tensors = {"coskewness": self.coskewness, "cokurtosis": self.cokurtosis}
        return self._computed, (self.mean, self.covariance, tensors, self.labels, self._from_law)

    def comoments(self) -> "Comoments":
        return self


def check_distribution(distribution: object) -> Distribution:
    if not isinstance(distribution, Distribution):
        raise InputError(
            f"expected a distribution, not {type(distribution).__name__}; "
            "get one from returns with Empirical().fit(returns).distribution_"
        )
    return distribution


def _check_order(order: object) -> int:
    return check_choice(check_count(order, "order"), "order", (2, 3, 4))


def _as_tensor(values: ArrayLike | SymmetricTensor, names: Names, order: int) -> SymmetricTensor:
    if not isinstance(values, SymmetricTensor):
        return SymmetricTensor(values, names.count, order)
    if (values.n_assets, values.order) != (names.count, order):
        raise InputError(f"{TENSOR_NAMES[order]} needs order {order} and {names.count} assets")
    return values


def _own_moments(tensor: SymmetricTensor) -> Array:
    """The diagonal: each asset's own moment."""
    n, order = tensor.n_assets, tensor.order
    return tensor.packed[[packed_size(n, order) - packed_size(n - i, order) for i in range(n)]]
