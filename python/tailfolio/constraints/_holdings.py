"""Limits on which assets are held. They make the problem a search over subsets."""

from dataclasses import KW_ONLY, dataclass

import numpy as np

from .._common.checks import check_count, check_number
from .._common.public import public
from .._inputs.names import Names
from ._base import Constraint, Mandate


@public
@dataclass(frozen=True, eq=False)
class MaxAssets(Constraint):
    """A limit on the number of assets held, long or short.

    This makes the problem a search over subsets of the assets. A good portfolio is found at once,
    and branch and bound then improves it or proves it the best. A few dozen assets are usually
    proven. If the search stops first, it warns, and the solution's `gap` says how far from the best
    the answer can be.

    Parameters
    ----------
    count : int
        The most assets that may have a weight other than zero.
    time_limit : float, optional
        The most seconds for each solve. By default the search stops after a fixed amount of work,
        some ten seconds' worth, so that the answer does not depend on the machine.
    gap : float, default 1e-8
        The relative distance to the proven bound at which the answer counts as "optimal".

    Examples
    --------
    >>> import tailfolio as tf
    >>> returns = tf.datasets.industries()
    >>> solution = tf.MinimumRisk(constraints=tf.MaxAssets(3)).fit(returns).solution_
    >>> solution.status, solution.to_frame().query("weight > 0")["weight"].round(2).to_dict()
    ('optimal', {'NoDur': 0.26, 'Telcm': 0.26, 'Utils': 0.48})
    """

    count: int
    _: KW_ONLY
    time_limit: float | None = None
    gap: float = 1e-8

    def _apply(self, mandate: Mandate, assets: Names) -> None:
        mandate.add_holdings(check_count(self.count, "MaxAssets' count"), 0, *_stopping_rule(self))


@public
@dataclass(frozen=True, eq=False)
class MinPosition(Constraint):
    r"""A least size for every position: each weight is either zero or at least this large.

    It requires :math:`w_i = 0` or :math:`|w_i| \ge s`, which rules out positions that are too small
    to be worth holding. As with `MaxAssets`, the problem becomes a search over subsets of the
    assets, and the solution's `gap` says how far from the best the answer can be.

    Parameters
    ----------
    size : float
        The least absolute weight of an asset that is held, as a share of capital.
    time_limit : float, optional
        The most seconds for each solve. By default the search stops after a fixed amount of work,
        some ten seconds' worth, so that the answer does not depend on the machine.
    gap : float, default 1e-8
        The relative distance to the proven bound at which the answer counts as "optimal".

    Examples
    --------
    >>> import tailfolio as tf
    >>> returns = tf.datasets.industries()[["NoDur", "Enrgy", "BusEq", "Utils"]]
    >>> tf.MinimumRisk().fit(returns).weights_.round(2).tolist()
    [0.35, 0.09, 0.04, 0.52]
    >>> tf.MinimumRisk(constraints=tf.MinPosition(0.15)).fit(returns).weights_.round(2).tolist()
    [0.36, 0.15, 0.0, 0.49]
    """

    size: float
    _: KW_ONLY
    time_limit: float | None = None
    gap: float = 1e-8

    def _apply(self, mandate: Mandate, assets: Names) -> None:
        size = check_number(self.size, "MinPosition's size", at_least=0)
        mandate.add_holdings(None, size, *_stopping_rule(self))


def _stopping_rule(limit: MaxAssets | MinPosition) -> tuple[float, float]:
    """The checked gap and time limit of the search."""
    gap = check_number(limit.gap, "gap", at_least=0, at_most=1)
    if limit.time_limit is None:
        return gap, np.inf
    # The core reads infinity as no time limit given, and then applies its default limit on work.
    seconds = check_number(limit.time_limit, "time_limit", above=0, finite=False)
    return gap, min(seconds, float(np.finfo(np.float64).max))
