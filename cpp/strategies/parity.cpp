#include <cmath>
#include <utility>

#include "common/error.hpp"
#include "solvers/barrier.hpp"
#include "solvers/budgeting.hpp"
#include "solvers/feasibility.hpp"
#include "solvers/minimise.hpp"
#include "solvers/shortfall.hpp"
#include "strategies/strategy.hpp"

namespace tailfolio {
namespace {

// The budgets that can be pursued. Pins the assets without one at zero.
Vector usable_budgets(const Vector& asked, Limits& limits) {
  Vector budgets = asked;
  for (Index i = 0; i < budgets.size(); ++i) {
    if (limits.upper[i] < 0 || (budgets[i] == 0 && limits.lower[i] > 0)) {
      fail(Fault::kInfeasible, "the Bounds of ", asset_name(i),
           " conflict with its risk budget: risk parity is long only, and a budget of zero means a "
           "weight of zero");
    }
    limits.lower[i] = std::max(limits.lower[i], 0.0);
    if (limits.upper[i] == 0) budgets[i] = 0;
    if (budgets[i] == 0) limits.upper[i] = 0;
  }
  if (budgets.sum() == 0) {
    fail(Fault::kInfeasible, "no asset that may be held has a risk budget; give one a budget");
  }
  return budgets / budgets.sum();
}

class ParityProblem {
 public:
  ParityProblem(const Measure& measure, const Distribution& distribution, const Vector& budgets)
      : geometry_(usable_geometry(measure, distribution)),
        risk_(measure.bind(distribution)),
        tail_(measure.scenarios(distribution)),
        budgets_(budgets),
        scales_(distribution.dispersions().cwiseSqrt()) {}

  bool convex() const { return geometry_ != Geometry::kNonConvex; }

  Solution unconstrained(const Vector& warm) const {
    const auto absent = budgets_.array() == 0;
    const bool usable = convex() && warm.size() > 0 && (warm.array() > 0 || absent).all();
    Vector start = absent.select(
        0, usable ? warm.array().eval() : (budgets_.array().sqrt() / scales_.array()).eval());
    start /= start.sum();
    if (tail_) return unconstrained_scenarios(*tail_, start);
    return solve_through_kinks(*risk_, start, [&](const Vector& from) {
      return solve_budgets(*risk_, {budgets_, scales_, convex()}, from);
    });
  }

  Solution constrained(const Limits& limits, const Solution& parity) const {
    const auto solve = [&](const Vector& pulls, const Limits& within, const Vector& start) {
      if (tail_) return solve_scenarios(*tail_, pulls, within, start);
      BarrierObjective barrier(*risk_, pulls);
      const Program program(within);
      Solution solution = solve_through_kinks(
          barrier, start, [&](const Vector& from) { return minimise(barrier, program, from); });
      solution.gradient += (pulls.array() > 0).select(pulls.cwiseQuotient(solution.weights), 0);
      return solution;
    };
    Solution solution = solve_constrained_budgets(solve, budgets_, limits, parity);
    return with_risk(std::move(solution));
  }

  // Reports the risk and its shares, and notes where those rest on a rounded kink.
  void describe(Solution& solution) const {
    solution.shares = solution.weights.cwiseProduct(solution.gradient);
    solution.shares /= solution.shares.sum();
    if (convex()) return;
    Vector plain;
    solution.objective = risk_->evaluate(solution.weights, plain);
    if (!plain.isApprox(solution.gradient, 1e-6)) {
      solution.notes.emplace_back(
          "the answer lies where modified ES meets modified VaR, so its risk shares blend the two");
    }
  }

 private:
  Solution solve_scenarios(const ScenarioTail& tail, const Vector& pulls, const Limits& limits,
                           const Vector& guess) const {
    return minimise_shortfall({tail.centred, tail.mean, tail.alpha, *risk_, pulls}, limits, guess);
  }

  Solution unconstrained_scenarios(const ScenarioTail& tail, const Vector& start) const {
    Vector gradient;
    const double level = risk_->evaluate(start, gradient);
    require_risk(start, level, scales_);
    Limits cone = Limits::long_only(start.size());
    cone.fully_invested = false;
    cone.upper = (budgets_.array() == 0).select(0, cone.upper);
    Solution solution = solve_scenarios(tail, level * budgets_, cone, start);
    solution.weights /= solution.weights.sum();
    return with_risk(std::move(solution));
  }

  // Puts the risk itself in place of the barrier problem's value.
  Solution with_risk(Solution solution) const {
    Vector gradient;
    solution.objective = risk_->evaluate(solution.weights, gradient);
    solution.lower_bound.reset();
    return solution;
  }

  Geometry geometry_;
  std::unique_ptr<Objective> risk_;
  std::optional<ScenarioTail> tail_;
  const Vector& budgets_;
  Vector scales_;
};

class RiskParity final : public Strategy {
 public:
  explicit RiskParity(MeasurePtr measure) : measure_(std::move(measure)) {}

  Solution solve(const Distribution& distribution, const Mandate& mandate,
                 const Vector& warm) const override {
    if (!mandate.group_budgets.empty()) {
      fail(Fault::kInput,
           "RiskParity already fixes every share, so it takes no GroupRiskBudget; "
           "split each group's share among its assets in budgets, or use MinimumRisk");
    }
    const Index n = distribution.assets();
    const Vector asked = mandate.budgets.size() > 0 ? mandate.budgets : Vector::Ones(n);
    Limits limits = mandate.limits_for(distribution);
    const Vector budgets = usable_budgets(asked, limits);
    std::vector<bool> absent(n);
    for (Index i = 0; i < n; ++i) absent[i] = budgets[i] == 0;
    require_risky(distribution, absent);

    const ParityProblem problem(*measure_, distribution, budgets);
    Solution solution = problem.unconstrained(warm);
    if (!solution.proven()) look_for_riskless_portfolio(distribution, budgets);
    if (!(solution.residual < 1e-4)) {
      fail(Fault::kConvergence, "risk parity did not converge (residual ", solution.residual,
           "): some long-only portfolio has almost no risk, or the measure is far from convex. "
           "Use more rows, fewer assets, or another measure");
    }
    if (!limits.violation(solution.weights, 1e-12).empty() ||
        limits.turnover.charge(solution.weights) > 0) {
      solution = problem.constrained(limits, solution);
    }
    if (solution.proven()) solution.status = problem.convex() ? Status::kOptimal : Status::kLocal;
    problem.describe(solution);
    solution.targets = asked / asked.sum();
    conclude(solution, limits, *measure_, distribution);
    return solution;
  }

 private:
  // The usual reason for a solver's failure is that there is no solution. Throws if it finds so.
  void look_for_riskless_portfolio(const Distribution& distribution, const Vector& budgets) const {
    Mandate held;
    held.add_bounds(0 * budgets, budgets.cwiseSign());
    const Vector scales = distribution.dispersions().cwiseSqrt();
    for (const MeasurePtr& guide : {measure_, volatility()}) {
      Vector w;
      try {
        w = minimum_risk(guide, false)->solve(distribution, held, {}).weights;
      } catch (const Error&) {
        continue;
      }
      Vector gradient;
      require_risk(w, measure_->bind(distribution)->evaluate(w, gradient), scales);
    }
  }

  MeasurePtr measure_;
};

}  // namespace

StrategyPtr risk_parity(MeasurePtr measure) {
  return std::make_shared<RiskParity>(std::move(measure));
}

}  // namespace tailfolio
