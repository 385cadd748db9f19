"""`Solution.limits`: each value is recomputed, and one shadow price is tried on the oracle."""

from dataclasses import replace
from itertools import compress
from typing import NamedTuple

import numpy as np

from . import measures, oracle, relaxation
from .faults import TOLERANCE, require, within

# Neither the limit nor the objective moves by more than this part of its size.
NUDGE = 1e-3
PRICE_ERROR = 0.02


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
    rows = [row for row in table if row.Index.startswith(name)]
    ends = np.reshape([(row.lower, row.upper) for row in rows], (-1, 2))
    same = list(compress(rows, np.isclose(ends, limit[1:3], rtol=1e-9, atol=0).all(axis=1)))
    require(same, "a limit is missing from the table", name)
    errors = np.abs([row.value - limit.value for row in same])
    within(errors.min() / limit.size, TOLERANCE, "misstates a limit's value")
    return same[errors.argmin()]


def _try_price(s, w, limit, name, price):
    """Moves the limit both ways. The least loss must not fall below what the price predicts."""
    loss, size = s.loss(w)
    ends = np.abs(np.subtract(limit[1:3], limit.value)) < TOLERANCE * limit.size
    reach = NUDGE * min(limit.size, size / max(abs(price), 1e-300))
    for step in (reach, -reach):
        moved, start, scale = limit.moved(*(step * ends)), loss, 1
        if s.form == "ratio":
            # A ratio is not convex in its limits. Its sum is, and has its prices times the risk.
            moved, start = relaxation.as_sum(moved.around(w), w, loss)
            scale = measures.value(s.risk, s.law, w)
        change = price * step
        least = start + scale * (change - PRICE_ERROR * abs(change) - 2 * TOLERANCE * size)
        if relaxation.proves(moved, w, least):
            continue
        found = oracle.minimum(moved, w, enough=least)
        if found.bound >= least:
            continue
        v = found.weights
        if v is None or max(moved.breaches(v).values()) > abs(step) / limit.size / 100:
            raise oracle.UndecidedError(f"no weights bear out its bound with {name} moved")
        rival = moved.loss(v)[0]
        detail = f"{name}: {price}, against {(rival - start) / scale / step}"
        require(rival >= least, "a wrong shadow price", detail)


def check_prices(s, solution, sign):
    """`sign` turns the objective into a loss. A price must be a subgradient of the least loss."""
    w, table = solution.weights, list(solution.limits.itertuples())
    rows = [(limit, _find(table, name, limit)) for name, limit in _limits(s, w)]
    at = int(np.abs([row.shadow_price for row in table[: len(w)]]).argmax())
    rows.append((_in_arrays(s, ("lower", "upper"), at, w[at]), table[at]))
    size, binding = s.loss(w)[1], []
    for limit, row in rows:
        slack = min(limit.value - row.lower, row.upper - limit.value)
        if slack < np.inf:
            within(abs(row.slack - slack) / limit.size, TOLERANCE, "misstates a limit's slack")
        if slack < TOLERANCE * limit.size:
            binding.append((limit, row))
        elif row.shadow_price and s.form != "parity":
            within(abs(row.shadow_price) * slack / size, TOLERANCE, "prices a slack limit")
    # The trial takes two more solves, so only a third of the sizes have it.
    if not binding or s.form == "parity" or len(w) % 3:
        return
    limit, row = binding[len(w) // 3 % len(binding)]
    _try_price(s, w, limit, row.Index, sign * row.shadow_price)
