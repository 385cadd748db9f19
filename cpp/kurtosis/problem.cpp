#include "kurtosis/problem.hpp"

#include <algorithm>
#include <vector>

#include "common/error.hpp"
#include "distributions/empirical.hpp"
#include "solvers/feasibility.hpp"
#include "solvers/minimise.hpp"
#include "strategies/starts.hpp"
#include "strategies/strategy.hpp"

namespace tailfolio {
namespace {

constexpr Index kPolishedPoints = 12;
constexpr Index kFixedStarts = 4;
// Paths see only the box, so under other limits, or with no paths, fixed starts must do more.
constexpr Index kManyFixedStarts = 32;
// Points whose shares of stand-alone risk differ by less than this in all count as one.
constexpr double kSamePoint = 0.05;
constexpr Index kNeighbours = 12;  // of each kind
constexpr int kMostHops = 10;

Limits usable_limits(const Distribution& distribution, const Mandate& mandate) {
  if (!mandate.group_budgets.empty() || mandate.limits.turnover.rates.size() > 0) {
    fail(Fault::kInput, "the global search takes linear limits only, and not ",
         mandate.group_budgets.empty() ? "TurnoverPenalty" : "GroupRiskBudget",
         "; drop it, or use MinimumRisk for a local answer");
  }
  Limits limits = mandate.limits_for(distribution);
  std::vector<bool> pinned(limits.assets());
  for (Index i = 0; i < limits.assets(); ++i) pinned[i] = limits.lower[i] == limits.upper[i];
  require_risky(distribution, pinned);
  require_feasible(limits, spread_guess(0, distribution.dispersions()));
  return limits;
}

}  // namespace

ShapeProblem::ShapeProblem(const Distribution& distribution, const Mandate& mandate, int order)
    : distribution_(distribution),
      measure_(order == 4 ? kurtosis() : squared_skewness()),
      limits_(usable_limits(distribution, mandate)),
      region_(limits_),
      program_(limits_) {
  measure_->bind(distribution);  // Throws, with the reason, if the moment does not exist.
  volatilities_ = distribution.variances().cwiseSqrt();
}

Solution ShapeProblem::polish(const MatrixView& points, const Deadline& deadline) const {
  std::vector<Vector> starts;
  std::vector<Vector> seen;
  for (Index p = 0; p < points.cols() && length(starts) < kPolishedPoints; ++p) {
    Vector risks = points.col(p).cwiseProduct(volatilities_);
    risks /= risks.lpNorm<1>();
    const auto same = [&](const Vector& other) { return (other - risks).lpNorm<1>() < kSamePoint; };
    if (std::any_of(seen.begin(), seen.end(), same)) continue;
    seen.push_back(risks);
    starts.emplace_back(points.col(p));
  }
  const bool guided = points.cols() > 0 && limits_.rows.empty() && !limits_.turnover.applies();
  const Vector dispersions = distribution_.dispersions();
  starts.push_back(sparse_guess(limits_, dispersions));
  for (Index k = 1; k < (guided ? kFixedStarts : kManyFixedStarts); ++k) {
    starts.push_back(spread_guess(k - 1, dispersions));
  }

  const auto best_within = [&](const Deadline& time) {
    return best_of(length(starts), [&](Index k) {
      return k > 0 && time.passed() ? Solution{} : descend(starts[k]);
    });
  };
  Solution best = best_within(deadline);
  if (best.residual == kInfinity && deadline.passed()) best = best_within(Deadline(kInfinity));
  if (best.residual == kInfinity) {
    fail(Fault::kInfeasible,
         "every portfolio tried has no risk, and so no kurtosis or skewness; drop the assets that "
         "offset each other exactly, or relax the constraints");
  }
  for (int hops = 0; hops < kMostHops && hop(best, deadline);) ++hops;
  finish(best);
  return best;
}

// Neighbouring minima mostly differ in one asset, so this descends again after dropping each of the
// smallest holdings, and after buying each of the most promising other assets. True if one is
// lower.
bool ShapeProblem::hop(Solution& best, const Deadline& deadline) const {
  const Vector& w = best.weights;
  const Vector risks = (w - region_.lower).cwiseProduct(volatilities_);
  const Vector slopes = best.gradient.cwiseQuotient(volatilities_);
  Indices held, absent;
  for (const Index i : region_.free) (risks[i] > 0 ? held : absent).push_back(i);
  const auto keep_least = [](Indices& assets, const Vector& by) {
    std::stable_sort(assets.begin(), assets.end(), [&](Index a, Index b) { return by[a] < by[b]; });
    assets.resize(std::min(length(assets), kNeighbours));
  };
  keep_least(held, risks);
  keep_least(absent, slopes);
  if (held.empty()) return false;

  Solution found = best_of(length(held) + length(absent), [&](Index k) {
    Vector above = w - region_.lower;
    if (k < length(held)) {
      above[held[k]] = 0;
    } else {
      const Index i = absent[k - length(held)];
      above[i] = risks.maxCoeff() / volatilities_[i];
    }
    if (above.sum() <= 0 || deadline.passed()) return Solution{};
    return descend(region_.lower + above * ((1 - region_.lower.sum()) / above.sum()));
  });
  best.iterations += found.iterations;
  if (!found.proven() || found.objective >= best.objective - 1e-9 * (1 + best.objective))
    return false;
  found.iterations = best.iterations;
  best = std::move(found);
  return true;
}

bool ShapeProblem::improve(const Vector& point, Solution& best) const {
  Solution found = descend(point);
  if (!(found.objective < best.objective * (1 - 1e-12))) return false;
  finish(found);
  found.iterations += best.iterations;
  best = std::move(found);
  return true;
}

// Unsolved where there is no risk to measure, at the start or at the end.
Solution ShapeProblem::descend(const Vector& point) const {
  const auto start = find_feasible(limits_, point);
  if (!start || !has_risk(*start)) return {};
  Solution solution = minimise(*measure_->bind(distribution_), program_, *start);
  return has_risk(solution.weights) ? solution : Solution{};
}

// Near a perfect hedge the ratio of moments is rounding noise. A sample cancels in the returns,
// and so resolves far smaller variances than moments that cancel in their fourth powers.
bool ShapeProblem::has_risk(const Vector& w) const {
  const bool sample = dynamic_cast<const EmpiricalDistribution*>(&distribution_) != nullptr;
  const double floor = (sample ? 1e-12 : 1e-5) * square(w.cwiseAbs().dot(volatilities_));
  return distribution_.moment_batch(w, 2)[0] > floor;
}

void ShapeProblem::finish(Solution& solution) const {
  conclude(solution, limits_, *measure_, distribution_);
}

}  // namespace tailfolio
