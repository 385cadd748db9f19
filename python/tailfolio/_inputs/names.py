"""Alignment by label, and labels in the core's messages."""

import re
from collections import Counter
from collections.abc import Collection, Hashable, Iterable, Mapping
from functools import cached_property
from types import TracebackType
from typing import Any

import numpy as np
import pandas as pd

from .._common.types import Array, Labels, PerName
from .._common.warnings import warn
from ..errors import InputError, TailfolioError

_NAMES_SHOWN = 8


def as_floats(value: Any, what: str) -> Array:
    """A float64 array, which may share memory with `value`."""
    try:
        if isinstance(value, pd.Series | pd.DataFrame):
            if (plain := value.to_numpy()).dtype == np.float64:
                return plain
            if np.any(value.isna()):
                value = np.where(value.isna(), np.nan, value.to_numpy(object))
        if np.iscomplexobj(value):
            raise TypeError("they are complex")
        return np.asarray(value, dtype=np.float64)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{what} must be numbers, and real numbers only ({error})") from None


def items_of(values: pd.Index | pd.Series) -> list[Any]:
    """As `tolist`, which is slow for text."""
    return values.to_numpy(object).tolist()


def as_mapping(value: object, what: str) -> Mapping[Any, Any] | None:
    """A mapping or Series as a mapping; None for anything else."""
    if isinstance(value, pd.Series):
        labels = items_of(value.index)
        mapping = dict(zip(labels, items_of(value), strict=True))
        if len(mapping) < len(labels):
            require_unique(labels, what)
        return mapping
    return value if isinstance(value, Mapping) else None


def holds_labelled_rows(rows: object) -> bool:
    return isinstance(rows, list | tuple) and any(
        isinstance(row, Mapping | pd.Series) for row in rows
    )


def as_rows(table: Any, what: str) -> tuple[Labels | None, list[Any]]:
    """Any labels, and the rows for `Names.vector`, of a table, a matrix or a single row."""
    if isinstance(table, pd.DataFrame):
        return tuple(table.index), [row for _, row in table.iterrows()]
    if isinstance(table, Mapping) and holds_labelled_rows(list(table.values())):
        return tuple(table), list(table.values())
    if isinstance(table, Mapping | pd.Series):
        return None, [table]
    if holds_labelled_rows(table):
        return None, list(table)
    matrix = as_floats(table, what)
    return None, list(np.atleast_2d(matrix)) if matrix.size else []


def quoted(label: object) -> str:
    return repr(label.item() if isinstance(label, np.generic) else label)


def require_unique(labels: Iterable[Hashable], what: str) -> None:
    labels = list(labels)
    if len(set(labels)) < len(labels):
        repeated = Counter(labels).most_common(1)[0][0]
        raise InputError(f"{quoted(repeated)} appears more than once in {what}; rename or drop one")


def by_name_or_currency(
    value: Any, what: str, names: Collection[Hashable], currencies: Iterable[str] | None = None
) -> Array:
    """A positive number for each of `names`, or NaN. A mapping may name a whole currency."""
    if value is None:
        return np.full(len(names), np.nan)
    mapping = as_mapping(value, what)
    if mapping is None and as_floats(value, what).ndim:
        raise InputError(f"{what} must be one number, or a mapping from names")
    keys = Names(None, 1) if mapping is None else Names(tuple(mapping), len(mapping))
    numbers = keys.gather(value, what)
    keys.require(numbers > 0, numbers, what, "a number above 0")
    if mapping is None:
        return np.full(len(names), numbers[0])
    known = dict(zip(mapping, numbers, strict=True))
    pairs = zip(names, names if currencies is None else currencies, strict=True)
    return np.array([known.get(name, known.get(code, np.nan)) for name, code in pairs], float)


class Names:
    """The labels of some assets or groups. Without labels, positions serve as names.

    As a context manager it writes the labels into errors that come out of the core.
    """

    def __init__(self, labels: Labels | None, count: int, kind: str = "asset") -> None:
        self.labels = labels
        self.count = count
        self.kind = kind
        self._whole: Names | None = None

    @property
    def whole(self) -> "Names":
        """The names that these are a subset of, or else these."""
        return self._whole or self

    @property
    def keys(self) -> Labels:
        return tuple(range(self.count)) if self.labels is None else self.labels

    @cached_property
    def _positions(self) -> dict[Hashable, int]:
        return {key: position for position, key in enumerate(self.keys)}

    def subset(self, positions: Iterable[int]) -> "Names":
        keys = self.keys
        labels = tuple([keys[position] for position in positions])
        part = Names(labels, len(labels), self.kind)
        part._whole = self.whole
        return part

    def name(self, position: int) -> str:
        return f"{self.kind} {quoted(self.keys[position])}"

    def positions(self, keys: Iterable[Hashable], what: str) -> list[int]:
        if isinstance(keys, str):
            raise InputError(f"{what} needs a list of names, such as [{keys!r}]")
        try:
            return list(map(self._positions.__getitem__, keys))
        except KeyError as error:
            known = ", ".join(map(quoted, self.keys[:_NAMES_SHOWN]))
            known += ", ..." if self.count > _NAMES_SHOWN else ""
            hint = "; pass a DataFrame to use labels" if self.labels is None else ""
            raise InputError(
                f"{what} names an unknown {self.kind}, {quoted(error.args[0])}; "
                f"choose from {known}{hint}"
            ) from None

    def gather(self, value: PerName, what: str, missing: float = np.nan) -> Array:
        """One number for each name, unchecked. Names that a mapping has besides are ignored."""
        mapping = as_mapping(value, what)
        if mapping is not None:
            found = [mapping.get(key, missing) for key in self.keys]
            vector = as_floats([np.nan if x is pd.NA else x for x in found], what)
            if vector.ndim != 1:
                raise InputError(f"{what} must map each name to one number")
            return vector
        vector = as_floats(value, what)
        if vector.ndim and vector.shape != (self.count,):
            raise InputError(
                f"{what} has {vector.size} values for {self.count} {self.kind}s (its shape is "
                f"{vector.shape}); give one number for each, or a mapping from names"
            )
        return vector if vector.ndim else np.full(self.count, vector)

    def require(self, ok: Any, values: Array, what: str, rule: str, among: Any = True) -> None:
        """Refuse the values, `among` those marked, that are not finite or not `ok`."""
        wrong = np.flatnonzero(~(ok & np.isfinite(values)) & among)
        found = [
            f"{'nothing' if np.isnan(values[i]) else f'{values[i]:g}'} for {quoted(self.keys[i])}"
            for i in wrong[:_NAMES_SHOWN]
        ]
        if found:
            more = f" and {len(wrong) - len(found)} more" if len(wrong) > len(found) else ""
            raise InputError(f"{what} has {', '.join(found)}{more}; give {rule}")

    def vector(
        self, value: PerName, what: str, missing: float | None = None, finite: bool = True
    ) -> Array:
        """One number for each name. A mapping may leave names out if `missing` stands in."""
        if (mapping := as_mapping(value, what)) is not None:
            positions = self.positions(mapping, what)
            if missing is None:
                self.require_all(positions, what)
            value = mapping
        vector = self.gather(value, what, np.nan if missing is None else missing)
        valid = np.isfinite(vector) if finite else ~np.isnan(vector)
        if not valid.all():
            at = int(valid.argmin())
            raise InputError(f"{what} is {vector[at]} for {self.name(at)}; give a finite number")
        return vector

    def weights(self, value: PerName, what: str, missing: float | None = None) -> Array:
        """As `vector`, but a Series goes by position if it, or the assets, have no real labels."""
        if (
            isinstance(value, pd.Series)
            and not all(key in self._positions for key in value.index)
            and (self.labels is None or value.index.equals(pd.RangeIndex(self.count)))
        ):
            value = value.to_numpy()
        return self.vector(value, what, missing)

    def shares(self, value: PerName, what: str) -> Array:
        """Non-negative numbers for every name, scaled to sum to one."""
        vector = self.vector(value, what)
        if vector.min() < 0:
            at = int(vector.argmin())
            raise InputError(
                f"{what} is negative ({vector[at]:g}) for {self.name(at)}; use zero to leave it out"
            )
        if vector.sum() == 0:
            raise InputError(f"{what} is zero for every {self.kind}; make at least one positive")
        return vector / vector.sum()

    def order_of(self, keys: Iterable[Hashable], what: str) -> Any:
        """The indexer that puts values labelled by `keys`, which name everything, in this order."""
        keys = list(keys)
        require_unique(keys, what)
        positions = self.positions(keys, what)
        self.require_all(positions, what)
        return np.argsort(positions)

    def require_all(self, positions: list[int], what: str) -> None:
        if len(positions) < self.count:
            absent = min(set(range(self.count)) - set(positions))
            raise InputError(f"{what} has no entry for {self.name(absent)}; give one for each")

    def relabel(self, message: str) -> str:
        return re.sub(r"asset #(\d+)", lambda match: self.name(int(match[1])), message)

    def warn(self, notes: Iterable[str]) -> None:
        for note in dict.fromkeys(notes):
            warn(self.relabel(note))

    def __enter__(self) -> None:
        pass

    def __exit__(
        self, kind: type | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        if isinstance(error, TailfolioError):
            error.args = (self.relabel(str(error)),)
