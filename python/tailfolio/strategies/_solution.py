"""Weights with their evidence."""

import re
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from .. import _core
from .._common.public import public
from .._common.types import Array, Labels
from .._inputs.names import Names


@public
@dataclass(frozen=True, eq=False, kw_only=True)
class Solution:
    """What a strategy found, and how well that is proven.

    A strategy's `solve` returns one, and its `fit` leaves one in `solution_`.

    Attributes
    ----------
    weights : (N,) array
        In the order of the columns. They meet every constraint.
    objective : float
        The risk, utility or ratio at the weights, with any penalties.
    status : str
        "optimal" if the residual or the gap proves it, and "local" for a stationary point of a
        problem that is not convex. Otherwise it names the limit that was hit, such as
        "iteration_limit".
    iterations : int
        The number of steps that the solver took.
    residual : float
        The relative error in the conditions for optimality.
    lower_bound : float or None
        For a minimum, a value that no allowed portfolio goes below, if the method gives one.
    upper_bound : float or None
        For a maximum, a value that none exceeds.
    gap : float or None
        The relative distance from `objective` to that bound.
    risk_shares : (N,) array or None
        Each asset's share of the risk, where the measure can be split among the assets.
    target_shares : (N,) array or None
        The shares that were asked for, as in risk parity.
    labels : tuple or None
        The assets' names, if they have any.

    Examples
    --------
    >>> import tailfolio as tf
    >>> strategy = tf.MinimumRisk(constraints=tf.Bounds(0, 0.3))
    >>> solution = strategy.fit(tf.datasets.industries()).solution_
    >>> solution.status
    'optimal'
    >>> solution.to_frame()["weight"].nlargest(3).round(2).to_dict()
    {'Utils': 0.3, 'Telcm': 0.27, 'NoDur': 0.26}
    >>> solution.limits.query("shadow_price < 0").index.tolist()  # the caps that cost something
    ["Bounds on asset 'Utils'"]
    """

    weights: Array
    objective: float
    status: str
    iterations: int
    residual: float
    lower_bound: float | None = None
    gap: float | None = None
    risk_shares: Array | None = field(default=None, repr=False)
    target_shares: Array | None = field(default=None, repr=False)
    labels: Labels | None = field(default=None, repr=False)
    upper_bound: float | None = field(default=None, repr=False)
    # Four doubles for each limit, and the names of those that are not bounds, each before a null.
    _report: tuple[bytes, str] = field(default=(b"", ""), repr=False)

    @cached_property
    def limits(self) -> pd.DataFrame:
        """One row a limit: its `value`, `lower`, `upper`, `slack` and `shadow_price`.

        The slack is the distance to the nearer end. The shadow price is the change in `objective`
        for each unit by which the binding end is raised, and zero for a limit that does not bind.
        `MaxAssets` and `MinPosition` move in steps, and have NaN. The table is empty for a
        strategy that takes no limits.
        """
        numbers, others = self._report
        assets = Names(self.labels, len(self.weights))
        names = [f"Bounds on {assets.name(at)}" for at in range(assets.count)]
        names += [re.sub(_DETAILS, "", name) for name in others.split("\0")[:-1]]
        table = pd.DataFrame(
            np.frombuffer(numbers).reshape(-1, 4).copy(),
            pd.Index(names if numbers else [], name="limit"),
            ["value", "lower", "upper", "shadow_price"],
        )
        room = np.minimum(table["value"] - table["lower"], table["upper"] - table["value"])
        table.insert(3, "slack", np.maximum(room, 0))
        return table

    def to_frame(self) -> pd.DataFrame:
        """One row an asset: `weight` and, where they exist, `risk_share` and `target_share`."""
        columns = {
            "weight": self.weights,
            "risk_share": self.risk_shares,
            "target_share": self.target_shares,
        }
        return pd.DataFrame(
            {name: values for name, values in columns.items() if values is not None},
            index=None if self.labels is None else pd.Index(self.labels),
        )

    @classmethod
    def _from_native(cls, native: _core.strategies.Solution, names: Names) -> Self:
        """Copy the core's solution, and issue its notes as warnings."""
        return cls._from_fields(native.fields(), names)

    @classmethod
    def _from_fields(cls, values: tuple[Any, ...], names: Names) -> Self:
        w, objective, status, steps, residual, lower, gap, shares, targets, upper = values[:10]
        if notes := values[-1]:
            names.warn(notes)
        solution = cls.__new__(cls)
        # A frozen dataclass sets its fields one call at a time, for a tenth of a small solve.
        fields = {
            "weights": w,
            "objective": objective,
            "status": status,
            "iterations": steps,
            "residual": residual,
            "lower_bound": lower,
            "gap": gap,
            "risk_shares": shares,
            "target_shares": targets,
            "labels": names.labels,
            "upper_bound": upper,
            "_report": values[10],
        }
        object.__setattr__(solution, "__dict__", fields)
        return solution


# What a limit's name carries for the sake of error messages.
_DETAILS = r" \(from \S+ to \S+\)$|, where the best asset.*"
