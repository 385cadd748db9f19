"""A command's result as text, CSV or JSON, on standard output or in a file."""

import json
import math
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from unicodedata import east_asian_width

import numpy as np
import pandas as pd

from ..io._write import check_writable, csv_text, write_csv, write_text
from ..plots._canvas import printable
from ..report._formats import date_text
from ._console import Refusal, print_remarks, print_text, remark
from ._setup import Settings

_SAVES = ("save_returns", "save_weights", "save_forecasts", "save_accounts")
_DESTINATIONS = ("output", "report", *_SAVES, "plot")


@dataclass(frozen=True, kw_only=True)
class Result:
    """`facts` head the text, and go to standard error when the output is data alone."""

    facts: Mapping[str, str]
    shown: pd.DataFrame
    footnote: str
    table: pd.DataFrame
    document: Mapping[str, Any]


def check_destinations(settings: Settings, inputs: Iterable[Path]) -> None:
    """Refuse, before any long work, a file that cannot be written or that is also read."""
    taken = {os.path.realpath(os.path.expanduser(path)) for path in inputs}
    for name in _DESTINATIONS:
        if (path := settings.get(name)) is None or (name == "output" and str(path) == "-"):
            continue
        target = os.path.realpath(os.path.expanduser(path))
        if str(path) == "-" or os.path.isdir(target):
            raise Refusal(f"{path} is not a file; give --{name.replace('_', '-')} a file's name")
        if not os.path.isdir(os.path.dirname(target)):
            raise Refusal(f"{path} cannot be written, as its folder does not exist; create it")
        if target in taken and target != os.devnull:
            raise Refusal(f"{path} is already read or written by this command; choose another path")
        if path.suffix.lower() in (".xlsx", ".xls", ".ods", ".parquet"):
            raise Refusal(f"{path} would hold text, whatever its name says; end the name in .csv")
        check_writable(path)
        taken.add(target)


def deliver(result: Result, settings: Settings) -> None:
    path = settings.get("output")
    by_name = "json" if path and path.suffix.lower() == ".json" else "csv"
    form = settings.get("format", by_name if path else "text")
    to_file = path is not None and str(path) != "-"
    if form != "text":
        for topic, fact in result.facts.items():
            remark(f"{topic}: {fact}")
    if to_file and form == "csv":
        write_csv(path, result.table)
    elif to_file:
        write_text(path, _written(result, form))
    print_remarks()
    if not to_file:
        # Data is UTF-8 everywhere; text for people suits their terminal.
        print_text(_written(result, form), None if form == "text" else "utf-8")


def _written(result: Result, form: str) -> str:
    if form == "text":
        return _as_text(result)
    return csv_text(result.table) if form == "csv" else _as_json(result.document)


def dated_notes(notes: pd.Series) -> list[dict[str, str]]:
    """For JSON, since a date may have several."""
    return [{"date": date_text(when), "note": note} for when, note in notes.items()]


def _as_text(result: Result) -> str:
    width = max(map(len, result.facts))
    head = "\n".join(f"{topic:<{width}}  {fact}" for topic, fact in result.facts.items())
    if result.shown.empty:
        return "\n".join([head, "", result.footnote, ""])
    rows = [("", *result.shown.columns), *result.shown.itertuples(name=None)]
    cells = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(_width, column)) for column in zip(*cells, strict=True)]
    lines = []
    for name, *row in cells:
        right = (" " * (w + 2 - _width(x)) + x for x, w in zip(row, widths[1:], strict=True))
        lines.append(name + " " * (widths[0] - _width(name)) + "".join(right))
    return "\n".join([head, "", *lines, "", result.footnote, ""])


def _width(text: str) -> int:
    return sum(1 + (east_asian_width(character) in "WF") for character in text)


def _as_json(document: Mapping[str, Any]) -> str:
    return json.dumps(_plain(document), indent=2, allow_nan=False) + "\n"


def _plain(value: Any) -> Any:
    """JSON has no NaN or infinity, so they become null. A function gives a part on demand."""
    if callable(value):
        value = value()
    if isinstance(value, Mapping | pd.Series | pd.DataFrame):
        return {date_text(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, np.generic):
        value = value.item()
    return None if isinstance(value, float) and not math.isfinite(value) else value
