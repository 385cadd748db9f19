#include <algorithm>
#include <cmath>
#include <utility>

#include "common/error.hpp"
#include "common/parallel.hpp"
#include "strategies/strategy.hpp"

namespace tailfolio {
namespace {

constexpr Index kChain = 25;  // points that each start from the last; chains run side by side
// At the highest mean itself the limits leave no interior, and under a curved one no multipliers.
constexpr double kBelowTop = 1e-10;
constexpr double kBelowCurvedTop = 1e-7;
constexpr double kLongestStride = 2;  // of a prediction, in units of the step before it

// The highest mean within the limits. If there is none, that of the best asset.
double highest_mean(const Distribution& distribution, Mandate mandate) {
  mandate.ridge = mandate.limits.gross.rate = 0;
  mandate.limits.turnover.rates.resize(0);
  try {
    return mean_risk(nullptr, 0)->solve(distribution, mandate, {}).objective;
  } catch (const Error& error) {
    // The limits are known to be feasible, so this says that the mean is unbounded.
    if (error.fault() != Fault::kInfeasible) throw;
    return distribution.mean().maxCoeff();
  }
}

// A start for point k of a chain. Between changes of holdings the weights are close to linear in
// the mean, so the line through the last two points usually meets the new floor as it is.
Vector predict(const std::vector<Solution>& points, const Vector& targets, Index k) {
  const Vector& last = points[k - 1].weights;
  if (k % kChain < 2) return last;
  const double stride = (targets[k] - targets[k - 1]) / (targets[k - 1] - targets[k - 2]);
  if (!(stride > 0 && stride < kLongestStride)) return last;
  return last + stride * (last - points[k - 2].weights);
}

}  // namespace

std::vector<Solution> frontier(const MeasurePtr& measure, const Distribution& distribution,
                               const Mandate& mandate, Vector targets, Index count) {
  const StrategyPtr least = minimum_risk(measure, false);
  Vector first;
  if (targets.size() == 0) {
    first = least->solve(distribution, mandate, {}).weights;
    const double low = distribution.mean().dot(first);
    const double range = std::max(highest_mean(distribution, mandate) - low, 0.0) *
                         (1 - (mandate.risk_limits.empty() ? kBelowTop : kBelowCurvedTop));
    targets.setConstant(count, -kInfinity);
    for (Index k = 1; k < count; ++k) {
      targets[k] = low + range * static_cast<double>(k) / static_cast<double>(count - 1);
    }
  }
  std::vector<Solution> points(targets.size());
  parallel_for((targets.size() + kChain - 1) / kChain, true, [&](Index chain) {
    Mandate floored = mandate;
    for (Index k = chain * kChain; k < std::min((chain + 1) * kChain, targets.size()); ++k) {
      check_interrupt();
      floored.min_return = std::max(mandate.min_return, targets[k]);
      points[k] = least->solve(distribution, floored,
                               k % kChain == 0 ? first : predict(points, targets, k));
    }
  });
  return points;
}

}  // namespace tailfolio
