"""Parity and minimum risk where the Cornish-Fisher expansion misbehaves."""

import numpy as np
import pytest

import tailfolio as tf
from support import assert_close, shares_of

pytestmark = pytest.mark.filterwarnings("ignore::tailfolio.TailfolioWarning")


@pytest.fixture(scope="module")
def stocks():
    return pytest.importorskip("skfolio.datasets").load_sp500_dataset().pct_change().iloc[1:]


@pytest.mark.parametrize(
    ("first", "risk"), [(6678, tf.ModifiedES(0.01)), (1974, tf.ModifiedES(0.05))]
)
def test_parity_is_found_beyond_a_portfolio_without_risk(stocks, first, risk):
    returns = stocks.iloc[first : first + 250]
    fitted = tf.RiskParity(risk).fit(returns)
    law, w = fitted.model_.distribution_, fitted.weights_
    assert fitted.solution_.status == "local"
    assert fitted.solution_.objective == pytest.approx(risk(law, w))
    assert_close(shares_of(risk.gradient(law, w), w), [1 / 20] * 20, 1e-8)
    assert_close(tf.RiskParity(risk).fit(returns.iloc[:, ::-1]).weights_[::-1], w, 1e-7)


def test_parity_without_a_solution_names_the_expansion():
    # With one asset of kurtosis 200, every position has a negative modified VaR.
    law = tf.Comoments([0], [[1]], [0], [200])
    with pytest.raises(tf.InfeasibleError, match="Cornish-Fisher"):
        tf.RiskParity(tf.ModifiedVaR()).solve(law)


def test_a_perfect_hedge_is_not_blamed_on_the_expansion():
    returns = tf.datasets.industries().iloc[:, :1].assign(short=lambda r: -r.iloc[:, 0])
    with pytest.raises(tf.InfeasibleError, match="assets that offset each other"):
        tf.RiskParity(tf.ModifiedES()).fit(returns)


def rises_everywhere(law, w):
    """Whether the Cornish-Fisher quantile is monotone, on a wide grid."""
    m2, m3, m4 = (law.moment(w, order) for order in (2, 3, 4))
    s, k, z = m3 / m2**1.5, m4 / m2**2 - 3, np.linspace(-30, 30, 6001)
    h = z + (z**2 - 1) * s / 6 + (z**3 - 3 * z) * k / 24 - (2 * z**3 - 5 * z) * s**2 / 36
    return np.diff(h).min() > -1e-6


@pytest.mark.parametrize("first", [200, 1974, 4700, 7400])
@pytest.mark.parametrize(
    "risk", [tf.ModifiedES(), tf.ModifiedES(0.01, False), tf.ModifiedVaR()], ids=repr
)
def test_the_minimum_is_a_loss_inside_the_valid_region(stocks, first, risk):
    law = tf.EmpiricalDistribution(stocks.iloc[first : first + 250])
    solution = tf.MinimumRisk(risk).solve(law)
    quantile = tf.ModifiedVaR(risk.alpha)(law, solution.weights)
    assert rises_everywhere(law, solution.weights)
    assert solution.objective >= quantile - 1e-8 > 0


def test_a_minimum_without_a_valid_portfolio_names_the_expansion():
    with pytest.raises(tf.InfeasibleError, match="Cornish-Fisher"):
        tf.MinimumRisk(tf.ModifiedVaR()).solve(tf.Comoments([0], [[1]], [0], [200]))
