#include "strategies/strategy.hpp"

#include "common/error.hpp"
#include "solvers/feasibility.hpp"

namespace tailfolio {

void require_risky(const Distribution& distribution, const std::vector<bool>& ignored) {
  if (const Index asset = distribution.riskless_asset(ignored); asset >= 0) {
    fail(Fault::kInput, asset_name(asset),
         " has a constant return, and so no risk to weigh; drop it, and hold cash outside the "
         "optimisation");
  }
}

Geometry usable_geometry(const Measure& measure, const Distribution& distribution) {
  const Geometry geometry = measure.geometry(distribution);
  if (geometry == Geometry::kRagged) {
    fail(Fault::kInput,
         "historical ValueAtRisk depends on a single row and cannot be optimised; use "
         "ExpectedShortfall or ModifiedVaR, or a Gaussian or GHyp model");
  }
  return geometry;
}

void conclude(Solution& solution, const Limits& limits, const Measure& measure,
              const Distribution& distribution) {
  if (const auto broken = limits.violation(solution.weights, kFeasibility); !broken.empty()) {
    fail(Fault::kConvergence, "the solver ended on weights that break ", broken,
         "; the constraints may leave almost no room, so relax them");
  }
  if (!solution.proven()) {
    solution.notes.push_back(join("the solver stopped at its ", status_name(solution.status),
                                  " with residual ", solution.residual,
                                  ": the weights meet the constraints but are not proven optimal"));
  }
  if (auto caveat = measure.caveat(distribution, solution.weights); !caveat.empty()) {
    solution.notes.push_back(std::move(caveat));
  }
}

}  // namespace tailfolio
