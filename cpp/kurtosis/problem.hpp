#pragma once

#include "common/deadline.hpp"
#include "kurtosis/region.hpp"
#include "solvers/solution.hpp"
#include "strategies/mandate.hpp"

namespace tailfolio {

// The least kurtosis (order 4) or squared skewness (order 3) under a mandate, and its local
// solutions. The distribution is borrowed.
class ShapeProblem {
 public:
  // Throws for a mandate that is infeasible, unbounded or not linear.
  ShapeProblem(const Distribution& distribution, const Mandate& mandate, int order);

  // The best local minimum reached from a few fixed starts and from the first few distinct
  // `points`, one a column. They need not be feasible. It then tries that minimum's neighbours.
  Solution polish(const MatrixView& points, const Deadline& deadline) const;
  // Replaces `best` if the local minimum below `point` is lower.
  bool improve(const Vector& point, Solution& best) const;

  const Distribution& distribution() const { return distribution_; }
  const Limits& limits() const { return limits_; }
  const Region& region() const { return region_; }
  const Vector& volatilities() const { return volatilities_; }

 private:
  Solution descend(const Vector& point) const;
  bool hop(Solution& best, const Deadline& deadline) const;
  bool has_risk(const Vector& w) const;
  void finish(Solution& solution) const;

  const Distribution& distribution_;
  MeasurePtr measure_;
  Limits limits_;
  Region region_;
  Program program_;
  Vector volatilities_;
};

}  // namespace tailfolio
