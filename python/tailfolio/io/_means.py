"""Tells a history of forecasts from a table of one expected return for each name."""

import re

from ..errors import InputError
from ._options import Options
from .cells._dates import date_mask
from .cells._formats import open_grid
from .cells._source import File, Source

_NUMBERED_DATE = re.compile(r"(19|20)\d\d(0[1-9]|1[0-2])([0-3]\d)?")


def is_dated(source: Source, options: Options) -> bool:
    """Whether most rows have a date, or dates head the columns. One in a title does not count."""
    try:
        head = open_grid(File.of(source), options, {}).head()
    except InputError:
        return False  # The reader will say why.
    rows = [row for row in head.values() if sum(map(bool, row)) > 1]
    counts = [date_mask(row).sum() + bool(_NUMBERED_DATE.fullmatch(row[0])) for row in rows]
    dated = sum(count > 0 for count in counts)
    return options.date_column is not None or 2 * dated >= len(rows) > 0 or sum(counts) > 2
