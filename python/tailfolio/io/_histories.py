"""Opens a history: one file, or several that hold an asset each."""

from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from ..errors import InputError
from ._advice import advised
from ._options import Notes, Options, check_size, listed
from .cells._formats import open_grid
from .cells._grid import Grid
from .cells._source import File, files_of, is_collection, naming
from .meaning._history import History
from .meaning._long import find_name_column, read_long
from .meaning._wide import read_wide
from .tables._dated import find_table

_Result = TypeVar("_Result", bound="pd.DataFrame | pd.Series[Any]")


def read_history(grid: Grid, options: Options, notes: Notes, quotes: bool = False) -> History:
    """The numbers of a grid, with no empty row or column. `quotes` asks for unadjusted prices."""
    table = find_table(grid, options, notes)
    name_column = None if table.dates is None else find_name_column(table)
    if name_column is None:
        history = read_wide(table, quotes)
    else:
        history = read_long(table, name_column, quotes)
    if not history.anonymous:
        grid.check_spelling(history.names)
    history.heading, history.formatted = table.heading, grid.separator is None
    empty = np.asarray(np.isnan(history.values).all(axis=0))
    history.leave_out(empty, notes, "empty columns left out")
    return history


def read_source(
    source: Any, options: Options, read: Callable[[list[File], Options, Notes], _Result]
) -> _Result:
    """What `read` makes of a file, a list or a folder, with its notes in ``attrs["inferred"]``."""
    with naming(source):
        found: Notes = {}
        files = files_of(source, found) if is_collection(source) else [File.of(source)]

        def attempt(options: Options) -> _Result:
            notes = dict(found)
            result = read(files, options, notes)
            result.attrs["inferred"] = notes
            return result

        return advised(attempt, options)


def read_several(
    files: Sequence[File],
    options: Options,
    notes: Notes,
    convert: Callable[[History, Options, Notes], pd.DataFrame],
    quotes: bool = False,
) -> pd.DataFrame:
    """The frames that `convert` makes of the files' histories, side by side on all their dates."""
    frames, histories, remarks = [], [], []
    for file in files:
        own: Notes = {}
        with naming(file.path and file.path.name):
            history = read_history(open_grid(file, options, own), options, own, quotes)
            if history.dates is None:
                raise InputError("it has no dates, by which to set it beside the others; add them")
            frames.append(convert(history, options, own))
        histories.append((history.anonymous, history.keyed))
        remarks.append(own)
    _name_by_files(frames, files, histories)
    _merge_notes(remarks, files, notes)

    days = [pd.DatetimeIndex(frame.index).normalize() for frame in frames]
    # Markets close at different hours of the same day.
    if all(index.is_unique for index in days):
        frames = [frame.set_axis(index) for frame, index in zip(frames, days, strict=True)]
    dates = pd.DatetimeIndex(np.unique(np.concatenate([x.index for x in frames])), name="date")
    names = [name for frame in frames for name in frame.columns]
    check_size(columns=len(names), cells=len(dates) * len(names))
    return pd.DataFrame(np.hstack([frame.reindex(dates) for frame in frames]), dates, names)


def _name_by_files(
    frames: list[pd.DataFrame], files: Sequence[File], kinds: list[tuple[bool, bool]]
) -> None:
    """Give a file's name to its one asset, where the heading only says what the numbers are."""
    counts = Counter(name for frame in frames for name in frame.columns)
    firsts = [frame.index[0] for frame in frames]
    overlap = max(firsts) <= min(frame.index[-1] for frame in frames)
    for frame, file, (anonymous, keyed) in zip(frames, files, kinds, strict=True):
        shared = overlap and not keyed and counts[frame.columns[0]] > 1
        if frame.shape[1] == 1 and (anonymous or shared) and file.stem:
            frame.columns = pd.Index([file.stem])
    counts = Counter(name for frame in frames for name in frame.columns)
    if twice := [name for name, count in counts.items() if count > 1]:
        raise InputError(f"several files hold {listed(twice)}; keep each asset in one file")


def _merge_notes(remarks: list[Notes], files: Sequence[File], notes: Notes) -> None:
    """A note that is not the same for all files says which it is about."""
    notes["files"] = str(len(files))
    holders: dict[str, dict[str, list[str]]] = {}
    for own, file in zip(remarks, files, strict=True):
        for topic, note in own.items():
            holders.setdefault(topic, {}).setdefault(note, []).append(file.stem)
    for topic, found in holders.items():
        notes[topic] = ", ".join(
            note if len(stems) == len(files) else f"{note} (in {listed(stems)})"
            for note, stems in found.items()
        )
