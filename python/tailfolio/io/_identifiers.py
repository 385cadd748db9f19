"""Names such as 007, 1E5 and 2024-01-31, which a spreadsheet would turn into numbers or dates."""

import re

from ._words import MONTHS, NEEDS_GUARD, clean_name, key
from .cells._numbers import looks_numeric

_LETTERS = re.compile(r"[^\W\d_]+")
# Letters that may follow a digit in a number or a time: 1E5, 3 PM, 2024-01-31T10:00Z.
_INSIDE_VALUES = frozenset(["e", "a", "p", "am", "pm", "t", "z"])
_CONSTANT = re.compile(r"true|false|wahr|falsch|vrai|faux|#.*", re.IGNORECASE)
_FORMULA = re.compile(r'="([^"]*)"')


def _is_at_risk(name: str) -> bool:
    """Apostrophes that are part of the name are looked past, so that a reader can drop just one."""
    if NEEDS_GUARD.match(name):
        return False  # Every CSV file guards these.
    text = name.lstrip("'")
    if _CONSTANT.fullmatch(text) or looks_numeric(text):
        return True
    inside = () if text[:1].isalpha() else _INSIDE_VALUES
    words = map(key, _LETTERS.findall(text))
    return any(map(str.isdigit, text)) and all(x in MONTHS or x in inside for x in words)


def guarded(name: str) -> str:
    """The name, after an apostrophe if that is needed to keep it text."""
    return "'" + name if _is_at_risk(name) else name


def unguarded(cell: str) -> str:
    """The name in a cell, less an apostrophe or a formula that was there to keep it text."""
    if cell.startswith("'") and _is_at_risk(cell[1:]):
        return clean_name(cell).removeprefix("'")
    formula = _FORMULA.fullmatch(cell)
    return clean_name(formula[1] if formula else cell)
