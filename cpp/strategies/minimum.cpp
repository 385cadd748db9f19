#include <cmath>
#include <utility>

#include "common/error.hpp"
#include "solvers/feasibility.hpp"
#include "solvers/minimise.hpp"
#include "solvers/shortfall.hpp"
#include "strategies/group_budgets.hpp"
#include "strategies/starts.hpp"
#include "strategies/strategy.hpp"

namespace tailfolio {
namespace {

constexpr Index kLocalStarts = 12;

class MinimumRisk final : public Strategy {
 public:
  MinimumRisk(MeasurePtr measure, bool maximise)
      : measure_(std::move(measure)), maximise_(maximise) {}

  Solution solve(const Distribution& distribution, const Mandate& mandate,
                 const Vector& warm) const override {
    const Limits limits = mandate.limits_for(distribution);
    std::vector<bool> pinned(limits.assets());
    for (Index i = 0; i < limits.assets(); ++i) pinned[i] = limits.lower[i] == limits.upper[i];
    require_risky(distribution, pinned);
    const Geometry geometry = usable_geometry(*measure_, distribution);
    Solution solution =
        mandate.group_budgets.empty()
            ? minimise_within(limits, distribution, geometry, warm)
            : minimise_under_group_budgets(*measure_, distribution, mandate.group_budgets, limits);
    describe(solution, limits, distribution, mandate.group_budgets);
    conclude(solution, limits, *measure_, distribution);
    return solution;
  }

 private:
  Solution minimise_within(const Limits& limits, const Distribution& distribution,
                           Geometry geometry, const Vector& warm) const {
    const Vector dispersions = distribution.dispersions();
    const bool convex = geometry != Geometry::kNonConvex;
    const bool reuse = convex && warm.size() > 0 && !limits.turnover.applies();
    const Vector start = require_feasible(limits, reuse ? warm : sparse_guess(limits, dispersions));
    if (const auto tail = measure_->scenarios(distribution)) {
      const Vector pulls = Vector::Zero(start.size());
      return minimise_shortfall(
          {tail->centred, tail->mean, tail->alpha, *measure_->bind(distribution), pulls}, limits,
          require_feasible(limits, spread_guess(0, dispersions)));
    }
    const Program program(limits);
    // A turnover charge is in the measure's own units, so the measure cannot be transformed.
    const bool charged = limits.turnover.charged();
    const auto descend = [&](const Vector& from) {
      const auto objective =
          charged ? measure_->bind(distribution) : measure_->bind_for_minimum(distribution);
      return solve_through_kinks(*objective, from,
                                 [&](const Vector& w) { return minimise(*objective, program, w); });
    };
    if (!convex) {
      return best_of(kLocalStarts, [&](Index index) {
        if (index == 0) return descend(start);
        return descend(find_feasible(limits, spread_guess(index - 1, dispersions)).value_or(start));
      });
    }
    Solution solution = descend(start);
    if (solution.proven() && (geometry == Geometry::kConvex || !charged)) {
      solution.status = Status::kOptimal;
    }
    return solution;
  }

  // Restates the answer in the measure's own units. Shares are of the budgeted risk, if any.
  void describe(Solution& solution, const Limits& limits, const Distribution& distribution,
                const std::vector<GroupBudget>& budgets) const {
    const Vector& w = solution.weights;
    Vector gradient;
    const double value = measure_->bind(distribution)->evaluate(w, gradient);
    if (!std::isfinite(value)) {
      fail(Fault::kInfeasible,
           "the objective has no finite optimum, since some portfolio has no "
           "risk at all; use more rows, or drop the assets that offset each other exactly");
    }
    const double objective = value + limits.turnover.charge(w);
    if (solution.lower_bound) *solution.lower_bound += objective - solution.objective;
    solution.objective = maximise_ ? -objective : objective;
    if (!budgets.empty()) {
      const double risk = budgets[0].measure->bind(distribution)->evaluate(w, gradient);
      solution.shares = w.cwiseProduct(gradient) / risk;
    } else if (measure_->degree_one() && value != 0 && gradient.allFinite()) {
      solution.shares = w.cwiseProduct(gradient) / value;
    }
  }

  MeasurePtr measure_;
  bool maximise_;
};

}  // namespace

StrategyPtr minimum_risk(MeasurePtr measure, bool maximise) {
  return std::make_shared<MinimumRisk>(std::move(measure), maximise);
}

}  // namespace tailfolio
