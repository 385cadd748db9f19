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
    """The portfolio that is worth the most independent assets, judged by its tails.

    It maximises `dimensionality`, which is a reference asset's excess kurtosis, or squared
    skewness, over the portfolio's. That is the same as minimising `measure`, so the reference
    changes the count but not the weights. The search and the proof are those of `MinimumKurtosis`.

    Parameters
    ----------
    measure : Kurtosis or SquaredSkewness, default Kurtosis()
        The measure of the distance from a Gaussian. Squared skewness is searched without a proof,
        so its status is "optimal" only if it reaches zero.
    reference : float, Distribution or array of shape (T,), optional
        The reference asset's kurtosis (3 for a Gaussian) or squared skewness. Or give the
        distribution or the returns of one asset, on which to measure it. The default is the mean of
        the measure over the assets that are not constant.
    method : {"auto", "branch_and_bound", "langevin"}, default "auto"
        "auto" searches along random paths and then, for up to 100 assets, tries to prove the
        answer. "langevin" only searches. "branch_and_bound" starts the proof from a few local
        solves.
    gap : float, default 0.001
        The relative distance from the answer to the lower bound that counts as a proof.
    time_limit : float, optional
        The most seconds to spend in all, of which the paths get a third if a proof follows. A local
        solve that has begun is finished. Without this or `node_limit`, the proof stops after a
        fixed amount of work: some 15 seconds of one core for up to 30 assets, rising to five
        minutes at 100. ``math.inf`` lets it run until it is done.
    seed : int, default 0
        The seed of the random paths.
    node_limit : int, optional
        The most pieces of the set of portfolios that the proof may examine.
    n_paths : int, default 96
        The number of random paths.
    n_steps : int, optional
        The steps on each path. The default is 500, falling to 50 where a gradient is costly.
    step : float, optional
        A fixed step size for the paths. By default the step follows the local curvature.
    temperature : float, optional
        A fixed temperature, with which each step adds noise of variance ``2 * step * temperature``.
        By default each path cools as it goes.
    keep_paths : bool, default False
        Whether to keep the weights at every step, as the solution's `paths`.
    n_jobs : int, optional
        The number of joblib workers that share the paths. The answer does not depend on it.
    model : model, optional
        The estimator that `fit` uses to turn returns into a distribution, such as ``GHyp("nig")``.
        The default is ``Empirical()``, the sample itself.
    constraints : constraint or list of constraints, optional
        `Bounds`, `GroupBounds`, `Linear`, `MinReturn` and `MaxTurnover` are taken, and others are
        refused. Every weight must be bounded. By default the portfolio is long only, and it is
        always fully invested.

    Attributes
    ----------
    weights_ : ndarray of shape (N,)
        The weights, in column order.
    model_ : model
        The fitted copy of the model.
    solution_ : Solution
        Its `objective`, `lower_bound` and `gap` are those of the measure, and its `dimensionality`
        is the count. That is None, with a warning, if the portfolio's excess kurtosis or squared
        skewness is not positive.

    Examples
    --------
    >>> import tailfolio as tf
    >>> returns = tf.datasets.industries()[["NoDur", "Enrgy", "BusEq", "Utils"]]
    >>> solution = tf.MaximumDimensionality(reference=6).fit(returns).solution_
    >>> round(solution.objective, 2), round(solution.dimensionality, 1)
    (4.11, 2.7)

    References
    ----------
    Barkhagen, M., Fleming, B., Garcia Quiles, S., Gondzio, J., Kalcsics, J., Kroeske, J., Sabanis,
    S. and Staal, A. (2019). Optimising portfolio diversification and dimensionality.
    arXiv:1906.00920.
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
