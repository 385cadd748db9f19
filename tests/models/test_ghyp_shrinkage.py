import numpy as np
import pytest
from scipy.optimize import brentq

import tailfolio as tf
from support import assert_close, external, fat_tailed

ES = tf.ExpectedShortfall(0.025, use_mean=False)


def three_factor_law(assets, lam=-0.5, chi=1.2, psi=1.2, skew=0.0):
    rng = np.random.default_rng(assets)
    loadings = 0.008 * rng.normal([1, 0, 0], 0.4, (assets, 3))
    sigma = loadings @ loadings.T + np.diag(rng.uniform(0.008, 0.02, assets) ** 2)
    return tf.GHypDistribution(lam, chi, psi, np.zeros(assets), sigma, skew * loadings[:, 0])


def least_variance(model, returns):
    w = np.linalg.solve(model.fit(returns).distribution_.covariance, np.ones(returns.shape[1]))
    return w / w.sum()


def market_model(scatter):
    scales = np.sqrt(scatter.diagonal())
    sums = (scatter / np.outer(scales, scales)).sum(axis=1)
    b, n = sums / np.sqrt(sums.sum()), len(scales)
    e = 1 - b**2
    target = np.outer(b, b) - np.outer(e, e) * n / ((n - 1) * e.sum())
    np.fill_diagonal(target, 1)
    return target * np.outer(scales, scales)


def test_a_shrunk_t_fit_solves_its_stated_equations():
    rows, n, shrinkage = 25, 30, 0.4
    returns = fat_tailed(rows, n, dof=4).to_numpy()
    law = tf.GHyp("t", shrinkage=shrinkage, tol=1e-11).fit(returns).distribution_

    def moments(masses):
        mu = masses @ returns / masses.sum()
        return mu, masses * (returns - mu).T @ (returns - mu)

    def market_part(sigma):
        return np.outer(sigma @ market, sigma @ market) / (market @ sigma @ market)

    def weights(overshoot):
        return (n - 2 * law.lam) / (law.chi + distances / overshoot)

    market = law.sigma.diagonal() ** -0.5
    masses, distances = np.full(rows, 1 / rows), np.empty(rows)
    for _ in range(30):
        mu, scatter = moments(masses)
        sigma = (1 - shrinkage) * scatter + shrinkage * market_model(scatter)
        for t in range(rows):
            x = returns[t] - mu
            others_mu = moments(np.where(np.arange(rows) == t, 0, masses))[0]
            lost = masses[t] * np.outer(x, returns[t] - others_mu)
            # The row leaves the scatter, and the market part of the target.
            others = sigma - (1 - shrinkage) * lost
            others += shrinkage * (market_part(sigma - lost) - market_part(sigma))
            distances[t] = (returns[t] - others_mu) @ np.linalg.solve(
                others, returns[t] - others_mu
            )
        # The likelihood equation of the overshoot: the weights' mean is E[1/G].
        overshoot = brentq(lambda k: weights(k).mean() + 2 * law.lam / law.chi, 0.1, 100)
        masses = weights(overshoot) / rows
    assert_close(law.mu, mu, 1e-7)
    assert_close(law.sigma, sigma, 1e-7)


@pytest.mark.parametrize("rows", [60, 120, 250])
def test_lowers_the_true_risk_of_the_least_variance_portfolio(rows):
    truth = three_factor_law(50)
    for seed in range(5):
        returns = truth.sample(rows, seed=seed)
        shrunk, plain = (least_variance(tf.GHyp(shrinkage=s), returns) for s in ("auto", None))
        assert ES.value(truth, shrunk) < ES.value(truth, plain)


@pytest.mark.filterwarnings("ignore::tailfolio.TailfolioWarning")
@pytest.mark.parametrize("rows", [60, 120, 250])
def test_lowers_realised_risk_on_european_stocks(rows):
    returns = tf.read_returns(external("data/eurostoxx50_prices.csv"))
    returns = returns.loc[:, returns.isna().mean() < 0.05].dropna().to_numpy()
    ends = range(rows, len(returns), 120)
    shrunk, plain = (
        np.concatenate(
            [returns[t : t + 120] @ least_variance(m, returns[t - rows : t]) for t in ends]
        )
        for m in (tf.GHyp(shrinkage="auto"), tf.GHyp())
    )
    assert shrunk.std() < plain.std()


@pytest.mark.parametrize(
    ("family", "parameters"),
    [("nig", {}), ("nig", {"skew": -0.4}), ("t", {"lam": -3, "chi": 4, "psi": 0})],
)
@pytest.mark.parametrize("assets", [50, 60, 120])
def test_scale_and_tail_stay_right_with_about_as_many_assets_as_rows(family, parameters, assets):
    truth, w = three_factor_law(assets, **parameters), np.full(assets, 1 / assets)
    model = tf.GHyp(family, "skew" in parameters, shrinkage="auto")
    laws = [model.fit(truth.sample(60, seed=seed)).distribution_ for seed in range(20)]
    assert np.median([law.chi for law in laws]) == pytest.approx(truth.chi, rel=0.25)
    assert np.median([law.sigma.trace() for law in laws]) == pytest.approx(
        truth.sigma.trace(), rel=0.1
    )
    assert np.median([ES.value(law, w) for law in laws]) == pytest.approx(
        ES.value(truth, w), rel=0.1
    )


@pytest.mark.parametrize("rows", [8, 12, 20])
def test_no_row_captures_the_market_of_a_very_short_sample(rows):
    for seed in range(20):
        returns = three_factor_law(50).sample(rows, seed=seed)
        sigma = tf.GHyp(shrinkage="auto").fit(returns).distribution_.sigma
        assert 0.5 < sigma.trace() / np.var(returns, axis=0).sum() < 2


@pytest.mark.parametrize("family", ["nig", "t", "laplace", "vg", "ghyp"])
@pytest.mark.parametrize("skewed", [False, True])
def test_fits_more_assets_than_rows_in_any_unit_and_order(family, skewed):
    returns, units = fat_tailed(40, 70).to_numpy(), np.geomspace(0.01, 10, 70)
    model = tf.GHyp(family, skewed, shrinkage="auto")
    other = model.fit((returns * units)[::-1, ::-1]).distribution_
    law = model.fit(returns).distribution_
    assert model.converged_
    assert model.loglik_ == pytest.approx(law.logpdf(returns).sum())
    assert_close(other.sigma[::-1, ::-1] / np.outer(units, units), law.sigma, 1e-5)


@pytest.mark.parametrize("skewed", [False, True])
def test_gaussian_data_get_no_fat_tail(skewed):
    truth = tf.GaussianDistribution(np.zeros(50), three_factor_law(50).sigma)
    model = tf.GHyp("nig", skewed, shrinkage="auto").fit(truth.sample(40, seed=0))
    assert model.converged_
    assert model.distribution_.chi > 30  # an excess kurtosis below 0.1


@pytest.mark.parametrize("skewed", [False, True])
def test_many_rows_bring_it_to_maximum_likelihood(skewed):
    returns = three_factor_law(8, skew=-0.5).sample(20_000, seed=0)
    shrunk, plain = (tf.GHyp("nig", skewed, shrinkage=s).fit(returns) for s in ("auto", None))
    assert shrunk.shrinkage_ < 0.03
    assert 0 < plain.loglik_ - shrunk.loglik_ < 2


def test_the_chosen_number_gives_the_same_fit_and_zero_the_plain_one():
    returns = fat_tailed(80, 20)
    chosen = tf.GHyp(shrinkage="auto").fit(returns)
    for one, other in [
        (chosen, tf.GHyp(shrinkage=chosen.shrinkage_)),
        (tf.GHyp(), tf.GHyp(shrinkage=0)),
    ]:
        assert (
            one.fit(returns).distribution_.sigma == other.fit(returns).distribution_.sigma
        ).all()


@pytest.mark.parametrize("shrinkage", ["auto", 0.5])
def test_a_backtest_holds_what_fit_gives(shrinkage):
    returns = fat_tailed(36, 40)
    strategy = tf.RiskParity(ES, model=tf.GHyp(shrinkage=shrinkage, half_life=40))
    held = tf.backtest(strategy, returns, 30).weights
    for k in range(len(held)):
        assert_close(held.iloc[k], strategy.fit(returns[k : k + 30]).weights_, 1e-6)


def test_takes_twins_and_cash():
    returns = fat_tailed(30, 12)
    returns = returns.assign(twin=returns["A3"], cash=1e-4)
    sigma = tf.GHyp(shrinkage=0.5).fit(returns).distribution_.sigma
    assert not sigma[-1].any()
    assert np.linalg.cond(sigma[:-1, :-1]) < 1e3


@pytest.mark.parametrize("shrinkage", [-0.1, 1.1, np.nan, "ledoit", True])
def test_a_bad_shrinkage_is_named(shrinkage):
    with pytest.raises(tf.InputError, match="shrinkage must be"):
        tf.GHyp(shrinkage=shrinkage).fit(fat_tailed(50, 3))


def test_too_few_rows_are_named():
    with pytest.raises(tf.InputError, match="4 different rows, and has 3"):
        tf.GHyp(shrinkage="auto").fit(np.tile(fat_tailed(3, 5), (10, 1)))
    with pytest.raises(tf.InputError, match="shrinkage"):
        tf.GHyp().fit(fat_tailed(10, 20))
