"""The global minimum of kurtosis (Barkhagen et al., 2019)."""

from .. import _core
from .._common.checks import check_choice, check_count, check_flag, check_number
from .._common.parallel import worker_count
from .._common.public import public
from ..constraints._base import Constraints, Mandate
from ..distributions._base import Distribution
from ..models._base import Model
from ._base import Strategy
from ._global_search import GlobalSolution
from ._solvers.global_search import GlobalSearch
from ._solvers.langevin import Langevin
from ._solvers.linear_bounds import LinearBound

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
    """The portfolio of least kurtosis, with a proof that it is global where one is within reach.

    The solution's status is "optimal" only if its `lower_bound` is within `gap` of the kurtosis.
    It also has `certificate`, the proof of that bound for `check_certificate`; `history`, a
    DataFrame of the bounds by node count; and `paths`.

    Parameters
    ----------
    method : {"auto", "branch_and_bound", "langevin"}
        "auto" searches by Langevin dynamics and then certifies, for up to 100 assets. "langevin"
        only searches. "branch_and_bound" certifies from a few local solves.
    gap : float
        The relative distance to the lower bound that counts as proof.
    time_limit : float, optional
        Seconds in all. Without this or `node_limit`, the certificate stops after a fixed amount of
        work: some 15 seconds of one core up to 30 assets, rising to five minutes at 100.
        `math.inf` lets it run until it is done.
    seed : int
    node_limit : int, optional
        The most simplices that the certificate may examine.
    bound : {"bernstein", "lp1", "lp2", "milp"}
        Bernstein and sum-of-squares certificates, or one of the paper's far slower bounds.
    cuts : int
        For "lp2" and "milp", the extra tangent planes for each asset.
    n_paths : int
    n_steps : int, optional
        Steps on each path. The default is 500, falling to 50 where gradients are dear.
    step, temperature : float, optional
        The paper's lambda and 1 / beta, held fixed. By default the step follows the local
        curvature, and each path cools as it goes.
    keep_paths : bool
        Keep the weights at every step in the solution's `paths`.
    n_jobs : int, optional
        Shares the paths among joblib workers. The answer does not depend on it.
    model, constraints
        All linear constraints apply, if they leave every weight bounded.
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
