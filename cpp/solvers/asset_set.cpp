#include "solvers/asset_set.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <utility>

#include "solvers/feasibility.hpp"
#include "solvers/report.hpp"

namespace tailfolio {
namespace {

struct AssetSetSettings {
  Index least_assets = 120;  // below this, several small solves cost more than one whole
  Index least_added = 40;    // in a round; otherwise as many as are moving
  double largest_share = 0.6;
  double negligible = 1e-11;  // a slope, relative to the objective
  double resting = 2e-3;      // of the largest move: an early iterate is never quite at rest
};
constexpr AssetSetSettings kAssetSet;

Index count_free(const Limits& limits) {
  return (limits.lower.array() < limits.upper.array()).count();
}

}  // namespace

bool AssetSet::suits(const Problem& problem) {
  // A barrier holds every asset, and a benchmark most of its own.
  const auto relative = [](const auto& part) { return part.term.centre.size() > 0; };
  return count_free(problem.limits) >= kAssetSet.least_assets && problem.barrier.size() == 0 &&
         std::none_of(problem.terms.begin(), problem.terms.end(), relative) &&
         std::none_of(problem.ceilings.begin(), problem.ceilings.end(), relative);
}

AssetSet::AssetSet(const Problem& problem, const Vector& start)
    : problem_(problem),
      limits_(problem.limits),
      part_(limits_),
      rest_(start),
      gains_(start),
      movable_(count_free(limits_)) {
  for (Index i = 0; i < start.size(); ++i) {
    const double kink = limits_.turnover.applies() ? limits_.turnover.previous[i] : 0;
    rest_[i] = std::clamp(kink, limits_.lower[i], limits_.upper[i]);
    const bool rests =
        limits_.turnover.applies() || limits_.gross.applies() || rest_[i] == limits_.lower[i];
    if (rests && start[i] == rest_[i]) pin(i);
  }
  guess_gains();
  update(start, false);
}

Index AssetSet::free() const { return count_free(part_); }

bool AssetSet::crowded() const {
  return static_cast<double>(free()) > kAssetSet.largest_share * static_cast<double>(movable_);
}

// What moving an asset off its rest gains for each unit, given the slopes on its two sides.
double AssetSet::gain(Index i, double down, double up) const {
  return std::max(rest_[i] > limits_.lower[i] ? down : -kInfinity,
                  rest_[i] < limits_.upper[i] ? -up : -kInfinity);
}

// Before there are prices: the slope of the costs and every term at a diversified portfolio,
// against its mean. A ceiling is taken to matter as much as the objective does.
void AssetSet::guess_gains() {
  const Vector typical = problem_.typical_weights();
  Vector slope = problem_.linear.size() > 0 ? problem_.linear : Vector::Zero(typical.size());
  const double weight = problem_.form == Problem::Form::kRatio
                            ? std::abs(problem_.costs(typical) / problem_.risk(typical))
                            : 1;
  Vector gradient;
  for (const WeightedTerm& part : problem_.terms) {
    part.term.function->evaluate(typical, gradient);
    slope += weight * part.weight * gradient;
  }
  slope.array() -= slope.mean();
  const double spread = slope.norm() > 0 ? slope.norm() : 1;
  for (const Ceiling& ceiling : problem_.ceilings) {
    ceiling.term.function->evaluate(typical, gradient);
    gradient.array() -= gradient.mean();
    slope += spread / gradient.norm() * gradient;
  }
  for (Index i = 0; i < slope.size(); ++i) {
    gains_[i] = std::isfinite(slope[i]) ? gain(i, slope[i], slope[i]) : gain(i, 0, 0);
  }
}

bool AssetSet::price(const Solution& solution) {
  const auto [down, up] = weight_slopes(limits_, solution);
  const double size = std::isfinite(solution.objective) ? std::abs(solution.objective) : 0;
  const double reach = 1 + 2 * solution.weights.lpNorm<1>();
  bool wanting = false;
  promised_ = 0;
  for (Index i = 0; i < gains_.size(); ++i) {
    gains_[i] = gain(i, down[i], up[i]);
    if (!pinned(i) || gains_[i] <= 0) continue;
    wanting = wanting || gains_[i] > kAssetSet.negligible * size;
    promised_ += gains_[i] * std::min(limits_.upper[i] - limits_.lower[i], reach);
  }
  return wanting;
}

void AssetSet::update(const Vector& w, bool shed) {
  const Limits before = part_;
  const double resting = kAssetSet.resting * (w - rest_).lpNorm<Eigen::Infinity>();
  std::vector<std::pair<double, Index>> candidates;
  Index moving = 0;
  Index wanting = 0;
  for (Index i = 0; i < w.size(); ++i) {
    const bool moves = std::abs(w[i] - rest_[i]) > resting;
    moving += moves ? 1 : 0;
    if (shed && !moves) pin(i);
    if (!pinned(i) || !(gains_[i] > -kInfinity)) continue;
    candidates.emplace_back(gains_[i], i);
    wanting += gains_[i] > 0 ? 1 : 0;
  }
  const Index added = std::min({length(candidates), std::max(kAssetSet.least_added, moving),
                                wanting + kAssetSet.least_added / 2});
  std::nth_element(candidates.begin(), candidates.begin() + added, candidates.end(),
                   std::greater<>());
  for (Index c = 0; c < added; ++c) {
    const Index i = candidates[c].second;
    part_.lower[i] = limits_.lower[i];
    part_.upper[i] = limits_.upper[i];
  }
  if (!shed || find_feasible(part_, w)) return;
  part_.lower = part_.lower.cwiseMin(before.lower);
  part_.upper = part_.upper.cwiseMax(before.upper);
}

}  // namespace tailfolio
