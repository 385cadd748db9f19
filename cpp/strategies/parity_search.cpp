#include "strategies/parity_search.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include "common/error.hpp"
#include "solvers/budget_roots.hpp"
#include "solvers/minimise.hpp"
#include "strategies/starts.hpp"

namespace tailfolio {
namespace {

struct ParitySearchSettings {
  static constexpr Index kBatch = 8, kRootsPerDescent = 6;
  // A search costs N^3 a step, so many assets get fewer of them.
  static constexpr double kMostBatches = 32, kWork = 1e7;
  static constexpr Index kMostAssets = 1500;
  static constexpr double kUsable = 1e-4;     // an error of the shares that is returned with a note
  static constexpr double kWildestSide = 10;  // times a budget
};

class ParitySearch {
 public:
  ParitySearch(const Measure& measure, const Distribution& distribution, const Vector& budgets)
      : measure_(measure),
        distribution_(distribution),
        dispersions_(distribution.dispersions()),
        scales_(dispersions_.cwiseSqrt()),
        problem_{budgets, scales_, false} {}

  // The residual is infinite if the descent runs into a portfolio without risk.
  Solution descend(const Vector& start) const {
    const auto risk = measure_.bind(distribution_);
    try {
      return solve_through_kinks(
          *risk, start, [&](const Vector& from) { return solve_budgets(*risk, problem_, from); });
    } catch (const Error& error) {
      if (error.fault() != Fault::kInfeasible) throw;
      return {};
    }
  }

  // On a kink only a blend of the shares on its two sides has parity. That is a fair answer unless
  // the sides are wildly apart.
  bool fair(const Solution& solution) const {
    if (!solution.proven()) return false;
    Vector gradient;
    const double risk = measure_.bind(distribution_)->evaluate(solution.weights, gradient);
    const Vector errors = solution.weights.cwiseProduct(gradient) / risk - problem_.budgets;
    return (errors.array().abs() <= Settings::kWildestSide * problem_.budgets.array()).all();
  }

  // Root searches, or with `descent` a smaller number of descents, until a batch succeeds.
  Solution search(const Vector& start, bool descent) const {
    if (start.size() > Settings::kMostAssets) return {};
    const auto n = static_cast<double>(start.size());
    const auto batches =
        static_cast<Index>(std::clamp(Settings::kWork / (n * n * n), 1.0, Settings::kMostBatches));
    Solution best;
    const Index count = descent ? 1 + batches / Settings::kRootsPerDescent : batches;
    for (Index batch = 0; batch < count && !best.proven(); ++batch) {
      const Index spent = best.iterations;
      best = best_of(Settings::kBatch, [&](Index k) {
        const Vector from = guess(batch * Settings::kBatch + k, start);
        return ranked(descent ? descend(from)
                              : find_budget_root(*measure_.bind(distribution_), problem_, from));
      });
      best.iterations += spent;
    }
    return best;
  }

  [[noreturn]] void fail_without_root(const Vector& start) const {
    // If the volatility itself can be hedged away, that is the cause.
    const auto spread = volatility()->bind(distribution_);
    solve_budgets(*spread, {problem_.budgets, scales_, true}, start);
    const std::string doubt = measure_.caveat(distribution_, start);
    const std::string region = measure_.validity_name();
    fail(
        Fault::kInfeasible, "no solution of risk parity was found: the measure is far from convex ",
        "on these returns, or gives some long-only portfolio no risk to share",
        region.empty() ? "" : ", as happens outside " + region,
        doubt.empty() ? ". Use ExpectedShortfall or, if the mean outweighs the tail, use_mean=False"
                      : ". For naive risk parity, " + doubt);
  }

 private:
  using Settings = ParitySearchSettings;

  // `start` times exponential draws to a power. A positive power starves a few assets, and a
  // negative one favours a few.
  Vector guess(Index index, const Vector& start) const {
    constexpr std::array kPowers{0.5, -0.7, 1.2, -1.2, -1.7};
    if (index == 0) return start;
    const Vector draws = spread_guess(4 * index, dispersions_).cwiseProduct(scales_);
    const Vector w = start.array() * draws.array().pow(kPowers[index % length(kPowers)]);
    return w / w.sum();
  }

  // Puts the exponential of log R - sum b log w in place of the objective.
  Solution ranked(Solution solution) const {
    const auto budgets = problem_.budgets.array();
    if (!solution.proven()) {
      solution.residual = kInfinity;
      return solution;
    }
    const auto logs = (budgets > 0).select(solution.weights.array(), 1).log();
    solution.objective *= std::exp(-(budgets * logs).sum());
    return solution;
  }

  const Measure& measure_;
  const Distribution& distribution_;
  Vector dispersions_, scales_;
  BudgetProblem problem_;
};

}  // namespace

Solution search_parity(const Measure& measure, const Distribution& distribution,
                       const Vector& budgets, const Vector& start) {
  const ParitySearch search(measure, distribution, budgets);
  Solution descended = search.descend(start);
  if (search.fair(descended)) return descended;
  const bool usable = descended.residual < ParitySearchSettings::kUsable;
  Solution root = search.search(usable ? descended.weights : start, false);
  if (!root.proven() && usable) return descended;
  if (!root.proven()) root = search.search(start, true);
  if (!root.proven()) search.fail_without_root(start);
  root.objective = root.weights.dot(root.gradient);
  root.iterations += descended.iterations;
  return root;
}

}  // namespace tailfolio
