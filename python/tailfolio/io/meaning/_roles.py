"""Which columns of a listing are the quantity, the price and the value.

Headings propose, and arithmetic decides. Where neither can, the reader asks.
"""

from dataclasses import dataclass, field
from itertools import chain, permutations

import numpy as np

from .._advice import Doubt
from .._options import listed
from .._words import currency_in, is_field, key, mentions, says
from ..tables._figures import Figures
from ._products import Product, find_products

# A table's only column of numbers is the one wanted, unless its heading has one of these.
_TELLING = ("quantity", "value", "weight", "target", "cost", "change", "volume")


@dataclass
class Roles:
    quantity: int | None = None
    price: int | None = None
    # The value in the currency of the price, and that in the account's if the file has both.
    value: int | None = None
    converted: int | None = None
    # Further columns by role, such as the side and the currency.
    others: dict[str, int] = field(default_factory=dict)
    is_checked: bool = False


def with_role(figures: Figures, role: str, best: bool = True) -> list[int]:
    """The columns of numbers headed for a role, best first; with `best`, only the likeliest."""
    found = [j for j in figures.numeric if figures.roles[j].name == role]
    found.sort(key=lambda j: figures.roles[j].rank)
    if role == "quantity" and any(mentions(figures.table.label(j), "long") for j in found):
        # Short quantities in a column of their own are netted against the long ones.
        found = [j for j in found if not mentions(figures.table.label(j), "short")]
    return [j for j in found if not best or figures.roles[j].rank == figures.roles[found[0]].rank]


def unknown_columns(figures: Figures) -> list[int]:
    """The columns of numbers that no heading accounts for."""
    names = figures.name_columns
    return [j for j in figures.numeric if not figures.roles[j].name and j not in names]


def distinct(figures: Figures, columns: list[int]) -> list[int]:
    """The columns without those that only repeat an earlier one."""
    return list({figures.sample(j, ".").tobytes(): j for j in reversed(columns)}.values())[::-1]


def ask(figures: Figures, what: str, option: str, columns: list[int]) -> Doubt:
    labels = [figures.table.label(j) for j in columns]
    if labels:
        is_clear = len(set(labels)) == len(labels)
        values = labels if is_clear else [str(j + 1) for j in columns]
        cause = f"nothing shows which of {listed(labels)} is the {what}"
        if len(labels) == 1:
            return Doubt(f"no column is headed as the {what}", option, values, when="if that is it")
        return Doubt(cause, option, values)
    known = [figures.table.label(j) for j in figures.numeric]
    return Doubt(f"none of the columns {listed(known)} is the {what}", option, [], "add one")


def is_share(figures: Figures, column: int, signed: bool = True) -> bool:
    """Whether a column holds parts of a whole or, with `signed`, any percentages."""
    values = figures.sample(column, figures.shown_mark or ".")
    totals = np.nansum(values) / np.array([1, 2, 100, 200])  # A row of totals doubles the sum.
    return (signed and _is_percent(figures, column)) or bool((np.abs(totals - 1) < 0.005).any())


def assign_roles(figures: Figures, wanted: str) -> Roles:
    """The roles in a table read for its "quantity" or its "price", which `field` may name."""
    options = figures.options
    named = {"price": "price_column", "value": "value_column", wanted: "field"}
    if wanted == "price" and options.field is None:
        named["price"] = "price_column"
    given = {role: figures.pick(x) for role, x in named.items() if getattr(options, x) is not None}
    unknown = [j for j in unknown_columns(figures) if j not in given.values()]
    plain = [j for j in unknown if not is_share(figures, j)]

    def candidates(role: str, spare: list[int]) -> list[int]:
        if role in given:
            return [j for j in [given[role]] if j is not None]
        headed = [j for j in with_role(figures, role, best=False) if j not in given.values()]
        sure = role == "quantity" and headed and figures.roles[headed[0]].rank == 0
        return headed if sure else headed + spare

    quantities = candidates("quantity", unknown + with_role(figures, "volume"))
    prices, values = candidates("price", unknown), candidates("value", plain)
    products = _under_the_best_mark(figures, quantities, prices, values)
    products = _likeliest(figures, products, given)
    has_orders = any(says(label, "order") for label in figures.table.header)
    if has_orders and not any(x.support == 1 and figures.roles[x.quantity].name for x in products):
        # In a list of orders, such as `trades` writes, the value is that of the order.
        products, given = [], {"value": None} | given
    roles = Roles()
    if products:
        best = _only_product(figures, products, named)
        roles = Roles(best.quantity, best.price, best.value, is_checked=True)
    else:
        roles.quantity = _by_heading(figures, "quantity", wanted, named, given)
        roles.price = _by_heading(
            figures, "price", wanted, named, {"quantity": roles.quantity} | given
        )
    if "value" not in given:
        _add_values(figures, roles, plain)
    elif not products:
        roles.value = given["value"]
    for role in ("multiplier", "rate", "accrued", "weight"):
        if found := with_role(figures, role):
            roles.others[role] = found[0]
    return roles


def _under_the_best_mark(figures: Figures, *columns: list[int]) -> list[Product]:
    """The products, after settling a doubtful decimal mark if they agree under only one."""
    usual = figures.shown_mark or "."
    found = find_products(figures, usual, *columns)
    if any(figures.is_doubtful(j) for j in set(chain(*columns))):
        other = "," if usual == "." else "."
        rivals = find_products(figures, other, *columns)
        support = [max((x.support for x in each), default=0) for each in (found, rivals)]
        if support[0] != support[1]:
            figures.mark, found = (usual, found) if support[0] > support[1] else (other, rivals)
    return found


def _likeliest(
    figures: Figures, products: list[Product], given: dict[str, int | None]
) -> list[Product]:
    """The products that contradict no plain heading, and follow the most headings."""

    def headed(j: int, role: str) -> bool:
        return figures.roles[j].name == role or given.get(role) == j

    current = [j for j in with_role(figures, "price") if figures.roles[j].rank == 0]
    if any(headed(x.value, "value") for x in products):
        products = [x for x in products if headed(x.value, "value")]
    elif with_role(figures, "value") or (current and "price" not in given):
        # Cost x quantity is the cost basis, so another price must not stand in for the headed one.
        products = [
            x for x in products if x.price in (*with_role(figures, "price"), given.get("price"))
        ]
    elif len({x.price for x in products}) > 1 and len({x.value for x in products}) > 1:
        products = _with_a_gain(figures, products) or products
        return [x for x in products if headed(x.quantity, "quantity")] or products

    def rank(x: Product) -> tuple[float, ...]:
        known = headed(x.quantity, "quantity") + headed(x.price, "price")
        return round(x.support, 1), known, -figures.roles[x.quantity].rank

    return [x for x in products if rank(x) == max(map(rank, products))]


def _with_a_gain(figures: Figures, products: list[Product]) -> list[Product]:
    """Of a market value and a cost, the first is the second plus a column of gains."""
    mark = figures.mark or figures.shown_mark or "."
    numbers = {j: figures.sample(j, mark) for j in figures.numeric[:40]}
    for first, second in permutations({x.value for x in products} & numbers.keys(), 2):
        gain = numbers[first] - numbers[second]
        for column in numbers.values() if np.nansum(np.abs(gain)) > 1 else ():
            if (np.abs(column - gain) < 0.02).sum() > 0.7 * np.isfinite(gain).sum():
                return [x for x in products if x.value == first]
    return []


def _only_product(figures: Figures, products: list[Product], named: dict[str, str]) -> Product:
    if len({x.quantity for x in products}) > 1:
        products = [x for x in products if _counts(figures, x.quantity, x.price)] or products
    quantities = distinct(figures, list(dict.fromkeys(x.quantity for x in products)))
    if len(quantities) > 1 and "quantity" in named:
        raise ask(figures, "quantity", "field", quantities)
    prices = list(dict.fromkeys(x.price for x in products))
    # Two prices that both agree with one value are too close for the choice to matter.
    if len(quantities) > 1 or (
        len({x.value for x in products}) > 1 and len(distinct(figures, prices)) > 1
    ):
        raise ask(figures, "price", named["price"], prices)
    return min(products, key=lambda x: figures.roles[x.price].rank)


def _counts(figures: Figures, quantity: int, price: int) -> bool:
    """Whether the first column is written like a count, and the second like money."""

    def money(j: int) -> tuple[float, float]:
        cells = [cell for row in figures.sampled if (cell := row.cell(j))]
        signs = np.mean([bool(currency_in(cell)) for cell in cells])
        cents = np.mean([any(mark in cell[-3:] for mark in ".,") for cell in cells])
        return float(signs), float(cents)

    (signs, cents), (price_signs, price_cents) = money(quantity), money(price)
    whole = not np.nansum(figures.sample(quantity, figures.mark or figures.shown_mark or ".") % 1)
    return price_signs > signs + 0.5 or (whole and cents == 0 and price_cents >= 0.5)


def _by_heading(
    figures: Figures, role: str, wanted: str, named: dict[str, str], given: dict[str, int | None]
) -> int | None:
    """The column of a role where no value can confirm it."""
    if role in given:
        return given[role]
    found = [j for j in distinct(figures, with_role(figures, role)) if j not in given.values()]
    unknown = [j for j in unknown_columns(figures) if j not in given.values()]
    unknown = [j for j in unknown if not says(figures.table.label(j), "order")]
    if role == "price" and len(found) == 1 and figures.roles[found[0]].rank:
        # A bare Price is often the cost, with the current one beside it under another name.
        found = distinct(figures, found + [j for j in unknown if _is_near(figures, j, found[0])])
    if len(found) == 1 or role not in named:
        return found[0] if len(found) == 1 else None
    if found or role != wanted:
        if found:
            raise ask(figures, role, named[role], found)
        return None
    # A column with the right heading counts even if it is blank, so that no other stands in for it.
    for j in figures.columns:
        if figures.roles[j].name == role and j != figures.name_columns[0]:
            return j
    others = [j for j in figures.numeric if j not in figures.name_columns and j not in unknown]
    if len(unknown) == 1 and not others:
        return unknown[0]
    label = figures.table.label
    is_alone = not unknown and len(others) == 1
    is_bare = is_alone and key(label(others[0])) == "value"
    is_vague = is_alone and not (
        mentions(label(others[0]), *_TELLING)
        or is_field(label(others[0]))
        or "%" in label(others[0])
    )
    if is_vague or (is_bare and role == "price"):
        return others[0]
    topics = (
        ("quantity", "volume", "lot_size") if role == "quantity" else ("price", "close", "field")
    )
    akin = [j for j in others if is_alone or figures.roles[j].name in ("unused", "volume")]
    offered = [j for j in akin if mentions(label(j), *topics)] + unknown + others * is_bare
    offered = [j for j in offered if not _is_percent(figures, j)]
    # Of two columns, one that is written like money is no quantity, and a count is no price.
    pairs = [pair for pair in permutations(offered[:6], 2) if _counts(figures, *pair)]
    unlikely = {pair[role == "quantity"] for pair in pairs}
    raise ask(figures, role, named[role], [j for j in offered if j not in unlikely])


def _is_percent(figures: Figures, column: int) -> bool:
    return any("%" in row.cell(column) for row in figures.sampled)


def _is_near(figures: Figures, column: int, price: int) -> bool:
    mark = figures.shown_mark or "."
    with np.errstate(all="ignore"):
        gaps = np.abs(np.log(figures.sample(column, mark) / figures.sample(price, mark)))
    gaps = gaps[np.isfinite(gaps)]
    return bool(len(gaps)) and bool((gaps < np.log(2.5)).mean() > 0.7)


def _add_values(figures: Figures, roles: Roles, plain: list[int]) -> None:
    """The headed value if no product found one, and a second value in the account's currency."""
    label, taken = figures.table.label, (roles.quantity, roles.price, roles.value)
    headed = [j for j in with_role(figures, "value", best=False) if j not in taken]
    if roles.value is None:
        if headed:
            roles.value = min(headed, key=lambda j: not _names_currency(label(j)))
        return
    # Beside a value in its own currency, a second is converted if its heading says so.
    bare = figures.roles[roles.value].name != "value"
    rivals = [j for j in headed + plain if j not in taken and _names_currency(label(j))]
    rivals += [j for j in headed if j not in rivals]
    mark = figures.mark or figures.shown_mark or "."
    local = figures.sample(roles.value, mark)
    for j in rivals:
        values, currency = figures.sample(j, mark), currency_in(label(j))
        same, known = np.isclose(values, local, rtol=1e-3), np.isfinite(values + local)
        at_home = np.array([currency in row.filled for row in figures.sampled])
        if (known & at_home & ~same).any():
            continue
        is_headed = j in headed and (bare or _names_currency(label(j)))
        if is_headed or (same.any() and not same[known].all()):
            roles.converted = j
            return


def _names_currency(label: str) -> bool:
    return bool(currency_in(label)) or mentions(label, "base")
