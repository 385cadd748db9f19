import numpy as np
import pytest
from scipy import optimize
from scipy.cluster import hierarchy
from scipy.spatial.distance import squareform

import tailfolio as tf
from support import assert_close, fat_tailed

INDUSTRIES = tf.datasets.industries()
LINKAGES = ["ward", "single", "complete", "average", "weighted", "centroid", "median"]
either_split = pytest.mark.parametrize("split", ["halves", "tree"])


def plain_hrp(law, risk, linkage="ward"):
    """The rule in NumPy, on SciPy's tree and leaf order."""
    n, scale = law.n_assets, np.sqrt(law.covariance.diagonal())
    correlation = (law.covariance / np.outer(scale, scale)).clip(-1, 1)
    distances = squareform(np.sqrt((1 - correlation) / 2), checks=False)
    tree = hierarchy.linkage(distances, linkage, optimal_ordering=True)
    inverses = 1 / np.array([risk(law, unit) for unit in np.eye(n)])
    weights, pending = np.ones(n), [hierarchy.leaves_list(tree)]
    for items in pending:
        if len(items) > 1:
            halves = np.split(items, [len(items) // 2])
            held = [inverses * np.isin(range(n), half) for half in halves]
            risks = [risk(law, w / w.sum()) for w in held]
            for half, own in zip(halves, risks, strict=True):
                weights[half] *= 1 - own / sum(risks)
            pending += halves
    return weights


@pytest.mark.parametrize("linkage", LINKAGES)
@pytest.mark.parametrize("assets", [2, 3, 13, 70])
def test_it_follows_scipys_tree_and_leaf_order(linkage, assets):
    law = tf.EmpiricalDistribution(fat_tailed(50, assets, seed=assets))
    weights = tf.HierarchicalParity(linkage=linkage).solve(law).weights
    assert_close(weights, plain_hrp(law, tf.Variance(), linkage), 1e-10)


@pytest.mark.parametrize(
    ("model", "risk"),
    [
        (tf.Empirical(), tf.ExpectedShortfall()),
        (tf.GHyp("nig", True), tf.ExpectedShortfall()),
        (tf.Gaussian(), tf.ValueAtRisk()),
        (tf.FactorModel(2), tf.FourthMoment()),
        (tf.SkewTail(), tf.Volatility()),
    ],
    ids=lambda part: type(part).__name__,
)
def test_any_measure_on_any_model(model, risk):
    fitted = tf.HierarchicalParity(risk, model=model).fit(fat_tailed(400, 55))
    law, solution = fitted.model_.distribution_, fitted.solution_
    assert_close(solution.weights, plain_hrp(law, risk), 1e-9)
    assert solution.objective == pytest.approx(risk(law, solution.weights))
    assert solution.risk_shares.sum() == pytest.approx(1)


def test_a_law_without_a_variance_is_clustered_on_its_dispersion():
    sigma, risk = INDUSTRIES.cov(), tf.ExpectedShortfall(use_mean=False)
    heavy = tf.HierarchicalParity(risk).solve(tf.GHypDistribution(-0.8, 1, 0, 0, sigma))
    assert_close(heavy.weights, plain_hrp(tf.GaussianDistribution(0, sigma), risk), 1e-9)


@either_split
@pytest.mark.parametrize(("lower", "upper"), [(0, 1), (0.05, 0.11)])
@pytest.mark.parametrize("first", [0, 300, 600])
def test_it_equals_skfolio(split, lower, upper, first):
    peers = pytest.importorskip("skfolio.optimization")
    peer = {"halves": peers.HierarchicalRiskParity, "tree": peers.HierarchicalEqualRiskContribution}
    returns = INDUSTRIES.iloc[first : first + 200]
    expected = peer[split](min_weights=lower, max_weights=upper).fit(returns).weights_
    ours = tf.HierarchicalParity(split=split, constraints=tf.Bounds(lower, upper)).fit(returns)
    # Only there does skfolio call a solver.
    assert_close(ours.weights_, expected, 1e-4 if lower and split == "tree" else 1e-10)


def test_bounds_on_a_tree_split_make_the_least_relative_change():
    free = tf.HierarchicalParity(split="tree").fit(INDUSTRIES).weights_
    bounded = tf.HierarchicalParity(split="tree", constraints=tf.Bounds(0.04, 0.12))
    best = optimize.minimize(
        lambda w: np.sum((w / free - 1) ** 2),
        np.full(12, 1 / 12),
        method="SLSQP",
        bounds=[(0.04, 0.12)] * 12,
        constraints={"type": "eq", "fun": lambda w: w.sum() - 1},
        options={"ftol": 1e-14},
    )
    assert_close(bounded.fit(INDUSTRIES).weights_, best.x, 1e-5)


def test_one_cluster_is_inverse_variance():
    inverses = 1 / INDUSTRIES.var()
    weights = tf.HierarchicalParity(split="tree", n_clusters=1).fit(INDUSTRIES).weights_
    assert_close(weights, inverses / inverses.sum(), 1e-12)


@either_split
@pytest.mark.parametrize("seed", range(5))
def test_weights_ignore_units_and_column_order_even_with_ties(split, seed):
    rng = np.random.default_rng(seed)
    returns = fat_tailed(100, 10, seed).assign(levered=lambda r: 2 * r["A3"])
    order, strategy = rng.permutation(11), tf.HierarchicalParity(split=split)
    weights = strategy.fit(returns).weights_
    assert_close(strategy.fit(100 * returns.iloc[:, order]).weights_, weights[order], 1e-10)
    variances = rng.uniform(1, 2, 11)
    apart = [
        strategy.solve(tf.GaussianDistribution(0, np.diag(v))).weights
        for v in (variances, variances[order])
    ]
    assert_close(apart[1], apart[0][order], 1e-12)


@either_split
def test_cash_of_a_fixed_weight_leaves_the_rest_to_the_others(split):
    returns = INDUSTRIES.assign(cash=0.002)
    with pytest.raises(tf.InputError, match=r"'cash' has a constant return.*Bounds"):
        tf.HierarchicalParity(split=split).fit(returns)
    pinned = tf.Bounds([0] * 12 + [0.1], [1] * 12 + [0.1])
    weights = tf.HierarchicalParity(split=split, constraints=pinned).fit(returns).weights_
    alone = tf.HierarchicalParity(split=split).fit(INDUSTRIES).weights_
    assert_close(weights, [*0.9 * alone, 0.1], 1e-12)
    assert tf.HierarchicalParity(split=split).fit(INDUSTRIES.iloc[:, :1]).weights_ == [1]


def test_backtests_and_accounts_repeat_the_fit():
    strategy = tf.HierarchicalParity(constraints=tf.Bounds(0, 0.3))
    run = tf.backtest(strategy, INDUSTRIES[:200], window=120, every=5)
    assert_close(run.weights.iloc[3], strategy.fit(INDUSTRIES[15:135]).weights_, 1e-10)
    assets = list(INDUSTRIES)[2:9]
    book = tf.rebalance_accounts(strategy, INDUSTRIES, {"a": tf.Account(assets)})
    assert_close(book.weights.loc["a", assets], strategy.fit(INDUSTRIES[assets]).weights_, 1e-10)


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"linkage": "nearest"}, tf.InputError, "linkage='ward'"),
        ({"split": "thirds"}, tf.InputError, "split='tree'"),
        ({"n_clusters": 3}, tf.InputError, "has no n_clusters"),
        ({"constraints": tf.MinReturn(0.0)}, tf.InputError, "only Bounds, not MinReturn"),
        ({"constraints": tf.Bounds(0, 0.05)}, tf.InfeasibleError, "Bounds"),
        ({"constraints": tf.Bounds(0.1, 1)}, tf.InfeasibleError, "Bounds"),
        ({"risk": tf.ValueAtRisk(0.5)}, tf.InfeasibleError, "use_mean=False"),
    ],
)
def test_what_cannot_be_done_is_named(options, error, message):
    with pytest.raises(error, match=message):
        tf.HierarchicalParity(**options).fit(INDUSTRIES)
