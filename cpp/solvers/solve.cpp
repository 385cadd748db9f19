#include "solvers/solve.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "common/error.hpp"
#include "solvers/centre.hpp"
#include "solvers/conflict.hpp"
#include "solvers/feasibility.hpp"
#include "solvers/fractional.hpp"
#include "solvers/holdings.hpp"
#include "solvers/interior/method.hpp"
#include "solvers/multipliers.hpp"
#include "solvers/sequential.hpp"
#include "solvers/simplex/method.hpp"
#include "solvers/smooth_sum.hpp"
#include "solvers/working_set.hpp"

namespace tailfolio {
namespace {

constexpr double kHugeBox = kUnbounded / 10;
constexpr double kClearlyInside = -1e-6;  // in the ceilings' units

bool has_objective(const Problem& problem) {
  return !problem.terms.empty() || problem.linear.size() > 0 || problem.barrier.size() > 0 ||
         problem.ridge > 0 || !problem.slacks.empty() || problem.limits.charged();
}

// Minimises the largest breach of a ceiling, and stops at the first point without one.
Solution find_within_ceilings(const Problem& problem, const Vector& start) {
  Problem relaxed = problem.constraints_only();
  relaxed.slacks.push_back({1, -1});
  for (Ceiling& ceiling : relaxed.ceilings) {
    ceiling.slack = 0;
    ceiling.elasticity = ceiling.unit;
  }
  Solution solution;
  if (relaxed.convex()) {
    for (InteriorSettings settings : {InteriorSettings{}, InteriorSettings::cautious()}) {
      settings.good_enough = kClearlyInside;
      solution = minimise_interior(relaxed, start, settings);
      if (solution.objective <= kFeasibility || solution.lower_bound > kFeasibility) break;
    }
  } else {
    solution = minimise_sequentially(relaxed, start);
    if (solution.proven()) solution.lower_bound = solution.objective;
  }
  if (solution.objective <= kFeasibility) {
    solution.status = Status::kOptimal;
    solution.objective = solution.residual = 0;
    solution.lower_bound = solution.gap = std::nullopt;
  } else {
    solution.status = solution.lower_bound > kFeasibility ? Status::kInfeasible : Status::kStalled;
    solution.residual = kInfinity;
    solution.prices.charges = 0;
  }
  return solution;
}

Solution minimise_with_retry(const Problem& problem, const Vector& start) {
  Solution solution = minimise_interior(problem, start);
  if (solution.proven()) return solution;
  return minimise_interior(problem, start, InteriorSettings::cautious());
}

// An unbounded problem has no multipliers, which can jam the method before the weights diverge.
// Within a box it has them, so this grows a box until the answer comes off it, or the box is huge.
Solution solve_in_boxes(const Problem& problem, Vector start) {
  constexpr double kGrowth = 10;
  constexpr double kOnBox = 0.9;
  Problem boxed = problem;
  Solution solution;
  const double first = kGrowth * (1 + start.lpNorm<Eigen::Infinity>());
  for (int round = 0; first * std::pow(kGrowth, round) < kUnbounded; ++round) {
    const double radius = first * std::pow(kGrowth, round);
    boxed.limits.lower = problem.limits.lower.cwiseMax(-radius);
    boxed.limits.upper = problem.limits.upper.cwiseMin(radius);
    solution = minimise_with_retry(boxed, start);
    if (!solution.found() || solution.weights.lpNorm<Eigen::Infinity>() < kOnBox * radius) {
      // Rounding can defeat the largest boxes, after the smaller ones have told their story.
      const bool pressed = round > 0 && radius >= kHugeBox;
      return solution.proven() || !pressed ? solution : Solution::ended(Status::kUnbounded);
    }
    start = solution.weights;
  }
  // A start too large for any box tells nothing.
  return solution.found() ? Solution::ended(Status::kUnbounded) : solution;
}

// The rows of a slack ceiling dilute the gap, so that a risk at its kink can meet rounding before
// it is proven. An optimum without those ceilings that still meets them is the optimum with them.
std::optional<Solution> solve_without_slack_ceilings(const Problem& problem, const Vector& start,
                                                     const Vector& near) {
  Problem relaxed = problem;
  relaxed.ceilings.clear();
  Indices kept;
  for (Index c = 0; c < length(problem.ceilings); ++c) {
    const Ceiling& ceiling = problem.ceilings[c];
    if (!ceiling.elastic() && ceiling.breach(near) < kClearlyInside) continue;
    relaxed.ceilings.push_back(ceiling);
    kept.push_back(c);
  }
  if (kept.size() == problem.ceilings.size()) return std::nullopt;
  Solution solution = minimise_with_retry(relaxed, start);
  if (!solution.proven() || !problem.violation(solution.weights).empty()) return std::nullopt;
  Vector prices = Vector::Zero(length(problem.ceilings));
  for (Index c = 0; c < length(kept); ++c) prices[kept[c]] = solution.prices.ceilings[c];
  solution.prices.ceilings = std::move(prices);
  return solution;
}

// The interior-point method on every asset. Where it fails, this finds out why, or tries harder.
Solution solve_with_verdict(const Problem& problem, const Vector& start,
                            const InteriorSettings& settings) {
  const Vector centre = central_start(problem, start);
  Solution first = minimise_interior(problem, centre, settings);
  if (first.proven() || first.status == Status::kAbandoned) return first;
  const auto hard = [](const Ceiling& ceiling) { return !ceiling.elastic(); };
  if (!first.found() && std::any_of(problem.ceilings.begin(), problem.ceilings.end(), hard)) {
    Solution closest = find_within_ceilings(problem, centre);
    if (closest.status == Status::kInfeasible) return closest;
  }
  if (problem.form == Problem::Form::kSum &&
      !(problem.limits.upper - problem.limits.lower).allFinite()) {
    Solution boxed = solve_in_boxes(problem, centre);
    if (boxed.proven() || boxed.status == Status::kUnbounded) return boxed;
  }
  Solution second = minimise_interior(problem, centre, InteriorSettings::cautious());
  second.iterations += first.iterations;
  if (first.status == Status::kUnbounded && !second.proven()) return first;
  const Solution& best = first.residual < second.residual ? first : second;
  if (best.proven() || !best.found()) return best;
  return solve_without_slack_ceilings(problem, centre, best.weights).value_or(best);
}

bool is_quotient(const Problem& problem) {
  return problem.single_term() && problem.terms[0].term.geometry == Geometry::kPseudoconvex &&
         problem.convex_ceilings();
}

// A quotient is pseudoconvex only where its gain is positive.
bool stationary_is_global(const Problem& problem, const Solution& solution) {
  return problem.convex() || (is_quotient(problem) && solution.objective < problem.constant);
}

// As a ratio the problem is convex, and needs no start with a gain.
Solution solve_as_ratio(const Problem& problem, const Vector& start) {
  const auto& [weight, term] = problem.terms[0];
  Quotient quotient = term.quotient();
  Problem ratio = problem;
  ratio.form = Problem::Form::kRatio;
  ratio.terms = {{1, std::move(quotient.risk)}};
  ratio.linear = -weight * quotient.gain;
  ratio.constant = 0;
  Solution solution = solve_fraction(ratio, start, {});
  if (!solution.found()) return solution;
  solution.objective += problem.constant;
  if (solution.lower_bound) *solution.lower_bound += problem.constant;
  term.function->evaluate(solution.weights, solution.gradient);
  solution.gradient *= weight;
  return solution;
}

// Rounding can keep a gap open, as it does between twin assets, where a residual still closes.
Solution solve_convex_sum(const Problem& problem, const Vector& start) {
  Solution solution = solve_convex(problem, start);
  if (solution.proven()) return solution;
  std::optional<Solution> other = prove_centre(problem);
  if (!other) other = refine_by_multipliers(problem, solution);
  return other && other->proven() ? std::move(*other) : std::move(solution);
}

Solution solve_non_convex_sum(const Problem& problem, const Vector& start) {
  if (is_quotient(problem)) {
    Solution ratio = solve_as_ratio(problem, start);
    if (ratio.proven() || ratio.status == Status::kUnbounded) return ratio;
  }
  // Convex models converge slowly along a curved ceiling, and prove only that little is to be won.
  Solution near = minimise_sequentially(problem, start);
  return refine_by_multipliers(problem, near).value_or(std::move(near));
}

}  // namespace

bool suits_sqp(const Problem& problem) {
  const auto smooth = [](const WeightedTerm& part) { return part.term.smooth(); };
  return problem.ceilings.empty() &&
         std::all_of(problem.terms.begin(), problem.terms.end(), smooth);
}

Solution solve_convex(const Problem& problem, const Vector& start) {
  std::optional<Solution> sparse = solve_on_working_set(problem, start, solve_with_verdict);
  return sparse ? std::move(*sparse) : solve_with_verdict(problem, start, {});
}

Solution solve_sum(const Problem& problem, const Vector& guess) {
  Solution solution;
  if (suits_sqp(problem)) {
    solution = solve_smooth(problem, guess);
    if (solution.proven() && stationary_is_global(problem, solution))
      solution.status = Status::kOptimal;
    // SQP calls a problem unbounded once its weights are huge, so one that has a convex form gets a
    // second opinion.
    const bool has_convex_form = problem.convex() || is_quotient(problem);
    if (solution.proven() || solution.status == Status::kInfeasible || !has_convex_form) {
      return solution;
    }
  }
  const std::optional<Vector> start = find_feasible(problem.limits, guess);
  if (!start) return Solution::ended(Status::kInfeasible);
  if (!has_objective(problem) && !problem.ceilings.empty()) {
    return find_within_ceilings(problem, central_start(problem, *start));
  }
  if (suits_simplex(problem)) {
    if (auto vertex = minimise_by_simplex(problem, *start)) return std::move(*vertex);
  }
  Solution other =
      problem.convex() ? solve_convex_sum(problem, *start) : solve_non_convex_sum(problem, *start);
  if (other.proven() && stationary_is_global(problem, other)) other.status = Status::kOptimal;
  if (solution.status == Status::kUnbounded && !other.proven()) return solution;
  const bool better = !solution.found() || other.proven() || other.status == Status::kUnbounded ||
                      other.residual < solution.residual;
  return better ? std::move(other) : std::move(solution);
}

Solution solve_continuous(const Problem& problem, const Vector& guess, const SumSolver& custom) {
  if (problem.form != Problem::Form::kSum) return solve_fraction(problem, guess, custom);
  return custom ? custom(problem, guess) : solve_sum(problem, guess);
}

Solution solve(const Problem& problem, const Vector& guess, const SumSolver& custom) {
  return problem.holdings.applies(problem.assets()) ? choose_holdings(problem, guess, custom)
                                                    : solve_continuous(problem, guess, custom);
}

void require_found(const Problem& problem, const Solution& solution) {
  if (solution.found()) return;
  const bool ratio = problem.form == Problem::Form::kRatio;
  if (solution.status == Status::kUnbounded && problem.form != Problem::Form::kSum &&
      problem.ridge > 0 && may_hold_nothing(problem) &&
      problem.costs(Vector::Zero(problem.assets())) <= 0) {
    fail(Fault::kInfeasible,
         "the ratio is unbounded, or has no maximum: the limits allow holding nothing, and the l2 "
         "of WeightPenalty then favours ever smaller positions; drop it, or fix the NetExposure. "
         "The other cause is a portfolio that gains at no risk");
  }
  if (solution.status == Status::kUnbounded && is_quotient(problem)) {
    fail(Fault::kInfeasible,
         "the ratio is unbounded, or has no maximum: some positions offset each other exactly, or "
         "the best ratio is only approached as they grow; use more rows, drop such assets, or add "
         "finite Bounds");
  }
  if (solution.status == Status::kUnbounded && !ratio) fail_unbounded();
  if (solution.status == Status::kUnbounded) {
    const bool relative = !problem.terms.empty() && problem.terms[0].term.centre.size() > 0;
    fail(Fault::kInfeasible,
         "the ratio is unbounded, or has no maximum: some portfolio earns more than risk_free at "
         "no risk, or the best ratio is only approached as the positions grow; ",
         relative ? "for the information ratio, pass the benchmark's mean as risk_free"
                  : "raise risk_free, or add finite Bounds or MaxGrossExposure");
  }
  if (solution.status == Status::kInfeasible) {
    if (ratio) require_positive_excess(problem);
    fail_infeasible(problem);
  }
  if (solution.status == Status::kTimeLimit || solution.status == Status::kWorkLimit) {
    fail(Fault::kConvergence, "the search reached its ", status_name(solution.status),
         " before it found any holdings that meet the limits; give MaxAssets or MinPosition a "
         "longer time_limit, or relax the limits");
  }
  fail(Fault::kConvergence,
       "the solver found no weights that meet the limits, and no proof that there are none: the "
       "limits leave almost no room, or the objective is not defined where a portfolio has no "
       "risk. Relax the limits, and drop assets that offset each other exactly");
}

}  // namespace tailfolio
