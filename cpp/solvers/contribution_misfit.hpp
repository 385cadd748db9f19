#pragma once

#include "common/objective.hpp"

namespace tailfolio {

// Half the sum of the squared contributions c_i = w_i df/dw_i of a function f of degree zero and,
// if `centred`, half of (w'c)^2 / N more. The contributions sum to zero, so these are Eq. 21 and
// Eq. 22 of Braga, Nava and Zoia (2023), up to a factor.
class ContributionMisfit final : public Objective {
 public:
  ContributionMisfit(Objective& function, Index assets, bool centred);

  double evaluate(const Vector& w, Vector& gradient) override;
  Curvature& curvature() override;

 private:
  Objective& function_;
  Indices assets_;
  double centring_;   // the weight of (w'c)^2
  double level_ = 0;  // w'c
  Vector w_, slope_, contributions_, multipliers_, level_slope_, nudged_, scratch_;
  Matrix hessian_, jacobian_, nudged_hessian_, total_;
  Curvature curvature_;
};

}  // namespace tailfolio
