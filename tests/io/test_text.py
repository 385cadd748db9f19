"""The core reads and writes the cells of a file exactly as Python does."""

import numpy as np
import pandas as pd
import pytest

from tailfolio.io._write import csv_text
from tailfolio.io.cells._grid import Grid

RNG = np.random.default_rng(0)
ANY_BITS = RNG.integers(0, 2**64, 4000, np.uint64).view(float)
NUMBERS = np.r_[
    ANY_BITS[np.isfinite(ANY_BITS)],
    RNG.normal(size=4000) * 10.0 ** RNG.integers(-25, 25, 4000),
    RNG.integers(-(10**7), 10**7, 4000) / 10.0 ** RNG.integers(0, 12, 4000),
    10.0 ** np.arange(-25, 25),
    [0.0, -0.0, 5e-324, 2.0**53, np.finfo(float).max],
]


@pytest.mark.parametrize("form", ["{!r}", "{:.8f}", " {:+.14E} ", "{:.15g}", "{:.25g}"])
@pytest.mark.parametrize(("joint", "mark"), [(",", "."), (";", ","), ("\u00a6", ".")])
def test_numbers_are_read_to_the_bit(form, joint, mark):
    cells = [cell for cell in map(form.format, NUMBERS.tolist()) if len(cell) < 50]
    grid = Grid([joint.join(["é", cell.replace(".", mark), ""]) for cell in cells], joint)
    found = grid.bare_numbers(np.arange(len(cells)), [2, 1], mark)
    assert np.isnan(found[:, 0]).all()
    assert found[:, 1].tobytes() == np.array(list(map(float, cells))).tobytes()


@pytest.mark.parametrize(
    "cell", ["-", ".", "e5", "1e", "1e+", "1.2.3", "1,5", "1 2", "--1", "0x10", "1%", "\ud800"]
)
def test_other_cells_are_left_to_the_careful_reader(cell):
    assert Grid(["a;1", f"b;{cell}"], ";").bare_numbers(np.arange(2), [1], ".") is None


def test_a_short_row_has_empty_cells_and_no_bare_numbers():
    grid, rows = Grid(["a,1, 2 ", "", "日本,3", ",,4,5"], ","), np.array([3, 2, 1, 0])
    assert [grid.column(j, rows) for j in (0, 2, 4)] == [
        ["", "日本", "", "a"],
        ["4", "", "", "2"],
        [""] * 4,
    ]
    assert grid.bare_numbers(rows, [2], ".") is None


def test_a_long_table_is_written_as_pandas_writes_it():
    values = np.r_[NUMBERS, np.nan, np.inf, -np.inf]
    names = np.array(["a", "b,c", 'd "e"', "f\ng", "", " Zürich"], object)
    index = pd.MultiIndex.from_arrays(RNG.choice(names, (2, len(values))), names=["one", "two"])
    frame = pd.DataFrame({"x": values, "y": values[::-1]}, index)
    for part in frame, frame[:0], frame[[]]:
        assert csv_text(part) == part.to_csv(lineterminator="\n")
