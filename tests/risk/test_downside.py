"""Lower moments, entropic VaR, drawdowns and relative risk, against their definitions."""

import pickle

import numpy as np
import pytest
from scipy import integrate, optimize, special, stats
from sklearn.base import clone

import tailfolio as tf
from support import assert_close, differences, fat_tailed

X = fat_tailed(300, 4, seed=3)
SAMPLE = tf.EmpiricalDistribution(X)
W = np.array([0.5, -0.2, 0.3, 0.4])
R = X.to_numpy() @ W
GAMMA = np.array([-2e-3, 1e-3, -3e-3, 0])
LAWS = {
    "gaussian": tf.GaussianDistribution(X.mean(), X.cov()),
    "nig": tf.GHypDistribution(-0.5, 1.2, 1.2, X.mean(), X.cov()),
    "skewed nig": tf.GHypDistribution(-0.5, 1.2, 1.2, X.mean(), X.cov(), GAMMA),
    "right-skewed vg": tf.GHypDistribution(2.5, 0, 5, X.mean(), X.cov(), -8 * GAMMA),
    "thin edge": tf.GHypDistribution(-4, 6, 0.05, X.mean(), X.cov(), GAMMA),
}


def entropic(log_mgf, alpha, largest=1e4):
    """The least of (log E[exp(-theta r)] - log alpha) / theta."""
    bound = lambda x: (log_mgf(np.exp(x)) - np.log(alpha)) / np.exp(x)  # noqa: E731
    ends = (0, np.log(largest))
    found = optimize.minimize_scalar(bound, bounds=ends, options={"xatol": 1e-12})
    return min(found.fun, bound(ends[1]))


def by_definition(measure, r):
    if isinstance(measure, tf.Drawdown):
        wealth = np.append(0, r).cumsum()
        return by_definition(measure.measure, (wealth - np.maximum.accumulate(wealth))[1:])
    if isinstance(measure, tf.LowerMoment):
        threshold = r.mean() if measure.threshold is None else measure.threshold
        return np.mean(np.maximum(threshold - r, 0) ** measure.order) ** (1 / measure.order)
    if isinstance(measure, tf.EntropicVaR):
        return entropic(lambda t: special.logsumexp(-t * r) - np.log(len(r)), measure.alpha)
    if isinstance(measure, tf.ExpectedShortfall):
        return -np.sort(r)[: round(measure.alpha * len(r))].mean()
    return {tf.WorstLoss: -r.min(), tf.Variance: r.var(), tf.Volatility: r.std()}[type(measure)]


LOWER = [tf.LowerMoment(order, at) for order in (1, 2) for at in (None, 0, 0.004)]
ON_ROWS = [*LOWER, tf.EntropicVaR(0.1), tf.WorstLoss(), tf.ExpectedShortfall(0.1), tf.Volatility()]


@pytest.mark.parametrize("measure", [tf.Variance(), *ON_ROWS, *map(tf.Drawdown, ON_ROWS)], ids=repr)
def test_a_sample_gives_the_definition_and_its_derivatives(measure):
    assert_close(measure.value(SAMPLE, W), by_definition(measure, R), 1e-10)
    gradient = measure.gradient(SAMPLE, W)
    assert_close(gradient, differences(lambda w: measure(SAMPLE, w), W, 1e-6), 1e-7)
    bends = differences(lambda w: measure.gradient(SAMPLE, w), W, 1e-6)
    np.testing.assert_allclose(measure.hessian(SAMPLE, W), bends, atol=1e-6 * abs(gradient).max())


def test_entropic_var_is_the_worst_loss_when_the_tail_holds_one_row():
    assert tf.EntropicVaR(0.001)(SAMPLE, W) == pytest.approx(-R.min(), rel=1e-14)


def mixing_law(law):
    if law.chi == 0:
        return stats.gamma(law.lam, scale=2 / law.psi)
    return stats.geninvgauss(law.lam, np.sqrt(law.chi * law.psi), scale=np.sqrt(law.chi / law.psi))


@pytest.mark.parametrize("name", list(LAWS)[1:])
@pytest.mark.parametrize("measure", LOWER, ids=repr)
def test_lower_moments_of_a_mixture_match_quadrature(name, measure):
    law = LAWS[name]
    threshold = law.mean @ W if measure.threshold is None else measure.threshold
    # Gauss-Legendre over the shortfall y, in standard deviations, and then over log G.
    nodes, weights = np.polynomial.legendre.leggauss(200)
    g = np.exp(np.linspace(-14, 8, 600))[:, None]
    scale = np.sqrt(g * (W @ law.sigma @ W))
    centre = (threshold - law.mu @ W - g * (law.gamma @ W)) / scale
    low, high = np.maximum(centre - 10, 0), np.maximum(centre + 10, 0)
    y = low + (high - low) * (nodes + 1) / 2
    given = ((scale * y) ** measure.order * stats.norm.pdf(y - centre) * (high - low) / 2) @ weights
    moment = integrate.trapezoid(given * (g * mixing_law(law).pdf(g))[:, 0], np.log(g[:, 0]))
    assert_close(measure(law, W), moment ** (1 / measure.order), 1e-8)


@pytest.mark.parametrize("name", LAWS)
def test_entropic_var_of_a_mixture_matches_its_generating_function(name):
    law = LAWS[name]
    if name == "gaussian":
        expected = np.sqrt(-2 * np.log(0.05) * W @ law.covariance @ W) - law.mean @ W
    else:
        v, a = W @ law.sigma @ W, law.gamma @ W

        def log_mgf(theta):
            left = max(law.psi - 2 * (theta**2 * v / 2 - theta * a), 1e-30)
            ratio = law.lam / 2 * np.log(law.psi / left)
            if law.chi == 0:
                return 2 * ratio - theta * law.mu @ W
            bessel = special.kv(law.lam, np.sqrt(law.chi * np.array([left, law.psi])))
            return ratio + np.log(bessel[0] / bessel[1]) - theta * law.mu @ W

        expected = entropic(log_mgf, 0.05, (a + np.sqrt(a * a + v * law.psi)) / v)
    assert_close(tf.EntropicVaR()(law, W), expected, 1e-8)


@pytest.mark.parametrize("name", LAWS)
@pytest.mark.parametrize("measure", [*LOWER, tf.EntropicVaR()], ids=repr)
def test_derivatives_under_a_law(name, measure):
    law = LAWS[name]
    assert_close(measure.gradient(law, W), differences(lambda w: measure(law, w), W), 1e-8)
    assert_close(measure.hessian(law, W), differences(lambda w: measure.gradient(law, w), W), 1e-6)


def test_relative_risk_is_the_risk_of_the_active_weights():
    tracking = tf.Relative(tf.Volatility(), {"A1": 0.25, "A3": 0.75})
    active = X.to_numpy() @ (W - [0, 0.25, 0, 0.75])
    assert tracking(SAMPLE, W) == pytest.approx(active.std())
    assert tracking.contributions(SAMPLE, W).sum() == pytest.approx(active.std())


@pytest.mark.parametrize(
    ("measure", "law", "words"),
    [
        (tf.WorstLoss(), LAWS["gaussian"], "needs a sample"),
        (tf.Drawdown(tf.WorstLoss()), LAWS["nig"], "needs a history"),
        (tf.EntropicVaR(), tf.GHypDistribution(-3, 4, 0, X.mean(), X.cov()), "infinite under a t"),
        (tf.LowerMoment(), SAMPLE.comoments(), "gives only moments"),
        (tf.Drawdown(tf.LowerMoment()), SAMPLE, "cannot be optimised"),
        (tf.Drawdown(tf.ValueAtRisk()), SAMPLE, "cannot be optimised"),
        (tf.Relative(tf.Volatility(), {"ZZZ": 1}), SAMPLE, "unknown asset, 'ZZZ'"),
    ],
)
def test_a_pairing_that_does_not_exist_says_why(measure, law, words):
    with pytest.raises(tf.InputError, match=words):
        tf.MinimumRisk(measure).solve(law)


def test_nested_measures_can_be_cloned_searched_and_pickled():
    strategy = tf.MinimumRisk(tf.Relative(tf.Drawdown(tf.ExpectedShortfall()), 0.25))
    twin = pickle.loads(pickle.dumps(clone(strategy).set_params(risk__measure__measure__alpha=0.2)))
    assert twin.risk.measure == tf.Drawdown(tf.ExpectedShortfall(0.2))
    assert strategy.risk.measure == tf.Drawdown(tf.ExpectedShortfall(0.05))


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize(("dof", "distance"), [(40, 50), (30, 15), (80, 25), (6, 3000)])
def test_a_remote_threshold_under_a_t_law(order, dof, distance):
    law = tf.GHypDistribution(-dof / 2, dof, 0, [distance * 1e-4], [[1e-8]])
    moment = integrate.quad(
        lambda x: x**order * stats.t.pdf(distance + x, dof), 0, np.inf, epsabs=0
    )[0]
    found = tf.LowerMoment(order, 0).value(law, [1])
    assert found == pytest.approx(1e-4 * moment ** (1 / order), rel=1e-7, abs=0)


def test_a_t_law_that_barely_has_a_variance_has_half_of_it_below_its_mean():
    law = tf.GHypDistribution(-1.02, 2.04, 0, [0], [[1e-4]])
    assert tf.LowerMoment(2, 0).value(law, [1]) ** 2 == pytest.approx(stats.t.var(2.04) * 1e-4 / 2)
