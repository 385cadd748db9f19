"""Independent generalized hyperbolic returns."""

from .. import _core
from .._checks import check_choice, check_count, check_flag, check_number
from .._public import public
from .._returns import Returns
from .._types import Table
from ..distributions._base import Distribution
from ._base import LikelihoodModel

FAMILIES = _core.models.Family.__members__


@public
class GHyp(LikelihoodModel):
    """A generalized hyperbolic law, fitted by maximum likelihood and scaled to E[G] = 1.

    Parameters
    ----------
    family : {"nig", "t", "laplace", "vg", "ghyp"}
    skewed : bool
        Whether to fit gamma.
    max_iter : int
    tol : float
        The fit ends when an iteration moves no parameter by more than this, in units of the
        assets' scales, or when the likelihood has stopped rising.

    Attributes
    ----------
    distribution_ : GHypDistribution
    loglik_, n_iter_, converged_
    """

    def __init__(
        self, family: str = "nig", skewed: bool = False, *, max_iter: int = 2000, tol: float = 5e-8
    ) -> None:
        self.family = family
        self.skewed = skewed
        self.max_iter = max_iter
        self.tol = tol

    def _fit(self, data: Returns, y: Table) -> Distribution:
        return self._record(self._native().fit(data.values), data.names)

    def _native(self) -> _core.models.Model:
        return _core.models.ghyp(
            FAMILIES[check_choice(self.family, "family", FAMILIES)],
            check_flag(self.skewed, "skewed"),
            check_count(self.max_iter, "max_iter"),
            check_number(self.tol, "tol", above=0),
        )
