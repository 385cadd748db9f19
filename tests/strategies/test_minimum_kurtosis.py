import itertools
import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize
from sklearn.base import clone
from threadpoolctl import threadpool_limits

import tailfolio as tf
from kurtosis_cases import CASES, assert_certified, empirical, equicorrelated, kurtosis, rugged
from support import fat_tailed, reference, reference_returns
from tailfolio import _core


def slsqp_minimum(returns, lower=0.0, upper=1.0, extra=(), starts=25):
    n = returns.shape[1]
    rules = [{"type": "eq", "fun": lambda w: w.sum() - 1}, *extra]
    options = {"bounds": [(lower, upper)] * n, "constraints": rules, "tol": 1e-11}
    results = [
        minimize(lambda w: kurtosis(returns, w), start, method="SLSQP", **options)
        for start in np.random.default_rng(0).dirichlet(np.full(n, 0.5), starts)
    ]
    return min(result.fun for result in results if result.success)


class TestKnownMinima:
    @pytest.mark.parametrize("method", ["langevin", "branch_and_bound", "auto"])
    @pytest.mark.parametrize("n", [3, 4, 5, 6, 10, 15])
    def test_equicorrelated(self, n, method):
        solution = tf.MinimumKurtosis(method).solve(equicorrelated(n))
        held = CASES[n]["best_equal_weight_size"]
        expected = [0] * (n - held) + [1 / held] * held
        np.testing.assert_allclose(np.sort(solution.weights), expected, atol=1e-7)
        assert solution.objective == pytest.approx(CASES[n]["best_equal_weight_kurtosis"], 1e-10)
        if method == "langevin":
            assert (solution.status, solution.lower_bound, solution.history) == (
                "local",
                None,
                None,
            )
        else:
            assert_certified(solution)

    @pytest.mark.parametrize("method", ["branch_and_bound", "auto"])
    @pytest.mark.parametrize("name", ["industries12", "edhec13", "dow28_crisis"])
    def test_reference_data(self, name, method):
        returns = reference_returns(name)
        fitted = tf.MinimumKurtosis(method).fit(returns)
        assert_certified(fitted.solution_)
        expected = reference(name)["minimum_kurtosis"]
        assert kurtosis(returns, fitted.weights_) == pytest.approx(expected, rel=1e-6)

    @pytest.mark.parametrize(
        "model", [tf.FactorModel(2), tf.GHyp("nig", skewed=True)], ids=["factor", "skewed nig"]
    )
    def test_other_models(self, model):
        distribution = clone(model).fit(fat_tailed(500, 5, dof=8)).distribution_
        solution = tf.MinimumKurtosis().solve(distribution)
        assert_certified(solution)
        assert tf.check_certificate(solution.certificate, distribution)
        w = np.random.default_rng(0).dirichlet(np.full(5, 0.5), 5000)
        sampled = distribution.moment(w, 4) / distribution.moment(w, 2) ** 2
        assert solution.objective <= sampled.min() + 1e-9


class TestPaperBounds:
    def test_tighter_bounds_need_fewer_nodes(self):
        returns, nodes = fat_tailed(200, 3), []
        distribution, least = empirical(returns), slsqp_minimum(returns, starts=8)
        for options in ({"bound": "lp1"}, {"bound": "lp2", "cuts": 2}, {"bound": "milp"}):
            solution = tf.MinimumKurtosis(gap=0.1, **options).solve(distribution)
            assert_certified(solution, 0.1)
            assert solution.lower_bound <= least
            assert solution.history.lower_bound.is_monotonic_increasing
            nodes.append(solution.iterations)
        assert nodes[0] > max(nodes[1:])

    @pytest.mark.parametrize("bound", ["lp1", "lp2", "milp"])
    def test_under_limits(self, bound):
        returns, limits = rugged(3, 1), tf.Bounds(0.1, 0.45)
        options = {"gap": 0.02, "bound": bound, "constraints": limits}
        solution = tf.MinimumKurtosis("branch_and_bound", **options).fit(returns).solution_
        assert_certified(solution, 0.02)
        assert solution.lower_bound <= slsqp_minimum(returns, 0.1, 0.45, starts=8) + 1e-9

    def test_limits(self):
        with pytest.warns(tf.TailfolioWarning, match="node_limit"):
            solution = tf.MinimumKurtosis(bound="lp2", node_limit=20).solve(equicorrelated(5))
        assert solution.iterations <= 20
        with pytest.raises(tf.InputError, match="binaries"):
            tf.MinimumKurtosis(bound="milp").solve(equicorrelated(8))


class TestConstraints:
    returns = rugged(6, 3, rows=120)

    def check(self, constraints, **peer):
        solution = tf.MinimumKurtosis(constraints=constraints).fit(self.returns).solution_
        assert_certified(solution)
        if solution.iterations < 5000:
            assert tf.check_certificate(solution.certificate, self.returns)
        assert solution.objective == pytest.approx(slsqp_minimum(self.returns, **peer), rel=1e-6)

    @pytest.mark.parametrize("box", [(0, 0.25), (0, 0.18), (0.08, 1), (-0.2, 0.5)])
    def test_bounds(self, box):
        self.check(tf.Bounds(*box), lower=box[0], upper=box[1])

    @pytest.mark.parametrize("low", [0.6, 0.7])
    def test_linear_range_and_equality(self, low):
        row = np.array([1.0, 1, 0, 0, 0, 0])
        rules = [
            {"type": "ineq", "fun": lambda w: row @ w - low},
            {"type": "ineq", "fun": lambda w: 0.7 - row @ w},
        ]
        self.check(tf.Linear([row], low, 0.7), extra=rules)

    def test_min_return(self):
        mean = self.returns.mean(axis=0)
        floor = np.sort(mean)[-2]
        rule = {"type": "ineq", "fun": lambda w: 1e3 * (mean @ w - floor)}
        self.check(tf.MinReturn(floor), extra=[rule])

    def test_turnover(self):
        previous = np.full(6, 1 / 6)
        signs = np.array(list(itertools.product([-1, 1], repeat=6)))
        rule = {"type": "ineq", "fun": lambda w: 0.4 - signs @ (w - previous)}
        self.check(tf.MaxTurnover(0.4, previous), extra=[rule], starts=10)

    def test_excluded_assets_may_be_constant(self):
        returns = np.c_[np.zeros(120), self.returns]
        fitted = tf.MinimumKurtosis(constraints=tf.Bounds(0, [0] + [1] * 6)).fit(returns)
        assert_certified(fitted.solution_)
        assert tf.check_certificate(fitted.solution_.certificate, returns)
        expected = [0, *tf.MinimumKurtosis().fit(self.returns).weights_]
        np.testing.assert_allclose(fitted.weights_, expected, atol=1e-7)

    def test_one_feasible_portfolio(self):
        fitted = tf.MinimumKurtosis(constraints=tf.Bounds(0, 1 / 6)).fit(self.returns)
        assert_certified(fitted.solution_)
        assert tf.check_certificate(fitted.solution_.certificate, self.returns)
        np.testing.assert_allclose(fitted.weights_, 1 / 6)

    @pytest.mark.parametrize(
        ("constraint", "error", "message"),
        [
            (tf.Bounds(-np.inf, np.inf), tf.InputError, "finite Bounds"),
            (tf.Bounds(0, 0.1), tf.InfeasibleError, "Bounds"),
            (tf.GroupRiskBudget(list("aabbcc"), tf.Volatility()), tf.InputError, "GroupRiskBudget"),
        ],
    )
    def test_refusals(self, constraint, error, message):
        with pytest.raises(error, match=message):
            tf.MinimumKurtosis(constraints=constraint).fit(self.returns)


class TestLangevin:
    def paths(self, distribution, strategy=tf.MinimumKurtosis, **options):
        options = {"method": "langevin", "keep_paths": True, "n_steps": 5, "n_paths": 7} | options
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", tf.TailfolioWarning)
            return strategy(**options).solve(distribution).paths

    @pytest.mark.parametrize("measure", [tf.Kurtosis(), tf.SquaredSkewness()], ids=repr)
    @pytest.mark.parametrize("box", [(0, 1), (-0.1, 0.3)])
    @pytest.mark.parametrize("kernel", ["tensor", "sample", "factor"])
    def test_a_cold_step_is_projected_gradient_descent(self, kernel, box, measure):
        rows, assets = {"tensor": (400, 5), "sample": (110, 21), "factor": (200, 50)}[kernel]
        returns = fat_tailed(rows, assets)
        model = tf.FactorModel(2) if kernel == "factor" else tf.Empirical()
        distribution = model.fit(returns / returns.std(ddof=0)).distribution_
        options = {"step": 0.003, "temperature": 0, "constraints": tf.Bounds(*box)}
        for path in self.paths(distribution, tf.MaximumDimensionality, measure=measure, **options):
            step = 0.003 * np.abs(path[0]).sum() ** 2
            target = path[0] - step * measure.gradient(distribution, path[0])
            low, high = -10.0, 10.0
            for _ in range(60):
                shift = (low + high) / 2
                low, high = (
                    (shift, high) if np.clip(target - shift, *box).sum() > 1 else (low, shift)
                )
            np.testing.assert_allclose(path[1], np.clip(target - shift, *box), atol=1e-10)

    def test_starts_are_uniform_and_noise_is_gaussian(self):
        from scipy import stats

        options = {"n_paths": 4000, "n_steps": 1, "step": 1e-14, "temperature": 0.5}
        paths = self.paths(equicorrelated(5), **options)
        for asset in range(5):
            assert stats.kstest(paths[:, 0, asset], stats.beta(1, 4).cdf).pvalue > 1e-3
        # The projection takes out the mean of the five shocks.
        shocks = (paths[:, 1] - paths[:, 0]) / 1e-7
        np.testing.assert_allclose(np.cov(shocks.T), np.eye(5) - 0.2, atol=0.06)
        for asset in range(5):
            assert stats.kstest(shocks[:, asset] / np.sqrt(0.8), "norm").pvalue > 1e-3

    def test_paths_stay_within_bounds(self):
        returns = fat_tailed(200, 6) * np.logspace(0, 3, 6)
        paths = self.paths(empirical(returns), n_steps=200, constraints=tf.Bounds(-0.1, 0.4))
        assert paths.shape == (7, 201, 6)
        np.testing.assert_allclose(paths.sum(axis=2), 1)
        assert -0.1 - 1e-10 <= paths.min() < paths.max() <= 0.4 + 1e-10

    def test_the_papers_settings_find_14_of_15(self):
        options = {"step": 0.01, "temperature": 0.1**2 / (2 * 0.01 * 15**2), "n_steps": 2000}
        solution = tf.MinimumKurtosis("langevin", **options).solve(equicorrelated(15))
        assert np.count_nonzero(solution.weights) == 14

    def test_a_path_depends_on_the_seed_and_its_number_alone(self):
        distribution = empirical(rugged(5, 0))
        few, many = self.paths(distribution), self.paths(distribution, n_paths=60)
        np.testing.assert_array_equal(few, many[:7])
        assert not np.isin(self.paths(distribution, seed=1)[:, 0], many).any()

    @pytest.mark.parametrize("shape", [(150, 8), (30, 40)], ids=["tensor", "sample"])
    def test_workers_give_the_same_bits(self, shape):
        distribution = empirical(fat_tailed(*shape))
        local, shared = (self.paths(distribution, n_paths=70, n_jobs=jobs) for jobs in (1, 2))
        np.testing.assert_array_equal(local, shared)


class TestHardInput:
    def test_one_and_two_assets(self):
        returns = rugged(2, 5)
        alone = tf.MinimumKurtosis().fit(returns[:, :1]).solution_
        assert_certified(alone)
        assert alone.weights.tolist() == [1]
        pair = tf.MinimumKurtosis().fit(returns).solution_
        assert_certified(pair)
        share = np.linspace(0, 1, 5001)
        assert pair.objective == pytest.approx(kurtosis(returns, np.c_[share, 1 - share]).min())

    def test_duplicates_and_scales_change_nothing(self):
        returns = rugged(5, 2)
        expected = tf.MinimumKurtosis().fit(returns).solution_.objective
        for variant in (
            np.c_[returns, returns[:, :3]],
            np.c_[returns, returns.mean(axis=1)],
            returns * np.logspace(-3, 0, 5),
            returns * 1e-6,
        ):
            solution = tf.MinimumKurtosis().solve(empirical(variant))
            assert_certified(solution)
            assert tf.check_certificate(solution.certificate, variant)
            assert solution.objective == pytest.approx(expected, rel=1e-8)

    def test_column_order(self):
        returns = fat_tailed(200, 8)
        straight, turned = (
            tf.MinimumKurtosis().fit(table).solution_.to_frame().weight.sort_index()
            for table in (returns, returns.iloc[:, ::-1])
        )
        pd.testing.assert_series_equal(straight, turned, atol=1e-8)

    @pytest.mark.parametrize("case", ["perfect hedge", "more assets than rows"])
    def test_portfolios_without_risk(self, case):
        base = rugged(3, 4)
        returns = np.c_[base, -base[:, 0]] if case == "perfect hedge" else rugged(12, 4, rows=7)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", tf.TailfolioWarning)
            solution = tf.MinimumKurtosis(node_limit=300).fit(returns).solution_
        assert solution.objective == pytest.approx(kurtosis(returns, solution.weights))
        sampled = kurtosis(
            returns, np.random.default_rng(0).dirichlet([1] * returns.shape[1], 5000)
        )
        assert 1 - 1e-9 <= solution.lower_bound <= solution.objective <= sampled.min()

    def test_a_constant_asset_is_named(self):
        with pytest.raises(tf.InputError, match="'cash' has a constant return"):
            tf.MinimumKurtosis().fit(fat_tailed(50, 3).assign(cash=0.001))

    def test_too_many_assets_to_certify(self):
        returns = fat_tailed(200, 120)
        with pytest.warns(tf.TailfolioWarning, match="not certified.*120 assets"):
            solution = tf.MinimumKurtosis(n_paths=24, n_steps=50).fit(returns).solution_
        assert (solution.status, solution.lower_bound, solution.history) == ("local", None, None)
        assert solution.objective < kurtosis(returns, np.eye(120)).min()
        with pytest.raises(tf.InputError, match="method='langevin'"):
            tf.MinimumKurtosis("branch_and_bound").fit(returns)

    def test_elliptical_laws_have_no_choice(self):
        with pytest.warns(tf.TailfolioWarning, match="same kurtosis"):
            solution = tf.MinimumKurtosis(model=tf.Gaussian()).fit(fat_tailed(80, 4)).solution_
        assert solution.objective == pytest.approx(3)

    def test_a_missing_fourth_moment_is_explained(self):
        law = tf.GHypDistribution(-1.75, 1.5, 0, np.zeros(2), np.eye(2))
        with pytest.raises(tf.InputError, match="moment"):
            tf.MinimumKurtosis().solve(law)

    @pytest.mark.parametrize(
        "options",
        [
            {"method": "sqp"},
            {"gap": 0},
            {"time_limit": -1},
            {"seed": 0.5},
            {"bound": "lp3"},
            {"n_paths": 0},
            {"n_paths": 10**12},
            {"step": 0},
            {"temperature": np.nan},
        ],
        ids=str,
    )
    def test_bad_options(self, options):
        with pytest.raises(tf.InputError, match=next(iter(options)).removeprefix("n_")):
            tf.MinimumKurtosis(**options).solve(equicorrelated(3))


@pytest.mark.filterwarnings("ignore:the minimum is not certified")
@pytest.mark.parametrize(
    ("returns", "upper", "nodes"),
    [(rugged(7, 5), 1, None), (rugged(7, 5), 0.2, None), (fat_tailed(300, 30), 0.3, 80)],
    ids=["hull", "hull with cuts", "squares"],
)
def test_same_bits_at_any_thread_count(returns, upper, nodes):
    strategy = tf.MinimumKurtosis(n_steps=50, node_limit=nodes, constraints=tf.Bounds(0, upper))
    solutions = []
    for threads in (1, 2):
        with threadpool_limits(threads, "openmp"):
            assert _core.runtime.thread_count() == threads or not _core.runtime.OPENMP
            solutions.append(strategy.fit(returns).solution_)
    np.testing.assert_array_equal(solutions[0].weights, solutions[1].weights)
    pd.testing.assert_frame_equal(solutions[0].history, solutions[1].history, check_exact=True)
    assert nodes is None or solutions[0].certificate.squares
    np.testing.assert_equal(*(vars(solution.certificate) for solution in solutions))


def test_pickles():
    returns = fat_tailed(100, 4)
    fitted = pickle.loads(pickle.dumps(clone(tf.MinimumKurtosis()).fit(returns)))
    assert_certified(fitted.solution_)
    assert tf.check_certificate(fitted.solution_.certificate, returns)


@pytest.mark.parametrize("shape", [(120, 5), (40, 21)], ids=["tensor", "sample"])
def test_whole_weights_are_repeated_rows(shape):
    returns = fat_tailed(*shape).to_numpy()
    counts = np.random.default_rng(0).integers(0, 4, len(returns))
    repeated = np.repeat(returns, counts, axis=0)
    laws = tf.EmpiricalDistribution(returns, probabilities=counts), empirical(repeated)
    weighted, plain = map(tf.MinimumKurtosis(n_steps=50, keep_paths=True).solve, laws)
    assert_certified(weighted)
    np.testing.assert_allclose(weighted.paths[:, :4], plain.paths[:, :4], atol=1e-9)
    np.testing.assert_allclose(weighted.weights, plain.weights, atol=1e-7)
    assert tf.check_certificate(weighted.certificate, laws[0])
    assert tf.check_certificate(weighted.certificate, repeated)


class TestBacktests:
    returns = fat_tailed(160, 5)

    @pytest.mark.parametrize(
        "strategy",
        [
            tf.MinimumKurtosis(),
            tf.MinimumKurtosis("langevin", seed=3, model=tf.FactorModel(2)),
            tf.MinimumKurtosis("branch_and_bound", constraints=tf.Bounds(0, 0.3)),
            tf.MaximumDimensionality(reference=6, n_steps=20),
            tf.MaximumDimensionality(tf.SquaredSkewness()),
            tf.KurtosisParity(),
        ],
        ids=repr,
    )
    def test_the_core_loop_holds_what_fit_gives(self, strategy, monkeypatch):
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "dimensionality is undefined")
            fits = [clone(strategy).fit(self.returns[end - 100 : end]) for end in (100, 120, 140)]
        monkeypatch.setattr(type(strategy), "_solve", None)
        run = tf.backtest(strategy, self.returns, window=100, every=20)
        np.testing.assert_allclose(run.weights, [fit.weights_ for fit in fits], atol=1e-12)
        assert run.status.tolist() == [fit.solution_.status for fit in fits]

    @pytest.mark.parametrize("limit", ["time_limit", "node_limit"])
    def test_a_limit_is_reported(self, limit):
        strategy = tf.MinimumKurtosis(**{limit: int(limit == "node_limit")})
        with pytest.warns(tf.TailfolioWarning, match="not certified"):
            run = tf.backtest(strategy, self.returns, window=100, every=30)
        assert run.status.tolist() == [limit] * 2

    def test_a_bad_reference_is_refused(self):
        with pytest.raises(tf.InputError, match="reference"):
            tf.backtest(tf.MaximumDimensionality(reference=2), self.returns, window=100)


class TestMaximumDimensionality:
    def test_kurtosis(self):
        solution = tf.MaximumDimensionality(reference=9).solve(equicorrelated(5))
        assert_certified(solution)
        assert np.count_nonzero(solution.weights) == 4
        least = CASES[5]["best_equal_weight_kurtosis"]
        assert solution.dimensionality == pytest.approx(6 / (least - 3))

    def test_squared_skewness(self):
        returns = np.random.default_rng(0).gamma([1, 2, 4, 8], size=(2000, 4)) / 100
        distribution, measure = empirical(returns), tf.SquaredSkewness()
        solution = tf.MaximumDimensionality(measure).solve(distribution)
        w = np.random.default_rng(1).dirichlet(np.ones(4), 5000)
        sampled = distribution.moment(w, 3) ** 2 / distribution.moment(w, 2) ** 3
        assert solution.status == "local"
        assert 0.97 * sampled.min() < solution.objective <= sampled.min()
        expected = tf.dimensionality(distribution, solution.weights, None, measure)
        assert solution.dimensionality == pytest.approx(expected)
        with pytest.raises(tf.InputError, match="no certificate"):
            tf.MaximumDimensionality(measure, method="branch_and_bound").solve(distribution)

    def test_skewness_that_cancels_is_optimal(self):
        returns = np.random.default_rng(0).gamma(2, size=(500, 3)) * [0.01, -0.01, 0.02]
        with pytest.warns(tf.TailfolioWarning, match="undefined"):
            solution = tf.MaximumDimensionality(tf.SquaredSkewness()).fit(returns).solution_
        assert (solution.status, solution.dimensionality) == ("optimal", None)

    def test_thin_tails_have_no_count(self):
        returns = np.random.default_rng(0).uniform(-0.01, 0.01, (300, 3))
        with pytest.warns(tf.TailfolioWarning, match="undefined"):
            solution = tf.MaximumDimensionality(reference=6).fit(returns).solution_
        assert solution.dimensionality is None
        assert_certified(solution)
