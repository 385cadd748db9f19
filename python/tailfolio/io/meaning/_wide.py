"""A history with a row for each date, and one or more columns for each asset."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ..._common.types import Array
from ...errors import InputError
from .._advice import Doubt
from .._options import listed, quoted, refuse_rows
from .._words import FIELDS, is_field, key, says
from ..cells._dates import date_mask
from ..tables._columns import label_splits, name_columns
from ..tables._dated import DatedTable
from ._bars import WIDEST_BAR, find_bar, is_volume
from ._fields import close_by_shape, pick_field, ranked_fields
from ._history import History, date_text, repeated, unique_positions
from ._vendors import apply_events, read_field

# One bar among more columns than this is chance, unless further bars follow it.
_MOST_FIELDS = 24


@dataclass
class _Choice:
    """The columns to read, their assets, and the field that they hold."""

    columns: list[int]
    names: list[str]
    field: str = ""
    stated: str | None = None
    anonymous: bool = False


def read_wide(table: DatedTable, quotes: bool) -> History:
    _check_one_calendar(table)
    choice = _with_unique_names(table, _choose(table, quotes))
    is_quote = all(says(name, "quote_side") for name in choice.names)
    if is_quote and len(choice.names) > 1 and table.options.field != "none":
        table.notes["other sides of the quote left out"] = listed(choice.names[1:])
        choice = replace(choice, columns=choice.columns[:1], names=choice.names[:1], anonymous=True)
    if table.columns.text:
        table.notes["text columns left out"] = listed(table.labels(table.columns.text))
    if not table.header:
        table.notes["names"] = "no header, so the columns are numbered from 0"
    numbers = read_field(table, choice.columns, choice.names, choice.field)
    if choice.anonymous and not quotes and not says(choice.field, "adjusted"):
        apply_events(table, numbers, choice.stated)
    history = History(numbers.values, numbers.percent, choice.names, None, choice.field)
    history.stated = choice.stated
    history.anonymous = len(choice.names) == 1 and (choice.anonymous or not table.header)
    if table.dates is not None:
        _put_in_order(table, history)
    return history


def _check_one_calendar(table: DatedTable) -> None:
    if table.options.date_column is not None or table.date_column is None:
        return
    for j in table.columns.text:
        if j > max(table.columns.numbers) or not date_mask(table.grid.column(j, table.rows[:1]))[0]:
            continue
        own, first = (table.grid.column(k, table.rows) for k in (j, table.date_column))
        # The time at which each bar closes is no second calendar.
        if [cell[:10] for cell in own] != [cell[:10] for cell in first] or (
            own != first and len(first[0]) > 10 and ":" not in first[0]
        ):
            raise Doubt(
                f"column {j + 1} holds other dates than the first date column",
                "date_column",
                [table.date_column + 1],
                otherwise="put all assets on one set of dates",
                when="if that column dates them all",
            )


def _choose(table: DatedTable, quotes: bool) -> _Choice:
    wanted, empty = table.options.field, table.columns.empty
    named = {j for row in table.header for j in empty if j < len(row) and row[j]}
    columns = sorted([*table.columns.numbers, *named])
    if wanted == "none" and table.header:
        return _Choice(columns, table.labels(columns))
    names, fields = name_columns(table.header, columns, table.date_column, wanted)
    if wanted not in (None, "none") and fields is None:
        splits = (split for split in label_splits(names) if wanted in split[1])
        names, fields = next(splits, (names, names))
    if fields is None and wanted is None:
        splits = (split for split in label_splits(names) if _is_bar(table, columns, *split))
        names, fields = next(splits, (names, None))
        if fields is None:
            return _by_shape(table, columns, names, quotes)
    if fields is None:
        return _Choice(columns, names)
    return _by_field(table, columns, names, fields, quotes)


def _first_asset(
    table: DatedTable, columns: list[int], names: list[str], fields: list[str]
) -> tuple[Array, list[str]]:
    own = [i for i, name in enumerate(names) if name == names[0] or names == fields]
    return table.sample([columns[i] for i in own]), [fields[i] for i in own]


def _is_bar(table: DatedTable, columns: list[int], names: list[str], fields: list[str]) -> bool:
    return names.count(names[0]) > 3 and bool(
        find_bar(*_first_asset(table, columns, names, fields))
    )


def _by_field(
    table: DatedTable, columns: list[int], names: list[str], fields: list[str], quotes: bool
) -> _Choice:
    """Each asset's column of the best field or, if it lacks that, of the next of the same kind."""
    wanted, notes, empty = table.options.field, table.notes, set(table.columns.empty)
    filled = [field for j, field in zip(columns, fields, strict=True) if j not in empty]
    field, stated = pick_field(
        filled if wanted is None else fields,
        wanted,
        quotes,
        lambda: _first_asset(table, columns, names, fields),
        notes,
    )
    if names == fields:
        if unknown := [label for label in fields if not is_field(label) and label != field]:
            notes["columns left out"] = listed(unknown)
        own = [j for j, label in zip(columns, fields, strict=True) if label == field]
        return _Choice(own, [field] * len(own), field, stated, anonymous=True)

    spare = [x for x in ranked_fields(filled, quotes) if x != field and FIELDS[key(x)] == stated]
    chosen: list[int] = []
    for label in [field, *spare] if wanted is None else [field]:
        have = {names[i] for i in chosen}
        found = [i for i, x in enumerate(fields) if x == label and columns[i] not in empty]
        found = [i for i in found if names[i] not in have]
        if found and label != field:
            notes[f"read from {label}"] = listed([names[i] for i in found])
        chosen += found
    if not chosen:
        raise InputError(f"no asset has a number in the field {quoted(field)}")
    have = {names[i] for i in chosen}
    if lacking := [name for name in dict.fromkeys(names) if name and name not in have]:
        notes[f"no {field}, so left out"] = listed(lacking)
    if spare:
        first = {name: i for i, name in reversed(list(enumerate(names)))}
        chosen.sort(key=lambda i: first[names[i]])
    return _Choice([columns[i] for i in chosen], [names[i] for i in chosen], field, stated)


def _by_shape(table: DatedTable, columns: list[int], labels: list[str], quotes: bool) -> _Choice:
    """The close of each bar, or every column but volumes if the headings are all assets."""
    sample = table.sample(columns[: 2 * WIDEST_BAR])
    if len(columns) < 3 or not find_bar(sample, labels):
        return _without_volumes(table, columns, labels, sample)
    sample, bars, start = table.sample(columns), [], 0
    while bar := find_bar(sample, labels, start):
        bars.append((start, bar))
        start = bar.columns[-1] + 1
    # Beside a full bar, three columns are more likely what is left of another view of it.
    bars = [pair for pair in bars if len(pair[1].inside) > 1] or bars
    if len(columns) > _MOST_FIELDS * len(bars):
        return _Choice(columns, labels)
    headed = bool(table.header)
    found = (close_by_shape(sample, labels, quotes, headed=headed, start=at) for at, _ in bars)
    closes = [close for close in found if close is not None]
    # Bid and ask, or raw and adjusted bars, are one asset.
    if all(_are_twins(sample[:, closes[0]], sample[:, close]) for close in closes[1:]):
        closes = closes[:1]
    names = [labels[close] for close in closes]
    if len(closes) > 1:
        shared = [_shared_part([labels[j] for j in bar.columns]) for _, bar in bars]
        names = shared if all(shared) and len(set(shared)) == len(shared) else names
    table.notes["field"] = f"{listed([labels[close] for close in closes])}, by the shape of a bar"
    table.notes["columns left out"] = listed([x for j, x in enumerate(labels) if j not in closes])
    return _Choice([columns[j] for j in closes], names, "", "prices", anonymous=len(closes) == 1)


def _are_twins(first: Array, second: Array) -> bool:
    with np.errstate(all="ignore"):
        return bool((np.abs(second / first - 1) < 0.005).mean() > 0.9)


def _shared_part(labels: list[str]) -> str:
    """The words that all labels have, such as AAA in AAA Max and AAA Min."""
    words = [re.findall(r"[^ _:()]+", label) for label in labels]
    return " ".join(word for word in words[0] if all(word in each for each in words))


def _without_volumes(
    table: DatedTable, columns: list[int], labels: list[str], sample: Array
) -> _Choice:
    """A volume is known by jumps that are far larger than those of the prices beside it."""
    volumes = [j for j, values in enumerate(sample.T) if is_volume(values)]
    if not volumes or len(volumes) == sample.shape[1]:
        return _Choice(columns, labels)
    sample = table.sample(columns)
    with np.errstate(all="ignore"):
        steps = pd.DataFrame(np.abs(np.diff(np.log(sample), axis=0))).median().to_numpy()
    volumes = [j for j, values in enumerate(sample.T) if is_volume(values)]
    kept = [j for j in range(len(columns)) if j not in volumes]
    if not steps[volumes].min() > 5 * np.nan_to_num(steps[kept]).max():
        return _Choice(columns, labels)
    table.notes["volumes left out"] = listed([labels[j] for j in volumes])
    return _Choice([columns[j] for j in kept], [labels[j] for j in kept], anonymous=len(kept) == 1)


def _with_unique_names(table: DatedTable, choice: _Choice) -> _Choice:
    empty = set(table.columns.empty)
    pairs = [
        (j, x) for j, x in zip(choice.columns, choice.names, strict=True) if x or j not in empty
    ]
    refuse_rows(
        [
            f"column {j + 1} holds numbers but has no name in the header, so add one or quote the "
            "numbers that hold the separator"
            for j, name in pairs
            if not name
        ]
    )
    keys = pd.Index([name for _, name in pairs])
    keep, clashes = unique_positions(keys, table.options.duplicates)
    if clashes:
        faults = [
            f"the name {quoted(keys[i])} is repeated, in columns {pairs[i][0] + 1} and "
            f"{pairs[j][0] + 1}"
            for i, j in clashes
        ]
        raise repeated(faults, keys)
    choice.columns, choice.names = [pairs[i][0] for i in keep], [pairs[i][1] for i in keep]
    return choice


def _put_in_order(table: DatedTable, history: History) -> None:
    assert table.dates is not None
    dates = table.timed_dates() if pd.Index(table.dates).has_duplicates else table.dates
    filled = np.flatnonzero(~np.isnan(history.values).all(axis=1))
    keys, lines = pd.Index(dates[filled]), table.rows[filled] + 1
    keep, clashes = unique_positions(keys, table.options.duplicates)
    if clashes:
        faults = [
            f"the date {date_text(dates[filled[i]])} is repeated, on lines {lines[i]} "
            f"and {lines[j]}"
            for i, j in clashes
        ]
        raise repeated(faults, keys, history.values[filled])
    keep = filled[keep]
    steps = np.diff(dates[keep]).astype(np.int64)
    if (steps < 0).any():
        table.notes["order"] = "newest first, reversed" if (steps < 0).all() else "sorted by date"
        keep = keep[np.argsort(dates[keep], kind="stable")]
    if len(filled) < len(dates):
        table.notes["empty rows left out"] = str(len(dates) - len(filled))
    history.values, history.percent = history.values[keep], history.percent[keep]
    history.dates = dates[keep]
