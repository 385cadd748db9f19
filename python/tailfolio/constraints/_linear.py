"""Linear limits. Each limit is one number, a sequence in order, or a mapping from names."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from functools import lru_cache
from itertools import repeat
from typing import Any

import numpy as np
import pandas as pd

from .._checks import check_number
from .._errors import InfeasibleError, InputError
from .._names import Names, as_floats, holds_labelled_rows, quoted
from .._public import public
from .._types import Array, PerName
from ._base import Constraint, Groups, Mandate, resolve_shared_groups


class _Default(int):
    """A bound that the user did not give."""


_LONG_ONLY, _WHOLE = _Default(0), _Default(1)
_BY_NAME = (Mapping, pd.Series)
_PLAIN = (float, int)


@public
@dataclass(frozen=True, eq=False)
class Bounds(Constraint):
    """Limits on each weight, in place of long only. Several `Bounds` all apply.

    A negative `lower` allows short positions, and None means no limit. With a mapping, only what
    is named is limited: the other assets, and a side that is not given, follow any other `Bounds`,
    and are otherwise 0 and 1.
    """

    lower: PerName | None = _LONG_ONLY
    upper: PerName | None = _WHOLE

    def _apply(self, mandate: Mandate, assets: Names) -> None:
        sides = self.lower, self.upper
        if not (isinstance(self.lower, _BY_NAME) or isinstance(self.upper, _BY_NAME)):
            mandate.add_bounds(*ranges("Bounds", *sides, assets))
            return
        # The core reads NaN as a bound that is not stated.
        lower, upper = (None if isinstance(side, _Default) else side for side in sides)
        ends = ranges("Bounds", lower, upper, assets)
        for side, end in zip(sides, ends, strict=True):
            if isinstance(side, _Default):
                end[:] = np.nan
            elif isinstance(side, _BY_NAME) and len(side) < assets.count:
                named = set(side.keys())
                end[[key not in named for key in assets.keys]] = np.nan
        mandate.add_bounds(*ends)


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
        numbers, groups = resolve_shared_groups(self.groups, assets, "GroupBounds' groups")
        mandate.add_groups(numbers, *_row_limits(self, groups))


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
        elif isinstance(self.A, _BY_NAME):
            rows = [self.A]
        elif holds_labelled_rows(self.A):
            rows = list(self.A)
        else:
            rows = list(np.atleast_2d(as_floats(self.A, "Linear's A")))
        matrix = np.array([assets.vector(row, "a row of Linear's A", missing=0) for row in rows])
        limits = _row_limits(self, Names(labels, len(rows), "row"))
        for row, lower, upper, name in zip(matrix, *limits, strict=True):
            if lower > -np.inf or upper < np.inf:
                mandate.add_row(row, lower, upper, name)


@public
@dataclass(frozen=True, eq=False)
class MinReturn(Constraint):
    """A floor on the expected return under the strategy's distribution, per period."""

    per_period: float

    _depends_on_unit = True

    def _apply(self, mandate: Mandate, assets: Names) -> None:
        mandate.add_min_return(check_number(self.per_period, "MinReturn's per_period"))


def ranges(
    kind: str, low: PerName | None, high: PerName | None, names: Names
) -> tuple[Array, Array]:
    """The checked ends of a limit for each name. None, or a name left out, means no limit."""
    least, most = -np.inf if low is None else low, np.inf if high is None else high
    if isinstance(least, _PLAIN) and isinstance(most, _PLAIN) and _is_range(least, most):
        return _uniform(least, names.count), _uniform(most, names.count)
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


def _is_range(lower: float, upper: float) -> bool:
    return lower <= upper and lower != np.inf and upper != -np.inf


def _row_limits(
    limits: GroupBounds | Linear, rows: Names
) -> tuple[list[float], list[float], list[str]]:
    """Each row's ends, and its name in messages."""
    kind = type(limits).__name__
    lower, upper = (end.tolist() for end in ranges(kind, limits.lower, limits.upper, rows))
    titles = repeat(f"{kind} on {rows.kind}")
    return lower, upper, list(map(_row_name, titles, rows.keys, lower, upper))


# The caches below serve batches, in which thousands of accounts repeat a few limits.
@lru_cache(maxsize=4096, typed=True)
def _row_name(title: str, label: Hashable, lower: float, upper: float) -> str:
    return f"{title} {quoted(label)} (from {lower:g} to {upper:g})"


@lru_cache(maxsize=64)
def _uniform(value: float, count: int) -> Array:
    array = np.full(count, as_floats(value, "a limit"))
    array.flags.writeable = False
    return array
