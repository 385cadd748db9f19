"""Interest rates, which stay near their last value as prices do, and are as small as returns."""

import re

import numpy as np
from numpy.typing import NDArray

from ..._common.types import Array
from ...errors import InputError
from .._options import listed
from .._words import key, mentions, says
from ._history import History

# The codes of the best-known series, and maturities such as 3 Mo or US10Y.
_CODE = re.compile(
    r"(d?gs|dtb|dfii)\d+(mo|wk|yr)?|tb\dms|dff|effr|(bill|[a-z]{2})\d\d?[my]|\d\d?(mo|yr|month|year)"
)
_HIGHEST_YIELD = 30
# No deposit earns more than this a year, so steady returns above it are rates a year.
HIGHEST_DEPOSIT_RATE = 0.5
_FEWEST_ROWS = 5


def periods_a_year(history: History) -> float | None:
    if history.dates is None or len(history.dates) < 2:
        return None
    days = np.median(np.diff(history.dates) / np.timedelta64(1, "D"))
    return float(min(252, 365.25 / days))


def headed_as_rates(history: History) -> NDArray[np.bool_]:
    """Which columns are headed like an interest rate, and are of that size."""

    def is_rate(label: str, j: int) -> bool:
        coded = _CODE.fullmatch(key(label)) or label.upper() in ("^IRX", "^FVX", "^TNX", "^TYX")
        is_yield = says(label, "yield") or (mentions(label, "yield") and re.search(r"\d|%", label))
        named = (is_yield or mentions(label, "interest")) and not mentions(label, "product")
        # RF is a ticker too.
        highest = 1 if label == "RF" and len(history.names) > 1 else _HIGHEST_YIELD
        return bool((coded or named) and np.nanmax(np.abs(history.values[:, j])) < highest)

    return np.array(
        [is_rate(x, j) or is_rate(history.field, j) for j, x in enumerate(history.names)]
    )


def is_steady(values: Array) -> bool:
    """Whether a series without gaps changes far less than its own size. Returns never do."""
    values = np.clip(values, -1e100, 1e100)
    steps = np.diff(values)
    return len(values) >= _FEWEST_ROWS and bool(steps @ steps < 0.1 * (values @ values))


def refuse_annual_rates(history: History, samples: list[Array], scale: float) -> None:
    """Refuse steady columns that are far too large to be returns. `scale` makes them decimals."""
    periods = periods_a_year(history) or 1
    named = headed_as_rates(history)
    rates = [
        name
        for name, values, is_named in zip(history.names, samples, named, strict=True)
        if is_steady(values) and (len(samples) == 1 or is_named or np.ptp(values) > 0)
        if np.quantile(np.abs(values), 0.75) * scale * periods > HIGHEST_DEPOSIT_RATE
    ]
    if rates:
        raise not_returns(rates)


def not_returns(names: list[str]) -> InputError:
    return InputError(
        f"the values of {listed(names)} look like annual rates, such as yields in percent, and "
        "neither prices nor returns; remove them, and give a risk-free yield as annual_risk_free"
    )
