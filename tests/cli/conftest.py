import io
import json
from dataclasses import dataclass

import pandas as pd
import pytest
from click.testing import CliRunner

from tailfolio.cli import main


def _not_json(constant):
    raise AssertionError(f"{constant} is not JSON")


@dataclass
class Output:
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out, parse_constant=_not_json)

    @property
    def frame(self):
        return pd.read_csv(io.StringIO(self.out), index_col=0)


@pytest.fixture
def cli(tmp_path, monkeypatch):
    """Runs a command in an empty folder, and checks its exit status."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("TAILFOLIO_DEBUG", raising=False)

    def run(*words, status=0, stdin=None):
        result = CliRunner().invoke(main, list(map(str, words)), stdin, catch_exceptions=False)
        assert result.exit_code == status, result.stderr
        return Output(result.stdout, result.stderr)

    return run


@pytest.fixture
def refused(cli):
    """Runs a command that must fail in one line, and returns the line."""

    def run(*words):
        result = cli(*words, status=2)
        assert result.out == ""
        (line,) = result.err.splitlines()
        return line

    return run
