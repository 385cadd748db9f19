#pragma once

#include "distributions/distribution.hpp"
#include "moments/tensor.hpp"

namespace tailfolio {

// Four moments given as numbers. The packed tensors are borrowed.
class ComomentDistribution final : public Distribution {
 public:
  ComomentDistribution(Vector mean, Matrix covariance, const double* coskewness,
                       const double* cokurtosis);

  Index assets() const override { return mean_.size(); }
  Vector mean() const override { return mean_; }
  Vector variances() const override { return covariance_.diagonal(); }
  std::unique_ptr<MomentEvaluator> moments(Orders orders) const override;
  Vector moment_batch(const MatrixView& portfolios, int order) const override;

 private:
  Vector mean_;
  Matrix covariance_;
  std::array<PackedTensor, 2> tensors_;
};

}  // namespace tailfolio
