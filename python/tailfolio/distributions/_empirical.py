"""A sample as a distribution."""

from collections.abc import Hashable, Iterable
from functools import cached_property
from typing import Any

import numpy as np

from .. import _core
from .._common.public import public
from .._common.types import Array, Table
from .._inputs.tables import contiguous
from .._inputs.weights import MOST_COUNTED, weighted
from ._arguments import asset_names, frozen
from ._base import Distribution


@public
class EmpiricalDistribution(Distribution):
    r"""The rows of a sample, taken as the possible outcomes.

    It assumes nothing about the shape of the returns, and every measure works on it. With the rows
    :math:`x_t` and their probabilities :math:`p_t`, an expectation is :math:`\sum_t p_t f(x_t)`, so
    moments divide by T and not by T - 1. Later changes to your table do not affect it.

    Parameters
    ----------
    returns : (T, N) table
        Historical returns or scenarios, one a row, with no gaps.
    labels : sequence, optional
        The assets' names. By default they are the columns of a DataFrame.
    probabilities : (T,) array or Series, optional
        Those of the rows, which are otherwise equally likely. They are scaled to sum to one.

    Examples
    --------
    >>> import tailfolio as tf
    >>> scenarios = [[0.04, 0.01], [0.01, -0.01], [-0.20, 0.03]]
    >>> law = tf.EmpiricalDistribution(scenarios, ["stocks", "bonds"], [0.6, 0.35, 0.05])
    >>> law.mean.round(4).tolist()
    [0.0175, 0.004]
    >>> round(tf.ExpectedShortfall(0.05).value(law, [0.6, 0.4]), 3)
    0.108
    """

    _kept: _core.distributions.KeptSample
    _row_weights: Array | None  # as they were given, so that a pickled copy has the same bits

    def __init__(
        self, returns: Table, labels: Iterable[Hashable] | None = None, probabilities: Table = None
    ) -> None:
        data = weighted(returns, probabilities, "probabilities")
        names = data.names if labels is None else asset_names(labels, data.names.count)
        values, weights = data.values, data.weights
        more: dict[str, object] = {"_row_weights": weights if weights.size else None}
        if data.leaves_rows_out:
            more["returns"] = frozen(values.copy(order="F"))
            values, weights = values[data.counted], weights[data.counted]
        kept = _core.distributions.KeptSample(contiguous(values), weights)
        self._bind(kept.law(), names, _kept=kept, **more)

    @cached_property
    def returns(self) -> Array:
        """The rows as they were given, in a read-only array."""
        return frozen(self._kept.table())

    @cached_property
    def probabilities(self) -> Array:
        """The probability of each row, in a read-only (T,) array."""
        weights = np.ones(len(self.returns)) if self._row_weights is None else self._row_weights
        return frozen(weights / weights.sum())

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.returns, self.labels, self._row_weights)

    def _draw(self, n: int, rng: np.random.Generator) -> Array:
        counts = np.ones(len(self.returns)) if self._row_weights is None else self._row_weights
        ends = counts.cumsum()
        if (counts % 1).any() or ends[-1] > MOST_COUNTED:
            return self.returns[rng.choice(len(counts), n, p=self.probabilities)]
        # The very draws that repeated rows would give.
        return self.returns[ends.searchsorted(rng.choice(int(ends[-1]), n), "right")]
