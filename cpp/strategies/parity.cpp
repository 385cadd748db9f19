#include <algorithm>
#include <cmath>
#include <utility>

#include "common/error.hpp"
#include "solvers/budgeting.hpp"
#include "solvers/feasibility.hpp"
#include "solvers/solve.hpp"
#include "strategies/constrained_parity.hpp"
#include "strategies/parity_search.hpp"
#include "strategies/search.hpp"

namespace tailfolio {
namespace {

constexpr double kUsableResidual = 1e-4;
constexpr double kExactlyInside = 1e-12;

// The budgets that can be pursued. Pins the assets without one at zero, and turns a least position
// into a bound, since every other asset is held.
Vector usable_budgets(const Vector& asked, Problem& problem) {
  Limits& limits = problem.limits;
  const double least = problem.holdings.least_size;
  Vector budgets = asked;
  for (Index i = 0; i < budgets.size(); ++i) {
    if (problem.scales[i] == 0 && limits.lower[i] == limits.upper[i]) {
      budgets[i] = 0;  // a fixed holding of cash, which has no risk to share
      continue;
    }
    if (limits.upper[i] < 0 || (budgets[i] == 0 && limits.lower[i] > 0)) {
      fail(Fault::kInfeasible, "the Bounds of ", asset_name(i),
           " conflict with its risk budget: risk parity is long only, and a budget of zero means a "
           "weight of zero");
    }
    if (budgets[i] == 0 && limits.upper[i] > 0)
      limits.upper_origin = ", with a budget of zero as a bound of zero";
    if (limits.upper[i] == 0) budgets[i] = 0;
    if (budgets[i] == 0) limits.upper[i] = 0;
    limits.lower[i] = std::max(limits.lower[i], budgets[i] > 0 ? least : 0);
    if (limits.lower[i] <= limits.upper[i]) continue;
    fail(Fault::kInfeasible, "MinPosition(", least, ") conflicts with the upper bound of ",
         asset_name(i), ", which has a risk budget and so must be held");
  }
  if (budgets.sum() == 0) {
    fail(Fault::kInfeasible, "no asset that may be held has a risk budget; give one a budget");
  }
  if (const Index held = (budgets.array() > 0).count(); held > problem.holdings.most) {
    fail(Fault::kInfeasible, "risk parity holds all ", held,
         " assets that have a budget, which conflicts with MaxAssets(", problem.holdings.most,
         "); give the others a budget of zero, or use MinimumRisk");
  }
  if (limits.net_upper <= 0) {
    fail(Fault::kInfeasible, "risk parity is long only, which conflicts with ", limits.net_name());
  }
  return budgets / budgets.sum();
}

// The portfolio whose shares equal the budgets, whatever the limits.
Solution exact_parity(const Search& search, const Problem& problem, const Vector& warm) {
  const Vector& budgets = problem.barrier;
  const Term& term = problem.terms[0].term;
  const auto absent = budgets.array() == 0;
  const bool usable = term.convex() && warm.size() > 0 && (warm.array() > 0 || absent).all();
  Vector start = absent.select(
      0, usable ? warm.array().eval() : (budgets.array().sqrt() / problem.scales.array()).eval());
  start /= start.sum();
  if (!term.convex()) return search_parity(*search.measure, search.distribution, budgets, start);
  Solution first;
  if (term.smooth()) {
    first = solve_budgets(*term.function, {budgets, problem.scales, true}, start);
    if (first.proven()) return first;
  }
  require_risk(start, term.value(start), problem.scales);
  Problem cone{Limits::long_only(start.size()), problem.scales, Problem::Form::kParity,
               problem.terms};
  cone.barrier = budgets;
  cone.limits.upper = absent.select(0, cone.limits.upper);
  Solution solution = solve_convex(cone, start);
  if (first.residual < solution.residual) return first;
  if (solution.found()) solution.objective = term.value(solution.weights);
  solution.lower_bound.reset();
  solution.prices = {};
  return solution;
}

[[noreturn]] void fail_to_converge(double residual) {
  fail(Fault::kConvergence, "risk parity did not converge (residual ", residual,
       "): some long-only portfolio has almost no risk, or the measure is far from convex. "
       "Use more rows, fewer assets, or another measure");
}

class RiskParity final : public Strategy {
 public:
  RiskParity(MeasurePtr measure, Constrained constrained)
      : measure_(std::move(measure)), constrained_(constrained) {}

  Solution solve(const Distribution& distribution, const Mandate& mandate,
                 const Vector& warm) const override {
    if (!mandate.group_budgets.empty()) {
      fail(Fault::kInput,
           "RiskParity already fixes every share, so it takes no GroupRiskBudget; "
           "split each group's share among its assets in budgets, or use MinimumRisk");
    }
    const Index n = distribution.assets();
    const Vector asked = mandate.budgets.size() > 0 ? mandate.budgets : Vector::Ones(n);
    const Search search{distribution, mandate, measure_.get(), [&](Problem& problem) {
                          problem.barrier = usable_budgets(asked, problem);
                          problem.terms.push_back({1, measure_->term(distribution)});
                        }};
    const Problem problem = search.pose();
    if (problem.scales.minCoeff() == 0) {
      std::vector<bool> absent(n);
      for (Index i = 0; i < n; ++i) absent[i] = problem.barrier[i] == 0;
      require_risky(distribution, absent);
    }
    Solution solution = exact_parity(search, problem, warm);
    if (!solution.proven() && problem.terms[0].term.convex()) {
      require_feasible(problem.limits, problem.barrier);
      look_for_riskless_portfolio(distribution, problem);
    }
    // Limits may keep the answer far from a hedge that defeats the exact one.
    const bool lost = !(solution.residual < kUsableResidual);
    const double missed = solution.residual;
    if (lost) {
      const bool ruled_out =
          solution.weights.size() == n &&
          !problem.violation(problem.limits.usual_net() * solution.weights).empty();
      if (!problem.convex() || !(by_ratio(mandate) || ruled_out)) fail_to_converge(missed);
      solution.residual = kInfinity;
      solution.weights = problem.barrier;
      solution.objective = problem.risk(problem.barrier);
    }
    solution.weights *= problem.limits.usual_net();
    solution.objective *= problem.limits.usual_net();
    const Vector& w = solution.weights;
    const bool bound = lost || !problem.limits.violation(w, kExactlyInside).empty() ||
                       (!problem.ceilings.empty() && !problem.violation(w).empty()) ||
                       problem.costs(w) > 0;
    if (bound) {
      solution = constrained_parity(problem, solution, by_ratio(mandate));
      if (lost && !solution.proven()) fail_to_converge(missed);
      solution.objective = problem.risk(w);
      if (!problem.convex() && !(solution.objective > 0)) fail_without_loss();
    }
    const bool convex = bound ? problem.convex() : problem.terms[0].term.convex();
    if (solution.proven()) solution.status = convex ? Status::kOptimal : Status::kLocal;
    describe(problem.terms[0].term, solution);
    confirm_shares(problem, solution);
    solution.targets = asked / asked.sum();
    search.conclude(problem, solution);
    return solution;
  }

 private:
  bool by_ratio(const Mandate& mandate) const {
    if (constrained_ != Constrained::kAuto) return constrained_ == Constrained::kRatio;
    return !mandate.limits.rows.empty() || mandate.min_return > -kInfinity ||
           !mandate.beyond_linear().empty();
  }

  // Reports the shares of risk, and notes where those rest on a rounded kink.
  static void describe(const Term& term, Solution& solution) {
    solution.shares = solution.weights.cwiseProduct(solution.gradient);
    solution.shares /= solution.shares.sum();
    if (term.convex()) return;
    Vector plain;
    solution.objective = term.function->evaluate(solution.weights, plain);
    if (!plain.isApprox(solution.gradient, 1e-6)) {
      solution.notes.emplace_back(
          "the answer lies where modified ES meets modified VaR, so its risk shares blend the two");
    }
  }

  // Beside a hedge, a gap that proves the objective says little of the gradient, and so of the
  // shares.
  static void confirm_shares(const Problem& problem, Solution& solution) {
    constexpr double kCloseHedge = 1e-3;  // of the positions' own risks
    constexpr double kShareError = 1e-6;
    const Term& term = problem.terms[0].term;
    const Vector& w = solution.weights;
    if (!term.convex() || !term.smooth() ||
        solution.objective > kCloseHedge * w.dot(problem.scales))
      return;
    Vector shares;
    const double risk = term.function->evaluate(w, shares);
    shares = shares.cwiseProduct(w) / risk;
    const double error = (shares - solution.shares).lpNorm<Eigen::Infinity>();
    if (!(risk > 0 && error > kShareError && std::isfinite(error))) return;
    solution.shares = std::move(shares);
    solution.residual = std::max(solution.residual, error);
    if (solution.proven()) solution.status = Status::kStalled;
  }

  // The usual reason for a solver's failure is that there is no solution. Throws if it finds so.
  void look_for_riskless_portfolio(const Distribution& distribution, const Problem& problem) const {
    Mandate held;
    held.add_bounds(0 * problem.barrier, problem.barrier.cwiseSign());
    for (const MeasurePtr& guide : {measure_, volatility()}) {
      Vector w;
      try {
        w = minimum_risk(guide, false)->solve(distribution, held, {}).weights;
      } catch (const Error&) {
        continue;
      }
      require_risk(w, problem.risk(w), problem.scales);
    }
  }

  MeasurePtr measure_;
  Constrained constrained_;
};

}  // namespace

StrategyPtr risk_parity(MeasurePtr measure, Constrained constrained) {
  return std::make_shared<RiskParity>(std::move(measure), constrained);
}

}  // namespace tailfolio
