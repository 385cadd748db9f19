"""A file of outcomes, one JSON object a line, from which an interrupted run goes on."""

import json
from pathlib import Path
from typing import NamedTuple

FORMAT = 1


class RecordError(Exception):
    """The file is not a record to which this run can add."""


class Result(NamedTuple):
    """`outcome` is a key of `OUTCOMES`. A failure has a `kind` and a `detail`."""

    outcome: str
    kind: str = ""
    detail: str = ""
    seconds: float = 0.0
    label: str = ""


class Record:
    """`results` holds each seed's latest result. Without a path, nothing is written."""

    def __init__(self, path, suite):
        self.path, self.results = path and Path(path), {}
        self._pending = json.dumps({"format": FORMAT, "suite": suite}) + "\n"
        if self.path and self.path.exists() and self.path.stat().st_size:
            self._read(suite)

    def _read(self, suite):
        text = self.path.read_text(encoding="utf-8-sig", errors="replace")
        first, *lines = text.split("\n")
        try:
            header = json.loads(first)
            version, theirs = header["format"], header.get("suite")
        except (ValueError, TypeError, KeyError):
            raise RecordError(f"{self.path} is not a record of a stress run") from None
        if version != FORMAT:
            raise RecordError(f"{self.path} has format {version}, and only {FORMAT} can be read")
        if theirs != suite:
            raise RecordError(f"{self.path} records the suite {theirs}, not {suite}")
        for number, line in enumerate(lines, 2):
            try:
                fields = json.loads(line)
                seed = fields.pop("seed")
                self.results[seed] = Result(**fields)
            except json.JSONDecodeError:
                continue  # cut short by an interruption, so its seed runs again
            except (AttributeError, TypeError, KeyError):
                raise RecordError(f"line {number} of {self.path} is not an outcome") from None
        self._pending = "" if text.endswith("\n") else "\n"

    def add(self, seed, result):
        self.results[seed] = result
        if self.path:
            with self.path.open("a", encoding="utf-8") as file:
                file.write(self._pending + json.dumps({"seed": seed, **result._asdict()}) + "\n")
            self._pending = ""
