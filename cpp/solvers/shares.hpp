#pragma once

#include <memory>
#include <vector>

#include "common/objective.hpp"
#include "solvers/minimise.hpp"
#include "solvers/solution.hpp"

namespace tailfolio {

// Each group's contributions to a risk of degree one must sum to a share of that risk within the
// group's range.
struct ShareConstraint {
  std::unique_ptr<Objective> risk;
  const Indices& group;  // by asset
  const Vector& lower;   // by group; equal to `upper` for a fixed budget
  const Vector& upper;

  // The groups' shares, given the risk and its gradient at w.
  void shares(const Vector& w, double value, const Vector& gradient, Vector& out) const;
  // The largest error of a share.
  double error(const Vector& w) const;
  // Scales each group's weights towards its budget, as a start for the solver.
  void balance(Vector& w) const;
};

// Minimises a smooth objective within the other limits, from a start.
using InnerSolver = std::function<Solution(Objective&, const Vector&, const MinimiseOptions&)>;

// A local minimum under the share constraints, which are not convex. They enter an augmented
// Lagrangian, with exact gradients, and `inner` keeps the other limits at every step. `scale` is
// the size of the objective. The residual is the larger of the KKT residual and the shares' error,
// and is infinite where the shares were not met to `kProof`.
Solution minimise_with_shares(Objective& objective, double scale,
                              const std::vector<ShareConstraint>& constraints,
                              const InnerSolver& inner, const Vector& start);

}  // namespace tailfolio
