#pragma once

#include <memory>
#include <vector>

#include "common/objective.hpp"
#include "solvers/limits.hpp"
#include "solvers/solution.hpp"

namespace tailfolio {

// Each group's contributions to a risk of degree one must sum to its budget's share of that risk.
struct ShareConstraint {
  std::unique_ptr<Objective> risk;
  const Indices& group;   // by asset
  const Vector& budgets;  // by group, summing to one

  // The groups' shares, given the risk and its gradient at w.
  void shares(const Vector& w, double value, const Vector& gradient, Vector& out) const;
  // The largest error of a share.
  double error(const Vector& w) const;
  // Scales each group's weights towards its budget, as a start for the solver.
  void balance(Vector& w) const;
};

// A local minimum under the share constraints, which are not convex. They enter an augmented
// Lagrangian, with exact gradients, and `minimise` keeps the linear limits at every step. The
// residual is the larger of the KKT residual and the shares' error, and is infinite where the
// shares were not met to `kProof`.
Solution minimise_with_shares(Objective& objective, const std::vector<ShareConstraint>& constraints,
                              const Program& program, const Vector& start);

}  // namespace tailfolio
