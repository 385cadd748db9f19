#include "kurtosis/region.hpp"

#include <algorithm>
#include <cmath>
#include <vector>

#include "common/error.hpp"

namespace tailfolio {
namespace {

// Every cut is loosened by this much, which covers the rounding in all later uses of it.
constexpr double kCutSlack = 1e-11;

// Entry i is one minus the sum of the other entries, which may be infinite.
Vector left_by_others(const Vector& bounds) {
  const Index n = bounds.size();
  Vector left(n);
  for (Index i = 0; i < n; ++i) left[i] = 1 - bounds.head(i).sum() - bounds.tail(n - i - 1).sum();
  return left;
}

}  // namespace

Region::Region(const Limits& limits) : lower(limits.lower), upper(limits.upper) {
  if (const Turnover& turnover = limits.turnover; turnover.applies()) {
    const double inflow = 1 - turnover.previous.sum();
    lower = lower.array().max(turnover.previous.array() - (turnover.limit - inflow) / 2);
    upper = upper.array().min(turnover.previous.array() + (turnover.limit + inflow) / 2);
  }
  lower = lower.cwiseMax(left_by_others(upper)).cwiseMin(upper);
  upper = upper.cwiseMin(left_by_others(lower)).cwiseMax(lower);
  for (Index i = 0; i < lower.size(); ++i) {
    if (!std::isfinite(upper[i] - lower[i])) {
      fail(Fault::kInput, "a global search needs a limit on every weight, and ", asset_name(i),
           " has none; add finite Bounds");
    }
    if (lower[i] < upper[i]) free.push_back(i);
  }
  if (free.empty()) free.push_back(0);
  base = 1 - lower.sum() <= upper.sum() - 1 + kCutSlack ? lower : upper;
  reach = 1 - base.sum();
}

Matrix Region::vertices() const {
  Matrix points = base.replicate(1, corners());
  for (Index k = 0; k < corners(); ++k) points(free[k], k) += reach;
  return points;
}

std::vector<LinearLimit> Region::faces(const Limits& limits,
                                       const std::vector<Vector>& near) const {
  std::vector<LinearLimit> found;
  const auto add = [&](const LinearLimit& face) {
    if (cuts({face}).minCoeff() < 0) found.push_back(face);
  };
  const auto add_both = [&](const Vector& coefficients, double low, double high) {
    if (low > -kInfinity) add({coefficients, low, kInfinity, ""});
    if (high < kInfinity) add({-coefficients, -high, kInfinity, ""});
  };
  for (const Index i : free) add_both(Vector::Unit(lower.size(), i), lower[i], upper[i]);
  for (const LinearLimit& row : limits.rows) add_both(row.coefficients, row.lower, row.upper);
  if (limits.turnover.applies()) {
    for (const Vector& w : near) add(turnover_face(limits.turnover, w));
  }
  return found;
}

Matrix Region::cuts(const std::vector<LinearLimit>& faces) const {
  Matrix slacks(length(faces), corners());
  for (Index r = 0; r < slacks.rows(); ++r) {
    const Vector& coefficients = faces[r].coefficients;
    const double at_base = coefficients.dot(base) - faces[r].lower;
    const double size = coefficients.lpNorm<Eigen::Infinity>();
    for (Index k = 0; k < corners(); ++k) {
      slacks(r, k) = (at_base + reach * coefficients[free[k]]) / size + kCutSlack;
    }
  }
  return slacks;
}

// An asset that w leaves alone counts as bought, or sold, if it can only be.
LinearLimit Region::turnover_face(const Turnover& turnover, const Vector& w) const {
  Vector sold(w.size());
  for (Index i = 0; i < w.size(); ++i) {
    const double held = turnover.previous[i];
    const bool buys = held <= lower[i] || w[i] > held;
    sold[i] = buys ? -1 : held >= upper[i] || w[i] < held ? 1 : 0;
  }
  return {sold, sold.dot(turnover.previous) - turnover.limit, kInfinity, ""};
}

}  // namespace tailfolio
