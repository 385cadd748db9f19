"""Tells prices from returns and percent from decimals, and makes simple returns of each."""

import re

import numpy as np
import pandas as pd

from .._errors import InputError
from .._types import Array
from ._history import History
from ._options import quoted
from ._words import FIELDS, key

_SAYS_PERCENT = re.compile(
    r"\bin (%|per ?cent|prozent)|[(\[](%|percent|pct)[)\]]|\t(%|percent)(\t|$)",
    re.IGNORECASE | re.MULTILINE,
)
_ASK_KIND = "pass kind='prices' or kind='returns'"
_ASK_UNIT = "pass unit='percent' or unit='decimal'"
# Enough values of an asset to judge what they are.
_SAMPLE = 2000


def _samples(history: History) -> list[Array]:
    """The latest values of each asset, without gaps."""
    return [column[~np.isnan(column)][-_SAMPLE:].copy() for column in history.values.T]


def _typical(values: Array) -> float:
    """The median size of the values that are not zero."""
    sizes = np.abs(values[values != 0])
    middle = (len(sizes) - 1) // 2
    return float(np.partition(sizes, middle)[middle]) if len(sizes) else 0.0


def _is_level(values: Array, size: float) -> bool:
    """Whether a series stays near its last value, as prices do and returns do not."""
    positive = values[values > 0]
    if len(positive) < 0.75 * np.count_nonzero(values) or not len(positive):
        return False
    if size >= 10 and values.min() >= 0:
        return True
    steps = np.abs(np.diff(np.log(positive)))
    if not len(steps) or (values.min() <= 0 and size < 0.25):
        return False
    # Small positive numbers may be interest rates, so they must move as little as currencies do.
    return bool(steps.mean() < 0.06 if size < 0.25 else np.median(steps) < 0.2)


def _is_gross_return(values: Array) -> bool:
    """Whether a series scatters around 1 with no memory."""
    if len(values) < 12 or not values.min() < 1 < values.max() or abs(np.median(values) - 1) > 0.05:
        return False
    spread = np.minimum(values, 10) - np.minimum(values, 10).mean()
    return bool(spread[1:] @ spread[:-1] < 0.4 * (spread @ spread))


def infer_kind(history: History, unit: str) -> str:
    """One of "prices", "returns" and "log_returns"."""
    stated = FIELDS.get(key(history.field))
    # Returns computed from a column of closes often keep its label.
    if stated and (stated != "prices" or (history.values < 0).mean() < 0.1):
        return stated
    if unit == "percent" or history.percent.any(axis=0).all():
        return "returns"
    samples = _samples(history)
    sizes = np.array([_typical(values) for values in samples])
    level = np.array([_is_level(*pair) for pair in zip(samples, sizes, strict=True)])
    signed = ((history.values < 0) | history.percent).any(axis=0) & ~level
    if signed.any():
        # A risk-free rate is steady too, but no larger than the returns beside it.
        large = level & (sizes / 5 > max(0.05, sizes[signed].max()))
        if large.any():
            raise InputError(
                f"{quoted(history.names[large.argmax()])} looks like prices but "
                f"{quoted(history.names[signed.argmax()])} like returns; keep one kind, or "
                + _ASK_KIND
            )
        return "returns"
    if 2 * sum(map(_is_gross_return, samples)) > len(samples):
        raise InputError(
            "the values scatter around 1 like gross returns; subtract 1 from them, or pass "
            "kind='prices' if they are prices"
        )
    if 2 * level.sum() > len(level):
        return "prices"
    raise InputError(f"the values could be prices or returns, as none is negative; {_ASK_KIND}")


def _largest_typical_return(history: History) -> float:
    """The typical size above which decimal returns are hard to believe, given their frequency."""
    if history.dates is None or len(history.dates) < 2:
        return 0.15
    days = np.median(np.diff(history.dates) / np.timedelta64(1, "D"))
    return float(np.interp(days, [1, 7, 30, 365], [0.08, 0.12, 0.2, 0.5]))


def infer_unit(history: History, kind: str) -> str:
    """The unit, "percent" or "decimal", of a table of returns."""
    values = history.values
    if history.percent.any():
        bare = ~history.percent & (np.abs(values) > 0)
        if bare.any():
            raise InputError(
                f"some returns have a percent sign but {history.first_cell(bare)} has none; "
                f"for those without, {_ASK_UNIT}"
            )
        return "percent"
    samples = _samples(history)
    sizes = np.array([_typical(sample) for sample in samples])
    # A steady rate beside risky assets says little about the unit.
    risky = np.array([sample.min() < 0 for sample in samples])
    sizes = sizes[risky] if risky.any() else sizes
    size = _typical(sizes)
    if _SAYS_PERCENT.search(history.heading) or "%" in history.field:
        if size < 0.05:
            raise InputError(
                f"the heading says percent, but a typical return is only {size:.2g}; {_ASK_UNIT}"
            )
        return "percent"
    impossible = values < -1
    plausible = size <= _largest_typical_return(history)
    if not impossible.any() or (kind == "log_returns" and plausible):
        if plausible and sizes.max() < 1:
            return "decimal"
        raise InputError(
            f"a typical return of {sizes.max():.2g} could be in percent or a decimal; {_ASK_UNIT}"
        )
    if size < 0.1 or (plausible and impossible.sum() == 1) or sizes.min() < sizes.max() / 40:
        raise InputError(
            f"{history.first_cell(impossible)} is a loss of over 100% as a decimal, yet other "
            "returns look like decimals; correct it, or pass unit='percent' if all are in percent"
        )
    return "percent"


def check_prices(history: History) -> None:
    if history.percent.any():
        raise InputError(
            f"{history.first_cell(history.percent)} has a percent sign, so it is no price; "
            "pass kind='returns'"
        )
    if (wrong := history.values <= 0).any():
        raise InputError(
            f"the price {history.first_cell(wrong)} is not positive; correct it, pass "
            f"missing='{history.values[wrong][0]:g}' if it marks a gap, or pass kind='returns'"
        )


def simple_returns(history: History, kind: str, unit: str) -> Array:
    """Simple decimal returns, row for row. An asset's first price gives NaN."""
    values = history.values
    with np.errstate(over="ignore"):
        if kind == "prices":
            check_prices(history)
            known = pd.DataFrame(values).ffill().to_numpy() if np.isnan(values).any() else values
            returns = np.full(values.shape, np.nan)
            np.divide(values[1:], known[:-1], out=returns[1:])
            returns -= 1
        else:
            returns = values / (100 if unit == "percent" else np.where(history.percent, 100, 1))
            if kind == "log_returns":
                returns = np.expm1(returns)
    if (wrong := returns < -1).any():
        advice = "" if unit == "percent" else "pass unit='percent' or kind='log_returns', or "
        raise InputError(
            f"the return {history.first_cell(wrong)} is a loss of over 100%; {advice}correct it"
        )
    if (wrong := np.isinf(returns)).any():
        raise InputError(f"{history.first_cell(wrong)} gives an infinite return; correct it")
    return returns
