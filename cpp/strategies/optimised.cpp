// The strategies that state an objective and leave the rest to the mandate.
#include <algorithm>
#include <cmath>
#include <utility>

#include "common/error.hpp"
#include "distributions/empirical.hpp"
#include "distributions/mixture.hpp"
#include "moments/covariance.hpp"
#include "risk/historical.hpp"
#include "strategies/search.hpp"
#include "strategies/starts.hpp"

namespace tailfolio {
namespace {

using Form = Problem::Form;

constexpr double kNoRisk = 1e-7;  // of the volatility that the positions have one by one
constexpr double kDust = 1e-8;
constexpr double kSameRate = 1e-9;
constexpr double kTiedLoss = 1e-8;  // of the positions' volatilities

// Whether the portfolio's dispersion vanishes beside `apart`, that of its positions one by one.
bool offsets_exactly(const Distribution& distribution, const Vector& w, double apart) {
  // A mixture has a dispersion even where it has no variance.
  const auto* law = dynamic_cast<const MixtureDistribution*>(&distribution);
  const auto moments =
      law != nullptr ? covariance_moments(law->sigma()) : distribution.moments(Orders::only(2));
  moments->evaluate(w);
  return moments->values()[0] <= square(kNoRisk * apart);
}

// A solver only approaches a portfolio that is all cash, or is the benchmark. This goes all the
// way.
void sweep_dust(const Problem& problem, const Vector& benchmark, Solution& solution) {
  Vector w = solution.weights;
  for (Index i = 0; i < w.size(); ++i) {
    if (problem.scales[i] == 0) continue;
    const double riskless = benchmark.size() > 0 ? benchmark[i] : 0;
    if (std::abs(w[i] - riskless) > kDust) return;
    w[i] = riskless;
  }
  Index cash = 0;
  if (problem.scales.minCoeff(&cash) == 0) w[cash] += solution.weights.sum() - w.sum();
  const double objective = problem.value(w);
  if (!std::isfinite(objective) || !problem.violation(w).empty()) return;
  solution.weights = std::move(w);
  solution.objective = objective;
  if (solution.lower_bound) solution.lower_bound = std::min(*solution.lower_bound, objective);
}

struct Goal {
  MeasurePtr measure;  // may be null
  double aversion = 1;
  bool seeks_return = false;
  bool maximise = false;  // whether the objective is reported with its sign turned
  Form form = Form::kSum;
  double risk_free = 0;
};

class Optimised final : public Strategy {
 public:
  explicit Optimised(Goal goal) : goal_(std::move(goal)) {}

  Solution solve(const Distribution& distribution, const Mandate& mandate,
                 const Vector& warm) const override {
    Search search{distribution, mandate, goal_.measure.get(),
                  [&](Problem& problem) { state_objective(distribution, mandate, problem); }};
    Problem problem = search.pose();
    check_cash(distribution, problem);
    const bool reuse = warm.size() > 0 && !problem.limits.turnover.applies();
    Solution solution = search.run(problem, first_guess(problem), reuse ? warm : Vector());
    sweep_dust(problem, mandate.benchmark, solution);
    describe(distribution, mandate, problem, solution);
    search.conclude(problem, solution);
    if (goal_.maximise) turn_sign(solution);
    return solution;
  }

  // Near the weights, a tail mean does not depend on the rows that lose less than its last. So
  // they stay a strict local minimum, and by convexity the only one.
  double tail_edge(const Distribution& sample, const Mandate& mandate,
                   const Solution& solution) const override {
    const bool only_tail = !goal_.seeks_return && mandate.min_return == -kInfinity &&
                           mandate.benchmark.size() == 0 && mandate.risk_limits.empty() &&
                           mandate.group_budgets.empty() &&
                           !mandate.holdings.applies(sample.assets());
    if (!solution.unique || !only_tail || !goal_.measure->monotone()) return -kInfinity;
    const std::optional<Scenarios> rows = goal_.measure->scenarios(sample);
    if (!rows || rows->kind == Scenarios::Kind::kMeanExcess) return -kInfinity;
    const double spread = solution.weights.cwiseAbs().dot(sample.variances().cwiseSqrt());
    return historical_quantile(*rows)->value(solution.weights) - kTiedLoss * spread;
  }

 private:
  void state_objective(const Distribution& distribution, const Mandate& mandate,
                       Problem& problem) const {
    problem.form = goal_.form;
    problem.constant = goal_.risk_free;
    if (goal_.seeks_return) problem.linear = -distribution.mean();
    if (goal_.measure && goal_.aversion > 0) {
      problem.terms.push_back(
          {goal_.aversion, goal_.measure->term(distribution, mandate.benchmark)});
    }
  }

  // Cash is an asset like any other, unless the objective cannot tell how much of it to hold.
  void check_cash(const Distribution& distribution, const Problem& problem) const {
    const Limits& limits = problem.limits;
    for (Index i = 0; i < problem.assets(); ++i) {
      if (problem.scales[i] > 0 || limits.lower[i] == limits.upper[i]) continue;
      if (goal_.measure && goal_.measure->scale_free()) {
        std::vector<bool> others(problem.assets(), true);
        others[i] = false;
        require_risky(distribution, others);
      }
      if (goal_.form != Form::kRatio || limits.net_lower != 1 || limits.net_upper != 1) continue;
      const double excess = -problem.linear[i] - goal_.risk_free;
      if (std::abs(excess) > kSameRate * problem.linear.lpNorm<Eigen::Infinity>() ||
          !problem.violation(Vector::Unit(problem.assets(), i)).empty()) {
        continue;
      }
      fail(Fault::kInput, asset_name(i),
           " has a constant return equal to risk_free, so every mix with it has the same ratio; "
           "drop it, and choose the share of cash with TargetRisk");
    }
  }

  // Few assets, since an active-set method adds them more cheaply than it drops them.
  static Vector first_guess(const Problem& problem) {
    if (problem.terms.empty() && problem.linear.size() > 0) {
      return sparse_guess(problem.limits, problem.linear);
    }
    Vector order = problem.scales;
    for (Index i = 0; i < order.size(); ++i) {
      if (order[i] == 0) {
        order[i] = kInfinity;
      } else if (problem.form == Form::kRatio) {
        order[i] = (problem.linear[i] + problem.constant) / order[i];
      }
    }
    return sparse_guess(problem.limits, order);
  }

  // Adds the shares of risk, which are of the budgeted risk if there is one.
  void describe(const Distribution& distribution, const Mandate& mandate, const Problem& problem,
                Solution& solution) const {
    const Vector& w = solution.weights;
    const bool quotient = !problem.terms.empty() && problem.terms[0].term.quotient;
    if (!std::isfinite(solution.objective) ||
        (quotient && offsets_exactly(distribution, w, w.cwiseAbs().dot(problem.scales)))) {
      fail(Fault::kInfeasible,
           "the objective has no finite optimum, since some portfolio has no "
           "risk at all; use more rows, or drop the assets that offset each other exactly");
    }
    Vector gradient;
    if (!mandate.group_budgets.empty()) {
      const double risk =
          mandate.group_budgets[0].measure->bind(distribution)->evaluate(w, gradient);
      solution.shares = w.cwiseProduct(gradient) / risk;
    }
    if (problem.terms.empty()) return;
    const Vector active = mandate.benchmark.size() > 0 ? Vector(w - mandate.benchmark) : w;
    if (std::string note = doubt_no_risk(distribution, problem, active); !note.empty()) {
      solution.notes.push_back(std::move(note));
    } else if (solution.shares.size() == 0 && goal_.measure->has_shares()) {
      const double risk = problem.terms[0].term.function->evaluate(w, gradient);
      const Vector parts = active.cwiseProduct(gradient);
      if (risk != 0 && parts.sum() != 0 && parts.allFinite()) solution.shares = parts / parts.sum();
    }
  }

  // A portfolio without risk is usually an artefact of the data.
  std::string doubt_no_risk(const Distribution& distribution, const Problem& problem,
                            const Vector& active) const {
    const double apart = active.cwiseAbs().dot(problem.scales);
    if (apart <= kNoRisk * problem.scales.maxCoeff()) {
      if (goal_.seeks_return || goal_.maximise || problem.terms[0].term.centre.size() > 0)
        return {};
      Index largest = 0;
      if (active.cwiseAbs().maxCoeff(&largest) <= kNoRisk) {
        return "the least risk is that of holding nothing; add MinReturn, or use MeanRisk";
      }
      return asset_name(largest) +
             " has a constant return, so the least risk is to hold nothing else. If it is cash, "
             "add MinReturn or Bounds; if it is a stale price, drop it";
    }
    if (active.minCoeff() >= 0) return {};
    // A benchmark may truly be replicated, and a portfolio may truly never have lost.
    const auto* sample = dynamic_cast<const EmpiricalDistribution*>(&distribution);
    const Term& term = problem.terms[0].term;
    const bool relative = term.centre.size() > 0;
    if (sample != nullptr && sample->centred().rows() <= sample->assets()) {
      const double risk = term.value(relative ? active + term.centre : active);
      if (risk > kNoRisk * problem.unit(term)) return {};
    } else if (relative || !offsets_exactly(distribution, active, apart)) {
      return {};
    }
    return "these positions offset each other so well that the portfolio has no risk under the "
           "model. That happens with more assets than rows, and will not hold in future; use more "
           "rows, FactorModel or Gaussian(LedoitWolf()), or tighter Bounds";
  }

  Goal goal_;
};

}  // namespace

StrategyPtr minimum_risk(MeasurePtr measure, bool maximise) {
  return std::make_shared<Optimised>(Goal{std::move(measure), 1, false, maximise});
}

StrategyPtr mean_risk(MeasurePtr measure, double aversion) {
  return std::make_shared<Optimised>(Goal{std::move(measure), aversion, true, true});
}

StrategyPtr maximum_ratio(MeasurePtr measure, double risk_free) {
  return std::make_shared<Optimised>(
      Goal{std::move(measure), 1, true, true, Form::kRatio, risk_free});
}

}  // namespace tailfolio
