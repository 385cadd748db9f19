#include "solvers/fractional.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "common/error.hpp"
#include "solvers/feasibility.hpp"
#include "solvers/simplex/method.hpp"

namespace tailfolio {
namespace {

using Form = Problem::Form;

constexpr double kSettled = 1e-12;
constexpr double kRatioGap = 1e-10;
constexpr double kNoRisk = 1e-7;     // of the positions' own risks
constexpr double kNoExcess = 1e-10;  // of the assets' own means
constexpr double kHugeRatio = 100;
constexpr Index kManyShorts = 80;
constexpr double kLargeBook = 1e3, kDustyBook = 1e-4;

// The same constraints, with the costs alone as the objective.
Problem costs_only(const Problem& problem) {
  Problem costs = problem;
  costs.form = Form::kSum;
  costs.terms.clear();
  return costs;
}

bool has_excess(const Problem& problem, const Vector& w) {
  return problem.costs(w) < -kNoExcess * problem.linear.lpNorm<Eigen::Infinity>();
}

// A near-perfect hedge can have as little return as risk, and then its ratio is an ordinary one.
bool riskless(const Problem& problem, const Vector& w, double risk) {
  return kHugeRatio * risk < -problem.costs(w) &&
         risk <=
             kNoRisk * std::max(w.cwiseAbs().dot(problem.scales), kNoRisk * problem.scales.mean());
}

// Dinkelbach's method (1967): the ratio is r where the least of r risk + costs is zero. It
// converges superlinearly from any weights with an excess return.
Solution iterate_ratio(const Problem& problem, Vector w, const SumSolver& solve_step) {
  constexpr int kMostSteps = 60;
  Problem sum = problem;
  sum.form = Form::kSum;
  const auto weigh_risk = [&](double ratio) {
    for (Index t = 0; t < length(sum.terms); ++t) {
      sum.terms[t].weight = ratio * problem.terms[t].weight;
    }
  };
  Solution best;
  Index iterations = 0;
  double risk = problem.risk(w);
  for (int step = 0; step < kMostSteps; ++step) {
    if (riskless(problem, w, risk)) return Solution::ended(Status::kUnbounded);
    const double excess = -problem.costs(w);
    const double ratio = excess / risk;
    weigh_risk(ratio);
    best = solve_step(sum, w);
    iterations += best.iterations;
    if (!best.found()) return Solution::ended(Status::kStalled);
    const double gain = -best.objective / excess;
    // Where scale makes no difference, the last step may end at zero weights, which have no ratio.
    if (has_excess(problem, best.weights) && gain > -kSettled) {
      const double reached = problem.risk(best.weights);
      if (gain > kSettled || -problem.costs(best.weights) >= (1 - kSettled) * ratio * reached) {
        w = best.weights;
        risk = reached;
      }
    }
    best.residual = std::max(best.residual, gain);
    best.gradient /= ratio;
    if (gain <= kSettled || !best.proven()) break;
  }
  if (best.residual > kProof && best.proven()) best.status = Status::kIterationLimit;
  best.iterations = iterations;
  best.objective = problem.costs(w) / risk;
  best.weights = std::move(w);
  if (best.lower_bound) {
    // No portfolio has a ratio r if r risk + costs is positive for all. Failing that proof, the
    // residual is the evidence.
    const double beyond = (1 + kRatioGap) * best.objective;
    weigh_risk(-beyond);
    const bool bounded = best.proven() && solve_step(sum, best.weights).lower_bound > 0.0;
    best.lower_bound = bounded ? std::optional(beyond) : std::nullopt;
    best.gap = bounded ? std::optional(kRatioGap) : std::nullopt;
  }
  best.prices.scale(1 / risk);
  return best;
}

Solution solve_ratio(const Problem& problem, const Vector& start, const SumSolver& custom) {
  const SumSolver solve_step = custom ? custom : solve_sum;
  const bool convex = problem.convex() && !custom;
  // With shorts and nothing to keep positions at zero, each step would cross hundreds of bounds.
  const Limits& limits = problem.limits;
  const bool dense = !limits.gross.applies() && !limits.turnover.applies() &&
                     (limits.lower.array() < 0).count() > kManyShorts;
  const bool stepwise =
      !convex || (suits_sqp(problem) && !dense) ||
      (suits_simplex(problem) && limits.net_lower == limits.net_upper && limits.net_lower != 0);
  Vector w = start;
  if (custom || !has_excess(problem, w) || !problem.violation(w).empty()) {
    Problem best_return = costs_only(problem);
    if (convex) best_return.ceilings.clear();
    Solution richest = solve_step(best_return, start);
    if (richest.status == Status::kUnbounded) {
      best_return.limits.gross.limit = 10 * (1 + start.lpNorm<1>());
      richest = solve_step(best_return, start);
    } else if (richest.found() && !has_excess(problem, richest.weights)) {
      return Solution::ended(Status::kInfeasible);
    }
    if (!richest.found()) return richest;
    w = std::move(richest.weights);
  }
  if (stepwise && has_excess(problem, w)) {
    Solution solution = iterate_ratio(problem, w, solve_step);
    if (!convex || solution.proven() || solution.status == Status::kUnbounded) return solution;
  }
  if (!convex) return {};
  Solution solution = solve_convex(problem, start);
  if (solution.status == Status::kInfeasible) return solution;
  const Vector& end = solution.weights;
  if (end.size() > 0 && problem.violation(end).empty() && has_excess(problem, end) &&
      riskless(problem, end, problem.risk(end))) {
    return Solution::ended(Status::kUnbounded);
  }
  if (solution.proven() || solution.status == Status::kUnbounded) return solution;
  // Dinkelbach's method is slower, but tells a ratio with no excess from one with no risk.
  const Solution richest = solve_sum(costs_only(problem), start);
  if (!richest.proven()) return solution;
  if (!has_excess(problem, richest.weights)) return Solution::ended(Status::kInfeasible);
  Solution stepped = iterate_ratio(problem, richest.weights, solve_sum);
  if (stepped.status == Status::kUnbounded || stepped.residual < solution.residual) return stepped;
  return solution;
}

// The conditions for the least of log(level) - sum b log w, where level = risk + costs, are those
// of the sum with barrier weights level * b.
Solution solve_parity(const Problem& problem, const Vector& start) {
  const auto level = [&](const Vector& w) { return problem.risk(w) + problem.costs(w); };
  const double first = level(start);
  if (!(first > 0)) return Solution::ended(Status::kUnbounded);
  Problem sum = problem;
  sum.form = Form::kSum;
  Solution solution;
  solution.weights = start;
  Index iterations = 0;
  double miss = 0;
  find_crossing([&](double x) {
    sum.barrier = first * std::exp(x) * problem.barrier;
    solution = solve_sum(sum, solution.weights);
    iterations += solution.iterations;
    if (!solution.found()) return 0.0;
    const double reached = level(solution.weights);
    if (!(reached > 0)) solution = Solution::ended(Status::kUnbounded);
    return miss = reached > 0 ? x - std::log(reached / first) : 0;
  });
  if (!solution.found()) return solution;
  solution.iterations = iterations;
  solution.residual = std::max(solution.residual, std::abs(miss));
  if (solution.residual > kProof && solution.proven()) solution.status = Status::kStalled;
  solution.objective = problem.value(solution.weights);
  solution.lower_bound = solution.gap = std::nullopt;
  solution.prices.scale(1 / level(solution.weights));
  return solution;
}

// Where scaling the weights leaves the objective as it is, the limits alone choose the scale: the
// usual net exposure if there is one, and otherwise as large as they allow.
void choose_scale(const Problem& problem, Solution& solution) {
  constexpr int kHalvings = 60;
  constexpr double kUnchanged = 1e-9;
  const Limits& limits = problem.limits;
  Vector& w = solution.weights;
  if (limits.net_lower == limits.net_upper && limits.net_lower != 0) return;
  const auto unchanged = [&](const Vector& scaled) {
    return std::abs(problem.value(scaled) - solution.objective) <=
           kUnchanged * std::max(std::abs(solution.objective), 1e-3);
  };
  if (!unchanged(2 * w)) return;
  const auto allowed = [&](double scale) {
    const Vector scaled = scale * w;
    const auto met = [&](const Ceiling& ceiling) { return ceiling.breach(scaled) <= 0; };
    return limits.violation(scaled, kFeasibility / 10).empty() &&
           std::all_of(problem.ceilings.begin(), problem.ceilings.end(), met);
  };
  const double gross = w.lpNorm<1>();
  const bool directed = limits.usual_net() > 0 && w.sum() > kUnchanged * gross;
  double wanted = directed ? limits.usual_net() / w.sum() : kLargeBook / gross;
  if (!directed && allowed(wanted)) wanted = 1 / gross;
  double scale = allowed(wanted) ? wanted : 1;
  for (int halving = 0; halving < kHalvings && scale != wanted; ++halving) {
    const double middle = (scale + wanted) / 2;
    (allowed(middle) ? scale : wanted) = middle;
  }
  const Vector scaled = (scale * w).cwiseMax(limits.lower).cwiseMin(limits.upper);
  if (!limits.violation(scaled, kFeasibility).empty() || !unchanged(scaled)) return;
  w = scaled;
  solution.prices.scale(1 / scale);
}

}  // namespace

Solution solve_fraction(const Problem& problem, const Vector& guess, const SumSolver& custom) {
  const std::optional<Vector> start = find_feasible(problem.limits, guess);
  if (!start) return Solution::ended(Status::kInfeasible);
  Solution solution;
  if (problem.form == Form::kRatio) {
    solution = solve_ratio(problem, *start, custom);
  } else {
    // With no fixed scale, the sequence of sums would wander along it.
    const bool fixed = problem.limits.net_lower == problem.limits.net_upper;
    if (!problem.convex() || (fixed && suits_sqp(problem))) {
      solution = solve_parity(problem, *start);
    }
    if (problem.convex() && !solution.proven()) solution = solve_convex(problem, *start);
  }
  if (!solution.found()) return solution;
  // A penalty that grows faster than the positions drives them towards nothing, if it may.
  if (problem.ridge > 0 && may_hold_nothing(problem) && solution.weights.lpNorm<1>() < kDustyBook) {
    return Solution::ended(Status::kUnbounded);
  }
  choose_scale(problem, solution);
  return solution;
}

bool may_hold_nothing(const Problem& problem) {
  return problem.violation(Vector::Zero(problem.assets())).empty();
}

void require_positive_excess(const Problem& problem) {
  const Solution richest = solve(costs_only(problem), problem.typical_weights());
  if (!richest.found() || has_excess(problem, richest.weights)) return;
  fail(Fault::kInfeasible,
       "no portfolio within the limits has a positive excess return (the best is ",
       -richest.objective,
       " a period, after risk_free and any penalties), so the ratio has no useful "
       "maximum; check that risk_free is per period, or use MinimumRisk or MeanRisk");
}

std::optional<double> find_crossing(const std::function<double(double)>& function) {
  constexpr int kMostSteps = 80;
  constexpr double kWidest = 16;
  constexpr double kLongestStep = 4;
  double low = -kInfinity;
  double high = kInfinity;
  double x = 0;
  double former_x = 0;
  double former_miss = 0;
  for (int step = 0;; ++step) {
    const double miss = function(x);
    if (std::abs(miss) < kSettled || step == kMostSteps) return x;
    (miss < 0 ? low : high) = x;
    if (high - low < kSettled) return x;
    if (low >= kWidest || high <= -kWidest) return std::nullopt;
    // Secant steps, with bisection wherever they are slow or leave the bracket.
    const double slope = step == 0 ? 1 : (miss - former_miss) / (x - former_x);
    const bool slow = step > 0 && std::abs(miss) > 0.7 * std::abs(former_miss);
    former_x = x;
    former_miss = miss;
    x -= slope > 0 ? std::clamp(miss / slope, -kLongestStep, kLongestStep)
                   : std::copysign(1 + std::abs(x), miss);
    if (std::isfinite(high - low) && (slow || x <= low || x >= high)) x = (low + high) / 2;
    x = std::clamp(x, -kWidest, kWidest);
  }
}

}  // namespace tailfolio
