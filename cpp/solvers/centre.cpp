#include "solvers/centre.hpp"

#include <algorithm>
#include <cmath>

#include "solvers/duality.hpp"
#include "solvers/smooth_sum.hpp"

namespace tailfolio {
namespace {

bool is_centred_norm(const Problem& problem) {
  if (problem.terms.size() != 1 || !problem.ceilings.empty() || problem.barrier.size() > 0) {
    return false;
  }
  const Term& term = problem.terms[0].term;
  if (term.centre.size() == 0 || !term.convex() || !term.for_minimum || !term.gauge) return false;
  const std::optional<Gauge> gauge = term.gauge();
  return gauge && gauge->slope.size() == 0;
}

}  // namespace

// With a large multiple of its square in the norm's place, the minimum w lies just off the centre.
// If the square's slope g there is no steeper than the norm's, then g'(v - centre) never exceeds
// the norm. And w minimises that plus the costs, which gives a lower bound.
std::optional<Solution> prove_centre(const Problem& problem) {
  if (!is_centred_norm(problem)) return std::nullopt;
  const auto& [weight, term] = problem.terms[0];
  if (!problem.limits.violation(term.centre, kFeasibility).empty()) return std::nullopt;
  Problem squared = problem;
  squared.terms.clear();
  const double cost_unit = squared.objective_unit();
  const double objective = problem.costs(term.centre);
  const double scale = std::max(std::abs(objective), kLeastGapScale * problem.objective_unit());
  for (const double offset : {1e-4, 1e-6}) {
    squared.terms = {{cost_unit / (2 * offset * square(problem.unit(term))), {term.for_minimum}}};
    Solution solution = solve_smooth(squared, term.centre);
    if (!solution.proven()) continue;
    const Vector& w = solution.weights;
    const double tangent = solution.gradient.dot(w - term.centre);
    const double bound = tangent + problem.costs(w);
    const double gap = std::abs(objective - bound) / scale;
    if (tangent > weight * term.value(w) || gap > kProof) continue;
    solution.weights = term.centre;
    solution.objective = objective;
    solution.status = Status::kOptimal;
    solution.lower_bound = std::min(bound, objective);
    solution.gap = gap;
    solution.residual = std::max(solution.residual, gap);
    return solution;
  }
  return std::nullopt;
}

}  // namespace tailfolio
