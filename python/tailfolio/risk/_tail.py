"""Tail measures of a sample or of a law."""

from dataclasses import dataclass

from .. import _core
from .._common.checks import check_flag, check_tail_probability
from .._common.public import public
from ._base import Measure


@public
@dataclass(unsafe_hash=True)
class ExpectedShortfall(Measure):
    """The mean loss in the worst `alpha` of outcomes.

    It is exact for Gaussian and GHyp distributions. For a sample it is the Rockafellar-Uryasev
    mean of the worst alpha T rows, which is piecewise linear: its Hessian is zero.

    Parameters
    ----------
    alpha : float
        The tail probability, at most 0.5.
    use_mean : bool
        If False, losses are measured from the mean.
    """

    alpha: float = 0.05
    use_mean: bool = True

    def _native(self) -> _core.risk.Measure:
        return _core.risk.expected_shortfall(
            check_tail_probability(self.alpha), check_flag(self.use_mean, "use_mean")
        )


@public
@dataclass(unsafe_hash=True)
class ValueAtRisk(Measure):
    """The loss that is exceeded with probability `alpha`.

    For a sample it is the loss of the ceil(alpha T)-th worst row, and cannot be optimised.
    Parameters are as for `ExpectedShortfall`.
    """

    alpha: float = 0.05
    use_mean: bool = True

    def _native(self) -> _core.risk.Measure:
        return _core.risk.value_at_risk(
            check_tail_probability(self.alpha), check_flag(self.use_mean, "use_mean")
        )
