"""Prepares a workbook's XML for a reader that drops formats and loads each sheet as a rectangle.

Percent-formatted numbers become text with their sign, and stray far cells are taken out.
"""

import io
import posixpath
import re
import zipfile
from decimal import Decimal, InvalidOperation
from xml.etree import ElementTree

import numpy as np

from ..._common.types import IndexArray
from ...errors import InputError
from .._options import Notes, check_size, listed
from ._grid import number_text

# A cell with content: its namespace prefix, its attributes, and what it holds.
_CELL = re.compile(rb"<((?:\w+:)?)c\s([^<>]*)(?<!/)>((?:[^<]++|<(?!/?\1c[\s>]))++)</\1c>")
_ADDRESS = re.compile(
    rb"""<(?:\w+:)?c\s[^<>]*?\br=["']([A-Z]{1,3})(\d{1,7})["'][^<>]*(?<!/)><[^/]"""
)
_REFERENCE = re.compile(rb"""\br=["'](\w+)["']""")
_STYLE = re.compile(rb"""\bs=["'](\d+)["']""")
_NOT_A_NUMBER = re.compile(rb"""\bt=["'](?!n["'])""")
_VALUE = re.compile(rb"<(?:\w+:)?v>([-+.\deE]{1,40})<")
_DIMENSION = re.compile(rb"<(?:\w+:)?dimension\s[^<>]*/>")
_LITERAL = re.compile(r'"[^"]*"|[\\_*].')
_BUILT_IN_PERCENT = {"9", "10"}
# A rectangle of this many cells costs little, and so does one that is this many times the content.
_CHEAP_AREA, _CHEAP_RATIO = 100_000, 50
# So many empty rows or columns set a cell apart from the table.
_FAR_ROWS, _FAR_COLUMNS = 1000, 50
_MAX_STRAYS = 20
_ODS_TAG = re.compile(rb"<table:(table|table-row|table-cell|covered-table-cell)(?=[\s/>])([^<>]*)>")
_ODS_REPEAT = re.compile(rb'number-(?:rows|columns)-repeated="(\d{1,9})"')


def prepared(data: bytes, sheets: list[str], notes: Notes) -> bytes:
    """The workbook with the given sheets made safe to load. Other formats pass unchanged."""
    if not data.startswith(b"PK"):
        return data
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        names = archive.namelist()
        if "xl/workbook.xml" not in names:
            return data
        styles = _percent_styles(archive.read("xl/styles.xml")) if "xl/styles.xml" in names else ()
        parts, changed = _sheet_parts(archive), {}
        for part in {parts[sheet] for sheet in sheets if parts.get(sheet) in names}:
            xml = archive.read(part)
            if strays := _stray_cells(xml):
                notes["far cells left out"] = listed(sorted(cell.decode() for cell in strays))
            if strays or styles:
                changed[part] = _rewritten(xml, strays, set(styles))
        if not changed:
            return data
        stream = io.BytesIO()
        with zipfile.ZipFile(stream, "w") as copy:
            for name in dict.fromkeys(names):
                copy.writestr(name, changed.pop(name, b"") or archive.read(name))
    return stream.getvalue()


def _sheet_parts(archive: zipfile.ZipFile) -> dict[str | None, str]:
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {link.get("Id"): posixpath.join("/xl", link.get("Target", "")) for link in links}
    return {
        sheet.get("name"): posixpath.normpath(targets[value]).lstrip("/")
        for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet")
        for attribute, value in sheet.items()
        if attribute.endswith("}id") and value in targets
    }


def _percent_styles(xml: bytes) -> set[bytes]:
    root = ElementTree.fromstring(xml)
    formats = _BUILT_IN_PERCENT | {
        entry.get("numFmtId")
        for entry in root.iterfind("{*}numFmts/{*}numFmt")
        if "%" in _LITERAL.sub("", entry.get("formatCode", ""))
    }
    styles = enumerate(root.iterfind("{*}cellXfs/{*}xf"))
    return {b"%d" % i for i, style in styles if style.get("numFmtId") in formats}


def _is_cheap(area: int, cells: int) -> bool:
    return area <= _CHEAP_AREA + _CHEAP_RATIO * cells


def _stray_cells(xml: bytes) -> set[bytes]:
    """The addresses of the few cells that make a sheet's rectangle far larger than its content."""
    numbers: dict[bytes, int] = {}

    def place(match: re.Match[bytes]) -> tuple[int, int]:
        if (letters := match[1]) not in numbers:
            numbers[letters] = sum((x - 64) * 26**i for i, x in enumerate(letters[::-1]))
        return int(match[2]), numbers[letters]

    rows, columns = np.fromiter(map(place, _ADDRESS.finditer(xml)), np.dtype((np.intp, 2))).T
    if not len(rows) or _is_cheap(int(rows.max() * columns.max()), len(rows)):
        return set()
    letters = {number: name for name, number in numbers.items()}
    far = (rows > _edge(rows, _FAR_ROWS)) | (columns > _edge(columns, _FAR_COLUMNS))
    area = int(rows[~far].max(initial=0) * columns[~far].max(initial=0))
    if far.sum() > _MAX_STRAYS:
        at = int(far.argmax())
        raise InputError(
            f"{far.sum():,} cells, from {letters[columns[at]].decode()}{rows[at]} on, lie far from "
            "the top left of their sheet; delete them, or move them there"
        )
    check_size(cells=area)
    return {b"%s%d" % (letters[j], i) for i, j in zip(rows[far], columns[far], strict=True)}


def _edge(places: IndexArray, gap: int) -> int:
    """The last row or column in use before the first long gap."""
    used = np.unique(np.append(places, 0))
    return int(used[np.append(np.diff(used) > gap, True).argmax()])


def _rewritten(xml: bytes, strays: set[bytes], percent_styles: set[bytes]) -> bytes:
    def rewrite(cell: re.Match[bytes]) -> bytes:
        prefix, attributes, content = cell.groups()
        if strays and (address := _REFERENCE.search(attributes)) and address[1] in strays:
            return b""
        style = _STYLE.search(attributes)
        if (style[1] if style else b"0") not in percent_styles or _NOT_A_NUMBER.search(attributes):
            return cell[0]
        try:
            number = Decimal(value[1].decode()) if (value := _VALUE.search(content)) else None
        except InvalidOperation:
            number = None
        if number is None or abs(number.adjusted()) > 300:
            return cell[0]
        address = _REFERENCE.search(attributes)
        text = f"{number_text(float(number.scaleb(2)))}%".encode()
        tags = b'<@c %s t="inlineStr"><@is><@t>%s</@t></@is></@c>'.replace(b"@", prefix)
        return tags % (address[0] if address else b"", text)

    return _CELL.sub(rewrite, _DIMENSION.sub(b"", xml, count=1))


def check_open_document(data: bytes) -> None:
    """Refuse an OpenDocument workbook with a far cell, as all its sheets load when it is opened."""
    if not data.startswith(b"PK"):
        return
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        xml = archive.read("content.xml") if "content.xml" in archive.namelist() else b""
    row = column = width = cells = 0
    for tag in _ODS_TAG.finditer(xml):
        count = int(repeat[1]) if (repeat := _ODS_REPEAT.search(tag[2])) else 1
        if tag[1] == b"table":
            row = width = 0
        elif tag[1] == b"table-row":
            row, column = row + count, 0
        else:
            column += count
            if b"value-type" in tag[2]:
                width, cells = max(width, column), cells + 1
                if not _is_cheap(row * width // 10, cells):
                    raise InputError(
                        f"the cell in row {row} and column {column} lies far from the others; "
                        "delete it"
                    )
