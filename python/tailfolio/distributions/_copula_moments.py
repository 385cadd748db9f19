"""Coskewness and cokurtosis under a Gaussian copula, without simulation.

For each pair i <= j, a rule in the plane integrates over those two normal scores. Given them, every
later asset is a function of one more normal variable, and is expanded in Hermite polynomials of it.
Mehler's formula then gives all the pairs k <= l at once, as one matrix product for each degree.
"""

from collections.abc import Sequence

import numpy as np

from .._common.types import Array
from ._copula import remaining_variance
from ._nig_margin import NigMargin, hermite_transform, normal_rule
from ._tensor import packed_size

# The relative error allowed in each margin's own moments.
_TOLERANCE = 2e-8
# The steps and the radii from which the rule is chosen, cheapest first.
_STEPS = 0.9 * 0.93 ** np.arange(32)
_RADII = np.arange(6.5, 9.6, 0.25)
# The finer and wider rule on the line against which those are tested.
_TEST_STEP, _TEST_RADIUS = 0.125, 9.9
# A score whose residual has a smaller standard deviation is fixed by the two that are given.
_DEPENDENT = 1e-9
_BLOCK = 1024  # Points of the plane handled together, so that the work stays in cache.


def copula_comoments(
    root: Array, margins: Sequence[NigMargin], volatility: Array
) -> tuple[Array, Array]:
    """The packed tensors of volatility_i g_i(Z_i), where Z has the correlation root root'."""
    n, rule = len(margins), _Rule(margins)
    third, fourth = np.empty(packed_size(n, 3)), np.empty(packed_size(n, 4))
    at_third = at_fourth = 0
    upper = np.triu(np.ones((n, n), dtype=bool))
    for i in range(n):
        for j in range(i, n):
            triples, quadruples = rule.integrate(root[i], margins[i], root[j:], margins[j:])
            later = volatility[j:]
            scaled = volatility[i] * volatility[j] * later
            entries = (quadruples * np.outer(scaled, later))[upper[j:, j:]]
            third[at_third : at_third + n - j] = triples * scaled
            fourth[at_fourth : at_fourth + len(entries)] = entries
            at_third, at_fourth = at_third + n - j, at_fourth + len(entries)
    if not any(margin.skewness for margin in margins):
        third[:] = 0
    return third, fourth


class _Rule:
    """The coarsest trapezoid rule that reproduces every margin's own moments."""

    def __init__(self, margins: Sequence[NigMargin]) -> None:
        distinct = set(margins)
        radius = max(_radius_for(margin) for margin in distinct)
        step = min(_step_for(margin) for margin in distinct)
        self.nodes, self.weights = normal_rule(step, radius)
        u, v = np.meshgrid(self.nodes, self.nodes)
        inside = np.hypot(u, v) <= radius
        self.plane = np.array([u[inside], v[inside]])
        self.plane_weights = np.outer(self.weights, self.weights)[inside]
        # Higher degrees oscillate faster than the nodes can follow.
        degrees = int((np.pi / step) ** 2)
        self.remaining = remaining_variance(margins)[:degrees]
        self.transform = hermite_transform(self.nodes, self.weights, len(self.remaining) + 1)

    def integrate(
        self, axis: Array, first: NigMargin, axes: Array, later: Sequence[NigMargin]
    ) -> tuple[Array, Array]:
        """E[x y x_k] and E[x y x_k x_l] over the `later` assets, of which y is the first."""
        loadings, spread, partial = _condition(axis, axes)
        strongest = np.abs(partial - np.diag(partial.diagonal())).max()
        neglected = self.remaining * strongest ** np.arange(1, len(self.remaining) + 1)
        transform = self.transform[: 1 + np.count_nonzero(neglected > _TOLERANCE / 10)]
        count = len(later)
        triples, squares = np.zeros(count), np.zeros(count)
        products = np.zeros((len(transform), count, count))
        for start in range(0, len(self.plane_weights), _BLOCK):
            points = self.plane[:, start : start + _BLOCK]
            centres = loadings @ points
            weights = self.plane_weights[start : start + _BLOCK] * first(points[0])
            given = later[0](centres[0])
            weights *= given
            series = np.zeros((len(transform), count, len(weights)))
            series[0, 0] = given
            squares[0] += given**2 @ weights
            for k in range(1, count):
                values = later[k](spread[k] * self.nodes[:, None] + centres[k])
                series[:, k] = transform @ values
                values *= values
                squares[k] += self.weights @ values @ weights
            triples += series[0] @ weights
            products += (series * weights) @ series.transpose(0, 2, 1)
        quadruples = products[-1]
        for product in products[-2::-1]:
            quadruples = quadruples * partial + product
        np.fill_diagonal(quadruples, squares)
        return triples, quadruples


def _condition(axis: Array, axes: Array) -> tuple[Array, Array, Array]:
    """Regress the scores with these `axes` on the plane of `axis` and the first of them.

    Returns their two loadings, and the residuals' standard deviations and correlations.
    """
    along = axes @ axis
    rest = axes - np.outer(along, axis)
    length = np.linalg.norm(rest[0])
    across_axis = rest[0] / length if length > _DEPENDENT else np.zeros_like(axis)
    across = rest @ across_axis
    rest -= np.outer(across, across_axis)
    spread = np.linalg.norm(rest, axis=1)
    rest /= np.where(spread > _DEPENDENT, spread, np.inf)[:, None]
    return np.column_stack([along, across]), spread, rest @ rest.T


def _radius_for(margin: NigMargin) -> float:
    nodes, weights = normal_rule(_TEST_STEP, _TEST_RADIUS)
    # A circle of radius r cuts off about r times as much of a plane as the ends of a line do.
    parts = weights * margin(nodes) ** 4 * np.abs(nodes) / margin.kurtosis
    enough = (r for r in _RADII if parts[np.abs(nodes) > r].sum() < _TOLERANCE)
    return float(next(enough, _RADII[-1]))


def _step_for(margin: NigMargin) -> float:
    """The error oscillates with the step, so the next finer step must pass as well."""
    exact = np.array([0, 1, margin.skewness, margin.kurtosis])
    scale = np.array([1, 1, np.sqrt(margin.kurtosis), margin.kurtosis])
    passed = None
    for step in _STEPS:
        nodes, weights = normal_rule(step, _TEST_RADIUS)
        moments = weights @ np.vander(margin(nodes), 5, increasing=True)[:, 1:]
        if (np.abs(moments - exact) > _TOLERANCE * scale).any():
            passed = None
        elif passed is None:
            passed = step
        else:
            return float(passed)
    return float(_STEPS[-1])
