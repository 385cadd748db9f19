"""Tail measures from four moments (Boudt, Peterson and Croux, 2008)."""

from dataclasses import dataclass, field

from .. import _core
from .._common.checks import check_flag, check_tail_probability
from .._common.public import public
from ._base import Measure


@public
@dataclass(unsafe_hash=True)
class ModifiedVaR(Measure):
    """Value at risk by the Cornish-Fisher expansion.

    It warns where the expansion is not monotone, and is not convex. Parameters are as for
    `ExpectedShortfall`.
    """

    alpha: float = 0.05
    use_mean: bool = field(default=True, kw_only=True)

    def _native(self) -> _core.risk.Measure:
        return _core.risk.modified_var(
            check_tail_probability(self.alpha), check_flag(self.use_mean, "use_mean")
        )


@public
@dataclass(unsafe_hash=True)
class ModifiedES(Measure):
    """Expected shortfall by the Edgeworth expansion, beyond `ModifiedVaR`.

    It warns where the expansion is not monotone, and is not convex.

    Parameters
    ----------
    alpha, use_mean
        As for `ExpectedShortfall`.
    operational : bool
        Take the larger of the formula and `ModifiedVaR`, which the formula can fall far below
        when tails are heavy.
    """

    alpha: float = 0.05
    operational: bool = True
    use_mean: bool = field(default=True, kw_only=True)

    def _native(self) -> _core.risk.Measure:
        return _core.risk.modified_es(
            check_tail_probability(self.alpha),
            check_flag(self.use_mean, "use_mean"),
            check_flag(self.operational, "operational"),
        )
