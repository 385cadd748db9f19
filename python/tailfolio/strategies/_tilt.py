"""A tilt of a reference portfolio towards better moments."""

from .. import _core
from .._common.checks import check_number
from .._common.public import public
from .._common.types import PerName
from .._inputs.names import Names
from ..constraints._base import Constraints, Mandate
from ..distributions._base import Distribution
from ..errors import InputError
from ..models._base import Model
from ._base import Strategy
from ._solution import Solution


@public
class MomentTilt(Strategy):
    r"""A tilt of a portfolio that you trust, which improves all four of its moments together.

    It finds the largest :math:`\delta` such that the mean and the third moment rise, and the
    variance and the fourth moment fall, each by at least :math:`\delta` times its size in the
    reference portfolio. The tilted portfolio stays within a tracking error of the reference. A
    moment that is zero, as the third is under a symmetric distribution, is only kept from getting
    worse. The problem is not convex, so the status is "local".

    Parameters
    ----------
    reference : strategy, float, array of shape (N,), Series or mapping
        The portfolio to start from, as weights or as a strategy. A strategy is solved on the same
        distribution, under its own constraints. Assets that a mapping leaves out are not held.
    tracking_error : float
        The largest volatility of the difference from the reference, per period.
    model : model, optional
        The estimator that `fit` uses to turn returns into a distribution. The default is the model
        of the reference strategy, or else ``Empirical()``.
    constraints : constraint or list of constraints, optional
        Limits on the tilted weights, which are long only and fully invested unless these say
        otherwise. Penalties are refused.

    Attributes
    ----------
    weights_ : ndarray of shape (N,)
        The weights, in column order.
    model_ : model
        The fitted copy of the model.
    solution_ : Solution
        Its `objective` is :math:`\delta`.

    Examples
    --------
    Every moment of the equally weighted portfolio can be improved by about 4%.

    >>> import tailfolio as tf
    >>> tilt = tf.MomentTilt(tf.EqualWeight(), tracking_error=0.005).fit(tf.datasets.industries())
    >>> round(tilt.solution_.objective, 2)
    0.04

    References
    ----------
    Boudt, K., Cornilly, D., Van Holle, F. and Willems, J. (2020). Algorithmic portfolio tilting to
    harvest higher moment gains. Heliyon.
    """

    _depends_on_unit = True

    def __init__(
        self,
        reference: Strategy | PerName,
        tracking_error: float,
        *,
        model: Model | None = None,
        constraints: Constraints = None,
    ) -> None:
        self.reference = reference
        self.tracking_error = tracking_error
        self.model = model
        self.constraints = constraints

    def _default_model(self) -> Model:
        if isinstance(self.reference, Strategy):
            return self.reference._new_model()
        return super()._default_model()

    def _mandate(self, assets: Names) -> Mandate:
        mandate = super()._mandate(assets)
        if not isinstance(self.reference, Strategy):
            mandate.benchmark = assets.vector(self.reference, "MomentTilt's reference", missing=0)
            return mandate
        inner = self.reference._mandate(assets)
        if inner.path_dependent:
            raise InputError(
                "the reference of MomentTilt is never held, so it has no turnover; move "
                "MaxTurnover to the constraints of MomentTilt itself"
            )
        mandate.reference = inner
        return mandate

    def _native(self) -> _core.strategies.Strategy | None:
        if not isinstance(self.reference, Strategy):
            return self._tilt(None)
        rule = self.reference._native() if self.reference._built_in else None
        return None if rule is None else self._tilt(rule)

    def _tilt(self, reference: _core.strategies.Strategy | None) -> _core.strategies.Strategy:
        limit = check_number(self.tracking_error, "tracking_error", above=0)
        return _core.strategies.moment_tilt(reference, limit)

    def _solve(self, distribution: Distribution, mandate: Mandate) -> Solution:
        rule = self._native()
        if rule is None:
            assert isinstance(self.reference, Strategy)
            if self.reference._built_in:
                mandate.benchmark = self.reference._solve(distribution, mandate.reference).weights
            else:
                mandate.benchmark = self.reference.solve(distribution).weights
            rule = self._tilt(None)
        return self._solve_with(rule, distribution, mandate)
