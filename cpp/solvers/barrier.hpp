#pragma once

#include <functional>

#include "common/objective.hpp"
#include "solvers/limits.hpp"
#include "solvers/solution.hpp"

namespace tailfolio {

// R(w) - sum pull_i log w_i.
class BarrierObjective final : public Objective {
 public:
  BarrierObjective(Objective& risk, Vector pulls);
  double evaluate(const Vector& w, Vector& gradient) override;
  Curvature& curvature() override;
  bool round_kinks(double width) override { return risk_.round_kinks(width); }

 private:
  Objective& risk_;
  Vector pulls_, diagonal_;
};

// Minimises the barrier problem with the given pulls, within the limits, from a feasible start.
using BarrierSolver = std::function<Solution(const Vector& pulls, const Limits&, const Vector&)>;

// Constrained risk budgeting (Richard and Roncalli, 2019): the barrier problem with pulls
// lambda * budgets and without the budget constraint, at the lambda that makes the weights sum to
// one. The search starts from `parity`, the unconstrained answer, where lambda is its risk. If no
// lambda gives a sum of one, that first lambda is kept and the sum is imposed.
Solution solve_constrained_budgets(const BarrierSolver& solve, const Vector& budgets,
                                   const Limits& limits, const Solution& parity);

}  // namespace tailfolio
