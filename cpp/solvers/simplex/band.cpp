#include "solvers/simplex/band.hpp"

#include <algorithm>
#include <cmath>
#include <functional>

#include "common/parallel.hpp"
#include "solvers/duality.hpp"

namespace tailfolio::simplex {
namespace {

// Any cost of at least one makes the sum a maximum. Above one, the best level is unique.
constexpr double kWorstCost = 2;
constexpr Index kAssetsInTask = 64;
constexpr Index kParallelCells = 100000;

}  // namespace

Band::Band(const Scenarios& measure)
    : measure_(measure),
      costs_(excess_costs(measure)),
      y_(Eigen::ArrayXd::Constant(costs_.size(), measure.threshold)),
      sides_(costs_.size(), Side::kBelow) {
  if (measure.kind == Scenarios::Kind::kWorst) costs_.setConstant(kWorstCost);
  tail_ = static_cast<Index>(static_cast<double>(costs_.size()) / (has_level() ? costs_.sum() : 2));
}

double Band::spread() const {
  return y_.matrix().norm() / std::sqrt(static_cast<double>(y_.size()));
}

void Band::move(const Vector& change) { y_ += row_losses(measure_, change); }

Index Band::ties(double margin) const {
  return std::count_if(inside_.begin(), inside_.end(),
                       [&](Index t) { return std::abs(excess(t)) <= margin; });
}

Index Band::catch_strays(double margin) {
  Index count = 0;
  for (Index t = 0; t < y_.size(); ++t) {
    const bool stray = sides_[t] == Side::kBelow ? excess(t) > margin
                                                 : sides_[t] == Side::kAbove && excess(t) < -margin;
    if (!stray) continue;
    sides_[t] = Side::kStray;
    ++count;
  }
  return count;
}

// Sorts the worst rows into order_, to `width` past the edge, and returns the rank of the edge.
Index Band::sort_to_edge(Index width) {
  constexpr Index kSampled = 8;  // one row in this many sets the cut-off
  const Index rows = y_.size();
  for (Index wanted = tail_ + width + 1;; wanted *= 2) {
    double cut = -kInfinity;
    // A sample's rank has a standard deviation of about its root, and three of those are ample.
    const Index rank = wanted / kSampled + 3 * static_cast<Index>(std::sqrt(wanted / kSampled) + 1);
    order_.resize(rows + 1);
    if (rank < rows / kSampled) {
      for (Index s = 0; s < rows / kSampled; ++s) order_[s] = {y_[s * kSampled], 0};
      std::nth_element(order_.begin(), order_.begin() + rank, order_.begin() + rows / kSampled,
                       std::greater<>());
      cut = order_[rank].first;
    }
    Index count = 0;
    for (Index t = 0; t < rows; ++t) {
      order_[count] = {y_[t], t};
      count += y_[t] >= cut ? 1 : 0;
    }
    order_.resize(count);
    std::sort(order_.begin(), order_.end(),
              [](const auto& a, const auto& b) { return a.first > b.first; });
    Index edge = 0;
    for (double mass = 0; edge + 1 < count; ++edge) {
      mass += costs_[order_[edge].second];
      if (has_level() ? mass >= 1 : order_[edge].first <= 0) break;
    }
    if (edge + width < count || cut == -kInfinity) return edge;
  }
}

void Band::draw(Index width, bool keep) {
  const Index edge = sort_to_edge(width);
  if (has_level()) level_ = order_[edge].first;
  for (Side& side : sides_) {
    side = side == Side::kStray || (keep && side == Side::kInside) ? Side::kInside : Side::kBelow;
  }
  for (Index rank = 0; rank < std::min(edge + width + 1, length(order_)); ++rank) {
    Side& side = sides_[order_[rank].second];
    if (side == Side::kBelow) side = rank < edge - width ? Side::kAbove : Side::kInside;
  }
  inside_.clear();
  above_.clear();
  for (Index t = 0; t < y_.size(); ++t) {
    if (sides_[t] != Side::kBelow) (sides_[t] == Side::kAbove ? above_ : inside_).push_back(t);
  }
}

double Band::folded_slope(Index asset) const {
  const double* column = measure_.centred->column(asset).data();
  double slope = 0;
  for (const Index t : above_) slope -= costs_[t] * (column[t] + measure_.mean[asset]);
  return slope;
}

double Band::minorant(const Vector& inside_weights, Vector& gradient) {
  weights_.setZero(y_.size());
  for (const Index t : above_) weights_[t] = costs_[t];
  for (Index i = 0; i < length(inside_); ++i) {
    weights_[inside_[i]] = std::clamp(inside_weights[i], 0.0, costs_[inside_[i]]);
  }
  Indices weighted;
  for (Index t = 0; t < y_.size(); ++t) {
    if (weights_[t] > 0) weighted.push_back(t);
  }
  const double total = weights_.sum();
  const Index assets = measure_.centred->cols();
  gradient.resize(assets);
  const auto fill = [&](Index task) {
    for (Index j = task * kAssetsInTask; j < std::min((task + 1) * kAssetsInTask, assets); ++j) {
      const double* column = measure_.centred->column(j).data();
      double sum = 0;
      for (const Index t : weighted) sum += weights_[t] * column[t];
      gradient[j] = -sum - total * measure_.mean[j];
    }
  };
  parallel_for((assets + kAssetsInTask - 1) / kAssetsInTask,
               assets * length(weighted) > kParallelCells, std::cref(fill));
  // Weights that miss a sum of one leave a slope in the level, which lies among the rows.
  const double missed = has_level() ? std::abs(1 - total) * y_.abs().maxCoeff() : 0;
  return total * measure_.threshold - missed;
}

}  // namespace tailfolio::simplex
