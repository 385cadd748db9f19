"""Sets a broker's export beside targets and prices that come from elsewhere."""

from collections.abc import Collection, Hashable
from typing import Any

import numpy as np
import pandas as pd

from .._common.warnings import warn
from .._inputs.names import quoted
from ..errors import InputError
from ..io._options import listed
from ..io._positions import Positions
from ..io._words import is_called_cash, key


def export_frame(
    positions: Positions, targets: Collection[Hashable], priced: Collection[Hashable]
) -> pd.DataFrame:
    """The export's rows under the names that the targets use, which may be its ISINs, say."""
    frame = positions._frame.copy()
    wanted = {key(str(name)) for name in targets if not is_called_cash(name)}
    if lacking := [label for label in positions._unexplained if key(label) in wanted]:
        raise InputError(f"the holdings have a value for {listed(lacking)} but no quantity; add it")
    # CASH is a ticker too, and a row of that name is an asset if the caller prices it.
    for name in positions._named_cash.keys() & set(priced):
        frame.loc[name, ["quantity", "currency", "checked"]] = (
            positions._named_cash[name],
            "",
            False,
        )
    unclaimed = {name for name in frame.index if name not in targets}
    spellings: dict[str, set[str]] = {}
    for alias, name in [*((name, name) for name in unclaimed), *positions._aliases.items()]:
        if name in unclaimed:
            spellings.setdefault(key(alias), set()).add(name)
    renamed: dict[str, Any] = {}
    for target in (name for name in targets if name not in frame.index):
        if len(found := spellings.get(key(str(target)), set()) - renamed.keys()) == 1:
            renamed[found.pop()] = target
    frame = frame.rename(index=renamed)
    _refuse_near_misses(frame, targets, priced)
    return frame


def _refuse_near_misses(
    frame: pd.DataFrame, targets: Collection[Hashable], priced: Collection[Hashable]
) -> None:
    """Selling VOD to buy VOD.L is more likely a difference in spelling than a wish."""
    rows = frame[(frame["quantity"] != 0) & (frame["price"] > 0)]
    unknown = [name for name in rows.index if name not in targets and name not in priced]
    bought = {_root(name): name for name in targets if name not in frame.index}
    for name in unknown:
        twin = bought.get(_root(name))
        if twin is not None and _root(name) in (name.casefold(), str(twin).casefold()):
            raise InputError(
                f"the holding {quoted(name)} and the target {quoted(twin)} look like one asset; "
                "spell them alike, or give the holding a weight of 0 if they are two"
            )
    if unknown and priced:
        warn(
            f"only the holdings name {listed(unknown)}, so they are sold at the prices given there"
        )


def _root(name: Hashable) -> str:
    return str(name).replace(":", ".").replace(" ", ".").partition(".")[0].casefold()


def export_cash(positions: Positions, priced: Collection[Hashable], cash: float | None) -> float:
    """The caller's cash if there is any, and otherwise the export's."""
    if cash is not None:
        return cash
    if positions._cash_doubt or positions.cash is None:
        reason = positions._cash_doubt or "the file of holdings shows none"
        raise InputError(f"cash must be given, as {reason}")
    return positions.cash - float(
        np.sum([x for n, x in positions._named_cash.items() if n in priced])
    )
