"""A file as rows of cells, before anything is known about their meaning."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import repeat
from typing import Self

import numpy as np
import pandas as pd

from .._errors import InputError
from .._types import Array, IndexArray
from ._options import check_size, quoted

# Stands between cells that may themselves hold commas, semicolons or tabs.
JOINT = "\x1f"
_CHUNK_CELLS = 1 << 15


class Grid:
    """Rows kept as unquoted lines and split on demand, so that memory stays near the file's size.

    Row `i` is line `i + 1` of the file.
    """

    # The separator in the file; None where the format has typed cells.
    separator: str | None = None
    guessed_encoding: str | None = None

    def __init__(self, lines: list[str], joint: str = JOINT) -> None:
        self._lines, self._joint = lines, joint
        self.widths = 1 + np.fromiter(map(str.count, lines, repeat(joint)), np.intp, len(lines))
        self.width = int(self.widths.max(initial=0))
        check_size(rows=len(lines), columns=self.width, cells=int(self.widths.sum()))

    @classmethod
    def from_rows(cls, rows: Iterable[Iterable[str]]) -> Self:
        return cls([JOINT.join(row) for row in rows])

    def __len__(self) -> int:
        return len(self.widths)

    def row(self, row: int) -> list[str]:
        """The trimmed cells of one row, as many as it has."""
        return [cell.strip() for cell in self._lines[row].split(self._joint)]

    def head(self) -> dict[int, list[str]]:
        """The first rows that are not blank, by position."""
        count = min(300, max(20, 30_000 // max(self.width, 1)))
        rows: dict[int, list[str]] = {}
        for i in range(len(self)):
            if any(cells := self.row(i)):
                rows[i] = cells
                if len(rows) == count:
                    break
        return rows

    def column(self, column: int, rows: IndexArray) -> list[str]:
        """The trimmed cells of one column; empty where a row is too short."""
        lines, joint = self._lines, self._joint
        return [
            lines[i].split(joint, column + 1)[column].strip() if reaches else ""
            for i, reaches in zip(rows.tolist(), (self.widths[rows] > column).tolist(), strict=True)
        ]

    def chunks(self, rows: IndexArray, columns: Sequence[int]) -> Iterator[list[str]]:
        """The untrimmed cells in row order, a few whole rows at a time."""
        width = max(int(self.widths[rows].max(initial=0)), max(columns) + 1)
        step, joint, wanted = max(1, _CHUNK_CELLS // width), self._joint, np.asarray(columns)
        for start in range(0, len(rows), step):
            part = rows[start : start + step]
            lines = [self._lines[i] for i in part.tolist()]
            for short in np.flatnonzero(self.widths[part] < width):
                lines[short] += joint * int(width - self.widths[part[short]])
            cells = np.fromiter(joint.join(lines).split(joint), object, len(lines) * width)
            yield cells.reshape(-1, width)[:, wanted].ravel().tolist()

    def typed(self, rows: IndexArray, columns: Sequence[int]) -> Array | None:
        """The cells as numbers, if the format stores them so."""
        return None

    def transposed(self, rows: Sequence[int]) -> "Grid":
        check_size(cells=len(rows) * self.width)
        padded = (self.row(i) + [""] * int(self.width - self.widths[i]) for i in rows)
        return Grid.from_rows(zip(*padded, strict=True))

    def check_spelling(self, names: Iterable[str]) -> None:
        """Refuse names that another code page would spell differently."""
        for name in names:
            if self.guessed_encoding and not name.isascii():
                raise InputError(
                    f"the file is not Unicode, and the name {quoted(name)} depends on its code "
                    f"page; if that name is right, pass encoding={self.guessed_encoding!r}, "
                    "and otherwise the encoding it was saved in"
                )


class FrameGrid(Grid):
    """A frame below its header rows. Its numbers never pass through text."""

    def __init__(self, header: list[list[str]], frame: pd.DataFrame) -> None:
        self._header, self._frame = header, frame
        self.width = frame.shape[1]
        self.widths = np.full(len(header) + len(frame), self.width)
        self._numeric = np.array([dtype.kind in "fiu" for dtype in frame.dtypes])

    def _text(self, rows: IndexArray, columns: Sequence[int]) -> list[str]:
        part = self._frame.iloc[rows - len(self._header), list(columns)]
        if self._numeric[list(columns)].all():
            cells = part.to_numpy(float, na_value=np.nan).ravel().tolist()
            return [repr(cell).removesuffix(".0") for cell in cells]
        return part.astype(str).where(part.notna(), "").to_numpy().ravel().tolist()

    def row(self, row: int) -> list[str]:
        if row < len(self._header):
            return list(self._header[row])
        cells = self._frame.iloc[row - len(self._header)].tolist()
        return ["" if pd.isna(cell) is True else str(cell).removesuffix(".0") for cell in cells]

    def column(self, column: int, rows: IndexArray) -> list[str]:
        above = rows < len(self._header)
        names = [self._header[i][column] for i in rows[above]]
        return names + [cell.strip() for cell in self._text(rows[~above], [column])]

    def chunks(self, rows: IndexArray, columns: Sequence[int]) -> Iterator[list[str]]:
        step = max(1, _CHUNK_CELLS // len(columns))
        for start in range(0, len(rows), step):
            yield self._text(rows[start : start + step], columns)

    def typed(self, rows: IndexArray, columns: Sequence[int]) -> Array | None:
        if not self._numeric[list(columns)].all():
            return None
        part = self._frame.iloc[rows - len(self._header), list(columns)]
        return np.ascontiguousarray(part.to_numpy(float, copy=True, na_value=np.nan))
