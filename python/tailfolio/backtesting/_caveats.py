"""Many caveats in one warning, with no kind of them lost."""

import re
from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeVar

from .._common.warnings import warn

_Place = TypeVar("_Place")
# What differs between two caveats of one kind: names in quotes, and numbers.
_PARTICULARS = re.compile(r"""(?<!\w)'[^']*'|"[^"]*"|[-+]?\d[\d.,]*(?:e[-+]?\d+)?""")


def by_kind(notes: Iterable[tuple[_Place, str]]) -> list[list[tuple[_Place, str]]]:
    """Notes with their places, in groups that differ only in names and numbers."""
    groups: dict[str, list[tuple[_Place, str]]] = {}
    kinds: dict[str, str] = {}
    for place, note in notes:
        if note not in kinds:
            kinds[note] = _PARTICULARS.sub("", note)
        groups.setdefault(kinds[note], []).append((place, note))
    return list(groups.values())


def count_kinds(notes: Mapping[int, list[str]], where: Callable[[int], str]) -> str:
    """For each kind, the number of items that have it, and its first instance."""
    groups = by_kind((item, note) for item in sorted(notes) for note in notes[item])
    return " | ".join(
        f"{len(dict(group))} like this, first {where(group[0][0])}: {group[0][1]}"
        for group in groups
    )


def warn_by_name(warnings: Mapping[Any, list[str]]) -> None:
    """Issue the warnings of several runs. One that all of them share comes once, unnamed."""
    lists = list(warnings.values())
    shared = [x for x in lists[0] if all(x in other for other in lists)] if len(lists) > 1 else []
    for message in shared:
        warn(message)
    for name, messages in warnings.items():
        for message in messages:
            if message not in shared:
                warn(f"{name}: {message}")
