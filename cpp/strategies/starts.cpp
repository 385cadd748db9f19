#include "strategies/starts.hpp"

#include <algorithm>
#include <cmath>
#include <vector>

#include "common/parallel.hpp"
#include "common/random.hpp"

namespace tailfolio {
namespace {

Indices by_risk(const Vector& dispersions) {
  Indices order = all_indices(dispersions.size());
  std::stable_sort(order.begin(), order.end(),
                   [&](Index a, Index b) { return dispersions[a] < dispersions[b]; });
  return order;
}

// An unproven point must be clearly lower to beat a proven one; ties go to the earlier start.
bool improves(const Solution& challenger, const Solution& best) {
  if (challenger.residual == kInfinity) return false;
  if (best.residual == kInfinity) return true;
  const double margin =
      challenger.proven() == best.proven() ? 1e-9 : (best.proven() ? 1e-6 : -1e-6);
  return challenger.objective < best.objective - margin * std::abs(best.objective);
}

}  // namespace

Vector sparse_guess(const Limits& limits, const Vector& dispersions) {
  if (limits.turnover.applies()) return limits.turnover.previous;
  Vector w = limits.lower.cwiseMax(0).cwiseMin(limits.upper);
  double left = limits.usual_net() - w.sum();
  for (const Index i : by_risk(dispersions)) {
    if (left <= 0) break;
    const double room = limits.upper[i] - w[i];
    w[i] = left < room ? w[i] + left : limits.upper[i];
    left -= room;
  }
  return w;
}

Vector spread_guess(Index index, const Vector& dispersions) {
  Vector w = Vector::Ones(dispersions.size());
  RandomStream random(index);
  for (const Index i : by_risk(dispersions)) {
    if (index != 1 && dispersions[i] > 0) w[i] /= std::sqrt(dispersions[i]);
    if (index > 1) w[i] *= std::pow(-std::log(random.uniform()), 1 + 2 * (index % 4));
  }
  return w / w.sum();
}

Solution best_of(Index count, const std::function<Solution(Index)>& solve) {
  std::vector<Solution> solutions(count);
  parallel_for(count, true, [&](Index index) { solutions[index] = solve(index); });
  Index iterations = 0;
  Solution* best = solutions.data();
  for (Solution& solution : solutions) {
    iterations += solution.iterations;
    if (improves(solution, *best)) best = &solution;
  }
  best->iterations = iterations;
  return std::move(*best);
}

}  // namespace tailfolio
