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
    """Draws from another model, as a sample, so that measures of rows work on any law.

    The draws are moved to have the law's exact mean, whose error would otherwise rival a daily
    expected return. Rows that were drawn from a sample stay as they are.

    Parameters
    ----------
    model : model
    n_scenarios : int
    seed : int
        Every fit uses the same random numbers, so they add little turnover to a backtest.

    Attributes
    ----------
    distribution_ : EmpiricalDistribution
    model_ : model
        The fitted clone.
    """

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
