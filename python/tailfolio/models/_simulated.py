"""Draws from another model, as a sample."""

from contextlib import suppress

from .._common.checks import check_count
from .._common.config import memory_limit
from .._common.public import public
from .._common.types import Table
from .._inputs.returns import Returns
from .._inputs.weights import WeightedReturns
from ..distributions._base import Distribution
from ..distributions._empirical import EmpiricalDistribution
from ..errors import InputError
from ._base import Model
from ._wrapper import Wrapper


@public
class Simulated(Wrapper):
    """Random draws from another model, which serve as a sample of scenarios.

    Use it where a measure needs rows and the model has none: `WorstLoss` under `GHyp`, say, or
    `ExpectedShortfall` under `FactorModel`. Where a measure is exact under the model itself, the
    model is faster and has no sampling error.

    The draws are moved to have the model's exact mean, since the error in their own mean would
    rival a daily expected return. Rows that are drawn from a sample are not moved. The draws are
    independent, so a `Drawdown` of them shows no clustering of losses.

    Parameters
    ----------
    model : model
        The model to draw from. `SkewTail` cannot be used, as it fixes only moments.
    n_scenarios : int, default 10000
        The number of draws, at least 2.
    seed : int, default 0
        The seed of the draws. Every fit uses the same one, so that they add little turnover to a
        backtest.

    Attributes
    ----------
    distribution_ : EmpiricalDistribution
        The draws, as equally likely rows.
    model_ : model
        The fitted copy of the model.
    converged_ : bool
        Whether its fit converged.

    Examples
    --------
    >>> import tailfolio as tf
    >>> returns = tf.datasets.industries()[["NoDur", "Enrgy", "BusEq", "Utils"]]
    >>> scenarios = tf.Simulated(tf.FactorModel(2), n_scenarios=5000).fit(returns).distribution_
    >>> scenarios.returns.shape
    (5000, 4)
    >>> round(tf.ExpectedShortfall(0.1).value(scenarios, [0.25] * 4), 2)
    0.06
    """

    distribution_: EmpiricalDistribution

    def __init__(self, model: Model, n_scenarios: int = 10_000, seed: int = 0) -> None:
        self.model = model
        self.n_scenarios = n_scenarios
        self.seed = seed

    def _fit(self, data: WeightedReturns, y: Table) -> Distribution:
        count = check_count(self.n_scenarios, "n_scenarios", at_least=2)
        seed = check_count(self.seed, "seed", at_least=0)
        if 8 * count * data.names.count > memory_limit():
            raise InputError(
                f"{count} scenarios of {data.names.count} assets are over the memory limit; lower "
                "n_scenarios, or raise the limit with set_memory_limit"
            )
        law = self._fit_inner(data, y)
        draws = law.sample(count, seed)
        if not isinstance(law, EmpiricalDistribution):
            with suppress(InputError):  # A law may have no mean.
                draws = law.mean + (draws - draws.mean(axis=0))
        return EmpiricalDistribution(Returns(draws, data.names, None))
