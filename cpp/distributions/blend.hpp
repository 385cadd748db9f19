#pragma once

#include "distributions/empirical.hpp"

namespace tailfolio {

// The mean of `base`, and each central moment mixed from those of `base` and `other`. `shares` are
// the parts that `other` has in orders 2 to 4.
class BlendedDistribution : public Distribution {
 public:
  BlendedDistribution(DistributionPtr base, DistributionPtr other, Eigen::Vector3d shares);

  Index assets() const override { return base_->assets(); }
  Vector mean() const override { return base_->mean(); }
  Vector variances() const override;
  std::unique_ptr<MomentEvaluator> moments(Orders orders) const override;
  Vector moment_batch(const MatrixView& portfolios, int order) const override;

 protected:
  DistributionPtr base_, other_;
  Eigen::Vector3d shares_;
};

// With one share for all orders the moments are those of a law: a draw from `target`, moved to the
// mean of `base`, with probability `intensity`, and otherwise one from `base`.
class ShrunkDistribution final : public BlendedDistribution {
 public:
  ShrunkDistribution(DistributionPtr base, DistributionPtr target, double intensity);

  bool has_law() const override { return base_->has_law() && other_->has_law(); }
  DistributionPtr marginal(const Indices& assets) const override;
  DistributionPtr with_mean(const Vector& mean) const override;
};

// A sample beside a mean and a covariance that need not be its own, which `stated` gives. Measures
// of rows, and the higher moments, are the sample's.
class PriorDistribution final : public BlendedDistribution {
 public:
  PriorDistribution(DistributionPtr stated, DistributionPtr sample, bool has_law);

  bool has_law() const override { return has_law_; }
  const Distribution& sample() const { return *other_; }

 private:
  bool has_law_;
};

// The rows of a distribution that has any, or else null.
const EmpiricalDistribution* sample_of(const Distribution& distribution);

}  // namespace tailfolio
