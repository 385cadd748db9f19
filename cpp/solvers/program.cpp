#include "solvers/program.hpp"

#include <algorithm>
#include <cmath>

namespace tailfolio {
namespace {

constexpr Index kMostSegments = 3;  // of one weight: it has at most two kinks

// Fills the variables of `program`, and returns the slope of |w| along each.
Vector split_weights(const Limits& limits, Program& program) {
  const bool traded = limits.turnover.applies();
  const bool gross = limits.gross.applies();
  Vector slopes;
  const auto columns = {&program.sign, &program.lower, &program.upper, &program.begin, &slopes};
  for (Vector* column : columns) {
    column->resize(limits.assets() * (traded || gross ? kMostSegments : 1));
  }
  program.asset.reserve(slopes.size());
  const auto add = [&](Index i, double sign, double begin, double low, double high, double slope) {
    if (low >= high) return;
    const Index k = program.size();
    program.asset.push_back(i);
    program.sign[k] = sign;
    program.begin[k] = begin;
    program.lower[k] = low;
    program.upper[k] = high;
    slopes[k] = slope;
  };
  for (Index i = 0; i < limits.assets(); ++i) {
    const double low = limits.lower[i];
    const double high = limits.upper[i];
    double& offset = program.offset[i];
    if (low == high) {
      offset = low;
    } else if (traded || (gross && low < 0 && high > 0)) {
      program.split = true;
      offset = std::clamp(traded ? limits.turnover.previous[i] : 0, low, high);
      for (const double sign : {1, -1}) {
        const double room = sign > 0 ? high - offset : offset - low;
        const double to_zero = gross ? std::clamp(-sign * offset, 0.0, room) : 0;
        add(i, sign, 0, 0, to_zero, -1);
        add(i, sign, to_zero, 0, room - to_zero, 1);
      }
    } else {
      add(i, 1, 0, low, high, high > 0 ? 1 : -1);
    }
  }
  for (Vector* column : columns) column->conservativeResize(program.size());
  return slopes;
}

}  // namespace

Program::Program(const Limits& limits)
    : offset(Vector::Zero(limits.assets())),
      weight_lower(limits.lower),
      weight_upper(limits.upper),
      has_net(limits.limits_net()),
      has_turnover(limits.turnover.limited()),
      has_gross(limits.gross.limit < kInfinity) {
  const Vector gross_slopes = split_weights(limits, *this);
  cost = limits.gross.rate * gross_slopes;
  if (limits.turnover.charged()) cost += gather(limits.turnover.rates, asset);
  offset_charge = limits.charge(offset);

  const Index count =
      length(limits.rows) + (has_net ? 1 : 0) + (has_turnover ? 1 : 0) + (has_gross ? 1 : 0);
  rows.resize(count, size());
  row_lower.setConstant(count, -kInfinity);
  row_upper.resize(count);
  row_scales.setOnes(count);
  Index r = 0;
  const auto add_row = [&](const Vector& coefficients, double low, double high) {
    const double largest = coefficients.lpNorm<Eigen::Infinity>();
    const double scale = row_scales[r] = largest > 0 ? 1 / largest : 1;
    for (Index k = 0; k < size(); ++k) rows(r, k) = scale * sign[k] * coefficients[asset[k]];
    row_lower[r] = scale * (low - coefficients.dot(offset));
    row_upper[r++] = scale * (high - coefficients.dot(offset));
  };
  if (has_net) add_row(Vector::Ones(limits.assets()), limits.net_lower, limits.net_upper);
  for (const LinearLimit& row : limits.rows) add_row(row.coefficients, row.lower, row.upper);
  if (has_turnover) {
    rows.row(r).setOnes();
    row_upper[r++] = limits.turnover.limit - limits.turnover.traded(offset);
  }
  if (has_gross) {
    rows.row(r) = gross_slopes;
    row_upper[r] = limits.gross.limit - offset.lpNorm<1>();
  }
}

void Program::to_weights(const Vector& z, Vector& w) const {
  w = offset;
  for (Index k = 0; k < size(); ++k) w[asset[k]] += sign[k] * z[k];
  if (split) w = w.cwiseMax(weight_lower).cwiseMin(weight_upper);
}

Vector Program::to_variables(const Vector& w) const {
  Vector z(size());
  for (Index k = 0; k < size(); ++k) {
    z[k] = std::clamp(sign[k] * (w[asset[k]] - offset[asset[k]]) - begin[k], lower[k], upper[k]);
  }
  return z;
}

void Program::pull_back(const Vector& gradient, Vector& out) const {
  out.resize(size());
  for (Index k = 0; k < size(); ++k) out[k] = cost[k] + sign[k] * gradient[asset[k]];
}

void Program::price(const Vector& multipliers, ShadowPrices& prices) const {
  Index end = multipliers.size();
  if (has_gross) prices.gross = multipliers[--end];
  if (has_turnover) prices.turnover = multipliers[--end];
  if (has_net) prices.net = multipliers[0];
  const Index first = has_net ? 1 : 0;
  prices.rows.resize(end - first);
  for (Index r = first; r < end; ++r) prices.rows[r - first] = multipliers[r] * row_scales[r];
}

}  // namespace tailfolio
