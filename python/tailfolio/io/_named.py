"""Small tables of one number for each name, such as weights, limits and lot sizes."""

import numpy as np
import pandas as pd

from ..errors import InputError
from ._advice import Doubt
from ._histories import read_source
from ._options import Notes, Options, choose, line_numbers, listed
from ._words import key, says, words
from .cells._formats import open_grid
from .cells._source import File, Source
from .meaning._roles import ask, distinct, is_share, unknown_columns, with_role
from .meaning._values import WEIGHTS, named_numbers
from .tables._figures import Figures
from .tables._layout import no_numbers
from .tables._listing import find_listings

_OTHER_FIGURES = ("quantity", "value", "weight", "target", "close", "price", "volume")
_ROLES = {
    "holdings": "quantity",
    "prices": "price",
    "exchange_rate": "rate",
    "multiplier": "multiplier",
}
_ROLES |= dict.fromkeys(WEIGHTS, "weight")


def read_named(path: Source, quantity: str, options: Options | None = None) -> "pd.Series[float]":
    """One number for each name, in file order. ``attrs["inferred"]`` says what was inferred.

    The header is optional. Of several columns of numbers, the one that `options.field` names is
    read, or else the one whose header names `quantity`. A percent sign divides by 100.
    """
    own = (key(quantity), key(quantity).removesuffix("s"), *words(quantity))

    def read(files: list[File], options: Options, notes: Notes) -> "pd.Series[float]":
        if len(files) > 1:
            raise InputError(f"{quantity} are read from one file; name it")
        grid = open_grid(files[0], options, notes)
        tables = [Figures(x, options, grid.separator) for x in find_listings(grid, own) if x.rows]
        figures = _pick_table(tables, quantity, own, options)
        if figures is None:
            if quantity == "holdings" and any(says(x, "quantity") for x in grid.row(0)):
                return pd.Series(np.zeros(0), pd.Index([], dtype=str), name=quantity)
            raise no_numbers("there are no rows of a name and a number, like AAA,100")
        values = named_numbers(figures, _pick_column(figures, quantity, own), quantity, notes)
        grid.check_spelling(values.index)
        return values

    return read_source(path, options or Options(), read)


def _headed(figures: Figures, quantity: str, own: tuple[str, ...]) -> list[int]:
    """The likeliest columns by their headings. A blank one counts, so none stands in for it."""
    role, header = _ROLES.get(quantity), figures.table.header
    if role is None:
        return [j for j, label in enumerate(header) if key(label) in own]
    found = with_role(figures, role, best=quantity != "previous")
    if quantity == "previous":
        found = [j for j in found if figures.roles[j].rank] or found
        found = [j for j in found if figures.roles[j] == figures.roles[found[0]]]
    blank = (j for j in figures.columns if j not in figures.name_columns[:1])
    return found or [j for j in blank if figures.roles[j].name == role][:1]


def _pick_table(
    tables: list[Figures], quantity: str, own: tuple[str, ...], options: Options
) -> Figures | None:
    if options.block is not None and tables:
        titles = [x.table.title or ", ".join(x.table.header) for x in tables]
        return tables[choose("block", options.block, titles)]
    usable = [x for x in tables if x.name_columns and any(row.has_numbers for row in x.table.rows)]
    headed = [x for x in usable if _headed(x, quantity, own)]
    best = headed or [x for x in usable if x.table.header] or usable
    if len({tuple(x.table.header) for x in best}) > 1:
        lines = line_numbers([x.table.rows[0].index for x in best])
        cause = f"the tables from lines {lines} could each hold the {quantity}"
        raise Doubt(cause, "block", [tables.index(x) + 1 for x in best])
    if len(best) > 1:
        best[0].table.rows += [row for other in best[1:] for row in other.table.rows]
    return next(iter(best), None)


def _pick_column(figures: Figures, quantity: str, own: tuple[str, ...]) -> int:
    if figures.options.field is not None and (column := figures.pick("field")) is not None:
        return column
    found, unknown = distinct(figures, _headed(figures, quantity, own)), unknown_columns(figures)
    if quantity == "weights" and len(found) == 1 and figures.roles[found[0]].rank:
        # The targets may stand beside the present weights, under a heading that is not known.
        unsure = unknown + [j for j in with_role(figures, "weight", best=False) if j != found[0]]
        found = distinct(figures, found + [j for j in unsure if _is_whole(figures, j)])
    if len(found) == 1:
        return found[0]
    others = [j for j in figures.numeric if j != figures.name_columns[0]]
    if not found and len(others) == 1:
        label = figures.table.label(others[0])
        if key(label) == "value" or not says(label, *_OTHER_FIGURES):
            return others[0]
    if not found and not others:
        raise no_numbers("there is no column of numbers beside the names, as in AAA,100")
    if not found and quantity in WEIGHTS:
        if len(shares := [j for j in unknown if _is_whole(figures, j)]) == 1:
            return shares[0]
        unknown = shares or unknown
    if not found and not unknown:
        labels = listed([figures.table.label(j) for j in others])
        raise InputError(f"none of the columns {labels} is headed {quantity!r}; rename one")
    raise ask(figures, quantity.removesuffix("s").replace("_", " "), "field", found or unknown)


def _is_whole(figures: Figures, column: int) -> bool:
    if len(figures.sampled) < len(figures.table.rows):
        values = figures.values(column)
        total = values[np.isfinite(values)].sum()
        return any(abs(total / whole - 1) < 0.005 for whole in (1, 2, 100, 200))
    return is_share(figures, column, signed=False)
