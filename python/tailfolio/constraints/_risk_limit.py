"""A ceiling on any measure of risk."""

from dataclasses import dataclass

import numpy as np

from .._common.checks import check_number
from .._common.public import public
from .._inputs.names import Names
from ..errors import InputError
from ..risk._base import Measure
from ..risk._relative import Relative, absolute_measure, benchmark_of
from ._base import Constraint, Mandate


@public
@dataclass(frozen=True, eq=False)
class MaxRisk(Constraint):
    r"""A ceiling on any measure of risk.

    It requires :math:`R(w) \le L`, where the measure :math:`R` is taken under the strategy's own
    distribution. Several may be given, such as one on expected shortfall and one on tracking error.
    With a measure that is not convex, the status is at best "local".

    Parameters
    ----------
    measure : measure
        The risk to limit, such as ``ExpectedShortfall()`` or ``Relative(Volatility(), benchmark)``.
    limit : float
        The largest risk allowed, per period and in the measure's own units.

    Examples
    --------
    >>> import tailfolio as tf
    >>> returns = tf.datasets.industries()[["NoDur", "Enrgy", "BusEq", "Utils"]]
    >>> ceiling = tf.MaxRisk(tf.ExpectedShortfall(0.05), 0.08)
    >>> strategy = tf.MaximumReturn(constraints=ceiling).fit(returns)
    >>> round(ceiling.measure.value(strategy.model_.distribution_, strategy.weights_), 4)
    0.08
    """

    measure: Measure
    limit: float

    _depends_on_unit = True

    def _apply(self, mandate: Mandate, assets: Names) -> None:
        native = absolute_measure(self.measure, "MaxRisk's measure")
        limit = check_number(self.limit, "MaxRisk's limit", finite=False)
        if limit == -np.inf:
            raise InputError("MaxRisk's limit must be a number above minus infinity")
        if limit < np.inf:
            name = f"MaxRisk({_short_name(self.measure)}, {limit:g})"
            mandate.add_risk_limit(native, benchmark_of(self.measure, assets), limit, name)


def _short_name(measure: Measure) -> str:
    if isinstance(measure, Relative):
        return f"Relative({_short_name(measure.measure)})"
    values = measure.get_params(deep=False).values()
    shown = [
        _short_name(value) if isinstance(value, Measure) else f"{value:g}"
        for value in values
        if isinstance(value, Measure | int | float) and not isinstance(value, bool)
    ]
    return type(measure).__name__ + (f"({', '.join(shown)})" if shown else "")
