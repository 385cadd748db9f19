"""From a path to bytes, and from bytes to text."""

import codecs
import gzip
import io
import os
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any, TypeAlias

from .._errors import InputError
from ._options import LIMITS, Notes, check_size, listed

Source: TypeAlias = str | os.PathLike[str] | IO[Any]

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
def naming(source: Source) -> Iterator[None]:
    """Put the file's name before the message of an `InputError`."""
    try:
        yield
    except InputError as error:
        if isinstance(source, str | os.PathLike):
            error.args = (f"{str(source)[-200:]}: {error}".replace("\n", " "),)
        raise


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
                f"it is not {encoding_used} text ({error}); name its encoding, "
                "as in encoding='cp1252'"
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

    from charset_normalizer import from_bytes

    common = ["cp932", "gb18030", "cp949", "cp950", "mac_roman", "cp850"]
    best = from_bytes(sample, cp_isolation=common + [f"cp{n}" for n in range(1250, 1257)]).best()
    guess = best.encoding if best else "cp1252"
    notes["encoding"] = f"{guess} (a guess, on which no name depends)"
    return data.decode(guess, "replace"), guess
