"""The examples on a page, and what they print.

A page's Python blocks run in order, as one program, in an empty folder that has the project's
examples/. A text block that directly follows a Python or shell block is that block's output. A
shell block runs only if it has an output, so that a page may show how to install or to build.
"""

import contextlib
import io
import os
import re
import shlex
import subprocess
import sys
import tempfile
import warnings
from dataclasses import dataclass
from pathlib import Path
from unittest import mock

from click.testing import CliRunner

import tailfolio as tf
from tailfolio.cli import main

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]

_LINES = r"(?:(?!```).*\n)*"
_BLOCK = re.compile(
    rf"^```(?P<language>python|sh)\n(?P<code>{_LINES})```$(?:\n+```text\n(?P<shown>{_LINES})```$)?",
    re.MULTILINE,
)
_NUMBER = re.compile(r"(-?\d[\d,]*\.\d+(?:e[-+]?\d+)?|-?\de-\d+)")
_INSTRUCTION_SET = re.compile(r"(?<=instruction set )\w+")
_PLAIN_COMMAND = re.compile(r"tailfolio [^|&;<>$*#`~]*")
_ENVIRONMENT = {"MPLBACKEND": "Agg", "COLUMNS": "100", "PYTHONUNBUFFERED": "1", "PYTHONUTF8": "1"}
_SHELL_PRELUDE = """set -e
python() { "$PYTHON" "$@"; }
tailfolio() { "$PYTHON" -m tailfolio "$@"; }
"""
ROUNDING_NOISE = 1e-8


@dataclass(frozen=True)
class Example:
    language: str
    code: str
    line: int
    shown: str | None
    shown_span: tuple[int, int]


def examples(text):
    found = []
    for block in _BLOCK.finditer(text):
        language, code, shown = block.groups()
        if language == "python" or shown is not None:
            line = text.count("\n", 0, block.start()) + 1
            found.append(Example(language, code, line, shown, block.span("shown")))
    return found


def run(page):
    """What each example of the page prints."""
    namespace, printed = {"__name__": "example"}, {}
    with (
        tempfile.TemporaryDirectory() as folder,
        contextlib.chdir(folder),
        mock.patch.dict(os.environ, _ENVIRONMENT),
        warnings.catch_warnings(action="error", category=tf.TailfolioWarning),
    ):
        Path("examples").symlink_to(ROOT / "examples")
        for example in examples(page.read_text("utf-8")):
            if example.language == "python":
                printed[example] = _run_python(example, page, namespace)
            else:
                printed[example] = _run_shell(example, page)
    return printed


def _run_python(example, page, namespace):
    # The empty lines make a traceback give the line of the page.
    program = compile("\n" * example.line + example.code, str(page), "exec")
    with contextlib.redirect_stdout(io.StringIO()) as output:
        exec(program, namespace)
    return output.getvalue()


def _run_shell(example, page):
    """Both streams, as a terminal shows them. A change of folder lasts, as it does there."""
    commands = example.code.replace("\\\n", "").splitlines()
    if all(map(_PLAIN_COMMAND.fullmatch, commands)):
        return "".join(map(_run_in_process, commands))
    done = subprocess.run(
        ["sh", "-c", f"{_SHELL_PRELUDE}{example.code}pwd"],
        env=os.environ | {"PYTHON": sys.executable},
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
    )
    if done.returncode:
        raise RuntimeError(f"{page.name}, line {example.line}:\n{done.stdout}")
    *lines, folder = done.stdout.splitlines(keepends=True)
    os.chdir(folder.rstrip("\n"))
    return "".join(lines)


def _run_in_process(command):
    """Starting Python again would take longer than most commands do."""
    result = CliRunner().invoke(main, shlex.split(command)[1:], catch_exceptions=False)
    if result.exit_code:
        raise RuntimeError(f"{command}:\n{result.output}")
    return result.output


def same_output(shown, printed):
    """Whether they differ only as two processors or two versions of pandas may make them."""
    a, b = (_NUMBER.split(_INSTRUCTION_SET.sub("", text)) for text in (shown, printed))
    return (
        len(a) == len(b)
        and all(x.split() == y.split() for x, y in zip(a[::2], b[::2], strict=True))
        and all(map(_same_number, a[1::2], b[1::2]))
    )


def _same_number(shown, printed):
    """Residuals are noise, and the last of three or more digits may round the other way."""
    a, b = (float(text.replace(",", "")) for text in (shown, printed))
    if a == b or max(abs(a), abs(b)) <= ROUNDING_NOISE:
        return True
    digits, _, exponent = shown.partition("e")
    last_place = 10.0 ** (int(exponent or 0) - len(digits.partition(".")[2]))
    return abs(a) >= 100 * last_place and abs(a - b) < 1.5 * last_place


def stale(printed):
    """The examples whose output block is not what they print."""
    return [
        example
        for example, output in printed.items()
        if example.shown is not None and not same_output(example.shown, output)
    ]


def rewritten(text, printed):
    for example in reversed(stale(printed)):
        start, end = example.shown_span
        output = "".join(f"{line.rstrip()}\n" for line in printed[example].rstrip().splitlines())
        text = text[:start] + output + text[end:]
    return text
