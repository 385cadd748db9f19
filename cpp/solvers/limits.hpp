#pragma once

#include <string>
#include <vector>

#include "common/types.hpp"

namespace tailfolio {

struct LinearLimit {
  Vector coefficients;
  double lower, upper;
  std::string name;  // for messages
};

// sum |w - previous| <= limit, and a charge of `penalty` for each unit of that sum.
struct Turnover {
  Vector previous;  // empty: neither applies
  double limit = kInfinity;
  double penalty = 0;

  bool applies() const { return previous.size() > 0 && (limit < kInfinity || penalty > 0); }
  bool charged() const { return previous.size() > 0 && penalty > 0; }
  double charge(const Vector& w) const {
    return charged() ? penalty * (w - previous).lpNorm<1>() : 0;
  }
};

// The linear constraints on a portfolio.
struct Limits {
  Vector lower, upper;
  std::vector<LinearLimit> rows;
  Turnover turnover;
  bool fully_invested = true;

  static Limits long_only(Index assets) {
    return {Vector::Zero(assets), Vector::Constant(assets, kInfinity), {}, {}};
  }
  Index assets() const { return lower.size(); }
  // The name of a constraint that w breaks by more than `tolerance`, or nothing.
  std::string violation(const Vector& w, double tolerance) const;
};

// Limits as a solver takes them: variables z in a box, rows with ranges, and a linear cost, with
//   w = offset + sum over k of sign[k] z[k] e_asset[k].
// Turnover splits a weight into a purchase and a sale; a pinned weight has no variable.
struct Program {
  explicit Program(const Limits& limits);

  Index size() const { return length(asset); }
  void to_raw_weights(const Vector& z, Vector& w) const;
  // The same for a z in the box, with rounding kept from crossing a bound.
  void to_weights(const Vector& z, Vector& w) const;
  // The point of the box closest to w.
  Vector to_variables(const Vector& w) const;
  // The gradient in z, cost included, of a function with the given gradient in w.
  void pull_back(const Vector& gradient, Vector& out) const;

  Indices asset;
  Vector sign, lower, upper, cost, offset;
  Matrix rows;  // scaled so that the largest entry of each is one
  Vector row_lower, row_upper;
  Vector weight_lower, weight_upper;
  bool split = false;
};

}  // namespace tailfolio
