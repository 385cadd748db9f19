"""A small table of each asset's group, such as its sector."""

import pandas as pd

from ..errors import InputError
from ._advice import Doubt
from ._histories import read_source
from ._options import Notes, Options, choose, quoted, refuse_rows
from ._words import NAMES, clean_name, key
from .cells._formats import open_grid
from .cells._source import File, Source
from .meaning._history import repeated, unique_positions
from .tables._layout import is_comment

_HEADERS = ("group", "sector", "industry", "assetclass", "country", "region")
_NO_ROWS = "there are no rows of a name and a group; add them, like AAA,Energy"


def read_groups(path: Source, options: Options | None = None) -> "pd.Series[str]":
    """Groups by asset. The header is optional; `options.field` picks one of several columns."""
    return read_source(path, options or Options(), _read)


def _read(files: list[File], options: Options, notes: Notes) -> "pd.Series[str]":
    if len(files) > 1:
        raise InputError("groups are read from one file; name it")
    grid = open_grid(files[0], options, notes, numeric=False)
    rows = {i: row for i in range(len(grid)) if any(row := grid.row(i)) and not is_comment(row)}
    # A title is alone on its line.
    first = next((i for i, row in rows.items() if any(row[1:])), None)
    if first is None:
        raise InputError(_NO_ROWS)
    header, words = rows[first], [key(cell) for cell in rows[first]]
    name_column = next((words.index(word) for word in NAMES if word in words), 0)
    others = [j for j, cell in enumerate(header) if cell and j != name_column]
    if options.field is not None:
        others = [choose("field", options.field, header)]
    elif len(named := [j for j in others if words[j] in _HEADERS]) == 1:
        others = named
    elif len(others) > 1:
        raise Doubt(
            "several columns could be groups", "field", [header[j] for j in named or others]
        )
    headed = options.field is not None or words[name_column] in (*NAMES, "")
    lines = [i for i in rows if i >= first + headed]
    if not lines or not others:
        raise InputError(_NO_ROWS)
    names, groups = (
        [clean_name("".join(rows[i][j : j + 1])) for i in lines] for j in (name_column, others[0])
    )
    lacking = [i for i, *pair in zip(lines, names, groups, strict=True) if not all(pair)]
    refuse_rows([f"line {i + 1} lacks a name or a group" for i in lacking])
    grid.check_spelling([*names, *groups])
    keep, clashes = unique_positions(pd.Index(names), options.duplicates)
    if clashes:
        faults = [f"{quoted(names[i])} is repeated, on line {lines[j] + 1}" for i, j in clashes]
        raise repeated(faults, pd.Index(names))
    return pd.Series(groups, names, name="group").iloc[keep]
