"""Independent generalized hyperbolic returns."""

from .. import _core
from .._common.checks import check_choice, check_count, check_flag, check_number
from .._common.public import public
from .._common.types import Table
from .._inputs.weights import WeightedReturns
from ..distributions._base import Distribution
from ..distributions._mixture import GHypDistribution
from ..errors import InputError
from ._base import LikelihoodModel

FAMILIES = _core.models.Family.__members__


@public
class GHyp(LikelihoodModel):
    r"""A fat-tailed distribution of the generalized hyperbolic family, such as Student's t.

    Returns are Gaussian given a random variance :math:`G` that all the assets share:

    .. math:: X = \mu + \gamma G + \sqrt{G} A Z,

    where :math:`Z` is standard normal and :math:`A A' = \Sigma`. A large :math:`G` makes every
    asset move sharply at once, which gives fat tails and joint crashes, and :math:`\gamma` adds
    skewness. The rows are taken to be independent, and are fitted by maximum likelihood. The fit is
    scaled to :math:`E[G] = 1`, so that :math:`\Sigma` is the covariance of a symmetric fit. Value
    at risk and expected shortfall are then exact.

    Without `shrinkage`, N assets need at least N + 2 rows, and several times that many to be of
    use.

    Parameters
    ----------
    family : {"nig", "t", "laplace", "vg", "ghyp"}, default "nig"
        The distribution: normal inverse Gaussian, Student's t, Laplace, variance gamma, or the
        general form with every parameter free. "nig" has moments of every order, and is the usual
        choice.
    skewed : bool, default False
        Whether to fit the skew :math:`\gamma`, which is otherwise zero.
    max_iter : int, default 2000
        The most iterations of the fit.
    tol : float, default 5e-8
        The fit ends when an iteration moves no parameter by more than this, in units of the assets'
        scales, or when the likelihood has stopped rising.
    half_life : float, optional
        The number of rows over which a row's weight halves, going back from the last row. Keep it
        above about twice the number of assets, or add shrinkage. By default all rows count equally.
    shrinkage : "auto" or float from 0 to 1, optional
        How far the correlations are drawn towards those of a market model, and the skews towards
        their average. "auto" chooses the amount by leave-one-out cross-validation. A shrunk fit
        works with more assets than rows. None and 0 give maximum likelihood.

    Attributes
    ----------
    distribution_ : GHypDistribution
        The fitted distribution.
    shrinkage_ : float
        The shrinkage that was used.
    loglik_ : float
        The log-likelihood: the sum over the rows of weight times log density.
    n_iter_ : int
        The number of iterations taken.
    converged_ : bool
        Whether the fit converged. If it did not, a warning says why.

    Examples
    --------
    >>> import tailfolio as tf
    >>> returns = tf.datasets.industries()[["NoDur", "Enrgy", "BusEq", "Utils"]]
    >>> law = tf.GHyp("t").fit(returns).distribution_
    >>> round(-2 * law.lam, 1)  # the degrees of freedom
    5.9
    >>> round(tf.ExpectedShortfall(0.01).value(law, [0.25] * 4), 3)
    0.118

    References
    ----------
    McNeil, A. J., Frey, R. and Embrechts, P. (2015). Quantitative Risk Management: Concepts,
    Techniques and Tools. Princeton University Press.
    """

    distribution_: GHypDistribution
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
