"""The interface of every constraint."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from itertools import repeat
from typing import TypeAlias

import numpy as np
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
    """Each asset's group number (-1 for none), and the groups in order of first appearance.

    For some of a table's assets, a mapping may name the table's others too.
    """
    mapping = as_mapping(groups, what)
    if mapping is not None:
        assets.whole.positions(mapping, what)
        members = list(map(mapping.get, assets.keys))
    else:
        if isinstance(groups, np.ndarray) and groups.dtype.kind in "iuU":
            groups = groups.tolist()  # NumPy's scalars are slow to hash
        members = list(groups) if isinstance(groups, Iterable) else []
        if len(members) != assets.count or isinstance(groups, str | set | frozenset):
            raise InputError(
                f"{what} must list a group for each of {assets.count} assets, in order"
            )
    try:
        labels = tuple([x for x in dict.fromkeys(members) if type(x) is str or not pd.isna(x)])
    except TypeError:
        raise InputError(f"{what} must map each asset to one group's name") from None
    numbers = dict(zip(labels, range(len(labels)), strict=True))
    return list(map(numbers.get, members, repeat(-1))), Names(labels, len(labels), "group")


def resolve_shared_groups(groups: Groups, assets: Names, what: str) -> tuple[list[int], Names]:
    """The same, but a mapping of more assets than these brings all its groups, and is aligned once.

    Thousands of accounts may share one table of sectors, and limits on sectors that some lack.
    """
    whole = assets.whole
    is_wider = isinstance(groups, dict | pd.Series | Mapping) and len(groups) > assets.count
    if whole is assets or not is_wider:
        return resolve_groups(groups, assets, what)
    if id(groups) not in whole.aligned:
        numbers, names = resolve_groups(groups, whole, what)
        # Holding `groups` keeps its identity from being reused.
        whole.aligned[id(groups)] = dict(zip(whole.keys, numbers, strict=True)), names, groups
    by_asset, names, _ = whole.aligned[id(groups)]
    return list(map(by_asset.__getitem__, assets.keys)), names
