#include "strategies/group_budgets.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "common/error.hpp"
#include "risk/historical.hpp"
#include "solvers/feasibility.hpp"
#include "solvers/minimise.hpp"
#include "solvers/shares.hpp"
#include "strategies/starts.hpp"
#include "strategies/strategy.hpp"

namespace tailfolio {
namespace {

constexpr Index kStarts = 24;

// Historical shares are linear in the weights while the same rows make up the tail. This holds
// that order of rows, adding only the inequalities that turn out to be needed.
class PinnedTail {
 public:
  PinnedTail(const ScenarioTail& tail, const Vector& w)
      : x_(tail.centred), order_(all_indices(x_.rows())) {
    x_.multiply(w, returns_);
    std::stable_sort(order_.begin(), order_.end(),
                     [&](Index a, Index b) { return returns_[a] < returns_[b]; });
    rank_ = boundary_rank(x_.rows(), tail.alpha);
    margin_ = 1e-7 * returns_.norm() / std::sqrt(static_cast<double>(x_.rows()));
  }

  // Adds an inequality for rows that w has put on the wrong side. False if there are none.
  bool cut(const Vector& w, Limits& limits) {
    x_.multiply(w, returns_);
    const Index boundary = order_[rank_];
    const std::size_t before = limits.rows.size();
    for (Index k = 0; k < x_.rows() && limits.rows.size() < before + 16; ++k) {
      const double side = k < rank_ ? -1 : 1;
      if (side * (returns_[order_[k]] - returns_[boundary]) > margin_ / 2) continue;
      const Vector row = side * (x_.padded().row(order_[k]) - x_.padded().row(boundary));
      if (!row.isZero(0)) limits.rows.push_back({row, margin_, kInfinity, {}});
    }
    return limits.rows.size() > before;
  }

 private:
  const Panel& x_;
  Indices order_;
  Index rank_;
  double margin_;
  Vector returns_;
};

// One local search.
class GroupSearch {
 public:
  GroupSearch(const Measure& measure, const Distribution& distribution,
              const std::vector<GroupBudget>& budgets, const Limits& limits)
      : limits_(limits),
        objective_(limits.turnover.charged() ? measure.bind(distribution)
                                             : measure.bind_for_minimum(distribution)),
        rough_objective_(measure.geometry(distribution) == Geometry::kScenarios) {
    for (const GroupBudget& budget : budgets) {
      constraints_.push_back({budget.measure->bind(distribution), budget.group, budget.budgets});
      tails_.push_back(budget.measure->scenarios(distribution));
      rough_shares_ = rough_shares_ || tails_.back().has_value();
    }
  }

  Solution run(Vector guess) {
    round_scenarios(0.1);
    for (const ShareConstraint& constraint : constraints_) constraint.balance(guess);
    const auto start = find_feasible(limits_, guess);
    if (!start) return {};
    Solution solution = descend(limits_, *start);
    if (!rough_shares_) return sharpen(limits_, solution);
    for (const double width : {0.02, 0.004}) {
      round_scenarios(width);
      solution = descend(limits_, solution.weights);
      if (solution.residual == kInfinity) return solution;
    }
    return pin_tails(solution.weights);
  }

 private:
  void round_scenarios(double width) {
    if (rough_objective_) objective_->round_kinks(width);
    for (std::size_t c = 0; c < tails_.size(); ++c) {
      if (tails_[c]) constraints_[c].risk->round_kinks(width);
    }
  }

  Solution descend(const Limits& limits, const Vector& start) {
    return minimise_with_shares(*objective_, constraints_, Program(limits), start);
  }

  Solution sharpen(const Limits& limits, const Solution& rounded) {
    if (rounded.residual == kInfinity || (rounded.proven() && !rough_objective_)) return rounded;
    return follow_kinks(*objective_, rounded,
                        [&](const Vector& from) { return descend(limits, from); });
  }

  // Turns each historical constraint into linear ones for the tail at w, and solves with those.
  Solution pin_tails(Vector w) {
    round_scenarios(0);
    Limits limits = limits_;
    std::vector<PinnedTail> pins;
    std::vector<ShareConstraint> historical;
    for (Index c = length(tails_) - 1; c >= 0; --c) {
      if (const auto& tail = tails_[c]) {
        pins.emplace_back(*tail, w);
        add_share_rows(constraints_[c], w, limits);
        historical.push_back(std::move(constraints_[c]));
      }
    }
    std::vector<ShareConstraint> smooth;
    for (ShareConstraint& constraint : constraints_) {
      if (constraint.risk) smooth.push_back(std::move(constraint));
    }
    constraints_ = std::move(smooth);
    for (int round = 0; round < 40; ++round) {
      const auto start = find_feasible(limits, w);
      if (!start) break;
      if (rough_objective_) objective_->round_kinks(0.01);
      Solution solution = sharpen(limits, descend(limits, *start));
      w = solution.weights;
      bool moved = false;
      for (PinnedTail& pin : pins) moved = pin.cut(w, limits) || moved;
      if (moved) continue;
      const auto met = [&](const ShareConstraint& c) { return c.error(w) <= kProof; };
      if (std::all_of(historical.begin(), historical.end(), met)) return solution;
      break;
    }
    return {};
  }

  static void add_share_rows(const ShareConstraint& constraint, const Vector& w, Limits& limits) {
    Vector gradient;
    constraint.risk->evaluate(w, gradient);
    for (Index g = 1; g < constraint.budgets.size(); ++g) {
      Vector row = -constraint.budgets[g] * gradient;
      for (Index i = 0; i < row.size(); ++i) row[i] += constraint.group[i] == g ? gradient[i] : 0;
      limits.rows.push_back({row, 0, 0, {}});
    }
  }

  const Limits& limits_;
  std::unique_ptr<Objective> objective_;
  bool rough_objective_;
  bool rough_shares_ = false;
  std::vector<ShareConstraint> constraints_;
  std::vector<std::optional<ScenarioTail>> tails_;
};

// A group without a budget is not held; a group with one must have an asset that can be.
void close_empty_groups(const GroupBudget& budget, Limits& limits) {
  std::vector<bool> open(budget.budgets.size(), false);
  for (Index i = 0; i < limits.assets(); ++i) {
    const Index g = budget.group[i];
    if (budget.budgets[g] == 0 && limits.lower[i] <= 0 && limits.upper[i] >= 0) {
      limits.lower[i] = limits.upper[i] = 0;
    }
    if (limits.lower[i] != 0 || limits.upper[i] != 0) open[g] = true;
  }
  for (Index g = 0; g < budget.budgets.size(); ++g) {
    if (open[g] || budget.budgets[g] == 0) continue;
    fail(Fault::kInfeasible, "GroupRiskBudget gives group ", budget.names[g],
         " a share of risk, but none of its assets can be held; give it a budget of zero");
  }
}

}  // namespace

Solution minimise_under_group_budgets(const Measure& measure, const Distribution& distribution,
                                      const std::vector<GroupBudget>& budgets, Limits limits) {
  for (const GroupBudget& budget : budgets) {
    usable_geometry(*budget.measure, distribution);
    close_empty_groups(budget, limits);
  }
  const Vector dispersions = distribution.dispersions();
  require_feasible(limits, spread_guess(0, dispersions));
  // A piecewise linear objective is convex, and each search through its kinks is long.
  const Index starts = measure.scenarios(distribution) ? kStarts / 3 : kStarts;
  Solution best = best_of(starts, [&](Index start) {
    return GroupSearch(measure, distribution, budgets, limits)
        .run(spread_guess(start, dispersions));
  });
  if (best.residual == kInfinity) {
    fail(Fault::kInfeasible, "none of ", starts,
         " searches found a portfolio that meets GroupRiskBudget together with the other "
         "constraints; relax the Bounds or GroupBounds, or change the budgets");
  }
  for (const GroupBudget& budget : budgets) {
    auto caveat = budget.measure->caveat(distribution, best.weights);
    if (!caveat.empty()) best.notes.push_back(std::move(caveat));
  }
  return best;
}

}  // namespace tailfolio
