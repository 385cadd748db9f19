#pragma once

#include "solvers/limits.hpp"
#include "solvers/solution.hpp"

namespace tailfolio {

// Limits as an active-set solver takes them: variables z in a box, rows with ranges, and a linear
// cost, with
//   w = offset + sum over k of sign[k] z[k] e_asset[k].
// A weight is split into segments at the kinks of turnover and of gross exposure, which are linear
// along each segment. A pinned weight has no variable.
struct Program {
  explicit Program(const Limits& limits);

  Index size() const { return length(asset); }
  // For a z in the box, with rounding kept from crossing a bound.
  void to_weights(const Vector& z, Vector& w) const;
  // The point of the box closest to w.
  Vector to_variables(const Vector& w) const;
  // The gradient in z, cost included, of a function with the given gradient in w.
  void pull_back(const Vector& gradient, Vector& out) const;
  double charge(const Vector& z) const { return offset_charge + cost.dot(z); }
  // The limits' prices, from the multipliers of `rows`.
  void price(const Vector& multipliers, ShadowPrices& prices) const;

  Indices asset;
  Vector sign, lower, upper, cost, offset;
  Vector begin;  // how far from the offset each segment begins
  double offset_charge = 0;
  Matrix rows;  // net exposure, Limits::rows, turnover, gross exposure: those that are limited
  Vector row_lower, row_upper;
  Vector row_scales;  // applied already, so that the largest entry of each row is one
  Vector weight_lower, weight_upper;
  bool split = false;
  bool has_net, has_turnover, has_gross;
};

}  // namespace tailfolio
