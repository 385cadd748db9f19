"""Splits text into a grid: line ends, the separator and quotes."""

import csv
import re
import shlex
from collections import Counter
from itertools import islice

from ...errors import InputError
from .._options import SEPARATORS, Notes, check_size
from ._grid import JOINT, Grid

_QUOTED = re.compile(r'"[^"]*"')
_DIGIT = re.compile(r"\d")
_NOT_BLANK = re.compile(r"\S")
# A spreadsheet that opened a file in one column saves each line as one quoted cell.
_WRAPPED = re.compile(r'"(?=.*[,;\t])(?:[^"]|"")*+"')
_DECLARATION = re.compile(r'"?sep=(.)"?[,;\t ]*', re.IGNORECASE)
_PROSE_BLANKS = 4


def split_text(text: str, separator: str | None, notes: Notes, numeric: bool = True) -> Grid:
    """The grid of a delimited text. If it is `numeric`, rows of words do not pick the separator."""
    text = text.strip("\ufeff").rstrip("\0\x1a")
    if "\0" in text or JOINT in text:
        raise InputError(
            "it holds control bytes, so it is damaged or is not a text table, a workbook or "
            "Parquet; export it again"
        )
    if text[:200].lstrip().lower().startswith(("<!doctype", "<html", "<?xml", "{", "[{", "%pdf")):
        raise InputError("it is a web page, XML, JSON or PDF, not a table; export it as CSV")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    text = text.rstrip("\n")
    check_size(rows=text.count("\n"))
    lines = text.split("\n")
    if all(_WRAPPED.fullmatch(line) for line in lines) and not _DIGIT.match(text, 1):
        lines = [line[1:-1].replace('""', '"') for line in lines]
    if declared := _DECLARATION.fullmatch(lines[0]):
        separator, lines[0] = separator or declared[1], ""
    if separator is None:
        separator = _find_separator(lines, _DIGIT if numeric else _NOT_BLANK)
        if separator != ",":
            notes["separator"] = next(k for k, mark in SEPARATORS.items() if mark == separator)
    separator = SEPARATORS.get(separator, separator)

    if separator == " ":
        grid = Grid.from_rows(map(_words, lines))
    elif '"' in text:
        grid = Grid(_unquote(lines, separator))
    else:
        grid = Grid(lines, separator)
    grid.separator = separator
    return grid


def _find_separator(lines: list[str], telling: re.Pattern[str]) -> str:
    filled = (line[:2000] for line in lines if telling.search(line) and not line.startswith("#"))
    sample = [_QUOTED.sub("q", line) for line in islice(filled, 200)]
    counts = Counter(mark for line in sample for mark in ";\t|," if mark in line)
    # A comma may be part of a number, so it yields to a mark that is about as frequent.
    for mark in ";\t|,":
        if counts[mark] >= 0.8 * max(counts.values(), default=1) and 4 * counts[mark] > len(sample):
            return mark
    return " " if 2 * sum(len(line.split()) > 1 for line in sample) > len(sample) else ","


def _words(line: str) -> list[str]:
    if '"' not in line or line.count('"') % 2:
        return line.split()
    lexer = shlex.shlex(line, posix=True)
    lexer.whitespace_split, lexer.quotes, lexer.escape, lexer.commenters = True, '"', "", ""
    return list(lexer)


def _unquote(lines: list[str], separator: str) -> list[str]:
    reader = csv.reader((line + "\n" for line in lines), delimiter=separator, skipinitialspace=True)
    swallowed_row = re.compile(rf"\n[^\n]*{re.escape(separator)}[ \"]*[-+]?\d")

    def swallows_rows(cell: str) -> bool:
        # A notice of several lines has numbers after commas too, but many more words.
        is_prose = cell.count(" ") > _PROSE_BLANKS * cell.count(separator) and "  " not in cell
        return not is_prose and bool(swallowed_row.search(cell))

    records: list[str] = []
    try:
        for cells in reader:
            record = JOINT.join(cells)
            if "\n" in record and any(map(swallows_rows, cells)):
                raise csv.Error
            records.append(record.replace("\n", " "))
            # Blank rows keep the line numbers right after a cell of several lines.
            records += [""] * (reader.line_num - len(records))
    except csv.Error:
        raise InputError(
            f"a quote opened on line {len(records) + 1} is not closed on it; close or remove it"
        ) from None
    return records
