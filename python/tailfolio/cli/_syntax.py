"""Calls and values typed as text. They are parsed as Python syntax, and never evaluated."""

import ast
import difflib
import math
import re
import warnings
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from typing import Any

from ..errors import InputError

_CONSTANTS = {"true": True, "false": False, "none": None, "inf": math.inf, "-inf": -math.inf}
# Text that needs no quotes, such as nig, risk-parity, BRK.B or limits/upper.csv.
_WORD = re.compile(r"[^\W\d][\w./-]*|-inf")


@dataclass(frozen=True)
class Call:
    name: str
    args: list[Any] = field(default_factory=list)
    kwargs: dict[str, Any] = field(default_factory=dict)


def parse(text: str) -> Any:
    """A `Call`, number, string, list or mapping with string keys."""
    # Python reserves the first word of with-mean(...) and from-prior(...).
    text = re.sub(r"\b(with|from)-(?=\w+\()", r"\1_", text.strip())
    try:
        with warnings.catch_warnings(action="ignore"):
            return _value(ast.parse(text, mode="eval").body, text)
    except InputError:
        raise
    except (SyntaxError, ValueError, RecursionError, MemoryError) as error:
        reason = getattr(error, "msg", "it is malformed")
        raise InputError(
            f"cannot read {text[:200]!r} ({reason}); check its brackets, and quote names and paths"
        ) from None


def require_known(names: Iterable[str], known: Collection[str], what: str) -> None:
    for name in names:
        if name not in known:
            close = difflib.get_close_matches(name, known, n=1, cutoff=0.7)
            choices = ", ".join(map(repr, dict.fromkeys(known)))
            advice = f"choose from {choices}" if known else "there are none"
            raise InputError(
                f"{name!r} is no {what}; {f'did you mean {close[0]!r}?' if close else advice}"
            )


def _value(node: ast.expr, text: str) -> Any:
    source = ast.get_source_segment(text, node) or ""
    if _WORD.fullmatch(source):
        return _CONSTANTS.get(source.lower(), source)
    match node:
        case ast.Constant(value=int() | float() | str() as value):
            return value
        case ast.UnaryOp(ast.USub(), ast.Constant(value=int() | float() as number)):
            return -number
        case ast.List(items) | ast.Tuple(items):
            return [_value(item, text) for item in items]
        case ast.Dict(keys, values) if all(keys):
            names = [_name(key, text) for key in keys if key]
            return _mapping(names, values, text)
        case ast.Call() | ast.BinOp(op=ast.Sub(), right=ast.Call()):
            # Python reads risk-parity(...) as a subtraction.
            call = node.right if isinstance(node, ast.BinOp) else node
            assert isinstance(call, ast.Call)
            name = source.partition("(")[0].strip()
            names = [keyword.arg for keyword in call.keywords if keyword.arg]
            plain = _WORD.fullmatch(ast.unparse(call.func)) and _WORD.fullmatch(name)
            if plain and len(names) == len(call.keywords):
                kwargs = _mapping(names, [keyword.value for keyword in call.keywords], text)
                return Call(name, [_value(item, text) for item in call.args], kwargs)
    raise InputError(
        f"cannot read {source[:200]!r}; use only names, calls, numbers, quoted text, lists and "
        "mappings"
    )


def _name(node: ast.expr, text: str) -> str:
    """A key as it was typed, since 7203 and TRUE are tickers."""
    if isinstance(node, ast.Constant) and isinstance(node.value, str):
        return node.value
    return ast.get_source_segment(text, node) or ""


def _mapping(names: list[str], values: list[ast.expr], text: str) -> dict[str, Any]:
    if len(set(names)) < len(names):
        raise InputError(f"{max(names, key=names.count)!r} is given twice in {text[:200]!r}")
    return {name: _value(value, text) for name, value in zip(names, values, strict=True)}
