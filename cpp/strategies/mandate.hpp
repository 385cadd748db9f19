#pragma once

#include <string>
#include <vector>

#include "risk/measure.hpp"
#include "solvers/limits.hpp"

namespace tailfolio {

struct GroupBudget {
  MeasurePtr measure;
  Indices group;   // by asset
  Vector budgets;  // by group, summing to one
  std::vector<std::string> names;
};

// All that a strategy is told about particular assets. Empty parts mean the defaults: equal risk
// budgets, long only and fully invested.
struct Mandate {
  Vector budgets;
  Limits limits;
  double min_return = -kInfinity;
  std::vector<GroupBudget> group_budgets;

  // These combine with what is already there. `previous` may be empty.
  void add_bounds(const Vector& lower, const Vector& upper);
  void add_turnover(const Vector& previous, double limit, double penalty);

  bool path_dependent() const {
    return limits.turnover.limit < kInfinity || limits.turnover.penalty > 0;
  }

  // The mandate for some of the assets, with the others held at zero; a limit or budget on those
  // alone lapses. `holdings`, unless empty,
  // replaces the previous weights. Selling the others, and investing the proceeds, is forced, and
  // so does not count against a turnover limit.
  Mandate restricted(const Indices& assets, const Vector& holdings) const;

  // The limits in full, with the return floor as a row.
  Limits limits_for(const Distribution& distribution) const;
};

}  // namespace tailfolio
