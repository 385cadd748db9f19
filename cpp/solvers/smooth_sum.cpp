#include "solvers/smooth_sum.hpp"

#include <cmath>
#include <utility>

#include "common/composite.hpp"
#include "common/error.hpp"
#include "solvers/dual_pivoting.hpp"
#include "solvers/feasibility.hpp"
#include "solvers/minimise.hpp"
#include "solvers/proximal.hpp"

namespace tailfolio {
namespace {

// SQP that has not converged by now on a convex problem is near a kink, which the interior-point
// method does not mind.
constexpr Index kIterationsNearKink = 60;
constexpr double kModelReach = 10;  // in sizes of the guess

bool defined_at(Objective& objective, const Vector& w) {
  Vector gradient;
  return std::isfinite(objective.evaluate(w, gradient)) && gradient.allFinite();
}

// Restates an answer that was found for an increasing function of the problem's one term.
void undo_transformation(const Problem& problem, Solution& solution) {
  const double transformed = solution.gradient.norm();
  const WeightedTerm& part = problem.terms[0];
  solution.objective =
      part.weight * part.term.function->evaluate(solution.weights, solution.gradient) +
      problem.constant;
  solution.gradient *= part.weight;
  const double slope = solution.gradient.norm() / transformed;
  solution.prices.scale(std::isfinite(slope) ? slope : 0);
}

// Whether the guess says nothing of the answer's shape: it is the weights now held, or at most
// one of its weights is off its bounds.
bool is_cold(const Limits& limits, const Vector& guess) {
  if (limits.turnover.applies()) return guess == limits.turnover.previous;
  Index inside = 0;
  for (Index i = 0; i < guess.size(); ++i) {
    inside += guess[i] > limits.lower[i] && guess[i] < limits.upper[i] ? 1 : 0;
  }
  return inside <= 1;
}

Solution run_sqp(const Problem& problem, Objective& objective, const Vector& guess) {
  const Program program(problem.limits);
  Vector z = program.to_variables(guess);
  if (!make_feasible(program, z)) return Solution::ended(Status::kInfeasible);
  Vector start;
  program.to_weights(z, start);
  // Only a portfolio without risk leaves a measure undefined.
  if ((problem.scales.minCoeff() == 0 || problem.limits.lower.minCoeff() < 0 || start.isZero(0) ||
       !problem.convex()) &&
      !defined_at(objective, start)) {
    start = central_start(problem, start);
    if (!defined_at(objective, start)) return {};
  }
  MinimiseOptions options;
  options.linear = problem.linear;
  for (const WeightedTerm& part : problem.terms) {
    if (part.term.scenarios) options.max_iterations = kIterationsNearKink;
  }
  try {
    return solve_through_kinks(objective, start, [&](const Vector& from) {
      return minimise(objective, program, from, options);
    });
  } catch (const Error& error) {
    if (error.fault() == Fault::kInput) throw;  // the measure's own complaint
    return Solution::ended(error.fault() == Fault::kInfeasible ? Status::kUnbounded
                                                               : Status::kStalled);
  }
}

Solution minimise_objective(const Problem& problem, Objective& objective, const Vector& guess) {
  const Limits& limits = problem.limits;
  if (problem.barrier.size() == 0 && !problem.terms.empty() && problem.convex() &&
      suits_dual_pivoting(limits) && is_cold(limits, guess)) {
    if (auto model = minimise_model(objective, problem)) {
      if (model->proven()) return std::move(*model);
      // A risk of degree one has no curvature along its ray, so its model can be least very far
      // away. SQP would take such a start for a sign that the problem is unbounded.
      const double reach = kModelReach * (1 + guess.lpNorm<Eigen::Infinity>());
      if (model->weights.lpNorm<Eigen::Infinity>() <= reach) {
        return run_sqp(problem, objective, model->weights);
      }
    }
  }
  return run_sqp(problem, objective, guess);
}

}  // namespace

Vector central_start(const Problem& problem, const Vector& start) {
  if (problem.barrier.size() > 0) return start;
  return find_feasible(problem.limits, problem.limits.usual_net() * problem.typical_weights())
      .value_or(start);
}

Solution solve_smooth(const Problem& problem, const Vector& guess) {
  if (auto balanced = minimise_proximally(problem, guess)) return std::move(*balanced);
  Sum sum = problem.smooth_part();
  sum.barrier = problem.barrier;
  const bool transformed = problem.single_term() && problem.terms[0].term.for_minimum;
  Solution solution =
      minimise_objective(problem, transformed ? *problem.terms[0].term.for_minimum : sum, guess);
  if (solution.weights.size() == 0) return solution;
  if (transformed) {
    undo_transformation(problem, solution);
    return solution;
  }
  solution.objective += problem.constant;
  // What is left is the gradient of the terms.
  const Vector& w = solution.weights;
  problem.remove_costs(w, solution.gradient);
  for (Index i = 0; i < problem.barrier.size(); ++i) {
    if (problem.barrier[i] > 0) solution.gradient[i] += problem.barrier[i] / w[i];
  }
  return solution;
}

}  // namespace tailfolio
