"""Weights with their evidence."""

from dataclasses import dataclass, field, fields
from typing import Self

import pandas as pd

from .. import _core
from .._names import Names
from .._public import public
from .._types import Array, Labels


@public
@dataclass(frozen=True, eq=False, kw_only=True)
class Solution:
    """What a strategy found, and how well that is proven.

    Attributes
    ----------
    weights : (N,) array
        In column order. They meet every constraint.
    objective : float
        The risk, utility or ratio at the weights, with any turnover penalty.
    status : str
        "optimal" if the residual or gap proves it; "local" for a stationary point of a problem that
        is not convex; otherwise the limit that was hit, such as "iteration_limit".
    iterations : int
    residual : float
        The relative error in the conditions for optimality.
    lower_bound, gap : float or None
        For methods that bound the optimum: the bound, and the relative distance to it.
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
        *values, notes = native.fields()
        if notes:
            names.warn(notes)
        solution = cls.__new__(cls)
        vars(solution).update(zip(_NATIVE_FIELDS, values, strict=True), labels=names.labels)
        return solution


_NATIVE_FIELDS = [entry.name for entry in fields(Solution) if entry.name != "labels"]
