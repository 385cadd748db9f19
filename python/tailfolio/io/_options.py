"""The options that settle what a file leaves open, and the limits on its size."""

import codecs
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias

from .._common.checks import check_choice
from ..errors import InputError

# What was inferred, by topic, in words that can be printed as they are.
Notes: TypeAlias = dict[str, str]

LIMITS = {"bytes": 2**30, "rows": 20_000_000, "columns": 100_000, "cells": 200_000_000}
FAULTS_SHOWN = 20
SEPARATORS = {"comma": ",", "semicolon": ";", "tab": "\t", "bar": "|", "space": " "}


def check_size(**counts: int) -> None:
    """Refuse a table that passes one of the `LIMITS`."""
    for what, count in counts.items():
        if count > LIMITS[what]:
            raise InputError(
                f"it holds more than the limit of {LIMITS[what]:,} {what}; "
                "keep only the dates and assets you need"
            )


def quoted(text: str) -> str:
    """A cell as a message shows it: on one line, and short."""
    return repr(text if len(text) <= 40 else text[:37] + "...")


def listed(names: Sequence[str]) -> str:
    """The first few of `names`, for a message."""
    more = f" and {len(names) - 6} more" if len(names) > 6 else ""
    return ", ".join(map(quoted, names[:6])) + more


def refuse_rows(faults: Sequence[str]) -> None:
    """Raise one error for all the `faults`, if there are any."""
    if faults:
        raise InputError(summed_up(faults))


def summed_up(faults: Sequence[str], count: int | None = None) -> str:
    """The first of `count` faults in one line."""
    more = (len(faults) if count is None else count) - min(len(faults), FAULTS_SHOWN)
    return "; ".join(faults[:FAULTS_SHOWN]) + (f"; and {more:,} more like these" if more else "")


def line_numbers(rows: Sequence[int]) -> str:
    """Rows of a grid as the file's line numbers, for a note."""
    return ", ".join(str(i + 1) for i in rows[:10]) + (", ..." if len(rows) > 10 else "")


def choose(option: str, wanted: str | int, names: Sequence[str]) -> int:
    """The position meant by a name, a number counted from 1, or a unique part of a name."""
    text = str(wanted).strip().casefold()
    folded = [name.strip().casefold() for name in names]
    if isinstance(wanted, str) and text in folded:
        return folded.index(text)
    if text.isdecimal():
        found = [i for i in range(len(names)) if str(i + 1) == text]
    else:
        found = [i for i, name in enumerate(folded) if text in name]
    if len(found) != 1:
        raise InputError(
            f"{option}={wanted!r} does not pick one of {listed(names)}; "
            "give its name, or its number counted from 1"
        )
    return found[0]


@dataclass(frozen=True, kw_only=True)
class Options:
    """See `read_returns` and `read_positions`. None leaves the matter to be inferred."""

    kind: str = "auto"
    unit: str = "auto"
    encoding: str | None = None
    separator: str | None = None
    decimal: str | None = None
    dayfirst: bool | None = None
    date_column: str | int | None = None
    sheet: str | int | None = None
    block: str | int | None = None
    field: str | None = None
    duplicates: str = "error"
    missing: str | Sequence[str] = ()
    account: str | int | None = None
    name_column: str | int | None = None
    price_column: str | int | None = None
    value_column: str | int | None = None
    side_column: str | int | None = None

    def __post_init__(self) -> None:
        check_choice(self.kind, "kind", ("auto", "prices", "returns", "log_returns"))
        check_choice(self.unit, "unit", ("auto", "decimal", "percent"))
        if self.kind == "prices" and self.unit == "percent":
            raise InputError("unit='percent' applies to returns; leave it out with kind='prices'")
        check_choice(self.decimal, "decimal", (None, ".", ","))
        check_choice(self.dayfirst, "dayfirst", (None, True, False))
        check_choice(self.duplicates, "duplicates", ("error", "first", "last"))
        if not isinstance(self.field, str | None):
            raise InputError(f"field must be a name such as field='Close', not {self.field!r}")
        mark = self.separator
        if mark is not None and not (
            isinstance(mark, str)
            and (mark in SEPARATORS or (len(mark) == 1 and mark not in '"\r\n'))
        ):
            raise InputError(
                f"separator must be one character or one of {', '.join(SEPARATORS)}, not {mark!r}"
            )
        if self.encoding is not None:
            try:
                codecs.lookup(self.encoding)
            except (LookupError, TypeError, ValueError):
                raise InputError(
                    f"encoding={self.encoding!r} is unknown; try encoding='cp1252'"
                ) from None

    @property
    def markers(self) -> frozenset[str]:
        """The user's own spellings of a missing value."""
        many = isinstance(self.missing, list | tuple | set | frozenset)
        return frozenset(str(m).strip() for m in (self.missing if many else [self.missing]))
