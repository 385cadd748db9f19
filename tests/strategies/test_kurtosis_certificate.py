import warnings
from contextlib import suppress
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import tailfolio as tf
from kurtosis_cases import CASES, assert_certified, empirical, equicorrelated, kurtosis, rugged
from support import external, fat_tailed
from tailfolio import _core

MARKET = empirical(fat_tailed(400, 16))
GROUPS = np.arange(16) % 4 == np.arange(4)[:, None]


def pose(strategy, distribution):
    """The core's search and problem."""
    mandate = strategy._mandate(distribution._names)
    return strategy._options().native(), _core.kurtosis.Problem(distribution._native, mandate, 4)


def polish(search, problem, *starts, seconds=np.inf):
    points = np.reshape(starts, (-1, len(problem.box()[0]))).T
    return search.polish(problem, points, np.zeros(len(starts)), seconds)


@cache
def proved(route):
    """A law, and a solution whose bound is proved by this route."""
    law, options = {
        "bernstein": (empirical(rugged(5, 1)), {}),
        "multipliers": (empirical(rugged(4, 1)), {"constraints": tf.Bounds(0, 0.55)}),
        "gram matrices": (equicorrelated(10), {}),
        "factors": (MARKET, {}),
        "factors with cuts": (MARKET, {"constraints": tf.Bounds(0, 0.2)}),
        "unfinished factors": (MARKET, {"node_limit": 900}),
    }[route]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore" if "node_limit" in options else "error", tf.TailfolioWarning)
        return law, tf.MinimumKurtosis(**options).solve(law)


ROUTES = ["bernstein", "multipliers", "gram matrices", "factors", "factors with cuts"]
ROUTES += ["unfinished factors"]


class TestCheck:
    @pytest.mark.parametrize("route", ROUTES)
    def test_each_route_passes(self, route):
        law, solution = proved(route)
        certificate = solution.certificate
        assert certificate.lower_bound == solution.lower_bound > 1
        assert bool(certificate.squares) == (route not in ("bernstein", "multipliers"))
        assert bool(len(certificate.multipliers)) == (route == "multipliers")
        assert (certificate.level > certificate.lower_bound) == (route == "unfinished factors")
        assert tf.check_certificate(certificate, law)

    @pytest.mark.parametrize("route", ROUTES)
    def test_a_claim_above_the_minimum_fails(self, route):
        law, solution = proved(route)
        certificate, claim = solution.certificate, solution.objective * (1 + 1e-6)
        assert not tf.check_certificate(replace(certificate, lower_bound=claim), law)
        assert not tf.check_certificate(replace(certificate, lower_bound=claim, level=claim), law)

    @pytest.mark.parametrize("route", ROUTES)
    @pytest.mark.parametrize("value", [np.nan, np.inf, 0, -1])
    def test_bad_scales_fail(self, route, value):
        law, solution = proved(route)
        scales = solution.certificate.scales.copy()
        scales[1] *= value
        assert not tf.check_certificate(replace(solution.certificate, scales=scales), law)

    @pytest.mark.parametrize("part", range(3), ids=["L", "B", "C"])
    @pytest.mark.parametrize("damage", [0, 1.1, np.nan])
    def test_damaged_factors_fail(self, part, damage):
        law, solution = proved("factors with cuts")
        factors = list(solution.certificate.squares[0])
        factors[part] = factors[part] * damage
        assert not tf.check_certificate(replace(solution.certificate, squares={0: factors}), law)

    @pytest.mark.parametrize(
        ("name", "column", "change"),
        [
            ("splits", "cell", lambda cell: cell + 1),
            ("splits", "moved", lambda moved: moved + 5),
            ("splits", "scale", np.negative),
            ("splits", "scale", np.zeros_like),
            ("multipliers", "value", np.zeros_like),
            ("multipliers", "value", np.negative),
            ("multipliers", "value", lambda value: value * np.nan),
        ],
    )
    def test_damaged_records_fail(self, name, column, change):
        law, solution = proved("multipliers")
        records = getattr(solution.certificate, name).copy()
        records[column] = change(records[column])
        assert not tf.check_certificate(replace(solution.certificate, **{name: records}), law)

    @pytest.mark.parametrize("route", ["multipliers", "factors with cuts"])
    @pytest.mark.parametrize("unit", [1e-3, 100])
    def test_it_holds_in_any_unit(self, route, unit):
        law, solution = proved(route)
        assert tf.check_certificate(solution.certificate, unit * law.returns)

    def test_a_part_that_is_not_real_numbers_fails(self):
        law, solution = proved("factors with cuts")
        whole = solution.certificate
        imaginary = {0: [1j * factor for factor in whole.squares[0]]}
        damage = [(name, None) for name in vars(whole) if name != "labels"]
        damage += [
            ("squares", imaginary),
            ("upper", np.nan * whole.upper),
            ("lower_bound", -np.inf),
        ]
        for name, value in damage:
            assert tf.check_certificate(replace(whole, **{name: value}), law) is False

    def test_a_long_sample_is_summed_in_parts(self):
        law, solution = proved("factors")
        assert tf.check_certificate(solution.certificate, np.tile(law.returns, (3, 1)))

    def test_every_split_is_needed(self):
        law, solution = proved("bernstein")
        splits = solution.certificate.splits
        assert not tf.check_certificate(replace(solution.certificate, splits=splits[:-1]), law)

    @pytest.mark.parametrize("route", ["multipliers", "factors with cuts"])
    def test_it_does_not_cover_looser_limits(self, route):
        law, solution = proved(route)
        looser = replace(solution.certificate, floors=solution.certificate.floors - 0.1)
        assert not tf.check_certificate(looser, law)

    def test_it_is_about_these_returns_in_any_order(self):
        certificate, returns = proved("factors")[1].certificate, fat_tailed(400, 16)
        assert tf.check_certificate(certificate, returns.iloc[:, ::-1])
        assert tf.check_certificate(certificate, returns.to_numpy())
        assert not tf.check_certificate(certificate, returns[50:])
        for other in (returns.iloc[:, 1:], returns.add_prefix("x")):
            with pytest.raises(tf.InputError, match="the 16 assets"):
                tf.check_certificate(certificate, other)
        with pytest.raises(tf.InputError, match="certificate, not NoneType"):
            tf.check_certificate(None, returns)


class TestSquares:
    @pytest.mark.parametrize(
        "constraints",
        [
            tf.Bounds(0.005, 1),
            tf.Linear(GROUPS, 0.15, 0.3),
            tf.Linear(GROUPS[:1], 0.4, 0.4),
            tf.MaxTurnover(1.4, np.repeat([0.25, 0], [4, 12])),
            tf.Bounds([-0.1, -0.1] + [0] * 14, 0.5),
        ],
        ids=["floors", "groups", "equality", "turnover", "shorts"],
    )
    def test_under_limits(self, constraints):
        solution = tf.MinimumKurtosis(constraints=constraints).solve(MARKET)
        certificate = solution.certificate
        assert_certified(solution)
        assert certificate.squares
        assert (certificate.rows @ solution.weights >= certificate.floors - 1e-9).all()
        assert tf.check_certificate(certificate, MARKET)

    def test_an_ordinary_window_of_28_stocks(self):
        prices = pd.read_csv(external("data/dow28_prices.csv"), index_col=0)
        returns = prices.pct_change()[1001:2001]
        solution = tf.MinimumKurtosis().fit(returns).solution_
        assert_certified(solution)
        assert tf.check_certificate(solution.certificate, returns)

    def test_a_cell_where_they_are_not_tight_is_split(self):
        returns = rugged(9, 2, rows=100)
        solution = tf.MinimumKurtosis(constraints=tf.Bounds(0, 0.2)).fit(returns).solution_
        assert_certified(solution)
        assert solution.certificate.squares
        assert 0 not in solution.certificate.squares
        assert tf.check_certificate(solution.certificate, returns)

    def test_assets_that_hedge_the_rest(self):
        returns = fat_tailed(400, 16) * np.repeat([-1, 1], [2, 14])
        solution = tf.MinimumKurtosis().fit(returns).solution_
        assert_certified(solution)
        assert tf.check_certificate(solution.certificate, returns)

    def test_a_wrong_minimum_is_overthrown(self):
        search, problem = pose(tf.MinimumKurtosis(), MARKET)
        best = proved("factors")[1]
        without = tf.Bounds(0, 1.0 * (best.weights < best.weights.max()))
        claim = polish(*pose(tf.MinimumKurtosis(constraints=without), MARKET))
        assert claim.objective > 1.005 * best.objective
        _, status, history, _ = search.conclude(problem, claim, np.inf)
        assert status == "optimal"
        assert history[-1][1] <= best.objective


class TestMemory:
    @pytest.fixture(autouse=True)
    def restore_limit(self):
        former = tf.memory_limit()
        yield
        tf.set_memory_limit(former)

    def test_no_proof_is_tried_above_the_limit(self):
        tf.set_memory_limit(500_000)
        with pytest.warns(tf.TailfolioWarning, match="not certified.*memory limit"):
            assert tf.MinimumKurtosis().solve(MARKET).status == "local"
        with pytest.raises(tf.InputError, match="memory limit"):
            tf.MinimumKurtosis("branch_and_bound").solve(MARKET)

    def test_a_record_that_outgrows_it_is_dropped(self):
        tf.set_memory_limit(100_000)
        with pytest.warns(tf.TailfolioWarning, match="no certificate"):
            solution = tf.MinimumKurtosis().solve(equicorrelated(6))
        assert_certified(solution)
        assert solution.certificate is None


class TestBound:
    @settings(derandomize=True, max_examples=40, deadline=None)
    @given(
        assets=st.integers(2, 6),
        seed=st.integers(0, 10**6),
        box=st.sampled_from([(0, 1), (0, 0.55), (0.05, 1), (-0.3, 0.8), (0.1, 0.5)]),
        nodes=st.sampled_from([None, 3, 40]),
    )
    def test_no_portfolio_lies_below_the_bound(self, assets, seed, box, nodes):
        returns = rugged(assets, seed)
        strategy = tf.MinimumKurtosis(
            "branch_and_bound", node_limit=nodes, constraints=tf.Bounds(*box)
        )
        with warnings.catch_warnings():
            warnings.simplefilter("ignore" if nodes else "error", tf.TailfolioWarning)
            solution = strategy.fit(returns).solution_
        w = np.random.default_rng(seed).dirichlet(np.full(assets, 0.6), 5000)
        w = box[0] + (1 - assets * box[0]) * w
        w = np.vstack([w[w.max(axis=1) <= box[1]], np.full(assets, 1 / assets)])
        assert solution.lower_bound <= kurtosis(returns, w).min()
        if solution.iterations < 1000:
            assert tf.check_certificate(solution.certificate, returns)
        assert solution.objective == pytest.approx(kurtosis(returns, solution.weights), 1e-10)

    @pytest.mark.parametrize("upper", [1.0, 0.3])
    @pytest.mark.parametrize("seed", range(8))
    def test_a_level_above_the_minimum_is_never_certified(self, seed, upper):
        """Each worse local minimum is offered as the answer, and must be overthrown."""
        distribution = empirical(rugged(6, seed))
        strategy = tf.MinimumKurtosis(constraints=tf.Bounds(0, upper))
        least = strategy.solve(distribution).objective
        search, problem = pose(strategy, distribution)
        starts = (polish(search, problem, start, seconds=0) for start in np.eye(6))
        for local in {round(start.objective, 6): start for start in starts}.values():
            best, status, history, _ = search.conclude(problem, local, np.inf)
            assert status == "optimal"
            assert history[-1][1] <= least <= best.objective * (1 + 1e-9) <= least * 1.0011

    @pytest.mark.parametrize(
        "route", ["bernstein", "gram matrices", "factors", "factors with cuts"]
    )
    def test_a_level_one_percent_too_high_is_not_proved(self, route):
        """The incumbent comes from a problem whose every kurtosis is 1% higher."""
        law, least = proved(route)
        true = law.comoments()
        higher = tf.Comoments(
            true.mean, true.covariance, true.coskewness, 1.01 * true.cokurtosis.packed
        )
        caps = tf.Bounds(0, least.certificate.upper)
        strategy = tf.MinimumKurtosis(node_limit=10**5, constraints=caps)
        claim = polish(*pose(strategy, higher), least.weights)
        search, problem = pose(strategy, true)
        history = search.conclude(problem, claim, np.inf)[2]
        assert history[-1][1] <= least.objective < claim.objective / 1.009

    @pytest.mark.parametrize("route", ["bernstein", "gram matrices", "factors"])
    def test_a_nan_proves_nothing(self, route):
        law, least = proved(route)
        true, strategy = law.comoments(), tf.MinimumKurtosis(node_limit=500)
        fourth = true.cokurtosis.packed.copy()
        fourth[len(fourth) // 2] = np.nan
        broken = _core.distributions.Comoments(
            true.mean, true.covariance, true.coskewness.packed, fourth, False
        )
        search, problem = pose(strategy, true)
        best = polish(search, problem, least.weights)
        problem = _core.kurtosis.Problem(broken, _core.strategies.Mandate(), 4)
        # A local solve that meets the NaN raises, which proves nothing either.
        with suppress(tf.ConvergenceError):
            assert search.conclude(problem, best, np.inf)[2][-1][1] == 1

    def test_obtuse_cells_shrink(self):
        """Short positions put the first vertices more than a right angle apart."""
        strategy = tf.MinimumKurtosis(constraints=tf.Bounds(-0.3, 0.8))
        assert_certified(strategy.fit(rugged(4, 2)).solution_)

    def test_history_closes_in(self):
        solution = tf.MinimumKurtosis().solve(equicorrelated(5))
        history = solution.history
        assert list(history.columns) == ["nodes", "lower_bound", "upper_bound"]
        assert len(history) > 4
        assert history.nodes.is_monotonic_increasing
        assert history.lower_bound.is_monotonic_increasing
        assert history.upper_bound.is_monotonic_decreasing
        last = [solution.iterations, solution.lower_bound, solution.objective]
        assert history.iloc[-1].tolist() == last

    @pytest.mark.parametrize(
        ("options", "status"),
        [({"node_limit": 500}, "node_limit"), ({"time_limit": 0}, "time_limit")],
    )
    def test_a_limit_leaves_a_true_gap(self, options, status):
        with pytest.warns(tf.TailfolioWarning, match="not certified"):
            solution = tf.MinimumKurtosis(**options).solve(equicorrelated(8))
        assert solution.status == status
        assert solution.iterations <= 500
        assert tf.check_certificate(solution.certificate, equicorrelated(8))
        assert 1 <= solution.lower_bound <= CASES[8]["best_equal_weight_kurtosis"]
        assert solution.gap == pytest.approx(1 - solution.lower_bound / solution.objective)

    def test_tight_gap(self):
        assert_certified(tf.MinimumKurtosis(gap=1e-7).solve(equicorrelated(4)), 1e-7)

    def test_a_gap_below_rounding_is_not_claimed(self):
        with pytest.warns(tf.TailfolioWarning, match="a larger gap"):
            solution = tf.MinimumKurtosis(gap=1e-14).solve(equicorrelated(3))
        assert solution.status == "precision_limit"
        assert 1e-14 < solution.gap < 1e-7
