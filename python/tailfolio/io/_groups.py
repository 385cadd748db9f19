"""A small table of each asset's group, such as its sector."""

import pandas as pd

from .._errors import InputError
from ._formats import open_grid
from ._history import repeated, unique_positions
from ._layout import is_comment
from ._options import Notes, Options, choose, quoted
from ._source import Source, naming
from ._words import NAMES, clean_name, key

_HEADERS = ("group", "sector", "industry", "assetclass", "country", "region")
_NO_ROWS = "there are no rows of a name and a group; add them, like AAA,Energy"


def read_groups(path: Source, options: Options | None = None) -> "pd.Series[str]":
    """Groups by asset. The header is optional; `options.field` picks one of several columns."""
    options = options or Options()
    notes: Notes = {}
    with naming(path):
        grid = open_grid(path, options, notes, numeric=False)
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
            raise InputError(
                f"several columns could be groups; pick one, as in field={header[others[0]]!r}"
            )
        headed = options.field is not None or words[name_column] in (*NAMES, "")
        lines, names, groups = [i for i in rows if i >= first + headed], [], []
        for i in lines:
            cells = [clean_name(cell) for cell in rows[i]] + [""] * len(header)
            if not (cells[name_column] and cells[others[0]]):
                raise InputError(
                    f"line {i + 1} lacks a name or a group; add it, or remove the line"
                )
            names.append(cells[name_column])
            groups.append(cells[others[0]])
        if not names:
            raise InputError(_NO_ROWS)
        grid.check_spelling([*names, *groups])
        keep, clash = unique_positions(pd.Index(names), options.duplicates)
        if clash:
            raise repeated(f"{quoted(names[clash[0]])} is repeated, on line {lines[clash[1]] + 1}")
    result = pd.Series(groups, names, name="group").iloc[keep]
    result.attrs["inferred"] = notes
    return result
