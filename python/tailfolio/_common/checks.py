"""Checks of single options."""

import math
from collections.abc import Collection
from numbers import Integral, Real
from typing import TypeVar

import numpy as np

from ..errors import InputError

_Choice = TypeVar("_Choice")


def check_number(
    value: object,
    name: str,
    *,
    above: float | None = None,
    at_least: float | None = None,
    at_most: float | None = None,
    finite: bool = True,
) -> float:
    """`value` as a float within the given range."""
    if isinstance(value, bool) or not isinstance(value, Real) or math.isnan(value):
        raise InputError(f"{name} must be a number, not {value!r}")
    number = float(value)
    if finite and math.isinf(number):
        raise InputError(f"{name} must be finite, not {number}")
    if above is not None and number <= above:
        raise InputError(f"{name} must be above {above:g}, not {number:g}")
    if at_least is not None and number < at_least:
        raise InputError(f"{name} must be at least {at_least:g}, not {number:g}")
    if at_most is not None and number > at_most:
        raise InputError(f"{name} must be at most {at_most:g}, not {number:g}")
    return number


def check_count(value: object, name: str, at_least: int = 1, at_most: int = 2**62) -> int:
    """`value` as an integer within the range. The default limit is what the core can hold."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < at_least:
        raise InputError(f"{name} must be a whole number of at least {at_least}, not {value!r}")
    if int(value) > at_most:
        raise InputError(f"{name} is too large: {value!r}, and the most is {at_most}")
    return int(value)


def check_flag(value: object, name: str) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{name} must be True or False, not {value!r}")
    return bool(value)


def check_choice(value: _Choice, name: str, choices: Collection[object]) -> _Choice:
    if not (isinstance(value, str | int | None) and value in choices):
        allowed = ", ".join(f"{name}={choice!r}" for choice in choices if choice is not None)
        raise InputError(f"{name} cannot be {value!r}; use one of {allowed}")
    return value


def check_tail_probability(alpha: object) -> float:
    number = check_number(alpha, "alpha", at_least=1e-12)
    if number > 0.5:
        hint = f"; for {number:.4g} confidence pass alpha={1 - number:.4g}" if number < 1 else ""
        raise InputError(f"alpha is the tail probability, at most 0.5, and not {number:g}{hint}")
    return number
