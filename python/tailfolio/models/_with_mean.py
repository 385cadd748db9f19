"""A model's law, moved to expected returns that the user supplies."""

import numpy as np
import pandas as pd
from sklearn.base import clone

from .. import _core
from .._common.public import public
from .._common.types import Array, PerName, Table
from .._inputs.dates import closing_dates
from .._inputs.names import require_unique
from .._inputs.returns import Returns, as_table
from .._inputs.weights import WeightedReturns, fit_foreign
from ..distributions._affine import with_mean
from ..distributions._base import Distribution
from ..errors import InputError
from ._base import Model, check_model, native_model
from ._wrapper import Wrapper, places_in_whole, stated_values

# Where skfolio's and scikit-learn's estimators leave a mean.
_MEAN_ATTRIBUTES = ("mu_", "location_", "mean_")


@public
class WithMean(Wrapper):
    """Another model's distribution, moved to your own expected returns.

    For returns :math:`X` under the model and your means :math:`m`, this is the distribution of
    :math:`X - E X + m`. Volatilities, correlations and the shape of the tails stay as they were,
    and the tail moves with the mean. It takes the same measures as the model does.

    Parameters
    ----------
    model : model
        The model that gives everything but the mean.
    mean : float, array of shape (N,), Series, mapping, DataFrame or estimator
        The expected returns per period, as decimals. Every asset needs one, and other names are
        ignored.

        A DataFrame has one row for each date on which forecasts were known, and a fit takes each
        asset's latest forecast that is dated on or before its last return. So a backtest does not
        look ahead.

        An estimator is fitted to the same rows as the model. It may be another model, or any
        estimator that sets `mu_`, `location_` or `mean_`.

    Attributes
    ----------
    distribution_ : Distribution
        The moved distribution, of the same kind as the model's.
    model_ : model
        The fitted copy of the model, with its own mean.
    converged_ : bool
        Whether the fits converged.

    Examples
    --------
    >>> import tailfolio as tf
    >>> returns = tf.datasets.industries()[["NoDur", "Enrgy", "BusEq", "Utils"]]
    >>> expected = {"NoDur": 0.005, "Enrgy": 0.008, "BusEq": 0.007, "Utils": 0.004}
    >>> strategy = tf.MaximumRatio(model=tf.WithMean(tf.Empirical(), expected)).fit(returns)
    >>> strategy.model_.distribution_.mean.round(6).tolist()
    [0.005, 0.008, 0.007, 0.004]
    >>> strategy.weights_.round(2).tolist()
    [0.32, 0.55, 0.12, 0.01]
    """

    def __init__(self, model: Model, mean: PerName | pd.DataFrame | Model) -> None:
        self.model = model
        self.mean = mean

    @property
    def _depends_on_unit(self) -> bool:
        return not hasattr(self.mean, "fit")

    def _fit(self, data: WeightedReturns, y: Table) -> Distribution:
        if hasattr(self.mean, "fit"):
            law = self._fit_inner(data, y)
            return with_mean(law, self._estimate(data, y))
        mean = _known_means(self.mean, data).at(len(data.values) - 1, places_in_whole(data.names))
        return with_mean(self._fit_inner(data, y), mean)

    def _estimate(self, data: WeightedReturns, y: Table) -> Array:
        estimator = check_model(self.mean, "mean")
        if isinstance(estimator, Model):
            return self._fit_part(estimator, data, y).distribution_.mean
        estimator = clone(estimator, safe=False)
        fit_foreign(estimator, data)
        name = type(estimator).__name__
        if isinstance(law := getattr(estimator, "distribution_", None), Distribution):
            return data.names.vector(law.mean, f"the mean of {name}")
        for attribute in _MEAN_ATTRIBUTES:
            if hasattr(estimator, attribute):
                return data.names.weights(getattr(estimator, attribute), f"{name}.{attribute}")
        raise InputError(
            f"{name}.fit gave no mean; it must set one of {', '.join(_MEAN_ATTRIBUTES)}"
        )

    def _native_on(self, table: Returns) -> _core.models.Model | None:
        if (inner := native_model(self._inner(), table)) is None:
            return None
        if not hasattr(self.mean, "fit"):
            return _core.models.known_mean(inner, _known_means(self.mean, table))
        source = native_model(check_model(self.mean, "mean"), table)
        return None if source is None else _core.models.fitted_mean(inner, source)


def _known_means(mean: Table, data: Returns) -> _core.models.KnownMeans:
    assets = data.names.whole
    if not hasattr(mean, "columns"):
        means, entries = stated_values(mean, assets, "mean")[:, None], [0] * len(data.values)
        advice = "give each asset its expected return"
        return _core.models.KnownMeans(means, entries, f" has no number in mean; {advice}")
    table = as_table(mean, "the table of means")
    assert table.index is not None
    if np.isinf(table.values).any():
        row, column = np.argwhere(np.isinf(table.values))[0]
        raise InputError(f"mean is infinite for {table.cell_name(row, column)}; correct it")
    require_unique(table.index, "the dates of mean")
    made, ends = _comparable_dates(table.index, data)
    order = made.argsort()
    columns = pd.Index(table.names.keys, tupleize_cols=False)
    known = pd.DataFrame(table.values[order], columns=columns).ffill()
    # Entry 0 stands for the time before the first forecast.
    known = known.reindex(range(-1, len(known)), columns=pd.Index(assets.keys, tupleize_cols=False))
    return _core.models.KnownMeans(
        known.to_numpy().T,
        made[order].searchsorted(ends, "right").tolist(),
        " has no forecast in mean that is dated on or before the last row of the fit (mean starts "
        f"at {table.row_name(int(order[0]))}); give it an earlier one, or start later",
    )


def _comparable_dates(index: pd.Index, data: Returns) -> tuple[pd.Index, pd.Index]:
    """When the forecasts were made, and when each row of the returns was complete."""
    data.require_oldest_first()
    made, ends = closing_dates(index), closing_dates(data.index)
    if index.empty or (made is not None and made.hasnans):
        fault = "no rows" if index.empty else "a row without a date"
        raise InputError(f"the table of means has {fault}; date each forecast by when it was known")
    if made is not None and ends is not None:
        zone = None if made.tz is None or ends.tz is None else "UTC"
        made, ends = (
            x.tz_localize(None) if zone is None else x.tz_convert(zone) for x in (made, ends)
        )
        return made.as_unit("us"), ends.as_unit("us")
    numbered = all(x is not None and len(x) and x.dtype.kind in "iu" for x in (index, data.index))
    if numbered and made is None and ends is None and data.index is not None:
        return index, data.index
    raise InputError(
        "a table of means needs dates for its rows, and so do the returns; for the same means at "
        "all times pass a Series or a mapping"
    )
