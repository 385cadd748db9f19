"""Tells prices from returns, and percent from decimals."""

import re

import numpy as np

from ..._common.types import Array
from ...errors import InputError
from .._advice import Doubt
from .._options import Notes, quoted
from ._history import History
from ._rates import (
    HIGHEST_DEPOSIT_RATE,
    headed_as_rates,
    is_steady,
    not_returns,
    periods_a_year,
    refuse_annual_rates,
)

_SAYS_PERCENT = re.compile(
    r"\bin (%|per ?cent|prozent)|[(\[](%|percent|pct)[)\]]|\t(%|percent)(\t|$)",
    re.IGNORECASE | re.MULTILINE,
)
_KINDS, _UNITS = ("prices", "returns"), ("percent", "decimal")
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
    values = np.trim_zeros(values, "b")  # A price may end in a total loss.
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


def _has_signed_prices(values: Array) -> bool:
    """Whether large values change their sign and not their size, as CRSP marks a mid price."""
    sizes = np.abs(values[values != 0])
    if len(sizes) < 5 or not values.min() < 0 < values.max() or sizes.min() < 1:
        return False
    return bool(np.quantile(np.abs(np.diff(np.log(sizes))), 0.9) < 0.15)


def infer_kind(history: History, unit: str, notes: Notes) -> str:
    """One of "prices", "returns" and "log_returns". Rates among prices are left out."""
    stated = history.stated
    # Returns computed from a column of closes often keep its label.
    if stated and (stated != "prices" or (history.values < 0).mean() < 0.1):
        kind = stated
    elif unit == "percent" or history.percent.any(axis=0).all():
        kind = "returns"
    else:
        kind = _kind_by_shape(history)
    if kind == "prices" and (rates := headed_as_rates(history)).any():
        if rates.all():
            raise not_returns(history.names)
        history.leave_out(rates, notes, "interest rates left out")
    return kind


def _kind_by_shape(history: History) -> str:
    samples = _samples(history)
    sizes = np.array([_typical(values) for values in samples])
    level = np.array([_is_level(*pair) for pair in zip(samples, sizes, strict=True)])
    rates = headed_as_rates(history) & np.array([is_steady(values) for values in samples])
    if (level & ~rates).any():
        level |= rates
    signed = ((history.values < 0) | history.percent).any(axis=0) & ~level
    if any(_has_signed_prices(samples[j]) for j in np.flatnonzero(signed)):
        return "prices"
    if signed.any():
        # A risk-free rate is steady too, but no larger than the returns beside it.
        large = level & (sizes / 5 > max(0.05, sizes[signed].max()))
        if large.any():
            raise InputError(
                f"{quoted(history.names[large.argmax()])} looks like prices but "
                f"{quoted(history.names[signed.argmax()])} like returns; keep one kind"
            )
        return "returns"
    if 2 * sum(map(_is_gross_return, samples)) > len(samples):
        cause = "the values scatter around 1 like gross returns"
        raise Doubt(cause, "kind", ["prices"], "subtract 1 from them", "if they are prices")
    like_deposits = sizes.max() * (periods_a_year(history) or 12) < HIGHEST_DEPOSIT_RATE
    if rates.all():
        return "returns"
    if 2 * level.sum() > len(level) and not like_deposits:
        return "prices"
    kinds = _KINDS[:1] if (level & (sizes >= 10)).any() else _KINDS
    raise Doubt("the values could be prices or returns, as none is negative", "kind", kinds)


def _largest_typical_return(history: History) -> float:
    """The typical size above which decimal returns are hard to believe, given their frequency."""
    if history.dates is None or len(history.dates) < 2:
        return 0.15
    days = np.median(np.diff(history.dates) / np.timedelta64(1, "D"))
    return float(np.interp(days, [1, 7, 30, 365], [0.08, 0.12, 0.2, 0.5]))


def heading_says_percent(history: History) -> bool:
    return bool(_SAYS_PERCENT.search(history.heading)) or "%" in history.field


def infer_unit(history: History, kind: str, unit: str) -> str:
    """The unit, "percent" or "decimal", of returns without a sign. Annual rates are refused."""
    samples = _samples(history)
    scales = {"percent": 0.01, "decimal": 1.0}
    if unit == "auto":
        # What is too large even in percent is refused before any question about the unit.
        refuse_annual_rates(history, samples, scales["percent"])
        if history.percent.any():
            return _unit_beside_signs(history)
        unit = _unit_by_size(history, kind, samples)
    refuse_annual_rates(history, samples, scales["percent" if history.percent.any() else unit])
    return unit


def _unit_beside_signs(history: History) -> str:
    bare = ~history.percent & (np.abs(history.values) > 0)
    if not bare.any():
        return "percent"
    # A workbook stores decimals, and may show only some of them as percentages.
    signed = _typical(history.values[history.percent]) / 100
    if history.formatted and _typical(history.values[bare]) < 10 * signed:
        return "decimal"
    cause = f"some returns have a percent sign but {history.cells(bare, 1)} has none"
    raise Doubt(cause, "unit", _UNITS, when="for those without")


def _unit_by_size(history: History, kind: str, samples: list[Array]) -> str:
    sizes = np.array([_typical(sample) for sample in samples])
    # A steady rate beside risky assets says little about the unit.
    risky = np.array([sample.min() < 0 for sample in samples])
    sizes = sizes[risky] if risky.any() else sizes
    size = _typical(sizes)
    if heading_says_percent(history):
        if size < 0.05:
            cause = f"the heading says percent, but a typical return is only {size:.2g}"
            raise Doubt(cause, "unit", _UNITS)
        return "percent"
    impossible = history.values < -1
    plausible = size <= _largest_typical_return(history)
    if not impossible.any() or (kind == "log_returns" and plausible):
        if plausible and sizes.max() < 1:
            return "decimal"
        cause = f"a typical return of {sizes.max():.2g} could be in percent or a decimal"
        raise Doubt(cause, "unit", _UNITS)
    if size < 0.1 or (plausible and impossible.sum() == 1) or sizes.min() < sizes.max() / 40:
        raise Doubt(
            f"{history.cells(impossible)}: a loss of over 100% as a decimal, yet other returns "
            "look like decimals",
            "unit",
            ["percent"] * (size >= 0.05),
            otherwise="correct the file",
            when="if all are in percent",
        )
    return "percent"
