"""The portfolio that is worth the most independent assets (Barkhagen et al., 2019)."""

from dataclasses import replace

from .. import _core
from .._common.public import public
from .._common.warnings import warn
from ..constraints._base import Constraints, Mandate
from ..distributions._base import Distribution
from ..errors import InputError
from ..models._base import Model
from ..risk._base import Measure
from ..risk._dimensionality import Reference, dimension_of, reference_value
from ..risk._shape import Kurtosis, SquaredSkewness
from ._global_search import GlobalSolution
from ._minimum_kurtosis import GlobalStrategy
from ._solvers.global_search import GlobalSearch


@public
class MaximumDimensionality(GlobalStrategy):
    """The portfolio that is worth the most independent assets: see `dimensionality`.

    That is the portfolio of least `measure`, whatever the reference. The solution's `objective`,
    `lower_bound` and `gap` are those of the measure, and its `dimensionality` is the count. Where
    the portfolio's tails are no heavier than a Gaussian's, that is None, with a warning.

    Parameters
    ----------
    measure : Kurtosis or SquaredSkewness
        Squared skewness is searched without a certificate, and is "optimal" only at zero.
    reference : number, Distribution or series of returns, optional
        As in `dimensionality`.

    The other parameters are those of `MinimumKurtosis`.
    """

    def __init__(
        self,
        measure: Measure = Kurtosis(),
        reference: Reference = None,
        *,
        method: str = "auto",
        gap: float = 1e-3,
        time_limit: float | None = None,
        seed: int = 0,
        node_limit: int | None = None,
        n_paths: int = 96,
        n_steps: int | None = None,
        step: float | None = None,
        temperature: float | None = None,
        keep_paths: bool = False,
        n_jobs: int | None = None,
        model: Model | None = None,
        constraints: Constraints = None,
    ) -> None:
        self.measure = measure
        self.reference = reference
        self.method = method
        self.gap = gap
        self.time_limit = time_limit
        self.seed = seed
        self.node_limit = node_limit
        self.n_paths = n_paths
        self.n_steps = n_steps
        self.step = step
        self.temperature = temperature
        self.keep_paths = keep_paths
        self.n_jobs = n_jobs
        self.model = model
        self.constraints = constraints

    def _options(self) -> GlobalSearch:
        return self._search(4 if isinstance(self.measure, Kurtosis) else 3)

    def _native(self) -> _core.strategies.Strategy | None:
        """A backtest needs only the weights, so here a reference is checked but not used."""
        if not isinstance(self.measure, Kurtosis | SquaredSkewness):
            return None
        if self.reference is not None:
            reference_value(self.reference, self.measure, None)
        return super()._native()

    def _solve(self, distribution: Distribution, mandate: Mandate) -> GlobalSolution:
        reference = reference_value(self.reference, self.measure, distribution)
        solution = super()._solve(distribution, mandate)
        try:
            count = dimension_of(solution.objective, reference, self.measure)
        except InputError as undefined:
            warn(str(undefined))
            return solution
        return replace(solution, dimensionality=count)
