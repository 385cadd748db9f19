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

Matrix Region::cuts(const Limits& limits, const std::vector<Vector>& near) const {
  std::vector<Vector> found;
  const auto add = [&](const Vector& coefficients, double low, double high) {
    const double size = coefficients.lpNorm<Eigen::Infinity>();
    const Vector values = coefficients.dot(base) + reach * gather(coefficients, free).array();
    for (const Vector& room : {Vector(values.array() - low), Vector(high - values.array())}) {
      if (room.minCoeff() < -kCutSlack * size) found.emplace_back(room.array() / size + kCutSlack);
    }
  };
  for (const Index i : free) add(Vector::Unit(lower.size(), i), lower[i], upper[i]);
  for (const LinearLimit& row : limits.rows) add(row.coefficients, row.lower, row.upper);
  if (const Turnover& turnover = limits.turnover; turnover.applies()) {
    for (const Vector& w : near) {
      const Vector signs = (w - turnover.previous).cwiseSign();
      add(signs, -kInfinity, turnover.limit + signs.dot(turnover.previous));
    }
  }
  Matrix rows(length(found), corners());
  for (Index r = 0; r < rows.rows(); ++r) rows.row(r) = found[r].transpose();
  return rows;
}

}  // namespace tailfolio
