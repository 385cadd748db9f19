"""Measures of losses alone, and of the path that they take."""

from dataclasses import dataclass

from .. import _core
from .._common.checks import check_choice, check_count, check_number, check_tail_probability
from .._common.public import public
from ..errors import InputError
from ._base import Measure, native_measure
from ._user import RiskMeasure


@public
@dataclass(unsafe_hash=True)
class LowerMoment(Measure):
    """The size of the shortfalls below a threshold: mean(max(threshold - r, 0)^order)^(1/order).

    Order 2 is the downside deviation, whose square is the semi-variance. Order 1 about the mean is
    half the mean absolute deviation. It is exact for a sample, a Gaussian law and a GHyp law.

    Parameters
    ----------
    order : {1, 2}
    threshold : float, optional
        A return per period; by default the portfolio's own mean. With any other threshold than
        zero the measure is not of degree one, and so has no risk parity.
    """

    order: int = 2
    threshold: float | None = None

    @property
    def _depends_on_unit(self) -> bool:
        return bool(self.threshold)

    def _native(self) -> _core.risk.Measure:
        order = check_choice(check_count(self.order, "order"), "order", (1, 2))
        threshold = None if self.threshold is None else check_number(self.threshold, "threshold")
        return _core.risk.lower_moment(order, threshold)


@public
@dataclass(unsafe_hash=True)
class EntropicVaR(Measure):
    """Entropic value at risk: the least over z > 0 of z log(E[exp(-r / z)] / alpha).

    It lies between the expected shortfall and the worst loss (Ahmadi-Javid, 2012). It is exact for
    a sample, a Gaussian law, and every GHyp law but the t, under which it is infinite.

    Parameters
    ----------
    alpha : float
        The tail probability, at most 0.5.
    """

    alpha: float = 0.05

    def _native(self) -> _core.risk.Measure:
        return _core.risk.entropic_var(check_tail_probability(self.alpha))


@public
class WorstLoss(Measure):
    """The largest loss in any row of a sample."""

    def _native(self) -> _core.risk.Measure:
        return _core.risk.worst_loss()


@public
@dataclass(unsafe_hash=True)
class Drawdown(Measure):
    """A measure of a sample's drawdowns, d[t] = max(0, d[t-1] - r[t]), taken as losses.

    Returns are summed and not compounded, which keeps the measure convex.

    Parameters
    ----------
    measure : Measure
        `ExpectedShortfall` gives the conditional drawdown at risk (Chekhlov, Uryasev and
        Zabarankin, 2005), `WorstLoss` the maximum drawdown, `LowerMoment(1, 0)` the average
        drawdown, `LowerMoment(2, 0)` the ulcer index, and `EntropicVaR` the entropic drawdown at
        risk. Other measures have a value, but cannot be optimised.
    """

    measure: Measure

    def _native(self) -> _core.risk.Measure:
        if isinstance(self.measure, Drawdown | RiskMeasure):
            raise InputError(
                "Drawdown takes a built-in measure of losses, such as ExpectedShortfall(), and not "
                f"{type(self.measure).__name__}"
            )
        return _core.risk.drawdown(native_measure(self.measure, argument="Drawdown's measure"))
