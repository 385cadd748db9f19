"""Risk parity with kurtosis as the risk (Braga, Nava and Zoia, 2023)."""

from typing import NamedTuple

import numpy as np

from .. import _core
from .._checks import check_choice, check_count, check_number
from .._errors import ConvergenceError, InputError, warn
from .._names import Names
from .._public import public
from .._types import Array
from ..constraints._base import Constraints, Mandate, as_list
from ..constraints._group_risk import GroupRiskBudget
from ..constraints._turnover import TurnoverPenalty
from ..distributions._base import Distribution
from ..models._base import Model
from ..risk._shape import Kurtosis
from ._base import Strategy
from ._contribution_fit import ContributionFit
from ._solution import Solution

_PROOF = 1e-8
_DEFAULT_C = 0.1
_LEAST_SQUARES_STARTS = 16
_HELD_AT_START = 24  # The solver's steps cost little while few assets are held.


class _Candidate(NamedTuple):
    weights: Array
    objective: float
    residual: float
    limit: str = "iteration_limit"  # What stopped the search, if the residual proves nothing.


@public
class KurtosisParity(Strategy):
    """A portfolio whose assets make equal contributions w_i dK/dw_i to its kurtosis K.

    The contributions always sum to zero, so equal means all zero, which holds at every single asset
    and every stationary point of K. This returns the exact solution of lowest kurtosis that it
    finds, and that usually holds few assets. For a unique portfolio that holds them all, use
    `RiskParity(FourthMoment())`.

    Parameters
    ----------
    method : {"auto", "pairwise", "centred", "barrier"}
        "pairwise" and "centred" are the paper's least squares, Eq. 21 and 22. They differ only
        where constraints rule out exact parity. "barrier" is Eq. 23, the minimum of
        K - c sum(log w). "auto" is "barrier" if `c` is given, and otherwise "pairwise".
    seed : int
        For the starts.
    c : float, optional
        The weight of the barrier, 0.1 by default. As it falls, the answer moves from equal weights
        to a minimum of kurtosis.
    n_starts : int, optional
        The number of local searches: 64, or for the barrier as few as 8 with many assets.

    Attributes
    ----------
    solution_ : Solution
        Its objective is the kurtosis, less the barrier if there is one, and its status at best
        "local". `risk_shares` are `Kurtosis().shares` over the kurtosis.
    """

    def __init__(
        self,
        method: str = "auto",
        seed: int = 0,
        *,
        c: float | None = None,
        n_starts: int | None = None,
        model: Model | None = None,
        constraints: Constraints = None,
    ) -> None:
        self.method = method
        self.seed = seed
        self.c = c
        self.n_starts = n_starts
        self.model = model
        self.constraints = constraints

    def _barrier_weight(self) -> float:
        """c, or zero for the least-squares methods."""
        method = check_choice(self.method, "method", ("auto", "pairwise", "centred", "barrier"))
        if self.c is None:
            return _DEFAULT_C if method == "barrier" else 0.0
        if method not in ("auto", "barrier"):
            raise InputError(f"method={method!r} has no c; leave it out, or use method='barrier'")
        return check_number(self.c, "c", above=0)

    def _mandate(self, assets: Names) -> Mandate:
        for constraint in as_list(self.constraints):
            if isinstance(constraint, GroupRiskBudget):
                raise InputError("KurtosisParity cannot take GroupRiskBudget; use MinimumRisk")
            if isinstance(constraint, TurnoverPenalty) and not self._barrier_weight():
                raise InputError(
                    "exact parity leaves nothing to trade against TurnoverPenalty; use "
                    "MaxTurnover, or method='barrier'"
                )
        return super()._mandate(assets)

    def _solve(self, distribution: Distribution, mandate: Mandate) -> Solution:
        c, seed = self._barrier_weight(), check_count(self.seed, "seed", at_least=0)
        n = distribution.n_assets
        # The barrier holds every asset, which makes each search dear and the minima few.
        count = min(max(2048 // n, 8), 64) if c else 64
        count = count if self.n_starts is None else check_count(self.n_starts, "n_starts")
        starts = _starts(distribution, count, n if c else _HELD_AT_START, seed)
        if c:
            best, iterations = _barrier(distribution, mandate, starts, c)
        else:
            best, iterations = _parity(distribution, mandate, starts, self.method == "centred")
        w, proven = best.weights.copy(), best.residual <= _PROOF
        if broken := mandate.violation(distribution._native, w):
            raise ConvergenceError(f"the solver ended on weights that break {broken}; relax it")
        if not proven:
            warn(
                f"the solver stopped at its {best.limit} with residual {best.residual:.3g}: "
                "the weights meet the constraints but are not proven optimal"
            )
        shares = Kurtosis().shares(distribution, w)
        return Solution(
            weights=w,
            objective=best.objective,
            status="local" if proven else best.limit,
            iterations=iterations,
            residual=best.residual,
            risk_shares=shares / shares.sum(),
            labels=distribution.labels,
        )


def _starts(distribution: Distribution, count: int, held: int, seed: int) -> Array:
    """One portfolio a column: equal, equal in volatility, and then random on `held` assets.

    Draws go to the assets in order of volatility, so that the order of the columns does not matter.
    """
    volatility = np.sqrt(distribution.covariance.diagonal())
    if volatility.min() <= 1e-12 * volatility.max():
        raise InputError(
            f"{distribution._names.name(int(volatility.argmin()))} has a constant return, and so "
            "no kurtosis; drop it, and hold cash outside the optimisation"
        )
    draws = np.random.default_rng(seed).exponential(size=(count, len(volatility))).T
    # Higher powers put the weight on fewer assets, where most of the minima lie.
    risks = (draws + 1e-3) ** (1 + 2 * (np.arange(count) % 4))
    risks[draws.argsort(axis=0).argsort(axis=0) < len(draws) - held] = 0
    risks[:, 1:2] = 1
    starts = risks[volatility.argsort(kind="stable").argsort()] / volatility[:, None]
    starts[:, 0] = 1
    return np.asfortranarray(starts / starts.sum(axis=0))


def _descend(
    distribution: Distribution, mandate: Mandate, starts: Array, pulls: Array
) -> list[_core.strategies.Solution]:
    kurtosis = _core.risk.kurtosis()
    return _core.strategies.descend(kurtosis, distribution._native, mandate, starts, pulls)


def _lowest(candidates: list[_Candidate]) -> _Candidate:
    """Proven candidates come first, and near ties go to the earlier start."""
    pool = [candidate for candidate in candidates if candidate.residual <= _PROOF] or candidates
    least = min(candidate.objective for candidate in pool)
    if not np.isfinite(least):
        raise ConvergenceError(
            "kurtosis is not defined at any starting portfolio, since none has any risk; drop the "
            "assets that offset each other exactly"
        )
    return next(each for each in pool if each.objective <= least + 1e-12 * abs(least))


def _barrier(
    distribution: Distribution, mandate: Mandate, starts: Array, c: float
) -> tuple[_Candidate, int]:
    n = distribution.n_assets
    found = _descend(distribution, mandate, starts, np.full(n, c))
    if any(each.weights.min() <= 0 for each in found):
        # Constraints pushed some starts onto the barrier: draw them towards an interior point.
        equals = _core.distributions.Mixture(distribution.mean, np.eye(n))
        parity = _core.strategies.risk_parity(_core.risk.volatility())
        inside = parity.solve(equals, mandate).weights
        starts = np.transpose([(each.weights.clip(0) + inside) / 2 for each in found])
        found = _descend(distribution, mandate, starts, np.where(inside > 0, c, 0.0))
    best = _lowest(
        [_Candidate(each.weights, each.objective, each.residual, each.status) for each in found]
    )
    return best, sum(each.iterations for each in found)


def _parity(
    distribution: Distribution, mandate: Mandate, starts: Array, centred: bool
) -> tuple[_Candidate, int]:
    """Every minimum of kurtosis at which no constraint but w >= 0 binds has exact parity."""

    def judge(w: Array) -> _Candidate:
        value, gradient = _core.risk.kurtosis().evaluate(distribution._native, w)
        if not np.isfinite(value):
            return _Candidate(w, np.inf, np.inf)
        return _Candidate(w, value, float(np.abs(w * gradient).max() / value))

    found = _descend(distribution, mandate, starts, np.zeros(distribution.n_assets))
    iterations = sum(each.iterations for each in found)
    minima = [judge(each.weights) for each in found]
    best = _lowest(minima)
    bound = [
        minimum
        for minimum, each in zip(minima, found, strict=True)
        if each.status == "local" and minimum.residual > _PROOF
    ]
    if not bound or (best.residual <= _PROOF and best.objective <= _lowest(bound).objective):
        return best, iterations

    problem = ContributionFit(distribution, mandate, centred)
    distinct = {f"{each.objective:.8g}": each.weights for each in bound}
    origins = list(distinct.values())[: _LEAST_SQUARES_STARTS // 2]
    origins += problem.feasible(starts[:, : _LEAST_SQUARES_STARTS - len(origins)])
    fits = [problem.descend(w, 30) for w in origins]
    closest = problem.descend(min(fits, key=lambda fit: fit.misfit).weights, 2000)
    fits.append(closest)
    iterations += sum(fit.iterations for fit in fits)
    best = _lowest(minima + [judge(fit.weights) for fit in fits])
    if best.residual <= _PROOF:
        return best, iterations
    best = judge(closest.weights)
    warn(
        "no portfolio with exact kurtosis parity was found within the constraints; in the closest, "
        f"by least squares, contributions reach {best.residual:.2g} of the kurtosis"
    )
    return best._replace(residual=closest.residual), iterations
