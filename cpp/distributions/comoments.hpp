#pragma once

#include <mutex>

#include "distributions/distribution.hpp"
#include "moments/tensor.hpp"

namespace tailfolio {

// Four moments given as numbers. The packed tensors are borrowed. `from_law` says that they were
// computed from a law, and so need no check.
class ComomentDistribution final : public Distribution {
 public:
  ComomentDistribution(Vector mean, Matrix covariance, const double* coskewness,
                       const double* cokurtosis, bool from_law);

  Index assets() const override { return mean_.size(); }
  Vector mean() const override { return mean_; }
  Vector variances() const override { return covariance_.diagonal(); }
  std::unique_ptr<MomentEvaluator> moments(Orders orders) const override;
  bool has_law() const override;
  Vector moment_batch(const MatrixView& portfolios, int order) const override;

 private:
  Vector mean_;
  Matrix covariance_;
  std::array<PackedTensor, 2> tensors_;
  bool from_law_;
  mutable std::once_flag law_checked_;
  mutable bool has_law_ = false;
};

}  // namespace tailfolio
