"""Opens text, workbooks and Parquet, told apart by content rather than by extension."""

import importlib
import io
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from types import ModuleType

import pandas as pd

from .._errors import InputError
from ._delimited import split_text
from ._grid import FrameGrid, Grid
from ._numbers import looks_numeric
from ._options import Notes, Options, check_size, choose, listed
from ._source import Source, decode, read_bytes

_LAST_CELL = re.compile(rb'<dimension ref="\w+:([A-Z]+)(\d+)"')


def open_grid(source: Source, options: Options, notes: Notes, numeric: bool = True) -> Grid:
    """The cells of a file in any supported format. Unless `numeric`, it may hold only words."""
    data = read_bytes(source)
    if isinstance(data, str):
        grid = split_text(data, options.separator, notes, numeric)
    elif data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        grid = _open_workbook(data, options.sheet, notes, numeric)
    elif data.startswith(b"PAR1\x15"):
        grid = _open_parquet(data)
    else:
        data, guess = decode(data, options.encoding, notes)
        grid = split_text(data, options.separator, notes, numeric)
        grid.guessed_encoding = guess
    if not any(any(grid.row(i)) for i in range(len(grid))):
        raise InputError("the file is empty")
    return grid


@contextmanager
def _library(module: str, what: str) -> Iterator[ModuleType]:
    """An optional reader, whose many kinds of failure all mean a damaged file."""
    try:
        library = importlib.import_module(module)
    except ImportError:
        raise InputError(f"reading a {what} needs: pip install 'tailfolio[files]'") from None
    try:
        yield library
    except (InputError, MemoryError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # A panic in a Rust reader is no `Exception`.
        reason = " ".join(str(error).split())[:200]
        raise InputError(f"the {what} is damaged or locked ({reason}); save it again") from None


def _open_workbook(data: bytes, sheet: str | int | None, notes: Notes, numeric: bool) -> Grid:
    with _library("python_calamine", "workbook") as calamine:
        _check_sheet_sizes(data)
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(data))
        names = book.sheet_names
        if sheet is not None:
            names = [names[choose("sheet", sheet, names)]]
        grids = {
            name: Grid.from_rows(
                map(_cell_text, row)
                for row in book.get_sheet_by_name(name).to_python(skip_empty_area=False)
            )
            for name in names
        }
    filled = {
        name: sum(any(map(looks_numeric if numeric else bool, row)) for row in grid.head().values())
        for name, grid in grids.items()
    }
    # A cover sheet may hold a number or two.
    enough = min(3, max(filled.values(), default=0))
    tables = [name for name in names if filled[name] >= enough]
    if not enough:
        raise InputError(f"there are no numbers on the sheets {listed(names)}")
    if len(tables) > 1:
        raise InputError(
            f"the sheets {listed(tables)} all hold tables; pick one, as in sheet={tables[0]!r}"
        )
    if len(names) > 1:
        notes["sheet"] = tables[0]
    return grids[tables[0]]


def _check_sheet_sizes(data: bytes) -> None:
    # A sheet is loaded as a dense rectangle, which one stray cell can make enormous.
    if not data.startswith(b"PK"):
        return
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        for name in archive.namelist():
            if "worksheets/" in name and (last := _LAST_CELL.search(archive.open(name).read(4096))):
                width = sum((letter - 64) * 26**i for i, letter in enumerate(last[1][::-1]))
                check_size(cells=width * int(last[2]))


def _cell_text(cell: object) -> str:
    return repr(cell).removesuffix(".0") if isinstance(cell, float) else " ".join(str(cell).split())


def _open_parquet(data: bytes) -> Grid:
    with _library("pyarrow.parquet", "Parquet file") as parquet:
        file = parquet.ParquetFile(io.BytesIO(data))
        rows, columns = file.metadata.num_rows, file.metadata.num_columns
        check_size(rows=rows, columns=columns, cells=rows * columns)
        frame = file.read().to_pandas()
        if frame.index.names != [None] or frame.index.dtype.kind != "i":
            frame = frame.reset_index(allow_duplicates=True)
    levels = range(frame.columns.nlevels)
    header = [[str(name).strip() for name in frame.columns.get_level_values(i)] for i in levels]
    return FrameGrid(header, frame.set_axis(pd.RangeIndex(frame.shape[1]), axis=1))
