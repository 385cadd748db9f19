"""How a command ends: its remarks on standard error, or one line for what went wrong."""

import ast
import atexit
import errno
import gc
import os
import re
import shlex
import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any, NoReturn

import click

from .._common.warnings import collect_warnings, warn
from ..errors import ConvergenceError, TailfolioError, TailfolioWarning

_OBJECTS_A_COLLECTION = 500_000
_QUOTED = r"""'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*\""""
# Quoted text is matched first, so that a keyword inside a name or a cell is left alone.
_KEYWORD = re.compile(
    rf"(?<!\w)(?:{_QUOTED})|(?<!\S)(?P<name>[a-z_]+)"
    rf"(?:=(?P<value>{_QUOTED}|\.\.\.|-?\w+(?:[.-]\w+)*)|(?P<subject>(?= (?:must|cannot) be ))|)"
    r"(?=[\s,;]|\.?$)"
)


class Refusal(click.UsageError):
    """Bad input, in words that are already those of the command line."""


def respell(message: str, spell: Callable[[str, Any], str | None]) -> str:
    """Rewrite each `name=value` of a library message as spell(name, value), unless that is None.

    A name on its own, if it cannot be an ordinary word, is passed with the value None.
    """

    def rewrite(match: re.Match[str]) -> str:
        name, value = match["name"], match["value"]
        if name is None or (value is None and match["subject"] is None and "_" not in name):
            return match[0]
        with suppress(ValueError, SyntaxError):
            value = "VALUES" if value == "..." else ast.literal_eval(value or "None")
        return spell(name, value) or match[0]

    return _KEYWORD.sub(rewrite, message)


def as_flags(message: str, command: click.Command) -> str:
    options = {p.name: p for p in command.params if isinstance(p, click.Option)}

    def spell(name: str, value: Any) -> str | None:
        if (option := options.get(name)) is None:
            return None
        flag = max(option.opts, key=len)
        if option.is_flag:
            return option.secondary_opts[0] if value is False else flag
        return flag if value is None else f"{flag} {shlex.quote(str(value))}"

    return respell(message, spell)


def remark(text: str) -> None:
    """Keep a line for standard error. It is dropped if the command fails, which says one line."""
    click.get_current_context().meta.setdefault("remarks", []).append(text)


def print_remarks() -> None:
    for line in dict.fromkeys(click.get_current_context().meta.pop("remarks", [])):
        click.echo(" ".join(line.splitlines()), err=True)


def print_text(text: str, encoding: str | None = None) -> None:
    """Write all of `text` to standard output, by default as suits the terminal, or raise."""
    if sys.stdout is None:
        raise OSError(errno.EBADF, "it is closed")
    if not hasattr(sys.stdout, "buffer"):  # as in a notebook
        sys.stdout.write(text)
        return
    sys.stdout.flush()
    rest = memoryview(text.encode(encoding or sys.stdout.encoding or "utf-8", "backslashreplace"))
    while rest:
        # An unbuffered stream may take only a part, and says so by its count alone.
        count = sys.stdout.buffer.write(rest)
        if not count:
            raise OSError(errno.EAGAIN, "it takes no more")
        rest = rest[count:]
    sys.stdout.flush()


@contextmanager
def about(name: str) -> Iterator[None]:
    """Put `name` before the errors and warnings of a block."""
    try:
        with collect_warnings() as notes:
            yield
    except TailfolioError as error:
        raise type(error)(f"{name}: {error}") from error
    for note in notes:
        warn(f"{name}: {note}")


@contextmanager
def _rare_collections() -> Iterator[None]:
    """A command's imports and tables make many objects and few cycles, so it seldom seeks those."""
    atexit.register(gc.freeze)  # nor as the process ends
    thresholds = gc.get_threshold()
    gc.set_threshold(_OBJECTS_A_COLLECTION, *thresholds[1:])
    try:
        yield
    finally:
        gc.set_threshold(*thresholds)


class _Command(click.Command):
    """Words the library's errors and warnings for the command line."""

    def invoke(self, ctx: click.Context) -> None:
        def show(message: Warning | str, *details: Any, **more: Any) -> None:
            remarks.append(f"warning: {as_flags(str(message), self)}")

        remarks = ctx.meta.setdefault("remarks", [])
        with warnings.catch_warnings(), _rare_collections():
            warnings.simplefilter("always", TailfolioWarning)
            warnings.showwarning = show
            try:
                super().invoke(ctx)
            except TailfolioError as error:
                kind = click.ClickException if isinstance(error, ConvergenceError) else Refusal
                raise kind(as_flags(str(error), self)) from error


class Program(click.Group):
    """A group of commands that never ends in a traceback, unless TAILFOLIO_DEBUG is set."""

    command_class = _Command

    def main(self, args: Sequence[str] | None = None, *more: Any, **extra: Any) -> NoReturn:
        extra["standalone_mode"] = False
        try:
            status: int | None = super().main(args, *more, **extra)
        except click.exceptions.NoArgsIsHelpError as error:
            error.show()
            status = 2
        except click.Abort:
            _fail("interrupted", 130)
        except Exception as error:
            if os.environ.get("TAILFOLIO_DEBUG"):
                raise
            _fail(*_explain(error))
        sys.exit(status or 0)


def _explain(error: Exception) -> tuple[str, int]:
    if isinstance(error, click.ClickException):
        return error.format_message(), error.exit_code
    if isinstance(error, MemoryError):
        return "out of memory; use fewer assets or a shorter --window", 1
    if isinstance(error, OSError) and error.filename is None:
        # What is still buffered would fail again, and noisily, as the interpreter exits.
        with suppress(OSError, ValueError, AttributeError):
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return f"the output cannot be written ({error.strerror})", 2
    return f"unexpected {type(error).__name__}: {error}; TAILFOLIO_DEBUG=1 shows where", 1


def _fail(message: str, status: int) -> NoReturn:
    with suppress(OSError):
        click.echo(f"error: {' '.join(map(str.strip, message.splitlines()))}", err=True)
    sys.exit(status)
