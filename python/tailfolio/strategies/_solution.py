"""Weights with their evidence."""

import re
from dataclasses import dataclass, field
from functools import cached_property
from typing import Self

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

    Attributes
    ----------
    weights : (N,) array
        In column order. They meet every constraint.
    objective : float
        The risk, utility or ratio at the weights, with any penalties.
    status : str
        "optimal" if the residual or gap proves it; "local" for a stationary point of a problem that
        is not convex; otherwise the limit that was hit, such as "iteration_limit".
    iterations : int
    residual : float
        The relative error in the conditions for optimality.
    lower_bound, upper_bound, gap : float or None
        For methods that bound the optimum: the bound on a minimum or on a maximum, and the
        relative distance to it.
    risk_shares, target_shares : (N,) array or None
        Each asset's share of the risk, and the share asked for.
    labels : tuple or None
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
    # Four numbers for each limit, and the names of those that are not bounds.
    _report: tuple[Array | None, list[str]] = field(default=(None, []), repr=False)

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
        names += [re.sub(_DETAILS, "", name) for name in others]
        table = pd.DataFrame(
            np.reshape([] if numbers is None else numbers, (-1, 4)),
            pd.Index([] if numbers is None else names, name="limit"),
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
        values = native.fields()
        if notes := values[-1]:
            names.warn(notes)
        solution = cls.__new__(cls)
        fields = solution.__dict__
        fields["weights"], fields["objective"], fields["status"], fields["iterations"] = values[:4]
        fields["residual"], fields["lower_bound"], fields["gap"], fields["risk_shares"] = values[
            4:8
        ]
        fields["target_shares"], fields["upper_bound"], fields["_report"] = values[8:11]
        fields["labels"] = names.labels
        return solution


# What a limit's name carries for the sake of error messages.
_DETAILS = r" \(from \S+ to \S+\)$|, where the best asset.*"
