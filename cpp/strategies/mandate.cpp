#include "strategies/mandate.hpp"

#include <algorithm>
#include <cmath>

#include "common/error.hpp"

namespace tailfolio {

void Mandate::add_bounds(const Vector& lower, const Vector& upper) {
  const bool first = limits.assets() == 0;
  limits.lower = first ? lower : limits.lower.cwiseMax(lower);
  limits.upper = first ? upper : limits.upper.cwiseMin(upper);
  for (Index i = 0; i < limits.assets(); ++i) {
    if (limits.lower[i] <= limits.upper[i]) continue;
    fail(Fault::kInfeasible, "two Bounds conflict for ", asset_name(i), ": at least ",
         limits.lower[i], " and at most ", limits.upper[i]);
  }
}

void Mandate::add_turnover(const Vector& previous, double limit, double penalty) {
  Turnover& turnover = limits.turnover;
  if (previous.size() > 0) {
    if (turnover.previous.size() > 0 && turnover.previous != previous) {
      fail(Fault::kInput,
           "the turnover constraints differ in their previous weights; give one set");
    }
    turnover.previous = previous;
  }
  turnover.limit = std::min(turnover.limit, limit);
  turnover.penalty += penalty;
}

Mandate Mandate::restricted(const Indices& assets, const Vector& holdings) const {
  Mandate part = *this;
  const Index total = limits.rows.empty() ? 0 : limits.rows[0].coefficients.size();
  if (budgets.size() > 0) part.budgets = gather(budgets, assets);
  if (limits.assets() > 0) {
    part.limits.lower = gather(limits.lower, assets);
    part.limits.upper = gather(limits.upper, assets);
  }
  for (LinearLimit& row : part.limits.rows) row.coefficients = gather(row.coefficients, assets);
  auto& rows = part.limits.rows;
  const auto lapsed = [](const LinearLimit& row) { return row.coefficients.isZero(0); };
  if (length(assets) < total)
    rows.erase(std::remove_if(rows.begin(), rows.end(), lapsed), rows.end());
  const Vector& previous = holdings.size() > 0 ? holdings : limits.turnover.previous;
  if (previous.size() > 0) {
    Turnover& turnover = part.limits.turnover;
    turnover.previous = gather(previous, assets);
    turnover.limit += std::abs(previous.sum() - turnover.previous.sum());
  }
  for (GroupBudget& budget : part.group_budgets) {
    Indices group;
    Vector present = Vector::Zero(budget.budgets.size());
    for (const Index asset : assets) {
      group.push_back(budget.group[asset]);
      present[group.back()] = budget.budgets[group.back()];
    }
    budget.group = group;
    if (present.sum() > 0) budget.budgets = present / present.sum();
  }
  return part;
}

Limits Mandate::limits_for(const Distribution& distribution) const {
  Limits full = limits;
  if (limits.assets() == 0) {
    full.lower.setZero(distribution.assets());
    full.upper.setOnes(distribution.assets());
  }
  if (min_return > -kInfinity) {
    const Vector mean = distribution.mean();
    full.rows.push_back({mean, min_return, kInfinity,
                         join("MinReturn(", min_return, "), where the best asset's mean is ",
                              mean.maxCoeff(), " a period")});
  }
  // A long-only upper bound of one never binds, and would only make vertices degenerate.
  if (full.lower.minCoeff() >= 0 && full.lower.maxCoeff() < 1) {
    full.upper = (full.upper.array() >= 1).select(kInfinity, full.upper);
  }
  return full;
}

}  // namespace tailfolio
