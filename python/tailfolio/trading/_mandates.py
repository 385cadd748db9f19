"""An account's rows in a table of limits, as the budgets and constraints of an `Account`."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from .._common.types import Array
from ..backtesting._account_batch import Account
from ..constraints._base import Constraint
from ..constraints._exposure import NetExposure
from ..constraints._holdings import MaxAssets, MinPosition
from ..constraints._linear import Bounds, GroupBounds
from ..constraints._turnover import MaxTurnover, TurnoverPenalty
from ..errors import InputError

_ALL = ""  # the name of a limit on every asset or group
_OF_ASSETS = {"min_weight": "lower", "max_weight": "upper"}
_OF_GROUPS = {"min_group": "lower", "max_group": "upper"}


@dataclass(frozen=True)
class Mandates:
    """What all the accounts share. A limit may name any of the `assets`, held or not."""

    assets: Collection[str]
    groups: Mapping[str, str] | None
    on_conflict: str
    house: list[object]  # the strategy's own constraints

    @cached_property
    def _house_has_bounds(self) -> bool:
        return any(isinstance(constraint, Bounds) for constraint in self.house)

    @cached_property
    def _house_has_turnover(self) -> bool:
        return any(isinstance(c, MaxTurnover | TurnoverPenalty) for c in self.house)

    def account(
        self, assets: list[str], previous: Array, rows: Iterable[tuple[str, str, float]]
    ) -> Account:
        """`rows` are a limit, the asset or group that it is for, and its value."""
        stated: dict[str, dict[str, float]] = {}
        for limit, name, value in rows:
            if (first := stated.setdefault(limit, {}).setdefault(name, value)) != value:
                subject = f" for {name!r}" if name else ""
                raise InputError(f"{limit!r}{subject} is both {first:g} and {value:g}; keep one")
        constraints: list[Constraint] = []
        if stated.keys() & _OF_ASSETS:
            constraints.append(self._bounds(stated, assets))
        if stated.keys() & _OF_GROUPS:
            constraints.append(self._group_bounds(stated, assets))
        budgets = stated.pop("budget", None)
        for limit, values in stated.items():
            if values.keys() != {_ALL}:
                raise InputError(f"{limit!r} is for the whole account; leave its name empty")
        whole = {limit: values[_ALL] for limit, values in stated.items()}
        if "max_turnover" in whole or self._house_has_turnover:
            most = whole.get("max_turnover", np.inf)
            constraints.append(MaxTurnover(most, previous, on_conflict=self.on_conflict))
        if "cash" in whole:
            constraints.append(NetExposure(1 - whole["cash"]))
        if (count := whole.get("max_assets")) is not None:
            constraints.append(MaxAssets(int(count) if count.is_integer() else count))  # type: ignore[arg-type]
        if "min_position" in whole:
            constraints.append(MinPosition(whole["min_position"]))
        shares = budgets and _spread("budget", budgets, assets, self.assets, "asset")
        return Account(assets, shares, constraints or None)

    def _bounds(self, stated: dict[str, dict[str, float]], assets: list[str]) -> Bounds:
        sides: dict[str, Any] = {}
        for limit, side in _OF_ASSETS.items():
            # Only a mapping leaves the other side to the strategy's own bounds.
            if (values := stated.pop(limit, {})).keys() == {_ALL} and not self._house_has_bounds:
                sides[side] = values[_ALL]
            elif values:
                sides[side] = _spread(limit, values, assets, self.assets, "asset")
        return Bounds(**sides)

    def _group_bounds(self, stated: dict[str, dict[str, float]], assets: list[str]) -> GroupBounds:
        if self.groups is None:
            raise InputError("it has limits on groups, and no file says which asset is in which")
        sides: dict[str, Any] = {}
        for limit, side in _OF_GROUPS.items():
            if (values := stated.pop(limit, {})).keys() == {_ALL}:
                sides[side] = values[_ALL]
            elif values:
                held = {self.groups[asset] for asset in assets if asset in self.groups}
                sides[side] = _spread(limit, values, held, self.groups.values(), "group")
        return GroupBounds(self.groups, **sides)


def _spread(
    limit: str, values: dict[str, float], own: Collection[str], known: Collection[str], kind: str
) -> dict[str, float]:
    """By name among the account's `own`. A value for one name replaces the value for all."""
    spread = dict.fromkeys(own, values[_ALL]) if _ALL in values else {}
    for name, value in values.items():
        if name == _ALL:
            continue
        if name in own:
            spread[name] = value
        elif name not in known:
            raise InputError(f"{limit!r} names an unknown {kind}, {name!r}; check its spelling")
        elif limit.startswith("min") and value > 0:
            raise InputError(
                f"{limit!r} asks for the {kind} {name!r}, which its holdings do not list; add a "
                "row with a quantity of 0"
            )
    return spread
