"""The interface of every constraint."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import TypeAlias

import pandas as pd

from .. import _core
from .._errors import InputError
from .._names import Names, as_mapping

Mandate: TypeAlias = _core.strategies.Mandate
# Each asset's group: a mapping (or Series) from labels, or a sequence in column order.
Groups: TypeAlias = Mapping[Hashable, Hashable] | Iterable[Hashable]


class Constraint:
    """A limit on the weights. It is checked, and aligned by label, when a strategy is solved."""

    def _apply(self, mandate: Mandate, assets: Names) -> None:
        raise NotImplementedError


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
    """Each asset's group number (-1 for none), and the groups in order of first appearance."""
    mapping = as_mapping(groups, what)
    if mapping is not None:
        by_position = dict(zip(assets.positions(mapping, what), mapping.values(), strict=True))
        members = [by_position.get(position) for position in range(assets.count)]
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
