"""Linear limits. Each limit is one number, a sequence in order, or a mapping from names."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._common.checks import check_number
from .._common.public import public
from .._common.types import Array, PerName
from .._inputs.names import Names, as_rows
from ..errors import InfeasibleError, InputError
from ._base import Aligner, Constraint, Groups, Mandate, resolve_groups


class _Default(int):
    """A bound that the user did not give."""


_LONG_ONLY, _WHOLE = _Default(0), _Default(1)


@public
@dataclass(frozen=True, eq=False)
class Bounds(Constraint):
    r"""Limits on each asset's weight.

    It requires :math:`l_i \le w_i \le u_i`, in place of the default of long only. Several `Bounds`
    all apply. One that is given as a mapping limits only what it names: the other assets, and a
    side that is not given, follow any other `Bounds`, and are otherwise 0 and 1.

    Parameters
    ----------
    lower : float, array of shape (N,), Series, mapping or None, default 0
        The least weight, as a share of capital. A negative number allows a short position, and None
        means no limit.
    upper : float, array of shape (N,), Series, mapping or None, default 1
        The largest weight. None means no limit.

    Examples
    --------
    >>> import tailfolio as tf
    >>> returns = tf.datasets.industries()[["NoDur", "Enrgy", "BusEq", "Utils"]]
    >>> limits = [tf.Bounds(0.05, 0.5), tf.Bounds(upper={"Utils": 0.3})]
    >>> tf.MinimumRisk(constraints=limits).fit(returns).weights_.round(3).tolist()
    [0.496, 0.154, 0.05, 0.3]
    """

    lower: PerName | None = _LONG_ONLY
    upper: PerName | None = _WHOLE

    def _apply(self, mandate: Mandate, assets: Names) -> None:
        sides = self.lower, self.upper
        if not any(isinstance(side, Mapping | pd.Series) for side in sides):
            mandate.add_bounds(*ranges("Bounds", *sides, assets))
            return
        # The core reads NaN as a bound that is not stated.
        lower, upper = (None if isinstance(side, _Default) else side for side in sides)
        ends = ranges("Bounds", lower, upper, assets)
        for side, end in zip(sides, ends, strict=True):
            if isinstance(side, _Default):
                end[:] = np.nan
            elif isinstance(side, Mapping | pd.Series):
                named = assets.positions(side.keys(), "Bounds")
                end[np.setdiff1d(range(assets.count), named)] = np.nan
        mandate.add_bounds(*ends)

    def _apply_quickly(self, aligner: Aligner) -> bool:
        lower, upper = self.lower, self.upper
        if isinstance(lower, _Default) and isinstance(upper, dict | pd.Series):
            lower = {}
        if isinstance(upper, _Default) and isinstance(self.lower, dict | pd.Series):
            upper = {}
        return aligner.add_bounds(lower, upper)


@public
@dataclass(frozen=True, eq=False)
class GroupBounds(Constraint):
    r"""Limits on the total weight of each group of assets, such as a sector.

    For each group :math:`g`, it requires :math:`l_g \le \sum_{i \in g} w_i \le u_g`. For groups
    that overlap, such as sectors and countries, give one `GroupBounds` for each grouping.

    Parameters
    ----------
    groups : mapping, Series or sequence of length N
        The name of each asset's group. A mapping may leave assets out.
    lower, upper : float, sequence or mapping, optional
        The least and the largest total weight. One number applies to every group, and a sequence
        follows the groups in the order in which they first appear among the columns. None, or a
        group that a mapping leaves out, means no limit.

    Examples
    --------
    >>> import tailfolio as tf
    >>> returns = tf.datasets.industries()[["NoDur", "Enrgy", "BusEq", "Utils"]]
    >>> fossil = tf.GroupBounds({"Enrgy": "fossil", "Utils": "fossil"}, upper=0.4)
    >>> tf.MinimumRisk(constraints=fossil).fit(returns).weights_.round(2).tolist()
    [0.55, 0.04, 0.05, 0.36]
    """

    groups: Groups
    lower: PerName | None = None
    upper: PerName | None = None

    def _apply(self, mandate: Mandate, assets: Names) -> None:
        # An account holds part of a table. Its groups may be those of the whole table, and a limit
        # on a group of which it holds nothing is then dropped.
        is_wider = isinstance(self.groups, Mapping | pd.Series) and len(self.groups) > assets.count
        among = assets.whole if is_wider else assets
        numbers, groups = resolve_groups(self.groups, among, "GroupBounds' groups")
        own = np.array(numbers)[among.positions(assets.keys, "the account")]
        membership = np.arange(groups.count)[:, None] == own
        _add_rows(self, mandate, membership.astype(np.float64), groups, membership.any(axis=1))

    def _apply_quickly(self, aligner: Aligner) -> bool:
        return aligner.add_groups(self.groups, self.lower, self.upper)


@public
@dataclass(frozen=True, eq=False)
class Linear(Constraint):
    r"""Limits on any linear function of the weights, such as a factor exposure.

    It requires :math:`l \le A w \le u`, with one row of :math:`A` for each limit.

    Parameters
    ----------
    A : array of shape (R, N) or (N,), DataFrame or mapping
        The coefficients. An array is in column order. A DataFrame has assets as its columns, and
        its index names the rows. A mapping gives one row by asset, or maps the rows' names to such
        mappings. Assets that are not named count as zero.
    lower, upper : float, array of shape (R,) or mapping, optional
        The least and the largest value of each row. None, or a row that a mapping leaves out, means
        no limit. Give both the same value for an equality.

    Examples
    --------
    Hold at least as much in energy as in utilities.

    >>> import tailfolio as tf
    >>> returns = tf.datasets.industries()[["NoDur", "Enrgy", "BusEq", "Utils"]]
    >>> spread = tf.Linear({"Enrgy": 1, "Utils": -1}, lower=0)
    >>> tf.MinimumRisk(constraints=spread).fit(returns).weights_.round(3).tolist()
    [0.485, 0.257, 0.0, 0.257]
    """

    A: Any
    lower: PerName | None = None
    upper: PerName | None = None

    def _apply(self, mandate: Mandate, assets: Names) -> None:
        labels, rows = as_rows(self.A, "Linear's A")
        if not rows and not isinstance(self.A, pd.DataFrame):
            raise InputError("Linear's A is empty; give it a coefficient for each asset")
        matrix = np.array([assets.vector(row, "a row of Linear's A", missing=0) for row in rows])
        _add_rows(self, mandate, matrix, Names(labels, len(rows), "row"))


@public
@dataclass(frozen=True, eq=False)
class MinReturn(Constraint):
    r"""A floor on the portfolio's expected return.

    It requires :math:`w' \mu \ge r`, where :math:`\mu` is the mean of the strategy's distribution.
    By default that is the sample's mean, which is noisy; `WithMean` puts your own in its place.

    Parameters
    ----------
    per_period : float
        The least expected return for one period, as a decimal. With monthly returns, 0.01 is 1% a
        month.

    Examples
    --------
    >>> import tailfolio as tf
    >>> returns = tf.datasets.industries()[["NoDur", "Enrgy", "BusEq", "Utils"]]
    >>> weights = tf.MinimumRisk(constraints=tf.MinReturn(0.0108)).fit(returns).weights_
    >>> round(float(returns.mean() @ weights), 4)
    0.0108
    """

    per_period: float

    _depends_on_unit = True

    def _apply(self, mandate: Mandate, assets: Names) -> None:
        mandate.add_min_return(check_number(self.per_period, "MinReturn's per_period"))


def ranges(
    kind: str, low: PerName | None, high: PerName | None, names: Names
) -> tuple[Array, Array]:
    """The checked ends of a limit for each name. None, or a name left out, means no limit."""
    lower, upper = (
        names.vector(unlimited if end is None else end, f"{kind} {side}", unlimited, finite=False)
        for end, side, unlimited in [(low, "lower", -np.inf), (high, "upper", np.inf)]
    )
    if (lower == np.inf).any() or (upper == -np.inf).any():
        raise InputError(f"{kind} has an infinite limit on the wrong side; use None for no limit")
    if (lower > upper).any():
        at = int((lower > upper).argmax())
        raise InfeasibleError(
            f"{kind} for {names.name(at)} has lower {lower[at]:g} above upper {upper[at]:g}"
        )
    return lower, upper


def _add_rows(
    limits: GroupBounds | Linear, mandate: Mandate, matrix: Array, rows: Names, kept: Any = None
) -> None:
    ends = ranges(type(limits).__name__, limits.lower, limits.upper, rows)
    for at, (row, lower, upper) in enumerate(zip(matrix, *ends, strict=True)):
        if (lower > -np.inf or upper < np.inf) and (kept is None or kept[at]):
            name = f"{type(limits).__name__} on {rows.name(at)} (from {lower:g} to {upper:g})"
            mandate.add_row(row, lower, upper, name)
