"""Opens text, workbooks and Parquet, told apart by content rather than by extension."""

import importlib
import io
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import ModuleType

import pandas as pd

from ...errors import InputError
from .._advice import Doubt
from .._options import Notes, Options, check_size, choose, listed
from ._dates import numbered_dates
from ._delimited import split_text
from ._grid import FrameGrid, Grid, number_text
from ._numbers import looks_numeric
from ._source import File, decode
from ._xlsx import check_open_document, prepared

# An index of more whole numbers than this does not count years.
_MAX_YEARS = 200


def open_grid(
    file: File,
    options: Options,
    notes: Notes,
    *,
    numeric: bool = True,
    suits: Callable[[Grid], bool] | None = None,
) -> Grid:
    """The cells of a file in any supported format. Unless `numeric`, it may hold only words.

    Of several sheets that hold tables, those that `suits` accepts are preferred.
    """
    data = file.read()
    if isinstance(data, str):
        grid = split_text(data, options.separator, notes, numeric)
    elif data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        grid = _pick_sheet(_open_workbook(data, options.sheet, notes), notes, numeric, suits)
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


def _open_workbook(data: bytes, sheet: str | int | None, notes: Notes) -> dict[str, Grid]:
    """The sheet that was asked for, or else all that are not hidden."""
    with _library("python_calamine", "workbook") as calamine:
        check_open_document(data)
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(data))
        names = book.sheet_names
        if sheet is not None:
            names = [names[choose("sheet", sheet, names)]]
        else:
            shown = calamine.SheetVisibleEnum.Visible
            hidden = [each.name for each in book.sheets_metadata if each.visible != shown]
            if 0 < len(hidden) < len(names):
                notes["hidden sheets left out"] = listed(hidden)
                names = [name for name in names if name not in hidden]
        if (safe := prepared(data, names, notes)) is not data:
            book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(safe))
        grids = {}
        for name in names:
            cells = book.get_sheet_by_name(name)
            check_size(cells=cells.total_height * cells.total_width)
            rows = cells.to_python(skip_empty_area=False)
            grids[name] = Grid.from_rows(map(_cell_text, row) for row in rows)
    return grids


def _pick_sheet(
    grids: dict[str, Grid], notes: Notes, numeric: bool, suits: Callable[[Grid], bool] | None
) -> Grid:
    filled = {
        name: sum(any(map(looks_numeric if numeric else bool, row)) for row in grid.head().values())
        for name, grid in grids.items()
    }
    # A cover sheet may hold a number or two.
    enough = min(3, max(filled.values(), default=0))
    if not enough:
        raise InputError(f"there are no numbers on the sheets {listed(list(grids))}")
    tables = [name for name in grids if suits and len(grids) > 1 and suits(grids[name])]
    tables = tables or [name for name in grids if filled[name] >= enough]
    if len(tables) > 1:
        raise Doubt(f"the sheets {listed(tables)} all hold tables", "sheet", tables)
    if len(grids) > 1:
        notes["sheet"] = tables[0]
    return grids[tables[0]]


def _cell_text(cell: object) -> str:
    return number_text(cell) if isinstance(cell, float) else " ".join(str(cell).split())


def _open_parquet(data: bytes) -> Grid:
    with _library("pyarrow.parquet", "Parquet file") as parquet:
        file = parquet.ParquetFile(io.BytesIO(data))
        rows, columns = file.metadata.num_rows, file.metadata.num_columns
        check_size(rows=rows, columns=columns, cells=rows * columns)
        frame = file.read().to_pandas()
        if frame.index.names != [None] or frame.index.dtype.kind not in "iu" or _holds_dates(frame):
            frame = frame.reset_index(allow_duplicates=True)
    levels = range(frame.columns.nlevels)
    header = [[str(name).strip() for name in frame.columns.get_level_values(i)] for i in levels]
    return FrameGrid(header, frame.set_axis(pd.RangeIndex(frame.shape[1]), axis=1))


def _holds_dates(frame: pd.DataFrame) -> bool:
    """Whether an unnamed index of integers holds dates, and not what is left of row numbers."""
    if any(dtype.kind == "M" for dtype in frame.dtypes) or frame.empty:
        return False
    found = numbered_dates(frame.index.unique().astype(str).tolist())
    if not found or pd.isna(found[0]).any() or found[1].startswith("spreadsheet"):
        return False
    return not found[1].startswith("years") or len(found[0]) <= _MAX_YEARS
