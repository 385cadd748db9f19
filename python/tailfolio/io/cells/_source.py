"""From a path to bytes, and from bytes to text."""

import codecs
import gzip
import io
import os
import re
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any, TypeAlias

from ...errors import InputError
from .._options import LIMITS, Notes, check_size, listed
from .._words import NAMES, is_date_word, is_field, key, says

Source: TypeAlias = str | os.PathLike[str] | IO[Any]

_TEXT_SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".prn", ".gz", ".zip")
_TABLE_SUFFIXES = (*_TEXT_SUFFIXES, ".xlsx", ".xlsm", ".xlsb", ".xls", ".ods", ".parquet", ".pq")
_CODE_PAGES = ["cp932", "gb18030", "cp949", "cp950", "mac_roman", "cp850"]
_CODE_PAGES += [f"cp{n}" for n in range(1250, 1257)]

# UTF-32 comes first: its little-endian mark starts with that of UTF-16.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_ACCENTED = "À-ÏÑ-ÖØ-Üß-ïñ-öø-üŒœ"
_SYMBOLS = "€£¥°§©®™"
_PUNCTUATION = "\xa0\u2013\u2014\u2019\u201c\u201d"
# What the text of another code page looks like when it is decoded as Windows-1252.
_NOT_WESTERN = re.compile(
    rf"[^\0-\x7f{_ACCENTED}{_SYMBOLS}{_PUNCTUATION}]|[{_ACCENTED}]{{3}}"
    rf"|[{_SYMBOLS}][^\W\d]|[{_ACCENTED}][{_SYMBOLS}]|\b[{_ACCENTED}]{{2}}\b"
)


@contextmanager
def naming(source: object) -> Iterator[None]:
    """Put the file's name, if it has one, before the message of an `InputError`."""
    try:
        yield
    except InputError as error:
        if isinstance(source, str | os.PathLike):
            error.args = (f"{str(source)[-200:]}: {error}".replace("\n", " "),)
        raise


@dataclass(frozen=True)
class File:
    """A source that can be read more than once, as advice is tried out. A stream is kept."""

    path: Path | None
    content: bytes | str | None = None

    @classmethod
    def of(cls, source: Source) -> "File":
        if isinstance(source, str | os.PathLike):
            path = Path(os.path.expanduser(source))
            return cls(path, None if os.path.isfile(path) else read_bytes(source))
        name = getattr(source, "name", None)
        return cls(Path(name) if isinstance(name, str) else None, read_bytes(source))

    def read(self) -> bytes | str:
        return read_bytes(self.path or "") if self.content is None else self.content

    @property
    def stem(self) -> str:
        """The name without the endings of a table. BRK.B keeps its own."""
        name = self.path.name if self.path else ""
        while name.lower().endswith(_TABLE_SUFFIXES):
            name = name.rpartition(".")[0]
        return name


def is_collection(source: object) -> bool:
    """Whether `source` is a list of files or a folder."""
    if isinstance(source, str | os.PathLike):
        return os.path.isdir(os.path.expanduser(source))
    return isinstance(source, Sequence | Iterator) and not (
        isinstance(source, bytes) or hasattr(source, "read")
    )


def files_of(sources: Any, notes: Notes) -> list[File]:
    """The files of a list, or the tables in a folder by name."""
    if not isinstance(sources, str | os.PathLike):
        files: list[File] = []
        for source in sources:
            with naming(source):
                files += files_of(source, notes) if is_collection(source) else [File.of(source)]
        if not files:
            raise InputError("the list of files is empty")
        return files
    try:
        entries = sorted(Path(os.path.expanduser(sources)).iterdir())
    except OSError as error:
        raise InputError(f"the folder cannot be read ({error.strerror})") from None
    # Hidden files and a spreadsheet's lock files are nobody's assets.
    entries = [path for path in entries if not path.name.startswith((".", "~$"))]
    tables = {p: File(p) for p in entries if p.suffix.lower() in _TABLE_SUFFIXES and p.is_file()}
    if not tables:
        raise InputError("the folder cannot be read as a history, for it holds no tables")
    if others := [path.name for path in entries if path not in tables]:
        notes["not tables, left out"] = listed(others)
    return list(tables.values())


def read_bytes(source: Source) -> bytes | str:
    """The content of a path or an open file, unpacked if it is a gzip or one-file zip archive."""
    if not isinstance(source, str | os.PathLike) and not hasattr(source, "read"):
        raise InputError(f"expected a path or an open file, not {type(source).__name__}")
    try:
        if isinstance(source, str | os.PathLike):
            path = Path(os.path.expanduser(source))
            check_size(bytes=path.stat().st_size)
            with path.open("rb") as stream:
                data = _drain(stream)
        else:
            data = _drain(source)
        return _unpack(data) if isinstance(data, bytes) else data
    except InputError:
        raise
    except (OSError, EOFError, ValueError, RuntimeError, zipfile.BadZipFile, zlib.error) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"the file cannot be read ({reason})") from None


def _drain(stream: Any) -> bytes | str:
    # Pipes and archives do not tell their size, so it is checked as they are read.
    parts, size = [stream.read(0)], 0
    while part := stream.read(min(1 << 24, LIMITS["bytes"] + 1)):
        size += len(part)
        check_size(bytes=size)
        parts.append(part)
    return parts[0].join(parts)


def _unpack(data: bytes) -> bytes | str:
    if data.startswith(b"\x1f\x8b"):
        return _drain(gzip.GzipFile(fileobj=io.BytesIO(data)))
    if not data.startswith(b"PK\x03\x04"):
        return data
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        check_size(bytes=sum(member.file_size for member in archive.infolist()))
        names = [n for n in archive.namelist() if not n.endswith("/") and "__MACOSX" not in n]
        if "[Content_Types].xml" in names or "mimetype" in names:
            return data
        if len(names) != 1:
            raise InputError(f"the archive holds {listed(names)}; unpack the file you want")
        return _drain(archive.open(names[0]))


def decode(data: bytes, encoding: str | None, notes: Notes) -> tuple[str, str | None]:
    """The text, and the code page if that was no more than a guess."""
    encoding_used = encoding or _wide_encoding(data)
    try:
        text = data.decode(encoding_used or "utf-8")
    except (UnicodeError, LookupError) as error:
        if encoding_used:
            raise InputError(
                f"it is not {encoding_used} text ({error}); save it again, or name its encoding"
            ) from None
        return _decode_code_page(data, notes)
    if encoding_used and not encoding:
        notes["encoding"] = encoding_used
    return text, None


def _wide_encoding(data: bytes) -> str | None:
    for mark, name in _BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return name
    # With no mark, digits still leave zero bytes in fixed places.
    lanes = [data[start:4096:4] for start in range(4)]
    zeros = "".join("0" if 2 * lane.count(0) > len(lane) else "x" for lane in lanes)
    wide = {"x0x0": "utf-16-le", "0x0x": "utf-16-be", "x000": "utf-32-le", "000x": "utf-32-be"}
    return wide.get(zeros)


def _decode_code_page(data: bytes, notes: Notes) -> tuple[str, str | None]:
    sample = b"\n".join([line for line in data.splitlines() if not line.isascii()][:200])[:65536]
    if not _NOT_WESTERN.search(sample.decode("cp1252", "replace")):
        notes["encoding"] = "cp1252"
        return data.decode("cp1252", "replace"), None

    if proven := _page_of_headings(sample):
        notes["encoding"] = f"{proven}, in which the headings make sense"
        return data.decode(proven, "replace"), None

    from charset_normalizer import from_bytes

    best = from_bytes(sample, cp_isolation=_CODE_PAGES).best()
    guess = best.encoding if best else "cp1252"
    notes["encoding"] = f"{guess} (a guess, on which no name depends)"
    return data.decode(guess, "replace"), guess


def _page_of_headings(sample: bytes) -> str | None:
    """The one code page under which clearly more of the headings outside ASCII are known."""

    def is_known(cell: str) -> bool:
        named = is_date_word(cell) or is_field(cell) or key(cell) in NAMES
        return not cell.isascii() and (named or says(cell, "quantity", "value", "weight"))

    top = b"\n".join(sample[:4096].splitlines()[:5])
    texts = {page: top.decode(page, "replace") for page in _CODE_PAGES}
    counts = {
        page: sum(is_known(cell) for cell in set(re.split('[,;\t|\n"]', text)) if _is_text(cell))
        for page, text in texts.items()
    }
    first, second = sorted(counts, key=counts.__getitem__, reverse=True)[:2]
    return first if counts[first] >= counts[second] + 2 else None


def _is_text(cell: str) -> bool:
    return all(character.isascii() or character.isalpha() for character in cell)
