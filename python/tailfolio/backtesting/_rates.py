"""What cash earns in a backtest, and which columns are cash."""

from collections.abc import Callable

import numpy as np

from .._common.checks import check_number
from .._common.types import Array, Table
from .._common.warnings import warn
from .._inputs.alignment import Alignment
from .._inputs.returns import Returns, on_rows, require_cover
from ..errors import InputError

# US bills have never paid this much for a year, while 1.5% a year taken for a month comes to it.
_DOUBTFUL_YIELD = 0.18
_CONSTANT = 1e-12  # returns computed from prices that grow evenly differ by rounding


def risk_free_rates(
    per_period: float | Table,
    annual: float | Table,
    data: Returns,
    first_held: int,
    periods_per_year: float | None,
    log_returns: bool,
) -> Array:
    """The rate for each row, in an array of its own. It need only be known from `first_held`."""
    if annual is None:
        rates = _series(per_period, "risk_free", data, first_held, lambda x: x.rates(log_returns))
        _doubt_the_period(rates.mean(), data, periods_per_year)
        return rates
    if not (np.isscalar(per_period) and per_period == 0):
        raise InputError("give risk_free or annual_risk_free, and not both")
    if periods_per_year is None:
        raise InputError("annual_risk_free needs dates as the index, or else periods_per_year")
    yields = _series(annual, "annual_risk_free", data, first_held, Alignment.yields)
    if (level := np.median(yields[first_held:])) >= 1:
        raise InputError(
            f"annual_risk_free is near {level:g}, or {level:.0%} a year; give it as a decimal"
        )
    if yields.max() >= 1:
        warn(f"annual_risk_free reaches {yields.max():.0%} a year; divide percentages by 100")
    logs = np.log1p(yields) / periods_per_year
    return logs if log_returns else np.expm1(logs)


def _series(
    value: float | Table,
    name: str,
    data: Returns,
    first: int,
    convert: Callable[[Alignment], Array],
) -> Array:
    if value is None or np.isscalar(value):
        return np.full(len(data.values), check_number(value, name, above=-1))
    what = f"the {name} rates"
    aligned = on_rows(value, data, what, convert)
    if aligned.names.count != 1:
        raise InputError(f"{name} must be one number or one series")
    unused = np.arange(len(data.values))[:, None] < first
    require_cover(aligned, np.isfinite(aligned.values) | unused, what)
    rates = np.nan_to_num(aligned.values[:, 0], posinf=0, neginf=0)
    check_number(rates.min(), name, above=-1)
    return rates


def _doubt_the_period(rate: float, data: Returns, periods_per_year: float | None) -> None:
    advice = "give it per period, as a decimal, or pass it as annual_risk_free"
    if periods_per_year is not None:
        if (yearly := rate * periods_per_year) > (_DOUBTFUL_YIELD if periods_per_year > 1 else 1):
            warn(f"risk_free comes to {yearly:.0%} a year; {advice}")
    elif rate > 0 and rate > (usual := np.nanmean(np.abs(data.values))):
        warn(f"risk_free is {rate:.3g}, above the assets' usual move of {usual:.3g}; {advice}")


def cash_columns(values: Array) -> list[int]:
    """The columns whose return never changes."""
    likely = np.flatnonzero(~(np.abs(values[-1] - values[-2]) > _CONSTANT))
    spread = np.fmax.reduce(values[:, likely], axis=0) - np.fmin.reduce(values[:, likely], axis=0)
    return likely[spread <= _CONSTANT].tolist()
