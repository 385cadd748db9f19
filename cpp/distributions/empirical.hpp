#pragma once

#include <mutex>
#include <utility>

#include "common/panel.hpp"
#include "distributions/distribution.hpp"

namespace tailfolio {

// The chosen rows of a table, equally likely or else in proportion to their positive `weights`.
class EmpiricalDistribution final : public Distribution {
 public:
  EmpiricalDistribution(const MatrixView& table, const Indices& rows, const Indices& columns,
                        const Vector& weights = {});
  explicit EmpiricalDistribution(const MatrixView& table, const Vector& weights = {});
  // From a sample that is centred already.
  EmpiricalDistribution(Panel centred, Vector mean, Vector variances)
      : centred_(std::move(centred)), mean_(std::move(mean)), variances_(std::move(variances)) {}

  Index assets() const override { return mean_.size(); }
  Vector mean() const override { return mean_; }
  Vector variances() const override { return variances_; }
  std::unique_ptr<MomentEvaluator> moments(Orders orders) const override;
  bool has_law() const override { return true; }
  Matrix dispersion_matrix() const override { return covariance(); }
  DistributionPtr marginal(const Indices& assets) const override;
  DistributionPtr with_mean(const Vector& mean) const override;
  Vector moment_batch(const MatrixView& portfolios, int order) const override;
  void fill_comoments(int order, double* packed) const override;

  const Panel& centred() const { return centred_; }
  // Formed when first asked for.
  const Matrix& covariance() const;
  // The rows' probabilities, or nothing if they are equal.
  Vector weights() const;

 private:
  DistributionPtr part(const Indices& assets, Vector mean) const;

  Panel centred_;
  Vector mean_, variances_;
  mutable std::once_flag has_covariance_;
  mutable Matrix covariance_;
};

}  // namespace tailfolio
