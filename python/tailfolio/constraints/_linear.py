"""Linear limits. Each limit is one number, a sequence in order, or a mapping from names."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._checks import check_number
from .._errors import InfeasibleError, InputError
from .._names import Names, as_floats, holds_labelled_rows
from .._public import public
from .._types import Array, PerName
from ._base import Constraint, Groups, Mandate, resolve_groups


@public
@dataclass(frozen=True, eq=False)
class Bounds(Constraint):
    """Limits on each weight, in place of long only. Several `Bounds` all apply.

    A negative `lower` allows short positions, and None means no limit. Assets that a mapping
    leaves out keep 0 and 1.
    """

    lower: PerName | None = 0
    upper: PerName | None = 1

    def _apply(self, mandate: Mandate, assets: Names) -> None:
        mandate.add_bounds(*_ranges(self, assets, (0.0, 1.0)))


@public
@dataclass(frozen=True, eq=False)
class GroupBounds(Constraint):
    """Limits on each group's total weight.

    `groups` maps assets to their group's name, and may leave assets out. A sequence of limits
    follows the groups in order of first appearance among the columns. None, or a group that a
    mapping leaves out, means no limit.
    """

    groups: Groups
    lower: PerName | None = None
    upper: PerName | None = None

    def _apply(self, mandate: Mandate, assets: Names) -> None:
        numbers, groups = resolve_groups(self.groups, assets, "GroupBounds' groups")
        membership = np.arange(groups.count)[:, None] == np.array(numbers)
        _add_rows(self, mandate, membership.astype(np.float64), groups)


@public
@dataclass(frozen=True, eq=False)
class Linear(Constraint):
    """lower <= A w <= upper. None means no limit.

    `A` is a matrix in column order, a DataFrame whose columns name assets (its index names the
    rows), or a single row as a sequence or mapping. Assets that are not named count as zero.
    """

    A: Any
    lower: PerName | None = None
    upper: PerName | None = None

    def _apply(self, mandate: Mandate, assets: Names) -> None:
        labels = None
        rows: list[Any]
        if isinstance(self.A, pd.DataFrame):
            labels, rows = tuple(self.A.index), [row for _, row in self.A.iterrows()]
        elif isinstance(self.A, Mapping | pd.Series):
            rows = [self.A]
        elif holds_labelled_rows(self.A):
            rows = list(self.A)
        else:
            rows = list(np.atleast_2d(as_floats(self.A, "Linear's A")))
        matrix = np.array([assets.vector(row, "a row of Linear's A", missing=0) for row in rows])
        _add_rows(self, mandate, matrix, Names(labels, len(rows), "row"))


@public
@dataclass(frozen=True, eq=False)
class MinReturn(Constraint):
    """A floor on the expected return under the strategy's distribution, per period."""

    per_period: float

    def _apply(self, mandate: Mandate, assets: Names) -> None:
        mandate.add_min_return(check_number(self.per_period, "MinReturn's per_period"))


def _ranges(
    limits: Bounds | GroupBounds | Linear,
    names: Names,
    defaults: tuple[float, float] = (-np.inf, np.inf),
) -> tuple[Array, Array]:
    kind = type(limits).__name__
    lower, upper = (
        names.vector(unlimited if value is None else value, f"{kind} {side}", default, finite=False)
        for value, side, unlimited, default in [
            (limits.lower, "lower", -np.inf, defaults[0]),
            (limits.upper, "upper", np.inf, defaults[1]),
        ]
    )
    if (lower == np.inf).any() or (upper == -np.inf).any():
        raise InputError(f"{kind} has an infinite limit on the wrong side; use None for no limit")
    if (lower > upper).any():
        at = int((lower > upper).argmax())
        raise InfeasibleError(
            f"{kind} for {names.name(at)} has lower {lower[at]:g} above upper {upper[at]:g}"
        )
    return lower, upper


def _add_rows(limits: GroupBounds | Linear, mandate: Mandate, matrix: Array, rows: Names) -> None:
    for at, (row, lower, upper) in enumerate(zip(matrix, *_ranges(limits, rows), strict=True)):
        if lower > -np.inf or upper < np.inf:
            name = f"{type(limits).__name__} on {rows.name(at)} (from {lower:g} to {upper:g})"
            mandate.add_row(row, lower, upper, name)
