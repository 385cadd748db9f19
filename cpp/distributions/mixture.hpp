#pragma once

#include <optional>

#include "distributions/distribution.hpp"
#include "distributions/gig.hpp"

namespace tailfolio {

// The normal mean-variance mixture mu + gamma G + sqrt(G) A Z, with A A' = sigma. With a GIG law
// for G it is generalized hyperbolic; without one G = 1, and it is Gaussian.
class MixtureDistribution final : public Distribution {
 public:
  MixtureDistribution(Vector mean, Matrix covariance);
  MixtureDistribution(const Gig& mixing, Vector mu, Matrix sigma, Vector gamma);

  Index assets() const override { return mu_.size(); }
  Vector mean() const override;
  Vector variances() const override;
  Vector dispersions() const override { return sigma_.diagonal(); }
  std::unique_ptr<MomentEvaluator> moments(Orders orders) const override;
  bool has_law() const override { return true; }
  Matrix dispersion_matrix() const override;
  DistributionPtr marginal(const Indices& assets) const override;
  DistributionPtr with_mean(const Vector& mean) const override;

  // One observation a row.
  Vector log_density(const MatrixView& points) const;
  // Throws, with the reason, unless moments of this order exist.
  void require_order(int order) const;

  const std::optional<Gig>& mixing() const { return mixing_; }
  const Vector& mu() const { return mu_; }
  const Matrix& sigma() const { return sigma_; }
  const Vector& gamma() const { return gamma_; }
  bool skewed() const { return skewed_; }

 private:
  bool has_order(int order) const;
  // Those central moments of G that an order needs; the others are zero.
  Eigen::Vector4d mixing_moments(int order) const;

  std::optional<Gig> mixing_;
  Vector mu_;
  Matrix sigma_;
  Vector gamma_;
  bool skewed_ = false;
};

}  // namespace tailfolio
