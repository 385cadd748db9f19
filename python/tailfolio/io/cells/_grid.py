"""A file as rows of cells, before anything is known about their meaning."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import repeat
from typing import Self

import numpy as np
import pandas as pd

from ... import _core
from ..._common.types import Array, IndexArray
from .._advice import Doubt
from .._options import check_size, quoted

# Stands between cells that may themselves hold commas, semicolons or tabs.
JOINT = "\x1f"
_PART_CELLS = 1 << 16


def number_text(number: float) -> str:
    """A typed number as a cell. A fourth decimal shows that its point does not mark thousands."""
    text = repr(number).removesuffix(".0")
    return text + "0" if text[-4:-3] == "." else text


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
        return list(map(str.strip, _core.text.column_cells(self._lines, rows, column, self._joint)))

    def parts(self, rows: IndexArray) -> Iterator[IndexArray]:
        """`rows` in pieces small enough to be split into cells at once."""
        step = max(1, _PART_CELLS // self.width)
        return (rows[start : start + step] for start in range(0, len(rows), step))

    def cells(self, rows: IndexArray, columns: Sequence[int]) -> list[str]:
        """The untrimmed cells in row order."""
        width, joint = max(int(self.widths[rows].max()), max(columns) + 1), self._joint
        lines = [self._lines[i] for i in rows.tolist()]
        for short in np.flatnonzero(self.widths[rows] < width):
            lines[short] += joint * int(width - self.widths[rows[short]])
        cells = joint.join(lines).split(joint)
        if len(columns) == 1:
            return cells[columns[0] :: width]
        return np.array(cells, object).reshape(-1, width)[:, list(columns)].ravel().tolist()

    def bare_numbers(self, rows: IndexArray, columns: Sequence[int], mark: str) -> Array | None:
        """The cells as numbers, or None unless each is a bare number or empty."""
        if mark == self._joint:
            return None
        return _core.text.bare_numbers(self._lines, rows, columns, self._joint, mark)

    def transposed(self, rows: Sequence[int]) -> "Grid":
        check_size(cells=len(rows) * self.width)
        padded = (self.row(i) + [""] * int(self.width - self.widths[i]) for i in rows)
        return self.reshaped(zip(*padded, strict=True))

    def reshaped(self, rows: Iterable[Iterable[str]]) -> "Grid":
        """Other rows, made of the cells of the same file."""
        grid = Grid.from_rows(rows)
        grid.separator, grid.guessed_encoding = self.separator, self.guessed_encoding
        return grid

    def check_spelling(self, names: Iterable[str]) -> None:
        """Refuse names that another code page would spell differently."""
        for name in names:
            if self.guessed_encoding and not name.isascii():
                raise Doubt(
                    f"the file is not Unicode, and the name {quoted(name)} depends on its code "
                    "page",
                    "encoding",
                    [self.guessed_encoding],
                    otherwise="save it as UTF-8",
                    when="if that name is right",
                )


class FrameGrid(Grid):
    """A frame below its header rows. Its numbers never pass through text."""

    def __init__(self, header: list[list[str]], frame: pd.DataFrame) -> None:
        self._header, self._frame = header, frame
        self.width = frame.shape[1]
        self.widths = np.full(len(header) + len(frame), self.width)
        self._numeric = np.array([dtype.kind in "fiu" for dtype in frame.dtypes])

    def cells(self, rows: IndexArray, columns: Sequence[int]) -> list[str]:
        if (numbers := self.bare_numbers(rows, columns, ".")) is not None:
            return list(map(number_text, numbers.ravel().tolist()))
        part = self._frame.iloc[rows - len(self._header), list(columns)]
        return part.astype(str).where(part.notna(), "").to_numpy().ravel().tolist()

    def bare_numbers(self, rows: IndexArray, columns: Sequence[int], mark: str) -> Array | None:
        if not self._numeric[list(columns)].all():
            return None
        part = self._frame.iloc[rows - len(self._header), list(columns)]
        return part.to_numpy(np.float64, na_value=np.nan)

    def row(self, row: int) -> list[str]:
        if row < len(self._header):
            return list(self._header[row])
        cells = self._frame.iloc[row - len(self._header)].tolist()
        texts = (number_text(float(x)) if isinstance(x, float) else str(x) for x in cells)
        return ["" if pd.isna(x) is True else text for x, text in zip(cells, texts, strict=True)]

    def column(self, column: int, rows: IndexArray) -> list[str]:
        above = rows < len(self._header)
        names = [self._header[i][column] for i in rows[above]]
        return names + [cell.strip() for cell in self.cells(rows[~above], [column])]
