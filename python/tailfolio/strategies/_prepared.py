"""A strategy's settings, checked and aligned once for as long as they stay the same.

Checking a mandate takes ten times as long as a small solve. Users may change any list, mapping or
array in it between solves, so each of those is looked at again every time.
"""

from collections.abc import Callable, Iterable
from dataclasses import is_dataclass
from functools import partial
from operator import is_
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from .. import _core
from .._common.public import is_public
from .._inputs.names import Names

_IMMUTABLE = (int, float, str, type(None), np.number, np.bool_, np.str_, range, pd.Index)
_Watch = Callable[[], bool]


class Prepared(NamedTuple):
    assets: Names
    mandate: _core.strategies.Mandate
    rule: _core.strategies.Strategy
    settings: dict[str, object]
    watches: list[_Watch]


# Kept apart from the strategies, which must pickle and compare as if they had never been solved.
_PREPARED: WeakKeyDictionary[object, Prepared] = WeakKeyDictionary()


def recall(strategy: object, assets: Names) -> Prepared | None:
    """What was remembered for this strategy, if it still holds."""
    known = _PREPARED.get(strategy) if is_public(type(strategy)) else None
    if known is None:
        return None
    if known.assets is not assets and (
        known.assets.labels != assets.labels or known.assets.count != assets.count
    ):
        return None
    settings = known.settings
    if not all(map(is_, map(vars(strategy).get, settings), settings.values())):
        return None
    for unchanged in known.watches:
        if not unchanged():
            return None
    return known


def remember(
    strategy: object,
    assets: Names,
    mandate: _core.strategies.Mandate,
    rule: _core.strategies.Strategy,
) -> None:
    """Keep these for `recall`, unless some setting could change unseen."""
    settings = {
        name: value
        for name, value in vars(strategy).items()
        if name != "model" and "_" not in (name[0], name[-1])
    }
    watches: list[_Watch] = []
    if _watch_all(settings.values(), watches):
        _PREPARED[strategy] = Prepared(assets, mandate, rule, settings, watches)


def _watch_all(parts: Iterable[object], watches: list[_Watch]) -> bool:
    return all(isinstance(part, _IMMUTABLE) or _watch(part, watches) for part in parts)


def _watch(part: Any, watches: list[_Watch]) -> bool:
    """Add a check for each way in which `part` can change. False if those are not known."""
    kind = type(part)
    if kind is tuple:
        return _watch_all(part, watches)
    if kind is list:
        watches.append(partial(_same_objects, part, tuple(part)))
        return _watch_all(part, watches)
    if kind is dict:
        watches.append(partial(_same_objects, part, tuple(part)))
        watches.append(partial(_same_objects, part.values(), tuple(part.values())))
        return _watch_all(part.values(), watches)
    if kind is np.ndarray and not part.dtype.hasobject:
        watches.append(partial(_same_numbers, part, part.shape, part.tobytes()))
        return True
    if kind is pd.Series or kind is pd.DataFrame:
        watches.append(partial(part.copy().equals, part))
        return _watch_all(part.to_numpy().flat, watches) if np.any(part.dtypes == "O") else True
    if not is_public(kind) or not is_dataclass(part):
        return False
    if not kind.__dataclass_params__.frozen and vars(part):
        watches.append(partial(_same_objects, vars(part).values(), tuple(vars(part).values())))
    return _watch_all(vars(part).values(), watches)


def _same_objects(now: Any, before: tuple[object, ...]) -> bool:
    return len(now) == len(before) and all(map(is_, now, before))


def _same_numbers(now: Any, shape: tuple[int, ...], before: bytes) -> bool:
    return bool(now.shape == shape and now.tobytes() == before)
