"""Runs the whole programs in programs/, and flattens what they give into named values."""

import json
import runpy
import shlex
import tempfile
from contextlib import chdir
from pathlib import Path

import numpy as np
import pandas as pd
from click.testing import CliRunner

import tailfolio as tf
from tailfolio.cli import main

PROGRAMS = sorted(Path(__file__).with_name("programs").glob("*.*"))


def run(program):
    """A Python program leaves `results`. Each line of a shell script prints JSON, or nothing."""
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        returns = tf.datasets.industries().iloc[-200:, :5]
        (100 * (1 + returns).cumprod()).round(4).to_csv("prices.csv")
        if program.suffix == ".py":
            return dict(_flatten("", runpy.run_path(str(program))["results"]))
        lines = [line for line in program.read_text().splitlines() if line.startswith("tailfolio")]
        return dict(_flatten("", {f"{k}": _command(line) for k, line in enumerate(lines, 1)}))


def _command(line):
    result = CliRunner().invoke(main, shlex.split(line)[1:], catch_exceptions=False)
    assert result.exit_code == 0, f"{line}: {result.stderr}"
    output = json.loads(result.stdout) if "json" in line else {}
    # How a solver got there, and how the settings are worded, is not promised.
    unpromised = {"residual", "gap", "lower_bound", "settings", "strategy"}
    return {key: value for key, value in output.items() if key not in unpromised}


def _flatten(name, value):
    if isinstance(value, pd.DataFrame | pd.Series | dict):
        for key, item in value.items():
            yield from _flatten(f"{name}/{key}", item)
    elif isinstance(value, np.ndarray | list):
        yield from _flatten(name, dict(enumerate(value)))
    elif value is not None:
        yield name, value.item() if isinstance(value, np.generic) else value
