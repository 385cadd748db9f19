#include "strategies/descend.hpp"

#include <cmath>

#include "common/parallel.hpp"
#include "solvers/barrier.hpp"
#include "solvers/feasibility.hpp"
#include "solvers/minimise.hpp"

namespace tailfolio {

std::vector<Solution> descend(const Measure& measure, const Distribution& distribution,
                              const Mandate& mandate, const MatrixView& starts,
                              const Vector& pulls) {
  const Limits limits = mandate.limits_for(distribution);
  const Program program(limits);
  std::vector<Solution> solutions(starts.cols());
  parallel_for(starts.cols(), true, [&](Index k) {
    const auto risk = measure.bind(distribution);
    BarrierObjective objective(*risk, pulls);
    Solution& solution = solutions[k];
    solution.weights = require_feasible(limits, starts.col(k));
    if (std::isfinite(objective.evaluate(solution.weights, solution.gradient))) {
      solution = minimise(objective, program, solution.weights);
    }
  });
  return solutions;
}

}  // namespace tailfolio
