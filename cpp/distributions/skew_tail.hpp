#pragma once

#include <mutex>

#include "distributions/distribution.hpp"

namespace tailfolio {

// A Gaussian but for rank-one cumulants: a portfolio's third cumulant is skewness * (w'b)^3, and
// its fourth is excess_kurtosis * (w't)^4.
class SkewTailDistribution final : public Distribution {
 public:
  SkewTailDistribution(Vector mean, Matrix covariance, Vector b, Vector t, double skewness,
                       double excess_kurtosis);

  Index assets() const override { return mean_.size(); }
  Vector mean() const override { return mean_; }
  Vector variances() const override { return covariance_.diagonal(); }
  std::unique_ptr<MomentEvaluator> moments(Orders orders) const override;
  bool has_law() const override;
  // 3 sigma^4 + k (w't)^4 is a sum of fourth powers of norms, whatever the skewness.
  bool has_fourth_norm() const override { return excess_kurtosis_ >= 0 || has_law(); }

 private:
  bool check_law() const;

  Vector mean_;
  Matrix covariance_;
  Vector b_, t_;
  double skewness_, excess_kurtosis_;
  mutable std::once_flag law_checked_;
  mutable bool has_law_ = false;
};

}  // namespace tailfolio
