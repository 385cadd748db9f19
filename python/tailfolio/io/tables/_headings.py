"""What the heading of a column in a list of positions, prices or weights says that it holds."""

import re
from functools import lru_cache
from typing import NamedTuple

from .._words import NAMES, OTHER_FIELDS, key, mentions, says

_RULED_OUT = ("unused", "cost", "change")
# In the order in which they are tried: the rate of a currency is no currency, nor a share's price a
# quantity.
_ROLES = ("rate", "multiplier", "accrued", "currency", "weight", "account", "side")
_FIGURES = ("value", "close", "adjusted", "price", "quantity")
_CODE = re.compile(r"[/^$.]?[A-Z\d][A-Z\d./:=^&_*-]*(?: [A-Z]{1,2}(?: Equity)?)?")


class Role(NamedTuple):
    """Of two columns with one role, that of lower rank is the likelier."""

    name: str = ""
    rank: int = 0


@lru_cache(maxsize=4096)
def role_of(label: str) -> Role:
    """The role of a heading. It has no name if the heading is not known."""
    bracket = "".join(re.findall(r"[(\[].*", label[:200]))
    role = Role("unused") if mentions(bracket, "cost", "change") else _stated(label)
    if "%" in label and role.name in ("", "value", "quantity"):
        return Role("weight", 3)
    return role


def _stated(label: str) -> Role:
    for topic in ("unused", *_ROLES, "target", *_FIGURES, "cost", "change"):
        if says(label, topic):
            return _ranked(topic, label, exact=True)
    if says(label, "volume", "lot_size"):
        return Role("volume")
    if key(label) in OTHER_FIELDS:
        return Role("unused")
    for topic in (*_RULED_OUT, *_ROLES, *_FIGURES, "target"):
        if mentions(label, topic):
            return _ranked(topic, label, exact=False)
    return Role()


def _ranked(topic: str, label: str, *, exact: bool) -> Role:
    wished = mentions(label, "target")
    if topic in ("weight", "target"):
        return Role("weight", 0 if wished else 1 if exact else 2)
    if topic in _FIGURES and wished and not exact:
        return Role("weight", 0) if "%" in label else Role("unused")
    if topic == "adjusted" or (topic in ("close", "price") and mentions(label, "adjusted")):
        return Role("price", 2)
    if topic in ("close", "price"):
        return Role("price", 0 if topic == "close" or mentions(label, "current") else 1)
    return Role(topic, 0 if exact else 1)


def is_known_header(cells: list[str], own: tuple[str, ...] = ()) -> bool:
    """Whether a row of text names a column of figures and one more. `own` are further keys."""
    figures = sum(
        key(cell) in own or role_of(cell).name in ("quantity", "price", "value", "weight")
        for cell in cells
        if cell and len(cell) < 40
    )
    return figures > 0 and figures + sum(key(cell) in NAMES for cell in cells if cell) > 1


def is_code(text: str) -> bool:
    """Whether a label is shaped like a ticker or an ISIN, and not like a word or a name."""
    return len(text) <= 24 and _CODE.fullmatch(text) is not None
