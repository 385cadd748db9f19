import io
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy import stats

import tailfolio as tf
from support import fat_tailed
from tailfolio import plots

NAMES = ["$\\oops{$", "_hidden", "US$ 5"]
RETURNS = fat_tailed(200, 3).set_axis(NAMES, axis=1)


@pytest.fixture
def ax():
    return Figure().add_subplot()


@pytest.fixture(scope="module")
def run():
    return tf.backtest(tf.RiskParity(), RETURNS, 100, 20, cost_bps=10)


def drawn_text(ax):
    import matplotlib

    stream = io.StringIO()
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        ax.figure.savefig(stream, format="svg")
    return stream.getvalue()


def test_lines_show_the_runs_own_numbers(run):
    wealth = np.cumprod(1 + run.returns.to_numpy())
    expected = {
        plots.wealth: wealth,
        plots.drawdown: wealth / np.maximum.accumulate(np.maximum(wealth, 1)) - 1,
        plots.entropy: stats.entropy(run.weights, axis=1),
    }
    for draw, values in expected.items():
        ax = Figure().add_subplot()
        assert draw(dict.fromkeys(NAMES, run), ax=ax) is ax
        np.testing.assert_allclose(ax.lines[2].get_ydata(), values, atol=1e-11)
        assert all(f">{name}<" in drawn_text(ax) for name in NAMES)


def test_without_axes_a_figure_is_made(run):
    from matplotlib import pyplot

    pyplot.switch_backend("agg")
    figure = plots.wealth(run).figure
    assert figure is pyplot.gcf()
    pyplot.close(figure)


def test_short_positions_stack_below_zero(run, ax):
    plots.weights(replace(run, weights=run.weights * 0 + [0.9, -0.3, 0.4]), ax)
    assert ax.dataLim.intervaly == pytest.approx([-0.3, 1.3])
    assert all(f">{name}<" in drawn_text(ax) for name in NAMES)


def band_colours(run):
    key = plots.weights(run, Figure().add_subplot()).get_legend()
    pairs = zip(key.get_texts(), key.legend_handles, strict=True)
    return {text.get_text(): tuple(band.get_facecolor()) for text, band in pairs}


@pytest.mark.parametrize("n_assets", [4, 12])
def test_an_asset_keeps_its_colour_whatever_else_is_held(n_assets):
    broad = tf.backtest(tf.EqualWeight(), fat_tailed(40, n_assets).to_numpy(), 30, 5)
    narrow = replace(broad, weights=broad.weights * 0 + np.eye(n_assets)[[1, 3]].mean(axis=0))
    assert len(band_colours(narrow)) == 2
    assert band_colours(narrow).items() <= band_colours(broad).items()


def test_no_two_bands_share_a_colour():
    run = tf.backtest(tf.InverseRisk(), fat_tailed(40, 130).to_numpy(), 30, 5)
    assert len(set(band_colours(run).values())) == 60


def test_many_small_holdings_share_a_band(ax):
    plots.weights(tf.backtest(tf.InverseRisk(), fat_tailed(40, 100).to_numpy(), 30, 5), ax)
    assert ax.get_legend().get_texts()[0].get_text() == "41 others"
    assert ax.dataLim.intervaly == pytest.approx([0, 1])


@pytest.mark.parametrize(
    "index", [pd.period_range("2000-01", periods=200, freq="M"), [f"${k}^$" for k in range(200)]]
)
def test_any_index_is_drawn(index):
    run = tf.backtest(tf.EqualWeight(), RETURNS.set_axis(index), 100, 20)
    for draw, title in [(plots.wealth, "Wealth"), (plots.weights, "Weights")]:
        assert title in drawn_text(draw(run, Figure().add_subplot()))


def test_risk_shares(ax):
    solution = tf.RiskParity(budgets=[2, 1, 1]).fit(RETURNS).solution_
    plots.risk_shares(solution, ax)
    heights = [bar.get_height() for bar in ax.patches]
    assert heights == pytest.approx([*solution.weights, 0.5, 0.25, 0.25])
    assert all(f">{name}<" in drawn_text(ax) for name in NAMES)


def test_tail_fit_draws_the_portfolios_quantiles_by_label(ax):
    w = pd.Series([0.7, 0.2, 0.1], NAMES)
    law = tf.Gaussian().fit(RETURNS[NAMES[::-1]]).distribution_
    observed, normal, fitted = plots.tail_fit(RETURNS, law, w, ax).lines
    losses = -(RETURNS @ w)
    np.testing.assert_allclose(observed.get_xdata(), losses.nlargest(100))
    expected = stats.norm.isf(normal.get_ydata(), losses.mean(), losses.std(ddof=0))
    np.testing.assert_allclose(normal.get_xdata(), expected, atol=1e-10)
    np.testing.assert_allclose(fitted.get_xdata(), expected, atol=1e-10)


def test_tail_fit_samples_a_law_without_quantiles(ax):
    observed, _, fitted = plots.tail_fit(RETURNS, tf.EmpiricalDistribution(RETURNS), ax=ax).lines
    assert fitted.get_xdata()[0] == pytest.approx(observed.get_xdata()[0])


def test_bound_convergence(ax):
    solution = tf.MinimumKurtosis(method="branch_and_bound").fit(RETURNS).solution_
    upper, lower = plots.bound_convergence(solution, ax).lines
    assert upper.get_ydata()[-1] == pytest.approx(solution.objective)
    assert lower.get_ydata()[-1] == pytest.approx(solution.lower_bound)
    assert "Lower bound" in drawn_text(ax)


def test_what_cannot_be_drawn_is_refused(run, ax):
    equal = tf.EqualWeight().fit(RETURNS)
    for draw, what, words in [
        (plots.wealth, run.returns, "result of backtest"),
        (plots.wealth, {}, "result of backtest"),
        (plots.weights, {"a": run}, "one result"),
        (plots.risk_shares, equal, "solution_"),
        (plots.bound_convergence, equal.solution_, "branch_and_bound"),
        (plots.tail_fit, np.zeros(9), "constant"),
    ]:
        with pytest.raises(tf.InputError, match=words):
            draw(what, ax=ax)


def test_borrowing_is_drawn_below_zero():
    class Levered:
        def fit(self, X):
            self.weights_ = [1.0, 0.8, -0.3]

    run = tf.backtest(Levered(), fat_tailed(30, 3), 20)
    ax = tf.plots.weights(run, ax=Figure().add_subplot())
    assert ax.get_legend().get_texts()[0].get_text() == "(cash or borrowing)"
    assert tuple(ax.dataLim.intervaly) == pytest.approx((-0.8, 1.8))
