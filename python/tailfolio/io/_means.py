"""Tells a history of forecasts or weights from a table of one figure for each name."""

import re

from ..errors import InputError
from ._options import Options
from .cells._dates import date_mask
from .cells._formats import open_grid
from .cells._source import File, Source

_NUMBERED_DATE = re.compile(r"(19|20)\d\d(0[1-9]|1[0-2])([0-3]\d)?")


def _first_rows(source: Source, options: Options) -> list[list[str]] | None:
    """Those with several cells, which titles lack. None if the file cannot be opened."""
    try:
        head = open_grid(File.of(source), options, {}).head()
    except InputError:
        return None  # The reader will say why.
    return [row for row in head.values() if sum(map(bool, row)) > 1]


def has_many_dates(source: Source, options: Options) -> bool:
    """Whether most rows begin with a date, and not all with the same one, as in a snapshot."""
    firsts = [row[0] for row in _first_rows(source, options) or []]
    marked = zip(firsts, date_mask(firsts), strict=True) if firsts else ()
    dates = [cell for cell, is_date in marked if is_date]
    return options.date_column is not None or (len(set(dates)) > 1 and 2 * len(dates) > len(firsts))


def is_dated(source: Source, options: Options) -> bool:
    """Whether most rows have a date, or dates head the columns. One in a title does not count."""
    if (rows := _first_rows(source, options)) is None:
        return False
    counts = [date_mask(row).sum() + bool(_NUMBERED_DATE.fullmatch(row[0])) for row in rows]
    dated = sum(count > 0 for count in counts)
    return options.date_column is not None or 2 * dated >= len(rows) > 0 or sum(counts) > 2
