#pragma once

#include <mutex>

#include "common/panel.hpp"
#include "distributions/distribution.hpp"

namespace tailfolio {

// The chosen rows of a table, each with the same probability.
class EmpiricalDistribution final : public Distribution {
 public:
  EmpiricalDistribution(const MatrixView& table, const Indices& rows, const Indices& columns);
  explicit EmpiricalDistribution(const MatrixView& table);

  Index assets() const override { return mean_.size(); }
  Vector mean() const override { return mean_; }
  Vector variances() const override { return variances_; }
  std::unique_ptr<MomentEvaluator> moments(Orders orders) const override;
  bool has_law() const override { return true; }
  DistributionPtr marginal(const Indices& assets) const override;
  Vector moment_batch(const MatrixView& portfolios, int order) const override;
  void fill_comoments(int order, double* packed) const override;

  const Panel& centred() const { return centred_; }

 private:
  Panel centred_;
  Vector mean_, variances_;
  mutable std::once_flag has_covariance_;
  mutable Matrix covariance_;
};

}  // namespace tailfolio
