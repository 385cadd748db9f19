"""`Solution.limits`: each value is recomputed, and one shadow price is tried on the oracle."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from . import measures, oracle
from .faults import TOLERANCE, require, within

# Neither the limit nor the objective moves by more than this part of its size. A ratio is not
# convex in its limits, so the change may fall short of the price's by the next part.
NUDGE, CURVATURE = 1e-3, 0.02
# A ratio's price is only a derivative, which says nothing of an optimum that leaps this far.
LEAP = 0.05


class Limit(NamedTuple):
    """`moved(lower, upper)` is the statement with those amounts added to the limit's ends."""

    value: float
    lower: float
    upper: float
    size: float
    moved: object


def _in_arrays(s, names, at, value, unit=1.0):
    def moved(*steps):
        place = np.arange(len(getattr(s, names[0]))) == at
        pairs = zip(names, steps, strict=True)
        return replace(s, **{name: getattr(s, name) + place * step / unit for name, step in pairs})

    return Limit(value * unit, *(getattr(s, name)[at] * unit for name in names), unit, moved)


def _ceiling(s, name, value):
    end = getattr(s, name)
    return Limit(value, -np.inf, end, 1, lambda _, step: replace(s, **{name: end + step}))


def _on_risk(s, at, w):
    measure, end = s.risk_limits[at]

    def moved(_, step):
        others = s.risk_limits[:at] + s.risk_limits[at + 1 :]
        return replace(s, risk_limits=[*others, (measure, end + step)])

    size = max(end, s.positions(w, measure) ** measures.degree(measure))
    return Limit(measures.value(measure, s.law, w), -np.inf, end, size, moved)


def _limits(s, w):
    """All but the bounds, by the start of their names."""
    for at, (name, unit) in enumerate(s.row_names):
        if np.isfinite([s.floors[at], s.ceilings[at]]).any():
            yield name, _in_arrays(s, ("floors", "ceilings"), at, s.rows[at] @ w, unit)
    if s.gross < np.inf:
        yield "MaxGrossExposure", _ceiling(s, "gross", np.abs(w).sum())
    if s.turnover < np.inf:
        yield "MaxTurnover", _ceiling(s, "turnover", np.abs(w - s.previous).sum())
    yield from (("MaxRisk", _on_risk(s, at, w)) for at in range(len(s.risk_limits)))


def _find(table, name, limit):
    rows = table[table.index.str.startswith(name)]
    same = np.isclose(rows[["lower", "upper"]], limit[1:3], rtol=1e-9, atol=0).all(axis=1)
    require(same.any(), "a limit is missing from the table", name)
    errors = np.abs(rows["value"].to_numpy()[same] - limit.value)
    within(errors.min() / limit.size, TOLERANCE, "misstates a limit's value")
    return rows[same].iloc[errors.argmin()]


def check_prices(s, solution, sign):
    """`sign` turns the objective into a loss. A price must be a subgradient of the least loss."""
    w, table = solution.weights, solution.limits
    rows = [(limit, _find(table, name, limit)) for name, limit in _limits(s, w)]
    at = int(np.abs(table["shadow_price"].to_numpy()[: len(w)]).argmax())
    rows.append((_in_arrays(s, ("lower", "upper"), at, w[at]), table.iloc[at]))
    loss, size = s.loss(w)
    binding = []
    for limit, row in rows:
        slack = min(limit.value - row["lower"], row["upper"] - limit.value)
        if slack < np.inf:
            within(abs(row["slack"] - slack) / limit.size, TOLERANCE, "misstates a limit's slack")
        if slack < TOLERANCE * limit.size:
            binding.append((limit, row))
        elif row["shadow_price"] and s.form != "parity":
            within(abs(row["shadow_price"]) * slack / size, TOLERANCE, "prices a slack limit")
    # The trial takes two more solves, so only a third of the sizes have it.
    if not binding or s.form == "parity" or len(w) % 3:
        return
    limit, row = binding[len(w) // 3 % len(binding)]
    ends = np.abs(np.subtract(limit[1:3], limit.value)) < TOLERANCE * limit.size
    reach = NUDGE * min(limit.size, size / max(abs(row["shadow_price"]), 1e-300))
    for step in (reach, -reach):
        change = sign * row["shadow_price"] * step
        least = loss + change - CURVATURE * abs(change) - 2 * TOLERANCE * size
        moved = limit.moved(*(step * ends))
        found = oracle.minimum(moved, w, enough=least)
        if found.bound >= least:
            continue
        v = found.weights
        if v is None or max(moved.breaches(v).values()) > abs(step) / limit.size / 100:
            raise oracle.UndecidedError(f"no weights bear out its bound with {row.name} moved")
        if s.form == "ratio" and np.abs(v - w).max() > LEAP:
            continue
        detail = (
            f"{row.name}: {row['shadow_price']}, against {sign * (moved.loss(v)[0] - loss) / step}"
        )
        require(moved.loss(v)[0] >= least, "a wrong shadow price", detail)
