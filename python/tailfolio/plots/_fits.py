"""Pictures of one fit or solution."""

from statistics import NormalDist
from typing import TYPE_CHECKING, Any

import numpy as np

from .._common.types import Array, PerName, Table
from .._inputs.returns import as_returns
from ..distributions._base import Distribution, check_distribution
from ..distributions._mixture import Mixture
from ..errors import InputError
from ..strategies._solution import Solution
from ._canvas import (
    BLUE,
    GREY,
    MOST_VECTOR_POINTS,
    ORANGE,
    canvas,
    in_percent,
    legend,
    log_scale,
    plain,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_TICKS = 80
_MOST_LEVEL_LETTERS = 40  # Names with more letters in all are slanted.
_DRAWS, _BATCHES = 100_000, 20  # Only one batch of draws is in memory at a time.


def risk_shares(solution: Solution, ax: "Axes | None" = None) -> "Axes":
    """Draw each asset's weight beside its share of the portfolio's risk.

    Where the strategy has risk budgets, a line marks each. A bar that misses its line shows where a
    constraint kept the portfolio from parity.

    Parameters
    ----------
    solution : Solution
        A solution that has `risk_shares`, such as the `solution_` of `RiskParity` or `MinimumRisk`.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default a new figure is made.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import tailfolio as tf
    >>> returns = tf.datasets.industries()[["NoDur", "Enrgy", "BusEq", "Utils"]]
    >>> ax = tf.plots.risk_shares(tf.RiskParity().fit(returns).solution_)
    >>> [text.get_text() for text in ax.get_legend().get_texts()]
    ['Weight', 'Risk share', 'Budget']
    """
    solution = _check_solution(solution)
    if solution.risk_shares is None:
        raise InputError("this solution has no risk shares; RiskParity and MinimumRisk give them")
    ax, count = canvas(ax, "Risk shares"), len(solution.weights)
    x = np.arange(count)
    drawn: dict[str, Any] = {
        "Weight": ax.bar(x - 0.2, solution.weights, 0.4, color="#b9c2cc"),
        "Risk share": ax.bar(x + 0.2, solution.risk_shares, 0.4, color=BLUE),
    }
    if solution.target_shares is not None:
        drawn["Budget"] = ax.hlines(solution.target_shares, x - 0.05, x + 0.45, color=ORANGE)
    step = -(-count // _MOST_TICKS)
    names = [plain(name, 16) for name in (solution.labels or range(count))[::step]]
    crowded = sum(map(len, names)) > _MOST_LEVEL_LETTERS
    slant: dict[str, Any] = {"rotation": 45, "ha": "right", "rotation_mode": "anchor"}
    ax.set_xticks(x[::step], names, fontsize="small", **(slant if crowded else {}))
    ax.margins(x=0.01)
    in_percent(ax.yaxis)
    place = {"loc": "lower right", "bbox_to_anchor": (1, 1), "borderaxespad": 0}
    legend(ax, drawn.values(), drawn, ncols=3, fontsize="small", handlelength=1, **place)
    return ax


def tail_fit(
    returns: Table,
    distribution: Distribution | None = None,
    weights: PerName | None = None,
    ax: "Axes | None" = None,
) -> "Axes":
    """Draw how often a portfolio's loss exceeded each level, beside what models expect.

    The dots are the observed losses, on a log scale of probability. A dashed line shows the normal
    distribution with the same mean and volatility, and a solid line shows `distribution`. Dots to
    the right of a line are losses that its distribution makes too rare.

    Parameters
    ----------
    returns : table of shape (T, N), or Series
        The returns of the assets, or of the portfolio itself.
    distribution : Distribution, optional
        A fitted distribution of the same assets. One that is neither Gaussian nor generalized
        hyperbolic is sampled, with a fixed seed.
    weights : array of shape (N,), Series or mapping, optional
        The portfolio. The default is equal weights, and assets that a mapping leaves out are not
        held.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default a new figure is made.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import tailfolio as tf
    >>> returns = tf.datasets.industries()[["NoDur", "Enrgy", "BusEq", "Utils"]]
    >>> ax = tf.plots.tail_fit(returns, tf.GHyp("nig").fit(returns).distribution_)
    >>> [text.get_text() for text in ax.get_legend().get_texts()]
    ['Observed', 'Normal', 'Fitted NIG']
    """
    table = np.asarray(returns)[:, None] if np.ndim(returns) == 1 else returns
    data = as_returns(table, to_fit=False)
    count = data.names.count
    w = data.names.vector(1 / count if weights is None else weights, "weights", missing=0)
    losses = np.sort(-data.values @ w)[::-1]
    if losses[0] == losses[-1]:
        raise InputError("the portfolio's return is constant, so it has no tail to draw")
    frequencies = (np.arange(len(losses)) + 0.5) / len(losses)
    levels = np.geomspace(frequencies[0] / 2, 0.5, 60)
    normal = NormalDist(losses.mean(), losses.std())
    curves = {"Normal": (np.array([normal.inv_cdf(1 - p) for p in levels]), GREY, "--")}
    if distribution is not None:
        labelled = data.names.labels and check_distribution(distribution).labels
        held = dict(zip(data.names.keys, w, strict=True)) if labelled else w
        curves[_law_name(distribution)] = (_losses(distribution, held, levels), ORANGE, "-")

    ax, tail = canvas(ax, "Tail fit"), frequencies <= 0.5
    dots = {"markersize": 3.5, "color": BLUE, "rasterized": len(losses) > MOST_VECTOR_POINTS}
    lines = ax.plot(losses[tail], frequencies[tail], "o", **dots)  # type: ignore[arg-type]
    for curve, colour, dashes in curves.values():
        lines += ax.plot(curve, levels, color=colour, linestyle=dashes, linewidth=1.4)
    log_scale(ax)
    ax.set(xlabel="Loss in one period", ylabel="Chance of a greater loss")
    in_percent(ax.yaxis)
    in_percent(ax.xaxis)
    legend(ax, lines, ["Observed", *curves], loc="upper right")
    return ax


def bound_convergence(solution: Solution, ax: "Axes | None" = None) -> "Axes":
    """Draw how a proof of minimum kurtosis closed in on the answer.

    One line is the best kurtosis found, and the other is the proven lower bound. Both are drawn
    against the number of nodes, which are the pieces of the set of portfolios that were examined.
    The true minimum lies in the shaded band between them.

    Parameters
    ----------
    solution : Solution
        A solution with a `history`, from `MinimumKurtosis` or `MaximumDimensionality` with any
        method but "langevin".
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default a new figure is made.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import tailfolio as tf
    >>> returns = tf.datasets.industries()[["NoDur", "Enrgy", "BusEq", "Utils"]]
    >>> ax = tf.plots.bound_convergence(tf.MinimumKurtosis().fit(returns).solution_)
    >>> [text.get_text() for text in ax.get_legend().get_texts()]
    ['Best found', 'Lower bound']
    """
    history = getattr(_check_solution(solution), "history", None)
    if history is None or not len(history):
        raise InputError(
            "this solution has no history of bounds; "
            "MinimumKurtosis(method='branch_and_bound') records one"
        )
    ax, nodes = canvas(ax, "Bound convergence"), history["nodes"].to_numpy()
    lower, upper = history["lower_bound"].to_numpy(), history["upper_bound"].to_numpy()
    style: dict[str, Any] = {"where": "post", "marker": "o" if len(nodes) == 1 else ""}
    lines = ax.step(nodes, upper, color=ORANGE, **style) + ax.step(
        nodes, lower, color=BLUE, **style
    )
    ax.fill_between(nodes, lower, upper, step="post", color=BLUE, alpha=0.1, linewidth=0)
    if nodes[-1] > 100 * max(nodes[0], 1):
        ax.set_xscale("symlog", linthresh=1)
        ax.set_xlim(left=nodes[0])
    ax.set(xlabel="Nodes", ylabel="Objective")
    legend(ax, lines, ["Best found", "Lower bound"], loc="lower right")
    return ax


def _check_solution(solution: object) -> Solution:
    if not isinstance(solution, Solution):
        raise InputError(
            f"expected a Solution, such as strategy.solution_, not {type(solution).__name__}"
        )
    return solution


def _law_name(distribution: Distribution) -> str:
    name = type(distribution).__name__.removesuffix("Distribution")
    return f"Fitted {'NIG' if getattr(distribution, 'lam', None) == -0.5 else name}"


def _losses(distribution: Distribution, w: PerName, levels: Array) -> Array:
    """The losses that are exceeded with these probabilities."""
    if isinstance(distribution, Mixture):
        return -np.array([distribution.quantile(w, level) for level in levels])
    weights, rng = check_distribution(distribution)._weights(w), np.random.default_rng(0)
    draws = [distribution.sample(_DRAWS // _BATCHES, rng) @ weights for _ in range(_BATCHES)]
    return -np.quantile(draws, levels)
