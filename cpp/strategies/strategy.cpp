#include "strategies/strategy.hpp"

#include <utility>

#include "common/error.hpp"
#include "solvers/report.hpp"

namespace tailfolio {

void require_risky(const Distribution& distribution, const std::vector<bool>& ignored) {
  if (const Index asset = distribution.riskless_asset(ignored); asset >= 0) {
    fail(Fault::kInput, asset_name(asset),
         " has a constant return, and so no risk to weigh; drop it, and hold cash with "
         "NetExposure or TargetRisk");
  }
}

void conclude(Solution& solution, const Problem& problem) {
  if (const auto broken = problem.violation(solution.weights); !broken.empty()) {
    fail(Fault::kConvergence, "the solver ended on weights that break ", broken,
         "; the constraints may leave almost no room, so relax them");
  }
  solution.report = report_limits(problem, solution);
  const auto& notes = problem.limits.notes;
  solution.notes.insert(solution.notes.end(), notes.begin(), notes.end());
  if (solution.proven()) return;
  const bool searched =
      solution.status == Status::kTimeLimit || solution.status == Status::kWorkLimit;
  solution.notes.push_back(join("the solver stopped at its ", status_name(solution.status),
                                searched ? " with a gap of " : " with residual ", solution.residual,
                                ": the weights meet the constraints but are not proven optimal"));
}

void conclude(Solution& solution, const Limits& limits, const Measure& measure,
              const Distribution& distribution) {
  conclude(solution, Problem{limits});
  add_caveat(solution, measure, distribution);
}

void note_negligible_risk(Solution& solution, const Vector& risks, const Indices& assets) {
  constexpr double kNegligible = 1e-12;
  const Vector own = gather(risks, assets);
  Index least = 0;
  if (own.minCoeff(&least) > kNegligible * own.maxCoeff()) return;
  solution.notes.push_back(join("the risk of ", asset_name(assets[least]), " alone is ", own[least],
                                ", which is nothing beside that of other assets, so it crowds them "
                                "out; drop it, or use another measure"));
}

void turn_sign(Solution& solution) {
  solution.objective = -solution.objective;
  if (const auto bound = std::exchange(solution.lower_bound, std::nullopt)) {
    solution.upper_bound = -*bound;
  }
  // Subtracting leaves no negative zeros.
  for (double& price : solution.report.table.row(3)) price = 0 - price;
}

void add_caveat(Solution& solution, const Measure& measure, const Distribution& distribution,
                const Vector& benchmark) {
  std::string caveat = benchmark.size() > 0
                           ? measure.caveat(distribution, solution.weights - benchmark)
                           : measure.caveat(distribution, solution.weights);
  if (!caveat.empty()) solution.notes.push_back(std::move(caveat));
}

}  // namespace tailfolio
