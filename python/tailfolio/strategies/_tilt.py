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
    """Improve all four moments of a reference portfolio together, within a tracking error.

    It finds the largest delta such that the mean and the third moment rise, and the variance and
    the fourth moment fall, each by at least delta times its size in the reference (Boudt,
    Cornilly, Van Holle and Willems, 2020). The solution's objective is delta. The third moment is
    not concave, so the status is "local".

    Parameters
    ----------
    reference : strategy, or weights as a mapping, sequence or number
        A strategy is solved on the same distribution, under its own constraints. Its model is the
        default for `model`.
    tracking_error : float
        The largest volatility, per period, of the difference from the reference.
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
