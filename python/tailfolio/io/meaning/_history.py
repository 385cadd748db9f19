"""A file's numbers by date and asset, oldest first."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..._common.types import Array, IndexArray
from ...errors import InputError
from .._advice import Doubt
from .._options import FAULTS_SHOWN, Notes, listed, quoted, summed_up
from ..cells._dates import Stamps

# More repeats than this share are no slip: the rows differ by something that was not read.
_FEW_REPEATS = 0.1


@dataclass
class History:
    """Numbers as written, not yet known to be prices or returns."""

    values: Array
    percent: NDArray[np.bool_]
    names: list[str]
    dates: Stamps | None
    # The label of the field that was read, and the kind of number that it is known to hold.
    field: str = ""
    stated: str | None = None
    # Whether the names say only which field this is, or whether a column gave them.
    anonymous: bool = False
    keyed: bool = False
    # All the text above the table, and whether its percent signs are only a cell's format.
    heading: str = ""
    formatted: bool = False

    def cells(self, mask: NDArray[np.bool_], most: int = FAULTS_SHOWN) -> str:
        """The values that `mask` marks and their places, for a message."""
        shown = []
        for i, j in np.argwhere(mask)[:most]:
            when = f"in row {i + 1}" if self.dates is None else f"on {date_text(self.dates[i])}"
            shown.append(f"{self.values[i, j]:g} for {quoted(self.names[j])} {when}")
        return summed_up(shown, int(mask.sum())) if most > 1 else shown[0]

    def leave_out(self, columns: NDArray[np.bool_], notes: Notes, topic: str) -> None:
        """Drop some assets under a note, and then the rows that are empty."""
        if columns.all():
            raise InputError("every value in the table is missing")
        if columns.any():
            names = np.array(self.names, object)
            notes[topic], self.names = listed(names[columns].tolist()), names[~columns].tolist()
            self.values, self.percent = self.values[:, ~columns], self.percent[:, ~columns]
        if not (rows := ~np.isnan(self.values).all(axis=1)).all():
            self.values, self.percent = self.values[rows], self.percent[rows]
            self.dates = None if self.dates is None else self.dates[rows]


def date_text(date: np.datetime64) -> str:
    return str(pd.Timestamp(date)).removesuffix(" 00:00:00")


def unique_positions(keys: pd.Index, duplicates: str) -> tuple[IndexArray, list[tuple[int, int]]]:
    """The positions to keep, and the first pairs of equal keys if `duplicates` forbids them."""
    repeats = keys.duplicated(keep="last" if duplicates == "last" else "first")
    seconds = np.flatnonzero(repeats)[:FAULTS_SHOWN] if duplicates == "error" else ()
    clashes = [(int((keys == keys[second]).argmax()), int(second)) for second in seconds]
    return np.flatnonzero(~repeats), clashes


def repeated(faults: list[str], keys: pd.Index, values: Array | None = None) -> Doubt:
    """The error for repeated `keys`. Keeping one of each is offered only if little is lost."""
    repeats = keys.duplicated()
    lost = repeats
    if values is not None:
        lost = (
            repeats & ~pd.DataFrame(values, keys).reset_index(names="key").duplicated().to_numpy()
        )
    choices = ["first", "last"] if lost.sum() <= max(1, _FEW_REPEATS * len(keys)) else []
    cause = summed_up(faults, int(repeats.sum()))
    return Doubt(cause, "duplicates", choices, "remove the repeats or tell them apart")
