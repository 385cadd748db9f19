#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "risk/measure.hpp"
#include "solvers/problem.hpp"
#include "solvers/program.hpp"

namespace tailfolio {

struct GroupBudget {
  MeasurePtr measure;
  Indices group;        // by asset
  Vector lower, upper;  // of each group's share; equal, and summing to one, for fixed budgets
  std::vector<std::string> names;
};

// measure(w - benchmark) <= limit.
struct RiskLimit {
  MeasurePtr measure;
  Vector benchmark;  // may be empty
  double limit;
  std::string name;
};

// All that a strategy is told about particular assets. Empty parts mean the defaults: equal risk
// budgets, long only and fully invested.
struct Mandate {
  Vector budgets;
  Vector benchmark;  // of the strategy's own measure
  Limits limits;     // a bound that nothing has stated is NaN
  double min_return = -kInfinity;
  std::vector<GroupBudget> group_budgets;
  std::vector<RiskLimit> risk_limits;
  Cardinality holdings;
  double ridge = 0;
  bool states_net = false;
  std::shared_ptr<Mandate> reference;  // of a strategy that this one starts from

  // These combine with what is already there. `previous` and `rates` may be empty.
  void add_bounds(const Vector& lower, const Vector& upper);
  void add_turnover(const Vector& previous, double limit, const Vector& rates,
                    OnConflict on_conflict);
  void add_net_exposure(double lower, double upper);
  void add_holdings(const Cardinality& more);

  bool path_dependent() const { return limits.turnover.asked(); }

  // The mandate for some of the assets, with the others held at zero; a limit or budget on those
  // alone lapses, and a benchmark is spread over the rest. `holdings`, unless empty, replaces the
  // previous weights. Selling the others, and investing the proceeds, is forced, and so does not
  // count against a turnover limit.
  Mandate restricted(const Indices& assets, const Vector& held) const;

  // The constraints and penalties in full, but for the group budgets. The problem borrows this
  // mandate and the distribution.
  Problem problem_for(const Distribution& distribution) const;
  // The name of a limit or penalty that the searches over fully invested, linear limits cannot
  // take, or nothing.
  std::string beyond_linear() const;
  // The limits for such a search. Throws if there is anything beyond them.
  Limits limits_for(const Distribution& distribution) const;
};

}  // namespace tailfolio
