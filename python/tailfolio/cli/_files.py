"""The files that a command reads, with what was inferred about each."""

import io
import json
import re
import shlex
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import click
import numpy as np
import pandas as pd

from .. import datasets
from ..errors import InputError
from ..io._groups import read_groups
from ..io._means import has_many_dates, is_dated
from ..io._named import read_named
from ..io._options import Options, listed
from ..io._positions import Positions, positions_of
from ..io._prices import read_quotes
from ..io._read import read_returns
from ..io._yields import RISK_FREE_NAMES, read_yields
from ..io.cells._source import files_of, is_collection, read_bytes
from ._console import Refusal, as_flags, remark, respell
from ._options import EXPORT, READING
from ._setup import Settings, relative_to

# What the column of an option's file is called, where that is not the option's own name.
_QUANTITIES = {"min_weight": "lower", "max_weight": "upper"}
_QUANTITIES |= dict.fromkeys(["benchmark", "reference"], "weights")
WEIGHTS_FOOTNOTE = "For 'tailfolio trades', save the weights with --output weights.csv."
# An opening brace, in any Unicode encoding.
_JSON = re.compile(rb"[\s\0\xef\xbb\xbf\xfe\xff]*\{")


class Files:
    """Reads the main history by the reading flags, and every other file by --read."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self.paths: list[Path] = [path for path in [settings.get("config")] if path]

    @property
    def title(self) -> str:
        path = self._settings.get("file")
        if path is None:
            return "12 US industries (bundled, from Kenneth R. French's data library)"
        return _label(path)

    def returns(self) -> pd.DataFrame:
        """The main history, in log returns if those were asked for."""
        path, options = self._settings.get("file"), self._settings.pick(READING)
        if path is None:
            if options:
                flag = "--" + next(iter(options)).replace("_", "-")
                raise Refusal(f"{flag} says how to read a file; name the file")
            frame = datasets.industries()
        else:
            command = click.get_current_context().command
            with self._open(path, lambda text: as_flags(text, command)) as (source, inferred):
                frame = inferred(read_returns(source, **options))
        return self._in_units(frame)

    def history(self, name: str, path: Path, **defaults: Any) -> pd.DataFrame:
        with self._open_beside(name, path) as (source, inferred):
            options = defaults | self._settings.reading.get(name, {})
            return inferred(read_returns(source, **options))

    def factors(self) -> pd.DataFrame | None:
        """The observed factors, without the risk-free rate that such files often carry."""
        if (path := self._settings.get("factors")) is None:
            return None
        frame = self.history("factors", path)
        if rates := _rate_columns(frame):
            remark(f"{path}: {listed(rates)} is a rate, and is not used as a factor")
        return self._in_units(frame.drop(columns=rates))

    def risk_free(self) -> Any:
        value = self._settings.get("risk_free", 0.0)
        if isinstance(value, dict | list):
            raise Refusal("--risk-free takes one rate per period, or a file of them")
        if isinstance(value, Path):
            frame = self.history("risk_free", value, kind="returns")
            columns = _rate_columns(frame) or list(frame.columns)
            if len(columns) != 1:
                raise Refusal(f"{value} has the columns {listed(columns)}; head the rate 'RF'")
            return self._in_units(frame[columns[0]])
        return self._in_units(value) if value > -1 else value

    def annual_risk_free(self) -> Any:
        """None, a rate a year, or a dated series of them."""
        value = self._settings.get("annual_risk_free")
        if isinstance(value, dict | list):
            raise Refusal("--annual-risk-free takes one rate a year, or a file of yields")
        if not isinstance(value, Path):
            return value
        with self._open_beside("annual_risk_free", value) as (source, inferred):
            options = self._settings.reading.get("annual_risk_free", {})
            return inferred(read_yields(source, **options))

    def values(self, name: str, value: Any) -> Any:
        """An option's value as it is, or the mapping or table in the file that it names."""
        if not isinstance(value, Path):
            return value
        with self._open_beside(name, value) as (source, inferred):
            return self._named_values(name, source, inferred)

    def portfolio(self, value: Any) -> Any:
        """The --weights of a forecast: as `values`, or else a table with a row for each date."""
        if not isinstance(value, Path):
            return value
        with self._open_beside("weights", value) as (source, inferred):
            content = source.getvalue() if isinstance(source, io.BytesIO) else b""
            options = self._options("weights")
            if not _JSON.match(content) and has_many_dates(io.BytesIO(content), options):
                reading: Any = {"unit": "decimal"} | self._settings.reading.get("weights", {})
                return inferred(read_returns(source, "returns", **reading))
            return self._named_values("weights", source, inferred)

    def positions(self, path: Path, **terms: Any) -> Positions:
        """The file of --holdings. `terms` are those of `positions_of`."""
        with self._open_beside("holdings", path) as (source, inferred):
            positions = positions_of(source, self._options("holdings"), **terms)
            taken = ", ".join(f"{role} {label!r}" for role, label in positions.columns.items())
            return inferred(positions, {"columns": taken, **positions.inferred})

    def quotes(self, path: Path, **terms: Any) -> pd.DataFrame:
        """The file of --prices."""
        with self._open_beside("prices", path) as (source, inferred):
            return inferred(read_quotes(source, self._options("prices"), **terms))

    def last_prices(self) -> pd.DataFrame:
        """Each asset's last quote in the main history."""
        path, advice = self._settings.get("file"), "add --prices prices.csv"
        if path is None or str(path) == "-":
            raise Refusal(f"the orders need prices from a file; {advice}")
        options = Options(**self._settings.pick(READING))
        try:
            quotes = read_quotes(self._source(path), options)
        except InputError as error:
            raise Refusal(f"{self.title}: {error}, or {advice}") from error
        for topic, note in quotes.attrs["inferred"].items():
            if "prices" in topic:
                remark(f"{self.title}: {topic} {note}")
        return quotes

    def table(self, name: str, read: Callable[[Any, Options], pd.DataFrame]) -> pd.DataFrame:
        """The long table of --holdings or --limits."""
        with self._open_beside(name, self._settings.get(name)) as (source, inferred):
            return inferred(read(source, self._options(name)))

    def _named_values(self, name: str, source: Any, inferred: Callable[..., Any]) -> Any:
        options, quantity = self._options(name), _QUANTITIES.get(name, name)
        if name == "groups":
            return inferred(read_groups(source, options)).to_dict()
        content = source.getvalue() if isinstance(source, io.BytesIO) else b""
        if name == "mean" and (not content or is_dated(io.BytesIO(content), options)):
            reading = self._settings.reading.get(name, {})
            return inferred(read_returns(source, "returns", **reading))
        if quantity in ("weights", "previous") and _JSON.match(content):
            return _saved_weights(content)
        if WEIGHTS_FOOTNOTE.encode() in content.replace(b"\0", b""):
            raise InputError("it is the rounded table for reading; add --format csv to weights")
        return inferred(read_named(source, quantity, options)).to_dict()

    def _options(self, name: str) -> Options:
        given = self._settings.reading.get(name, {})
        if "kind" in given and name != "prices":
            raise InputError("'kind' applies only to a history of returns")
        return Options(**given)

    def loader(self, folder: Path) -> Callable[[str, str], Any]:
        return lambda name, path: self.values(name, relative_to(folder, path))

    def _in_units(self, simple: Any) -> Any:
        # A total loss becomes an infinity, which the library refuses by name.
        with np.errstate(divide="ignore"):
            return np.log1p(simple) if self._settings.get("log_returns") else simple

    def _open_beside(self, name: str, path: Path) -> Any:
        known = {option.name for option in (*READING, *EXPORT)}

        def spell(option: str, value: Any) -> str | None:
            if option not in known or value is None:
                return None
            return "--read " + shlex.quote(f"{name}.{option}={value}")

        return self._open(path, lambda text: respell(text, spell), f"{name} file ")

    @contextmanager
    def _open(
        self, path: Path | tuple[Path, ...], reword: Callable[[str], str], role: str = ""
    ) -> Iterator[tuple[Any, Callable[..., Any]]]:
        """What to hand to a reader, and a function that remarks on what the reader inferred."""
        label = _label(path, role)

        def inferred(result: Any, notes: dict[str, str] | None = None) -> Any:
            if notes := notes or result.attrs.pop("inferred", None):
                text = "; ".join(f"{topic}: {note}" for topic, note in notes.items())
                remark(f"{label}: inferred {reword(text)}")
            return result

        try:
            yield self._source(path), inferred
        except InputError as error:
            raise Refusal(f"{label}: {reword(str(error))}") from error

    def _source(self, path: Path | tuple[Path, ...]) -> io.BytesIO | list[Path]:
        """The content of one file, or the paths of several."""
        if isinstance(path, tuple) or is_collection(path):
            notes: dict[str, str] = {}
            paths = [file.path for file in files_of(path, notes) if file.path]
            for topic, note in notes.items():
                remark(f"{_label(path)}: {topic}: {note}")
            self.paths += paths
            return paths
        piped = str(path) == "-"
        if piped and path in self.paths:
            raise Refusal("standard input can be read only once; name a file")
        self.paths.append(path)
        data = read_bytes(sys.stdin.buffer if piped else path)
        assert isinstance(data, bytes)
        return io.BytesIO(data)


def _label(path: Path | tuple[Path, ...], role: str = "") -> str:
    if isinstance(path, tuple):
        return f"{len(path)} files"
    return "standard input" if str(path) == "-" else f"{role}{path}"


def _rate_columns(frame: pd.DataFrame) -> list[str]:
    return [name for name in frame.columns if str(name).lower() in RISK_FREE_NAMES]


def _saved_weights(data: bytes) -> dict[str, Any]:
    """What `weights --format json` wrote, or a plain JSON object of names and numbers."""
    try:
        document = json.loads(data)
    except (ValueError, RecursionError) as error:
        raise InputError(f"it is not valid JSON ({error})") from None
    return document["weights"] if isinstance(document.get("weights"), dict) else document
