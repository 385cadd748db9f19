#include "solvers/feasibility.hpp"

#include "solvers/conflict.hpp"
#include "solvers/quadratic.hpp"

namespace tailfolio {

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
  fail_infeasible(Problem{limits, Vector::Ones(limits.assets())});
}

}  // namespace tailfolio
