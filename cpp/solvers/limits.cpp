#include "solvers/limits.hpp"

#include <algorithm>
#include <cmath>

#include "common/error.hpp"

namespace tailfolio {

std::string Limits::violation(const Vector& w, double tolerance) const {
  for (Index i = 0; i < w.size(); ++i) {
    if (!(w[i] >= lower[i] - tolerance && w[i] <= upper[i] + tolerance)) {
      return "the bounds of " + asset_name(i);
    }
  }
  if (fully_invested && std::abs(w.sum() - 1) > tolerance) return "full investment";
  for (const LinearLimit& row : rows) {
    const double value = row.coefficients.dot(w);
    const double slack = tolerance * row.coefficients.lpNorm<Eigen::Infinity>();
    if (value < row.lower - slack || value > row.upper + slack) return row.name;
  }
  if (turnover.applies() && (w - turnover.previous).lpNorm<1>() > turnover.limit + tolerance) {
    return "MaxTurnover";
  }
  return {};
}

Program::Program(const Limits& limits)
    : offset(Vector::Zero(limits.assets())),
      weight_lower(limits.lower),
      weight_upper(limits.upper),
      split(limits.turnover.applies()) {
  const Index most = limits.assets() * (split ? 2 : 1);
  sign.resize(most);
  lower.resize(most);
  upper.resize(most);
  const auto add = [&](Index i, double direction, double low, double high) {
    if (low >= high) return;
    sign[size()] = direction;
    lower[size()] = low;
    upper[size()] = high;
    asset.push_back(i);
  };
  for (Index i = 0; i < limits.assets(); ++i) {
    const double low = limits.lower[i];
    const double high = limits.upper[i];
    if (split) {
      offset[i] = std::clamp(limits.turnover.previous[i], low, high);
      add(i, 1, 0, high - offset[i]);
      add(i, -1, 0, offset[i] - low);
    } else if (low == high) {
      offset[i] = low;
    } else {
      add(i, 1, low, high);
    }
  }
  for (Vector* column : {&sign, &lower, &upper}) column->conservativeResize(size());
  cost.setConstant(size(), split ? limits.turnover.penalty : 0);

  const bool capped = split && limits.turnover.limit < kInfinity;
  const Index count = length(limits.rows) + (limits.fully_invested ? 1 : 0) + (capped ? 1 : 0);
  rows.resize(count, size());
  row_lower.resize(count);
  row_upper.resize(count);
  Index r = 0;
  const auto add_row = [&](const Vector& coefficients, double low, double high) {
    const double largest = coefficients.lpNorm<Eigen::Infinity>();
    const double scale = largest > 0 ? 1 / largest : 1;
    for (Index k = 0; k < size(); ++k) rows(r, k) = scale * sign[k] * coefficients[asset[k]];
    row_lower[r] = scale * (low - coefficients.dot(offset));
    row_upper[r++] = scale * (high - coefficients.dot(offset));
  };
  if (limits.fully_invested) add_row(Vector::Ones(limits.assets()), 1, 1);
  for (const LinearLimit& row : limits.rows) add_row(row.coefficients, row.lower, row.upper);
  if (capped) {
    rows.row(r).setOnes();
    row_lower[r] = -kInfinity;
    row_upper[r] = limits.turnover.limit - (offset - limits.turnover.previous).lpNorm<1>();
  }
}

void Program::to_raw_weights(const Vector& z, Vector& w) const {
  w = offset;
  for (Index k = 0; k < size(); ++k) w[asset[k]] += sign[k] * z[k];
}

void Program::to_weights(const Vector& z, Vector& w) const {
  to_raw_weights(z, w);
  if (split) w = w.cwiseMax(weight_lower).cwiseMin(weight_upper);
}

Vector Program::to_variables(const Vector& w) const {
  Vector z(size());
  for (Index k = 0; k < size(); ++k) {
    z[k] = std::clamp(sign[k] * (w[asset[k]] - offset[asset[k]]), lower[k], upper[k]);
  }
  return z;
}

void Program::pull_back(const Vector& gradient, Vector& out) const {
  out.resize(size());
  for (Index k = 0; k < size(); ++k) out[k] = cost[k] + sign[k] * gradient[asset[k]];
}

}  // namespace tailfolio
