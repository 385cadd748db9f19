#include <algorithm>
#include <cmath>
#include <optional>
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

class Tracer {
 public:
  Tracer(const MeasurePtr& measure, const Distribution& distribution, const Mandate& mandate)
      : least_(minimum_risk(measure, false)), distribution_(distribution), mandate_(mandate) {}

  Solution at(double mean, const Vector& warm) const {
    Mandate floored = mandate_;
    floored.min_return = std::max(mandate_.min_return, mean);
    return least_->solve(distribution_, floored, warm);
  }

  std::vector<Solution> trace(const Vector& targets, const Vector& first) const {
    std::vector<Solution> points(targets.size());
    parallel_for((targets.size() + kChain - 1) / kChain, true, [&](Index chain) {
      for (Index k = chain * kChain; k < std::min((chain + 1) * kChain, targets.size()); ++k) {
        check_interrupt();
        points[k] = at(targets[k], k % kChain == 0 ? first : predict(points, targets, k));
      }
    });
    return points;
  }

  // Many portfolios can share the least risk, as when there are few rows, and the frontier begins
  // at the best of them. If the first points tie, this finds its mean by Newton's method from
  // above.
  std::optional<double> end_of_ties(const std::vector<Solution>& points,
                                    const Vector& targets) const {
    constexpr int kMostSteps = 40;
    const double least = points[0].objective;
    const double tied = least + kProof * (points.back().objective - least);
    const auto higher = [&](const Solution& point) { return point.objective > tied; };
    const Index k = std::find_if(points.begin(), points.end(), higher) - points.begin();
    if (k < 2 || k == length(points)) return std::nullopt;
    Solution point = points[k];
    double mean = targets[k];
    for (int step = 0; step < kMostSteps && higher(point); ++step) {
      // MinReturn is the last row.
      const Vector& prices = point.prices.rows;
      if (prices.size() == 0 || !(prices[prices.size() - 1] > 0)) break;
      mean = std::max(mean - (point.objective - least) / prices[prices.size() - 1], targets[k - 1]);
      point = at(mean, point.weights);
    }
    return higher(point) ? targets[k - 1] : mean;
  }

 private:
  StrategyPtr least_;
  const Distribution& distribution_;
  const Mandate& mandate_;
};

Vector spaced(double low, double high, Index count) {
  Vector means = Vector::Constant(count, low);
  for (Index k = 1; k < count; ++k) {
    means[k] += (high - low) * static_cast<double>(k) / static_cast<double>(count - 1);
  }
  return means;
}

}  // namespace

std::vector<Solution> frontier(const MeasurePtr& measure, const Distribution& distribution,
                               const Mandate& mandate, Vector targets, Index count) {
  const Tracer tracer(measure, distribution, mandate);
  if (targets.size() > 0) return tracer.trace(targets, {});
  const Vector first = tracer.at(-kInfinity, {}).weights;
  const double low = distribution.mean().dot(first);
  const double high = low + std::max(highest_mean(distribution, mandate) - low, 0.0) *
                                (1 - (mandate.risk_limits.empty() ? kBelowTop : kBelowCurvedTop));
  targets = spaced(low, high, count);
  targets[0] = -kInfinity;
  std::vector<Solution> points = tracer.trace(targets, first);
  const std::optional<double> start = tracer.end_of_ties(points, targets);
  if (start) points = tracer.trace(spaced(*start, high, count), first);
  return points;
}

}  // namespace tailfolio
