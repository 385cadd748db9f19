#include "solvers/feasibility.hpp"

#include <algorithm>
#include <string>
#include <utility>

#include "common/error.hpp"
#include "solvers/quadratic.hpp"

namespace tailfolio {
namespace {

// Drops each constraint in turn, and keeps it only if the conflict goes away without it.
std::string describe_conflict(Limits limits, const Vector& guess) {
  std::vector<std::string> names;
  const auto keep_if_needed = [&](const std::string& name, const auto& drop) {
    Limits without = limits;
    drop(without);
    if (find_feasible(without, guess)) {
      names.push_back(name);
    } else {
      limits = std::move(without);
    }
  };
  if (limits.turnover.applies()) {
    keep_if_needed(join("MaxTurnover(", limits.turnover.limit, ")"),
                   [](Limits& l) { l.turnover = {}; });
  }
  for (Index r = length(limits.rows) - 1; r >= 0; --r) {
    keep_if_needed(limits.rows[r].name, [r](Limits& l) { l.rows.erase(l.rows.begin() + r); });
  }
  keep_if_needed(join("the upper Bounds (which sum to ", limits.upper.cwiseMin(1).sum(), ")"),
                 [](Limits& l) { l.upper.setConstant(kInfinity); });
  keep_if_needed(limits.lower.isZero(0)
                     ? "the lower Bounds (long only)"
                     : join("the lower Bounds (which sum to ", limits.lower.sum(), ")"),
                 [](Limits& l) { l.lower.setConstant(-kInfinity); });
  keep_if_needed("full investment (weights sum to 1)", [](Limits& l) { l.fully_invested = false; });
  std::string text;
  for (const std::string& name : names) text += (text.empty() ? "" : "; ") + name;
  return text;
}

}  // namespace

bool make_feasible(const Program& program, Vector& z) {
  constexpr double kMet = 1e-14;
  const Index n = program.size();
  const Index m = program.rows.rows();
  const Vector activity = program.rows * z;
  const Vector miss = activity.cwiseMax(program.row_lower).cwiseMin(program.row_upper) - activity;
  if (m == 0 || miss.lpNorm<Eigen::Infinity>() <= kMet) return true;

  // Each row gets a stand-in that covers its miss, and their total is driven to zero.
  StepProblem problem;
  problem.gradient.setZero(n + m);
  problem.gradient.tail(m).setOnes();
  problem.lower.resize(n + m);
  problem.lower << program.lower - z, -miss.cwiseAbs();
  problem.upper.setZero(n + m);
  problem.upper.head(n) = program.upper - z;
  problem.rows.setZero(m, n + m);
  problem.rows.leftCols(n) = program.rows;
  problem.rows.rightCols(m).diagonal() = miss.cwiseSign();
  problem.row_lower = (program.row_lower - activity - miss).cwiseMin(0);
  problem.row_upper = (program.row_upper - activity - miss).cwiseMax(0);
  ActiveSet solver;
  solver.solve(problem);
  for (Index k = 0; k < n; ++k) {
    const double step = solver.step()[k];
    z[k] = step == problem.lower[k]   ? program.lower[k]
           : step == problem.upper[k] ? program.upper[k]
                                      : z[k] + step;
  }
  return (miss.cwiseAbs() + solver.step().tail(m)).maxCoeff() <= kFeasibility / 10;
}

std::optional<Vector> find_feasible(const Limits& limits, const Vector& guess) {
  const Program program(limits);
  Vector z = program.to_variables(guess);
  if (!make_feasible(program, z)) return std::nullopt;
  Vector w;
  program.to_weights(z, w);
  return w;
}

Vector require_feasible(const Limits& limits, const Vector& guess) {
  if (auto w = find_feasible(limits, guess)) return *w;
  fail(Fault::kInfeasible,
       "no portfolio meets these constraints together: ", describe_conflict(limits, guess),
       ". Relax one of them");
}

void fail_unbounded() {
  fail(Fault::kInfeasible,
       "the objective improves without limit as the positions grow; add finite Bounds");
}

}  // namespace tailfolio
