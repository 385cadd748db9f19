"""Independent generalized hyperbolic returns."""

from .. import _core
from .._common.checks import check_choice, check_count, check_flag, check_number
from .._common.public import public
from .._common.types import Table
from .._inputs.weights import WeightedReturns
from ..distributions._base import Distribution
from ..errors import InputError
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
    half_life : float, optional
        In rows. A row that much older than another counts half as much.
    shrinkage : "auto" or float in [0, 1], optional
        How far the correlations are drawn towards a market model, and the skews to their average.
        "auto" chooses it by leave-one-out cross-validation. The scales are kept, and the tail is
        fitted to held-out distances, so a shrunk fit works with more assets than rows. None and 0
        give maximum likelihood.

    Attributes
    ----------
    distribution_ : GHypDistribution
    shrinkage_ : float
        The shrinkage used.
    loglik_ : float
        The sum over the rows of weight times log density.
    n_iter_, converged_

    Examples
    --------
    >>> returns = tf.datasets.industries().iloc[-10:]
    >>> tf.GHyp("t", shrinkage="auto").fit(returns).distribution_.sigma.shape
    (12, 12)
    """

    shrinkage_: float
    _why_unweighted = None

    def __init__(
        self,
        family: str = "nig",
        skewed: bool = False,
        *,
        max_iter: int = 2000,
        tol: float = 5e-8,
        half_life: float | None = None,
        shrinkage: float | str | None = None,
    ) -> None:
        self.family = family
        self.skewed = skewed
        self.max_iter = max_iter
        self.tol = tol
        self.half_life = half_life
        self.shrinkage = shrinkage

    def _fit(self, data: WeightedReturns, y: Table) -> Distribution:
        fit, self.shrinkage_ = _core.models.fit_ghyp(self._native(), data.values, data.weights)
        return self._record(fit, data.names)

    def _native(self) -> _core.models.Model:
        return _core.models.ghyp(
            FAMILIES[check_choice(self.family, "family", FAMILIES)],
            check_flag(self.skewed, "skewed"),
            check_count(self.max_iter, "max_iter"),
            check_number(self.tol, "tol", above=0),
            self._checked_shrinkage(),
        )

    def _checked_shrinkage(self) -> float | None:
        """None leaves the choice to the core."""
        if not isinstance(self.shrinkage, str):
            given = 0 if self.shrinkage is None else self.shrinkage
            return check_number(given, "shrinkage", at_least=0, at_most=1)
        if self.shrinkage != "auto":
            raise InputError(
                f"shrinkage must be 'auto' or a number from 0 to 1, not {self.shrinkage!r}"
            )
        return None
