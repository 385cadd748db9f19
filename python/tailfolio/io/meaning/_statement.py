"""Which of a statement's tables hold its positions."""

from collections import Counter
from dataclasses import dataclass
from functools import cached_property

from ...errors import InputError
from .._advice import Doubt
from .._options import Notes, Options, choose, line_numbers, listed, quoted
from .._words import is_date_word, mentions, says
from ..cells._grid import Grid
from ..tables._figures import Figures
from ..tables._headings import role_of
from ..tables._layout import no_numbers
from ..tables._listing import Listing, find_listings
from ._lot import Kind, Lot, Lots, adds_up, quantities
from ._lots import read_lots
from ._roles import Roles, assign_roles, unknown_columns, with_role


@dataclass
class Candidate:
    """A table that has the figure wanted, or the error that says why that is not certain."""

    figures: Figures
    roles: Roles | InputError
    # Its place among the file's tables, counted from 1.
    block: int

    @cached_property
    def is_dated(self) -> bool:
        return any(map(self.figures.holds_dates, self.figures.text))

    @property
    def is_checked(self) -> bool:
        return isinstance(self.roles, Roles) and self.roles.is_checked

    @property
    def is_titled(self) -> bool:
        return mentions(self.figures.table.tag or self.figures.table.title, "positions")

    @property
    def has_quantities(self) -> bool:
        return self.is_checked or bool(with_role(self.figures, "quantity"))

    @property
    def rank(self) -> tuple[bool, ...]:
        table = self.figures.table
        has_figures = self.has_quantities or bool(with_role(self.figures, "price"))
        # A table that raises a question must not lose to one that happens to be clear.
        has_figures |= isinstance(self.roles, Doubt) and len(unknown_columns(self.figures)) > 2
        return has_figures, self.is_titled, not self.is_dated, self.is_checked, bool(table.header)

    def settled(self) -> Roles:
        if isinstance(self.roles, InputError):
            raise self.roles
        return self.roles


def lists_trades(table: Listing) -> bool:
    title = table.tag or table.title
    is_closed = says("".join(title.split()[:1]), "trades")
    if is_closed or (mentions(title[:60], "trades") and not mentions(title, "positions")):
        return True
    # A list of lots has dates of trades too, but also what the lots are worth now.
    current = any(role_of(label) in (("price", 0), ("value", 0)) for label in table.header)
    return not current and any(mentions(label, "trades") for label in table.header)


def _is_only_dated(table: Listing, wanted: str) -> bool:
    """Whether a table has a date of trade, but is a list of prices or of unpriced lots."""
    roles = {role_of(label).name for label in table.header}
    is_plain = sum(mentions(label, "trades") for label in table.header) == 1
    return is_plain and "side" not in roles and ("price" in roles) == (wanted == "price")


def find_candidates(
    tables: list[Listing], options: Options, separator: str | None, wanted: str
) -> list[Candidate]:
    """The tables that could hold the "quantity" or the "price", best first.

    Tables under one header are sections of one, unless `block` picks among them.
    """
    if options.block is not None and tables:
        titles = [table.tag or table.title or ", ".join(table.header) for table in tables]
        numbered = [(at := choose("block", options.block, titles), tables[at])]
    elif len(tables) == 1 and _is_only_dated(tables[0], wanted):
        numbered = [(0, tables[0])]
    else:
        numbered = [(i, table) for i, table in enumerate(tables) if not lists_trades(table)]
        if tables and not any(table.rows for _, table in numbered) and any(x.rows for x in tables):
            raise InputError("it lists trades, not positions; export those")
    merged: dict[object, tuple[int, Listing]] = {}
    for i, table in numbered:
        same = tuple("\0".join(table.header).rstrip("\0").split("\0")) if table.header else i
        _, whole = merged.setdefault(same, (i, Listing(table.header, table.title)))
        whole.rows += table.rows
    found = []
    for i, table in merged.values():
        figures = Figures(table, options, separator)
        if figures.name_columns and any(row.has_numbers for row in table.rows):
            try:
                found.append(Candidate(figures, assign_roles(figures, wanted), i + 1))
            except InputError as error:
                found.append(Candidate(figures, error, i + 1))
    return sorted(found, key=lambda candidate: candidate.rank, reverse=True)


def holds_positions(grid: Grid) -> bool:
    """Whether a sheet plainly has a table of positions."""
    try:
        found = find_candidates(find_listings(grid), Options(), grid.separator, "quantity")
    except InputError:
        return False
    return any(x.has_quantities for x in found)


def read_tables(found: list[Candidate], notes: Notes) -> list[Lots]:
    """The best table, and those that add other positions to it, such as one of bonds."""
    if not found:
        raise no_numbers("there are no rows of a name and a number, like AAA,100")
    best, taken = found[0], [read_lots(found[0].figures, found[0].settled())]
    _doubt_dated(best)
    held, skipped = quantities(taken[0].rows), []
    for other in found[1:]:
        table = other.figures.table
        overlaps = any(name in held for name in table.column(other.figures.name_columns[0]))
        # Bonds have dates of maturity, but so have trades their dates.
        is_activity = other.is_dated > best.is_dated and not with_role(other.figures, "value")
        if not other.has_quantities and (best.has_quantities or other.rank < best.rank):
            skipped.append(table)
        elif other.has_quantities and not overlaps and not is_activity:
            taken.append(read_lots(other.figures, other.settled()))
            held |= quantities(taken[-1].rows)
        elif overlaps and (
            is_activity or best.is_titled > other.is_titled or _repeats(other, held)
        ):
            skipped.append(table)
        else:
            lines = [x.figures.table.rows[0].index + 1 for x in (best, other)]
            cause = f"the tables from lines {lines[0]} and {lines[1]} could both be the positions"
            raise Doubt(cause, "block", [best.block, other.block], "give them one header")
    if skipped:
        notes["other tables, from lines"] = line_numbers(sorted(x.rows[0].index for x in skipped))
    return taken


def _doubt_dated(best: Candidate) -> None:
    """Under unknown headings, trades multiply out as positions do. Only their dates tell."""
    figures = best.figures
    if figures.options.block is not None or any(role.name for role in figures.roles):
        return
    for j in filter(figures.holds_dates, figures.text):
        if len(set(figures.table.column(j)) - {""}) > 1:
            cause = f"the dates in the column {quoted(figures.table.label(j))} suggest trades"
            raise Doubt(cause, "block", [best.block], "export the positions", "if these are they")


def _repeats(other: Candidate, held: dict[str, float]) -> bool:
    """Whether a table only lists again what is held."""
    try:
        own = quantities(read_lots(other.figures, other.settled()).rows)
    except InputError:
        return False
    return all(adds_up(quantity, held.get(name, 0)) for name, quantity in own.items())


def refuse_snapshots(candidate: Candidate, lots: list[Lot]) -> None:
    """Refuse positions on several dates. Lots have dates too, but one price."""
    table = candidate.figures.table
    prices = {(lot.name, lot.price) for lot in lots if lot.price > 0}
    if prices and len(prices) == len({name for name, _ in prices}):
        return
    for j, label in enumerate(table.header):
        if mentions(label, "acquired") or not (is_date_word(label) or mentions(label, "date")):
            continue
        pairs = zip(lots, table.column(j), strict=True)
        dated = {(lot.name, lot.account, date) for lot, date in pairs if lot.kind is Kind.POSITION}
        counts = Counter((name, account) for name, account, _ in dated)
        if names := sorted(name for (name, _), count in counts.items() if count > 1):
            raise InputError(
                f"the column {quoted(label)} has several dates for {listed(names)}; keep the rows "
                "of one date, or head the column 'Acquired' if they are lots"
            )
