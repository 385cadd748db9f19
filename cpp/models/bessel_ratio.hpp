#pragma once

#include "common/types.hpp"

namespace tailfolio {

// k(s) = K_(v-1)(x) / (x K_v(x)) at x = sqrt(s), for one order v >= 1 and many s. Debye's expansion
// shows that k / u is smooth in u = 1 / sqrt(s + v^2), and is one at u = 0. So one short Chebyshev
// series in u serves every s above a floor, to about thirteen digits.
class BesselRatio {
 public:
  explicit BesselRatio(double order) : order_(order) {}

  // Makes the series hold from `least` up. False if none does, as the ratio is singular at zero.
  bool cover(double least);

  // Finds k(factor (offset + q)) for each q. The answers lead an array that has some padding.
  const Eigen::ArrayXd& evaluate(const Eigen::Ref<const Vector>& q, double offset, double factor);

 private:
  double order_;
  double floor_ = kInfinity, widest_ = 0;  // the least s, and its u
  Vector coefficients_;
  Eigen::ArrayXd roots_, positions_, ratios_;
};

}  // namespace tailfolio
