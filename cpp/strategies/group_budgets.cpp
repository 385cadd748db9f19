#include "strategies/group_budgets.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "common/composite.hpp"
#include "common/error.hpp"
#include "risk/historical.hpp"
#include "solvers/feasibility.hpp"
#include "solvers/minimise.hpp"
#include "solvers/sequential.hpp"
#include "solvers/shares.hpp"

namespace tailfolio {
namespace {

// Historical shares are linear in the weights while the same rows make up the tail. This holds
// that order of rows, adding only the inequalities that turn out to be needed.
class PinnedTail {
 public:
  PinnedTail(const Scenarios& tail, const Vector& w)
      : x_(*tail.centred), order_(all_indices(x_.rows())) {
    x_.multiply(w, returns_);
    std::stable_sort(order_.begin(), order_.end(),
                     [&](Index a, Index b) { return returns_[a] < returns_[b]; });
    double mass = x_.probabilities()[order_[0]];
    while (tail.kind != Scenarios::Kind::kWorst && rank_ + 1 < x_.rows() &&
           !fills_tail(mass, tail.alpha)) {
      mass += x_.probabilities()[order_[++rank_]];
    }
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
  Index rank_ = 0;
  double margin_;
  Vector returns_;
};

// Whether the rows in the tail decide the measure. Its kinks can then be rounded, or pinned.
bool is_tail_mean(const std::optional<Scenarios>& rows) {
  return rows && !rows->drawdown &&
         (rows->kind == Scenarios::Kind::kShortfall || rows->kind == Scenarios::Kind::kWorst);
}

// One local search. The terms that are smooth, or can be rounded, join the augmented Lagrangian;
// the others stay in the problem.
class GroupSearch {
 public:
  GroupSearch(const Problem& problem, const Distribution& distribution,
              const std::vector<GroupBudget>& budgets)
      : problem_(problem), limits_(problem.limits), rest_(problem) {
    const bool transformed = problem.single_term() && problem.terms[0].term.for_minimum;
    rest_.terms.clear();
    for (const auto& [weight, term] : problem.terms) {
      const bool rounded =
          !term.smooth() && is_tail_mean(term.scenarios) && problem.ceilings.empty();
      rough_objective_ = rough_objective_ || rounded;
      if (term.smooth() || rounded) {
        objective_.add(weight, transformed ? *term.for_minimum : *term.function);
      } else {
        rest_.terms.push_back({weight, term});
      }
    }
    objective_.linear.swap(rest_.linear);
    std::swap(objective_.ridge, rest_.ridge);
    for (const GroupBudget& budget : budgets) {
      constraints_.push_back(
          {budget.measure->bind(distribution), budget.group, budget.lower, budget.upper});
      auto rows = budget.measure->scenarios(distribution);
      tails_.push_back(is_tail_mean(rows) ? std::move(rows) : std::nullopt);
      rough_shares_ = rough_shares_ || tails_.back().has_value();
    }
  }

  Solution solve(const Vector& guess) {
    Solution solution = run(guess);
    objective_.round_kinks(0);
    if (!solution.found()) return {};
    // The prices are those of the function that was minimised.
    Vector minimised;
    objective_.evaluate(solution.weights, minimised);
    if (problem_.single_term() && problem_.terms[0].term.for_minimum) {
      problem_.terms[0].term.function->evaluate(solution.weights, solution.gradient);
      solution.prices.scale(problem_.terms[0].weight * solution.gradient.norm() / minimised.norm());
    }
    solution.prices.rows.conservativeResize(length(limits_.rows));
    solution.objective = problem_.value(solution.weights);
    return solution;
  }

 private:
  Solution run(Vector guess) {
    round_scenarios(0.1);
    if (guess.minCoeff() >= 0 && guess.sum() > 0) {
      for (const ShareConstraint& constraint : constraints_) constraint.balance(guess);
    }
    const auto start = find_feasible(limits_, guess);
    if (!start) return {};
    Solution solution = descend(limits_, *start);
    if (!rough_shares_) return sharpen(limits_, solution);
    for (const double width : {0.02, 0.004}) {
      if (solution.weights.size() == 0) return solution;
      round_scenarios(width);
      solution = descend(limits_, solution.weights);
      if (solution.residual == kInfinity) return solution;
    }
    return pin_tails(solution.weights);
  }

  void round_scenarios(double width) {
    if (rough_objective_) objective_.round_kinks(width);
    for (std::size_t c = 0; c < tails_.size(); ++c) {
      if (tails_[c]) constraints_[c].risk->round_kinks(width);
    }
  }

  Solution descend(const Limits& limits, const Vector& start) {
    if (start.size() == 0) return {};
    Vector gradient;
    const double value = objective_.evaluate(start, gradient);
    const double scale = std::max(std::abs(value), gradient.cwiseProduct(start).lpNorm<1>()) +
                         std::abs(rest_.risk(start));
    const Program program(limits);
    const auto inner = [&](Objective& lagrangian, const Vector& from,
                           const MinimiseOptions& options) {
      if (rest_.terms.empty() && rest_.ceilings.empty()) {
        return minimise(lagrangian, program, from, options);
      }
      Problem whole = rest_;
      whole.limits = limits;
      const std::shared_ptr<Objective> borrowed(&lagrangian, [](Objective*) {});
      whole.terms.push_back({1, {borrowed, Geometry::kNonConvex}});
      whole.terms.back().term.size = scale;
      return minimise_sequentially(whole, from, options);
    };
    return minimise_with_shares(objective_, scale, constraints_, inner, start);
  }

  Solution sharpen(const Limits& limits, const Solution& rounded) {
    if (rounded.residual == kInfinity || (rounded.proven() && !rough_objective_)) return rounded;
    return follow_kinks(objective_, rounded,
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
      if (rough_objective_) objective_.round_kinks(0.01);
      Solution solution = sharpen(limits, descend(limits, *start));
      if (solution.weights.size() == 0) break;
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
    // Each row is a group's contributions less a share of the whole risk.
    const auto add = [&](Index g, double share, double lower, double upper) {
      Vector row = -share * gradient;
      for (Index i = 0; i < row.size(); ++i) row[i] += constraint.group[i] == g ? gradient[i] : 0;
      if (std::isfinite(share)) limits.rows.push_back({row, lower, upper, {}});
    };
    // Budgets that are all fixed sum to one, so the others imply the first.
    for (Index g = constraint.lower == constraint.upper ? 1 : 0; g < constraint.lower.size(); ++g) {
      const bool fixed = constraint.lower[g] == constraint.upper[g];
      add(g, constraint.lower[g], 0, fixed ? 0 : kInfinity);
      if (!fixed) add(g, constraint.upper[g], -kInfinity, 0);
    }
  }

  const Problem& problem_;
  const Limits& limits_;
  Problem rest_;
  Sum objective_;
  bool rough_objective_ = false;
  bool rough_shares_ = false;
  std::vector<ShareConstraint> constraints_;
  std::vector<std::optional<Scenarios>> tails_;
};

// A group without a budget is not held; a group with one must have an asset that can be.
void close_empty_groups(const GroupBudget& budget, Limits& limits) {
  std::vector<bool> open(budget.lower.size(), false);
  for (Index i = 0; i < limits.assets(); ++i) {
    const Index g = budget.group[i];
    if (budget.lower[g] == 0 && budget.upper[g] == 0 && limits.lower[i] <= 0 &&
        limits.upper[i] >= 0) {
      limits.lower[i] = limits.upper[i] = 0;
    }
    if (limits.lower[i] != 0 || limits.upper[i] != 0) open[g] = true;
  }
  for (Index g = 0; g < budget.lower.size(); ++g) {
    if (open[g] || budget.lower[g] <= 0) continue;
    fail(Fault::kInfeasible, "GroupRiskBudget gives group ", budget.names[g],
         " a share of risk, but none of its assets can be held; give it a budget of zero");
  }
}

}  // namespace

void prepare_group_budgets(const std::vector<GroupBudget>& budgets,
                           const Distribution& distribution, Limits& limits) {
  for (const GroupBudget& budget : budgets) {
    if (budget.measure->usable_geometry(distribution) == Geometry::kScenarios &&
        !is_tail_mean(budget.measure->scenarios(distribution))) {
      fail(Fault::kInput,
           "GroupRiskBudget cannot hold the shares of a drawdown, or of a sample's LowerMoment(1): "
           "they jump whenever a row changes sides. Use ExpectedShortfall or LowerMoment(2), or "
           "RiskParity with budgets");
    }
    close_empty_groups(budget, limits);
  }
}

SumSolver group_budget_search(const std::vector<GroupBudget>& budgets,
                              const Distribution& distribution) {
  return [&](const Problem& problem, const Vector& guess) {
    if (!find_feasible(problem.limits, guess)) return Solution::ended(Status::kInfeasible);
    return GroupSearch(problem, distribution, budgets).solve(guess);
  };
}

}  // namespace tailfolio
