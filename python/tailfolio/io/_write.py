"""Output files that are never seen half written, and CSV that is safe in a spreadsheet."""

import csv
import io
import os
import re
import secrets
import shutil
from pathlib import Path
from typing import Literal

import pandas as pd

from .._errors import InputError
from ._words import NEEDS_GUARD


def write_text(path: str | os.PathLike[str], text: str) -> None:
    """Write UTF-8 so that `path` holds either its old content or all of the new."""
    data = text.encode("utf-8", "replace")
    try:
        target = Path(os.path.expanduser(path))
        if target.exists() and not target.is_file():
            target.write_bytes(data)  # A pipe or a device must not be replaced.
        else:
            _replace(Path(os.path.realpath(target)), data)
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"{path} cannot be written ({reason}); choose another path") from None


def _replace(target: Path, data: bytes) -> None:
    draft = target.with_name(f".{target.name[:40]}.{secrets.token_hex(6)}.tmp")
    try:
        with draft.open("xb") as stream:
            if target.exists():
                shutil.copymode(target, draft)
            stream.write(data)
            stream.flush()
            os.fsync(stream.fileno())
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


def _as_text(cell: object) -> object:
    return "'" + cell if isinstance(cell, str) and NEEDS_GUARD.match(cell) else cell


def csv_text(frame: pd.DataFrame) -> str:
    """CSV with the index, full precision, and an apostrophe before text that could be a formula."""
    safe = frame.copy(deep=False)
    for j, dtype in enumerate(frame.dtypes):
        if dtype.kind == "O":
            safe.isetitem(j, frame.iloc[:, j].astype(object).map(_as_text).to_numpy())
    if frame.index.dtype.kind == "O":
        safe = safe.rename(index=_as_text)
    header = [_as_text(name) for name in [*frame.index.names, *frame.columns]]
    # Spreadsheets in much of Europe split at semicolons, so names that hold one are quoted.
    names = [*header, *(safe.index if frame.index.dtype.kind == "O" else [])]
    risky = any(isinstance(name, str) and re.search(r"[;\t|\r]", name) for name in names)
    quoting: Literal[0, 2] = csv.QUOTE_NONNUMERIC if risky else csv.QUOTE_MINIMAL
    stream = io.StringIO()
    csv.writer(stream, lineterminator="\n", quoting=quoting).writerow(header)
    safe.to_csv(stream, header=False, lineterminator="\n", quoting=quoting)
    return stream.getvalue()


def write_csv(path: str | os.PathLike[str], frame: pd.DataFrame) -> None:
    """Write `csv_text` atomically."""
    text = csv_text(frame)
    # Excel takes a file for UTF-8 only if it starts with a byte-order mark.
    write_text(path, text if text.isascii() else "\ufeff" + text)
