"""Whether two models forecast equally well: the test of Diebold and Mariano (1995)."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd
from scipy.special import stdtr

from .._common.checks import check_choice
from .._common.public import public
from .._common.warnings import collect_warnings, warn
from ..backtesting._caveats import warn_by_name
from ..backtesting._sharpe_test import MIN_PERIODS, standard_error_of_mean
from ..errors import InputError
from ._result import Forecasts

# For each score: its Series, and why a date may lack it.
_SCORES = {
    "fz0": ("fz0", "a forecast ES is not positive"),
    "log_score": ("log_density", "a forecast has no finite density"),
}
_ROUNDING = 1e-10  # of a score, and of a return relative to the largest


@public
@dataclass(frozen=True)
class ForecastTest:
    """The outcome of a test that two models forecast equally well.

    ``diebold_mariano(a, b)`` returns it.

    Attributes
    ----------
    difference : float
        The mean score of `a` less that of `b`. Model `a` did better if this is negative for "fz0",
        or positive for "log_score".
    p_value : float
        The two-sided p-value for the hypothesis that the expected scores are equal. A small one
        says that the difference is more than chance.
    statistic : float
        The difference over its standard error.
    standard_error : float
        The standard error of the difference, which allows for serial dependence.
    n_periods : int
        The number of dates on which both models have a score.

    Examples
    --------
    >>> import tailfolio as tf
    >>> returns = tf.datasets.industries()[["NoDur", "Enrgy", "BusEq", "Utils"]]
    >>> short, long = (tf.evaluate_forecasts(tf.Gaussian(), returns, rows) for rows in (24, 240))
    >>> test = tf.diebold_mariano(short, long)
    >>> test.n_periods, round(test.difference, 3), round(test.standard_error, 3)
    (579, 0.123, 0.137)
    """

    difference: float
    p_value: float
    statistic: float
    standard_error: float
    n_periods: int


def diebold_mariano(
    a: Forecasts, b: Forecasts, score: Literal["fz0", "log_score"] = "fz0"
) -> ForecastTest:
    """Test whether two models forecast one portfolio equally well.

    On the dates that both cover, it takes the differences :math:`d_t` between the two models'
    scores. The statistic is their mean over its standard error, and is compared with Student's t.
    The standard error allows for serial dependence, by the same kernel as in `sharpe_test`. A few
    hits decide most of a difference in FZ0, so it usually takes years of daily forecasts to tell
    two reasonable models apart.

    Parameters
    ----------
    a, b : Forecasts
        Two results of `evaluate_forecasts` for the same portfolio and, for "fz0", the same `alpha`.
    score : {"fz0", "log_score"}, default "fz0"
        "fz0" judges the value at risk and the expected shortfall together, and a negative
        difference favours `a`. "log_score" judges the whole density, and a positive difference
        favours `a`.

    Returns
    -------
    ForecastTest
        The difference in the mean score, with its standard error and p-value.

    Examples
    --------
    >>> import tailfolio as tf
    >>> returns = tf.datasets.industries()[["NoDur", "Enrgy", "BusEq", "Utils"]]
    >>> recent = tf.evaluate_forecasts(tf.Gaussian(half_life=24), returns, window=120)
    >>> plain = tf.evaluate_forecasts(tf.Gaussian(), returns, window=120)
    >>> test = tf.diebold_mariano(recent, plain)
    >>> round(test.difference, 3), round(test.p_value, 2)
    (-0.04, 0.28)

    References
    ----------
    Diebold, F. X. and Mariano, R. S. (1995). Comparing predictive accuracy. Journal of Business and
    Economic Statistics.

    Patton, A. J., Ziegel, J. F. and Chen, R. (2019). Dynamic semiparametric models for expected
    shortfall (and value-at-risk). Journal of Econometrics.
    """
    if not (isinstance(a, Forecasts) and isinstance(b, Forecasts)):
        raise InputError("diebold_mariano takes two results of evaluate_forecasts")
    attribute, cause = _SCORES[check_choice(score, "score", _SCORES)]
    if score == "fz0" and a.alpha != b.alpha:
        raise InputError(f"a has alpha={a.alpha:g} and b has {b.alpha:g}; forecast the same tail")
    shared = a.var.index[a.var.index.isin(b.var.index)]
    differences = getattr(a, attribute).loc[shared].to_numpy() - getattr(b, attribute).loc[shared]
    differences = differences.to_numpy()[np.isfinite(differences)]
    count, lacking = len(differences), len(shared) - len(differences)
    caveat = f"{cause} on {lacking} of the {len(shared)} dates that the two share"
    if count < MIN_PERIODS:
        found = caveat if lacking else f"the two share {count} dates"
        raise InputError(f"{found}, and the test needs {MIN_PERIODS} with a {score}")
    if lacking:
        warn(f"{caveat}, and the test leaves those out")
    if not _is_one_portfolio(a, b):
        warn("a and b are of different portfolios, and the less risky one tends to score better")
    difference = float(differences.mean())
    if np.abs(differences).max() < _ROUNDING:
        return ForecastTest(0.0, 1.0, 0.0, 0.0, count)
    if np.ptp(differences) < _ROUNDING:
        return ForecastTest(difference, 0.0, float(np.copysign(np.inf, difference)), 0.0, count)
    error = standard_error_of_mean(differences)
    statistic = difference / error
    p_value = float(2 * stdtr(count - 1, -abs(statistic)))
    return ForecastTest(difference, p_value, statistic, error, count)


def _is_one_portfolio(a: Forecasts, b: Forecasts) -> bool:
    return not (a.realised - b.realised).abs().max() > _ROUNDING * a.realised.abs().max()


def side_by_side(runs: Mapping[Any, Forecasts]) -> pd.DataFrame:
    """The summaries, one column a run. Forecasts of one portfolio are tested against the first."""
    first = next(iter(runs.values()))
    tested = len(runs) > 1 and all(_is_one_portfolio(first, run) for run in runs.values())
    columns, warnings = {}, {}
    for name, run in runs.items():
        with collect_warnings() as warnings[name]:
            columns[name] = dict(run.summary())
            if tested:
                columns[name] |= {"fz0_difference": np.nan, "diebold_mariano_p": np.nan}
            try:
                if tested and run is not first:
                    test = diebold_mariano(run, first)
                    columns[name].update(
                        fz0_difference=test.difference, diebold_mariano_p=test.p_value
                    )
            except InputError as error:
                warn(f"it cannot be tested against the first model: {error}")
    warn_by_name(warnings)
    return pd.DataFrame(columns).rename_axis("statistic")
