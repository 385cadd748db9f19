#pragma once

#include "distributions/distribution.hpp"

namespace tailfolio {

// mean + B (f - E f) + e, with residuals independent of the factors and of each other.
class FactorDistribution final : public Distribution {
 public:
  // `residuals` has the central moments of orders 2 to 4 as its columns.
  FactorDistribution(Vector mean, Matrix loadings, DistributionPtr factors, Matrix residuals);

  Index assets() const override { return mean_.size(); }
  Vector mean() const override { return mean_; }
  Vector variances() const override { return variances_; }
  std::unique_ptr<MomentEvaluator> moments(Orders orders) const override;
  bool has_law() const override;
  DistributionPtr marginal(const Indices& assets) const override;
  DistributionPtr with_mean(const Vector& mean) const override;

  const Matrix& loadings() const { return loadings_; }
  const Matrix& residuals() const { return residuals_; }

 private:
  Vector mean_;
  Matrix loadings_;
  DistributionPtr factors_;
  Matrix residuals_;
  Vector variances_;
};

}  // namespace tailfolio
