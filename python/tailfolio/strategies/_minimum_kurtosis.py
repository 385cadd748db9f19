"""The global minimum of kurtosis (Barkhagen et al., 2019)."""

from typing import TYPE_CHECKING

from .. import _core
from .._common.checks import check_choice, check_count, check_flag, check_number
from .._common.parallel import worker_count
from .._common.public import public
from ..constraints._base import Constraints, Mandate
from ..distributions._base import Distribution
from ..models._base import Model
from ._base import Strategy
from ._global_search import GlobalSolution
from ._solvers.global_search import GlobalSearch, LinearBound
from ._solvers.langevin import Langevin

# Weights are of order one, so a larger Langevin step or temperature is a mistake.
_LARGEST_STEP = _LARGEST_TEMPERATURE = 1e6


class GlobalStrategy(Strategy):
    """The base of the strategies that search for a global minimum. It checks their options."""

    method: str
    gap: float
    time_limit: float | None
    seed: int
    node_limit: int | None
    n_paths: int
    n_steps: int | None
    step: float | None
    temperature: float | None
    keep_paths: bool
    n_jobs: int | None
    solution_: GlobalSolution

    if TYPE_CHECKING:  # At run time an override would be taken for a user's own `solve`.

        def solve(self, distribution: Distribution) -> GlobalSolution: ...

    def _options(self) -> GlobalSearch:
        raise NotImplementedError

    def _native(self) -> _core.strategies.Strategy | None:
        """None for the LP and MILP bounds and for a node limit, which need the Python `solve`."""
        search = self._options()
        return None if search.linear or search.node_limit else search.native()

    def _solve(self, distribution: Distribution, mandate: Mandate) -> GlobalSolution:
        return self._options().solve(distribution, mandate)

    def _search(self, order: int, linear: LinearBound | None = None) -> GlobalSearch:
        def count(name: str) -> int | None:
            value = getattr(self, name)
            return None if value is None else check_count(value, name)

        def number(name: str, finite: bool = True, **limits: float) -> float | None:
            value = getattr(self, name)
            return None if value is None else check_number(value, name, finite=finite, **limits)

        langevin = Langevin(
            order=order,
            n_paths=check_count(self.n_paths, "n_paths"),
            n_steps=count("n_steps"),
            step=number("step", above=0, at_most=_LARGEST_STEP),
            temperature=number("temperature", at_least=0, at_most=_LARGEST_TEMPERATURE),
            seed=check_count(self.seed, "seed", at_least=0),
            keep_paths=check_flag(self.keep_paths, "keep_paths"),
            workers=worker_count(self.n_jobs),
        )
        return GlobalSearch(
            method=check_choice(self.method, "method", ("auto", "branch_and_bound", "langevin")),
            gap=check_number(self.gap, "gap", above=0, at_most=1),
            time_limit=number("time_limit", finite=False, at_least=0),
            node_limit=count("node_limit"),
            langevin=langevin,
            linear=linear,
        )


@public
class MinimumKurtosis(GlobalStrategy):
    """The portfolio of least kurtosis, with a proof where one is within reach.

    It minimises :math:`K = m_4 / m_2^2`, where :math:`m_2` and :math:`m_4` are the portfolio's
    central moments. Kurtosis often has many local minima. So the strategy first searches along
    random paths that drift downhill, which is Langevin dynamics. It then tries to prove a lower
    bound, by splitting the set of portfolios into pieces and bounding each. The status is "optimal"
    only if that bound is within `gap` of the answer.

    Kurtosis ignores scale, so the answer may be volatile and concentrated. To limit the size of the
    tails rather than their shape, use ``MinimumRisk(FourthMoment())``.

    Parameters
    ----------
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
    bound : {"bernstein", "lp1", "lp2", "milp"}, default "bernstein"
        How each piece is bounded. "bernstein" uses Bernstein coefficients and sums of squares. The
        others are the linear and mixed-integer bounds of Barkhagen et al. (2019), which are there
        for comparison and are practical for up to six assets.
    cuts : int, default 1
        For "lp2" and "milp", the number of extra tangent planes for each asset.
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
        `Bounds`, `GroupBounds`, `Linear`, `MinReturn` and `MaxTurnover` hold in both the answer and
        the proof, and others are refused. Every weight must be bounded. By default the portfolio is
        long only, and it is always fully invested.

    Attributes
    ----------
    weights_ : ndarray of shape (N,)
        The weights, in column order.
    model_ : model
        The fitted copy of the model.
    solution_ : Solution
        Its `objective` is the kurtosis, and its `lower_bound` holds even if the proof was cut
        short. It also has `certificate`, the proof for `check_certificate`; `history`, a table of
        the bounds as the proof went on; and `paths`. Each is None where it does not apply.

    Examples
    --------
    >>> import tailfolio as tf
    >>> returns = tf.datasets.industries()[["NoDur", "Enrgy", "BusEq", "Utils"]]
    >>> solution = tf.MinimumKurtosis().fit(returns).solution_
    >>> solution.weights.round(2).tolist(), round(solution.objective, 2), solution.status
    ([0.0, 0.44, 0.56, 0.0], 4.11, 'optimal')

    References
    ----------
    Barkhagen, M., Fleming, B., Garcia Quiles, S., Gondzio, J., Kalcsics, J., Kroeske, J., Sabanis,
    S. and Staal, A. (2019). Optimising portfolio diversification and dimensionality.
    arXiv:1906.00920.
    """

    def __init__(
        self,
        method: str = "auto",
        gap: float = 1e-3,
        time_limit: float | None = None,
        seed: int = 0,
        *,
        node_limit: int | None = None,
        bound: str = "bernstein",
        cuts: int = 1,
        n_paths: int = 96,
        n_steps: int | None = None,
        step: float | None = None,
        temperature: float | None = None,
        keep_paths: bool = False,
        n_jobs: int | None = None,
        model: Model | None = None,
        constraints: Constraints = None,
    ) -> None:
        self.method = method
        self.gap = gap
        self.time_limit = time_limit
        self.seed = seed
        self.node_limit = node_limit
        self.bound = bound
        self.cuts = cuts
        self.n_paths = n_paths
        self.n_steps = n_steps
        self.step = step
        self.temperature = temperature
        self.keep_paths = keep_paths
        self.n_jobs = n_jobs
        self.model = model
        self.constraints = constraints

    def _options(self) -> GlobalSearch:
        bound = check_choice(self.bound, "bound", ("bernstein", "lp1", "lp2", "milp"))
        cuts = check_count(self.cuts, "cuts")
        linear = None if bound == "bernstein" else LinearBound(bound, cuts)
        return self._search(4, linear)
