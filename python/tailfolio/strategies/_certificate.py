"""The record of a proved bound on kurtosis, and its check, which uses nothing of the solver."""

from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._common.public import public
from .._common.types import Array, Labels, Table
from ..distributions._base import Distribution
from ..distributions._empirical import EmpiricalDistribution
from ..errors import InputError

_EPSILON = np.finfo(float).eps
# Each limit is loosened by this much, which covers the rounding in its slacks.
_LOOSENING = 1e-11
# Roundings allowed in the moments, beyond one for each row of a sample.
_ROUNDINGS = 1000
# A smaller coefficient may have lost its sign to underflow.
_LEAST_COEFFICIENT = 1e-200
# A long sample's products are summed in parts, so that its length costs no memory.
_ROWS_AT_ONCE = 1000
# A vertex that is a hedge counts as having this share of its gross volatility.
_LEAST_VOLATILITY = 0.01
# Splits are followed to this depth, plus so many for each vertex. It bounds their rounding.
_BASE_DEPTH, _DEPTH_PER_VERTEX = 60, 30
# A split adds and scales along each of the tensor's four axes.
_ROUNDINGS_PER_SPLIT = 8
# Roundings allowed in the squares, beyond one for each term of their sums.
_SQUARES_ROUNDINGS = 30


@public
@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class KurtosisCertificate:
    """A proof that no allowed portfolio has a kurtosis below `lower_bound`.

    It is the `certificate` of a solution of `MinimumKurtosis` or `MaximumDimensionality`, and
    `check_certificate` verifies it. The claim covers the weights `w` that sum to one and have
    ``lower <= w <= upper`` and ``rows @ w >= floors``. Read those four arrays to see that your
    constraints imply them. The attributes from `level` on are the steps of the proof, which only a
    checker needs. All are plain NumPy data, so a certificate can be pickled.

    Attributes
    ----------
    lower_bound : float
        The kurtosis below which no such portfolio lies.
    lower : ndarray of shape (N,)
        The least weights, raised as far as full investment and any turnover limit imply.
    upper : ndarray of shape (N,)
        The largest weights, lowered in the same way.
    rows : ndarray of shape (R, N)
        The coefficients of the other limits that the proof uses.
    floors : ndarray of shape (R,)
        The least value of each of those rows.
    labels : tuple or None
        The assets' names, if they have any.
    level : float
        The proof shows that ``m4 - level * m2**2 + (level - lower_bound) * h**4`` is not negative,
        where `m2` and `m4` are the portfolio's central moments.
    anchor : ndarray of shape (N,)
        A portfolio. `h` is the covariance with it over its volatility, so that ``h**2 <= m2``.
    scales : ndarray of shape (n,)
        Cell 0 is a simplex around the bounds, with a vertex for each of the n assets whose bounds
        differ. These numbers multiply its vertices, to give each a variance of one.
    splits : record array
        Split k halves `cell`. In cell 2k + 1 the vertex `moved` becomes `scale` times its sum with
        the vertex `towards`, and in cell 2k + 2 the two change roles.
    multipliers : record array
        In `cell`, the slack of `row` is subtracted `value` times.
    squares : dict
        For a cell, the factors L, B and C, of shapes (a, n, n), (n, n, b, n) and (R, n, c, n). In
        the cell's coordinates x, the sums of ``(x'L_k x)^2``, of ``x_i x_j |B_ij x|^2`` and of
        ``slack_r(x) x_j |C_rj x|^2`` are subtracted.

    Examples
    --------
    >>> import tailfolio as tf
    >>> returns = tf.datasets.industries()[["NoDur", "Enrgy", "BusEq", "Utils"]]
    >>> strategy = tf.MinimumKurtosis(constraints=tf.Bounds(0, 0.5)).fit(returns)
    >>> certificate = strategy.solution_.certificate
    >>> round(certificate.lower_bound, 1), certificate.upper.round(6).tolist()
    (4.1, [0.5, 0.5, 0.5, 0.5])
    """

    lower_bound: float
    lower: Array
    upper: Array
    rows: Array
    floors: Array
    labels: Labels | None
    level: float
    anchor: Array
    scales: Array
    splits: NDArray[Any]
    multipliers: NDArray[Any]
    squares: dict[int, tuple[Array, Array, Array]]

    def __repr__(self) -> str:
        cells = len(self.splits) + 1
        return f"KurtosisCertificate(lower_bound={self.lower_bound:.6g}, cells={cells})"


def check_certificate(certificate: KurtosisCertificate, returns: Table | Distribution) -> bool:
    """Check a proof of minimum kurtosis, without trusting the solver that made it.

    It recomputes the moments and every coefficient of the proof in NumPy, with its own allowance
    for rounding, and shares no code with the solver. For N assets it needs about :math:`32 N^4`
    bytes of memory.

    Parameters
    ----------
    certificate : KurtosisCertificate
        The `certificate` of a solution of `MinimumKurtosis` or `MaximumDimensionality`.
    returns : table of shape (T, N), or Distribution
        The returns that were fitted, in any unit and any order of rows or of labelled columns. For
        a fit with a model or with row weights, pass ``strategy.model_.distribution_``.

    Returns
    -------
    bool
        True if the certificate proves its `lower_bound` for these returns, and False if any part of
        it does not hold.

    Examples
    --------
    >>> import tailfolio as tf
    >>> returns = tf.datasets.industries()[["NoDur", "Enrgy", "BusEq", "Utils"]]
    >>> certificate = tf.MinimumKurtosis().fit(returns).solution_.certificate
    >>> tf.check_certificate(certificate, returns)
    True
    >>> from dataclasses import replace
    >>> tf.check_certificate(replace(certificate, lower_bound=5.0), returns)
    False
    """
    if not isinstance(certificate, KurtosisCertificate):
        raise InputError(f"expected a solution's certificate, not {type(certificate).__name__}")
    if not _is_well_formed(certificate):
        return False
    covariance, fourth, periods = _moments(returns, certificate)
    if certificate.lower_bound <= 1:
        return True  # No kurtosis is below 1, by Jensen's inequality.
    splits, multipliers = certificate.splits, certificate.multipliers
    signs = [certificate.level - certificate.lower_bound, *certificate.scales]
    if not (np.concatenate([signs, splits["scale"], multipliers["value"]]) >= 0).all():
        return False
    split_of = dict(zip(splits["cell"].tolist(), range(len(splits)), strict=True))
    multipliers = np.sort(multipliers, order="cell")
    starts = np.searchsorted(multipliers["cell"], np.arange(2 * len(splits) + 2))
    deepest = _BASE_DEPTH + _DEPTH_PER_VERTEX * len(certificate.scales)
    try:
        with np.errstate(all="ignore"):
            roundings = _ROUNDINGS + periods + _ROUNDINGS_PER_SPLIT * deepest
            cells = [(0, 0, *_first_cell(certificate, covariance, fourth, roundings))]
            del fourth
            while cells:
                cell, depth, form, slacks = cells.pop()
                if (k := split_of.get(cell)) is not None and depth <= deepest:
                    _, i, j, scale = splits[k].item()
                    cells.append((2 * k + 1, depth + 1, *_half(form, slacks, i, j, scale)))
                    cells.append((2 * k + 2, depth + 1, *_half(form, slacks, j, i, scale)))
                    continue
                own = multipliers[starts[cell] : starts[cell + 1]]
                linear = own["value"] @ slacks[own["row"]]
                if not _closes(form, slacks, linear, certificate.squares.get(cell)):
                    return False
    except (IndexError, ValueError):  # its parts do not fit together
        return False
    return True


def _is_well_formed(claim: KurtosisCertificate) -> bool:
    """Whether every part is made of real numbers. The square of a complex one can be negative."""
    try:
        arrays = [claim.lower, claim.upper, claim.rows, claim.floors, claim.anchor, claim.scales]
        arrays += [np.array([claim.lower_bound, claim.level])]
        arrays += [claim.splits[name] for name in ("cell", "moved", "towards", "scale")]
        arrays += [claim.multipliers[name] for name in ("cell", "row", "value")]
        arrays += [factor for factors in claim.squares.values() for factor in factors]
        return all(x.dtype.kind in "fiu" and np.isfinite(x).all() for x in arrays)
    except (AttributeError, LookupError, TypeError, ValueError):
        return False


def _moments(source: Table | Distribution, claim: KurtosisCertificate) -> tuple[Array, Array, int]:
    """The covariance and the dense cokurtosis in the claim's order, and the number of rows."""
    if not isinstance(source, Distribution):
        source = EmpiricalDistribution(source)
    n = source.n_assets
    order = np.arange(n)
    if claim.labels is not None and source.labels is not None:
        order = pd.Index(source.labels).get_indexer(pd.Index(claim.labels))
    if n != len(claim.lower) or (order < 0).any():
        raise InputError(f"returns must hold the {len(claim.lower)} assets of the certificate")
    if not isinstance(source, EmpiricalDistribution):
        fourth = source.comoments().cokurtosis.to_dense()
        return source.covariance[np.ix_(order, order)], fourth[np.ix_(*[order] * 4)], 0
    x, p = source.returns[:, order], source.probabilities
    x = x - p @ x
    fourth, step = np.zeros((n * n, n * n)), max(n * n, _ROWS_AT_ONCE)
    for start in range(0, len(x), step):
        rows, roots = x[start : start + step], np.sqrt(p[start : start + step, None])
        products = ((roots * rows)[:, :, None] * rows[:, None, :]).reshape(len(rows), -1)
        fourth += products.T @ products
    return (x.T * p) @ x, fourth.reshape(n, n, n, n), len(x)


def _first_cell(
    claim: KurtosisCertificate, covariance: Array, form: Array, roundings: int
) -> tuple[Array, Array]:
    """The quartic as a symmetric tensor in the vertices, and each limit's slack at each vertex."""
    lower, upper = claim.lower, claim.upper
    base = lower if 1 - lower.sum() <= upper.sum() - 1 + _LOOSENING else upper
    free = np.flatnonzero(lower != upper) if (lower != upper).any() else [0]
    vertices = base[:, None] + (1 - base.sum()) * np.eye(len(base))[:, free]
    slacks = claim.rows @ vertices - claim.floors[:, None]
    slacks = (slacks / np.abs(claim.rows).max(axis=1)[:, None] + _LOOSENING) * claim.scales
    vertices = vertices * claim.scales

    # No comoment exceeds the largest kurtosis times the four volatilities (Hoelder).
    variances = covariance.diagonal()
    largest = (np.einsum("iiii->i", form) / variances**2)[variances > 0].max()
    gross = np.sqrt(variances) @ np.abs(vertices)
    # Any positive multiple of the vertices is sound. This one undoes the unit of the returns.
    own = np.einsum("ik,ij,jk->k", vertices, covariance, vertices)
    unit = np.sqrt(max(own.max(), (_LEAST_VOLATILITY * gross.max()) ** 2))
    vertices, gross = vertices / unit, gross / unit
    for _ in range(4):
        form = np.tensordot(form, vertices, (0, 0))
    form -= _fourth_power(gross, roundings * _EPSILON * (largest + claim.level))
    second = vertices.T @ covariance @ vertices
    form -= np.multiply.outer(claim.level * second, second)
    if claim.level > claim.lower_bound:
        h = claim.anchor @ covariance @ vertices / np.sqrt(claim.anchor @ covariance @ claim.anchor)
        form += _fourth_power(h, claim.level - claim.lower_bound)
    return _symmetrised(form), slacks / np.abs(slacks).max(axis=1)[:, None]


def _half(
    form: Array, slacks: Array, moved: int, towards: int, scale: float
) -> tuple[Array, Array]:
    form, slacks = form.copy(), slacks.copy()
    for view in [slacks.T, *(form.swapaxes(0, axis) for axis in range(4))]:
        view[moved] = scale * (view[moved] + view[towards])
    return form, slacks


def _closes(form: Array, slacks: Array, linear: Array, factors: tuple[Array, ...] | None) -> bool:
    """Whether the cell is infeasible, or what is left of the quartic has positive coefficients."""
    if (slacks < 0).all(axis=1).any():
        return bool(np.isfinite(slacks).all())
    if linear.any():
        pairs = np.add.outer(linear, linear) / 4
        form = form - np.add.outer(pairs, pairs)
    if factors is not None:
        main, sides, cuts = factors
        roundings = _SQUARES_ROUNDINGS + len(main) + sides.shape[2] + len(cuts) * cuts.shape[2]
        form = form - _squares(slacks, main, sides, cuts)
        form -= roundings * _EPSILON * _squares(*map(np.abs, (slacks, main, sides, cuts)))
        form = _symmetrised(form)
    return bool(form.min() > _LEAST_COEFFICIENT and form.max() < np.inf)


def _squares(slacks: Array, main: Array, sides: Array, cuts: Array) -> Array:
    total: Array = np.tensordot(main, main, (0, 0))
    total += sides.swapaxes(2, 3) @ sides
    total += np.tensordot(slacks, cuts.swapaxes(2, 3) @ cuts, (0, 0))
    return total


def _fourth_power(vector: Array, factor: float) -> Array:
    return reduce(np.multiply.outer, [factor * vector, vector, vector, vector])


def _symmetrised(form: Array) -> Array:
    """The mean over all 24 orders of the indices, which is the same polynomial."""
    for last in (1, 2, 3):
        total = form.copy()
        for axis in range(last):
            total += form.swapaxes(axis, last)
        form = np.divide(total, last + 1, out=total)
    return form
