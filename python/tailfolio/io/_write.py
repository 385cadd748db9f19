"""Output files that are never seen half written, and CSV that is safe in a spreadsheet."""

import csv
import errno
import io
import os
import re
import secrets
import stat
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import chain
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd

from .. import _core
from ..errors import InputError
from ._words import NEEDS_GUARD

_DESCRIPTOR = re.compile(r"/(?:dev|proc/(?:self|thread-self|(\d+)))/fd/(\d+)")
_MAX_LINKS = 40
_NEEDS_QUOTES = re.compile('[,"\n]')


def write_text(path: str | os.PathLike[str], text: str) -> None:
    """`write_bytes` in UTF-8."""
    write_bytes(path, text.encode("utf-8", "replace"))


def write_bytes(path: str | os.PathLike[str], data: bytes) -> None:
    """Write so that a file holds either its old content or all of the new.

    A stream such as /dev/stdout is written where it stands, so that a log is appended to.
    """
    check_writable(path)
    target = Path(os.path.expanduser(path))
    with _writing(path):
        if (descriptor := _descriptor(target)) is not None:
            with open(descriptor, "wb", closefd=False) as stream:
                stream.write(data)
        elif target.exists() and not target.is_file():
            target.write_bytes(data)  # A pipe or a device must not be replaced.
        else:
            _save(Path(os.path.realpath(target)), data)


def check_writable(path: str | os.PathLike[str]) -> None:
    """Refuse a read-only file, which moving another over it would ignore, and a closed output."""
    target = Path(os.path.expanduser(path))
    with _writing(path):
        descriptor = _descriptor(target)
        if descriptor == 1 and sys.stdout is None:
            raise OSError(errno.EBADF, "it is closed")
        if descriptor is None and target.is_file():
            marked = not target.stat().st_mode & (stat.S_IWUSR | stat.S_IWGRP | stat.S_IWOTH)
            if marked or not os.access(target, os.W_OK):
                raise OSError(errno.EACCES, "it is read-only")


@contextmanager
def _writing(path: str | os.PathLike[str]) -> Iterator[None]:
    try:
        yield
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"{path} cannot be written ({reason}); choose another path") from None


def _descriptor(path: Path) -> int | None:
    """The open descriptor of this process that a path such as /dev/stdout stands for."""
    for _ in range(_MAX_LINKS):
        path = Path(os.path.realpath(path.parent), path.name)
        if (match := _DESCRIPTOR.fullmatch(str(path))) and match[1] in (None, str(os.getpid())):
            return int(match[2])
        if not path.is_symlink():
            break
        path = path.parent / os.readlink(path)
    return None


def _save(target: Path, data: bytes) -> None:
    exists = target.exists()
    if not exists or target.stat().st_nlink == 1:
        try:
            return _replace(target, data)
        except PermissionError:
            if not exists:
                raise
    # A new file would lose the other links or the owner, or the folder takes none.
    return _overwrite(target, data)


def _replace(target: Path, data: bytes) -> None:
    draft = target.with_name(f".{target.name[:40]}.{secrets.token_hex(6)}.tmp")
    try:
        with draft.open("xb") as stream:
            if target.exists():
                _copy_access(target, draft)
            stream.write(data)
            stream.flush()
            os.fsync(stream.fileno())
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


def _copy_access(old: Path, new: Path) -> None:
    """Owner, group, mode and, where the system keeps them as attributes, access lists."""
    before, after = old.stat(), new.stat()
    if (before.st_uid, before.st_gid) != (after.st_uid, after.st_gid):
        os.chown(new, before.st_uid, before.st_gid)
    new.chmod(stat.S_IMODE(before.st_mode))
    if sys.platform == "linux":
        with suppress(OSError):
            for name in os.listxattr(old):
                os.setxattr(new, name, os.getxattr(old, name))


def _overwrite(target: Path, data: bytes) -> None:
    """Write in place. The file grows first, so that a full disk costs none of the old content."""
    size = target.stat().st_size
    try:
        with target.open("ab") as stream:
            stream.write(data[size:])
    except OSError:
        os.truncate(target, size)
        raise
    with target.open("r+b") as stream:
        stream.write(data)
        stream.truncate()
        stream.flush()
        os.fsync(stream.fileno())


def _as_text(cell: object) -> object:
    return "'" + cell if isinstance(cell, str) and NEEDS_GUARD.match(cell) else cell


def csv_text(frame: pd.DataFrame) -> str:
    """CSV with the index, full precision, and an apostrophe before text that could be a formula."""
    safe = frame.copy(deep=False)
    labels: list[object] = []
    if isinstance(frame.index, pd.MultiIndex):
        levels: Any = [level.map(_as_text) for level in frame.index.levels]
        safe.index, labels = frame.index.set_levels(levels), list(chain(*levels))
    elif frame.index.dtype.kind == "O":
        safe = safe.rename(index=_as_text)
        labels = list(safe.index)
    header = [_as_text(name) for name in [*frame.index.names, *frame.columns]]
    # Spreadsheets in much of Europe split at semicolons, so names that hold one are quoted.
    names = [*header, *labels]
    risky = any(isinstance(name, str) and re.search(r"[;\t|\r]", name) for name in names)
    quoting: Literal[0, 2] = csv.QUOTE_NONNUMERIC if risky else csv.QUOTE_MINIMAL
    stream = io.StringIO()
    csv.writer(stream, lineterminator="\n", quoting=quoting).writerow(header)
    if not risky and _is_long_table(safe, labels):
        return "".join([stream.getvalue(), *_long_rows(safe, labels)])
    for j, dtype in enumerate(frame.dtypes):
        if dtype.kind == "O":
            safe.isetitem(j, frame.iloc[:, j].astype(object).map(_as_text).to_numpy())
        elif dtype == np.float64:  # Python writes the same digits in half of NumPy's time.
            safe.isetitem(j, frame.iloc[:, j].to_numpy(object))
    safe.to_csv(stream, header=False, lineterminator="\n", quoting=quoting)
    return stream.getvalue()


def _is_long_table(frame: pd.DataFrame, labels: list[Any]) -> bool:
    """Whether it is floats under several levels of names, as the orders of many accounts are."""
    return (
        isinstance(frame.index, pd.MultiIndex)
        and all(dtype == np.float64 for dtype in frame.dtypes)
        and all(isinstance(label, str) for label in labels)
        and all((codes >= 0).all() for codes in frame.index.codes)
    )


def _long_rows(frame: Any, labels: list[Any]) -> list[str]:
    """The text that pandas would write, in pieces. `labels` are the index's levels, end to end."""
    cells = ('"' + x.replace('"', '""') + '"' if _NEEDS_QUOTES.search(x) else x for x in labels)
    offsets = np.cumsum([0, *frame.index.levshape[:-1]])
    codes = np.column_stack(frame.index.codes) + offsets
    return _core.text.csv_rows(
        [cell.encode("utf-8", "replace") for cell in cells], codes, frame.to_numpy(np.float64)
    )


def write_csv(path: str | os.PathLike[str], frame: pd.DataFrame) -> None:
    """Write `csv_text` atomically."""
    text = csv_text(frame)
    # Excel takes a file for UTF-8 only if it starts with a byte-order mark.
    plain = text.isascii() or _descriptor(Path(path)) is not None
    write_text(path, text if plain else "\ufeff" + text)
