"""The interface of every constraint."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from .. import _core
from .._inputs.names import Names, as_mapping, items_of, quoted
from ..errors import InputError

Mandate: TypeAlias = _core.strategies.Mandate
Aligner: TypeAlias = _core.rolling.Aligner
# Each asset's group: a mapping (or Series) from labels, or a sequence in column order.
Groups: TypeAlias = Mapping[Hashable, Hashable] | Iterable[Hashable]


class Constraint:
    """A limit on the weights. It is checked, and aligned by label, when a strategy is solved."""

    def _apply(self, mandate: Mandate, assets: Names) -> None:
        raise NotImplementedError

    def _apply_quickly(self, aligner: Aligner) -> bool:
        """Add the limit to the aligner's current account in C++. False means: call `_apply`."""
        return False


Constraints: TypeAlias = Constraint | Sequence[Constraint] | None


def as_list(constraints: Constraints) -> list[object]:
    if constraints is None:
        return []
    return list(constraints) if isinstance(constraints, list | tuple) else [constraints]


def apply_constraints(constraints: Constraints, mandate: Mandate, assets: Names) -> None:
    for constraint in as_list(constraints):
        if not isinstance(constraint, Constraint):
            raise InputError(
                f"constraints must be a list of objects such as Bounds(), and holds {constraint!r}"
            )
        constraint._apply(mandate, assets)


def resolve_groups(groups: Groups, assets: Names, what: str) -> tuple[list[int], Names]:
    """Each asset's group number (-1 for none), and the groups in order of first appearance.

    For some of a table's assets, a mapping may name the table's others too.
    """
    mapping = as_mapping(groups, what)
    if mapping is not None:
        assets.whole.positions(mapping, what)
        members = [mapping.get(key) for key in assets.keys]
    else:
        members = list(groups) if isinstance(groups, Iterable) else []
        if len(members) != assets.count or isinstance(groups, str | set | frozenset):
            raise InputError(
                f"{what} must list a group for each of {assets.count} assets, in order"
            )
    if not all(isinstance(member, Hashable) for member in members):
        raise InputError(f"{what} must map each asset to one group's name")
    labels = tuple(member for member in dict.fromkeys(members) if not pd.isna(member))
    numbers = {label: number for number, label in enumerate(labels)}
    return [numbers.get(member, -1) for member in members], Names(labels, len(labels), "group")


def new_aligner(house: Mandate, table: Names) -> Aligner:
    """The C++ object that aligns each account's limits with `table`, and adds those of `house`."""

    def plain(value: object) -> object:
        if isinstance(value, pd.Series):
            mapping = dict(zip(items_of(value.index), items_of(value), strict=True))
            return mapping if len(mapping) == len(value) else None
        is_vector = (
            isinstance(value, np.ndarray) and value.ndim == 1 and value.dtype.kind in "fiuUO"
        )
        return value.tolist() if is_vector else None  # type: ignore[attr-defined]

    def title(group: Any) -> str | None:
        return None if pd.isna(group) else f"GroupBounds on group {quoted(group)}"

    return Aligner(house, table.keys, plain, title)
