#include "distributions/mixture.hpp"

#include <cmath>

#include "common/error.hpp"
#include "common/linalg.hpp"
#include "common/panel.hpp"
#include "common/parallel.hpp"
#include "moments/covariance.hpp"
#include "moments/polynomial.hpp"

namespace tailfolio {

MixtureDistribution::MixtureDistribution(Vector mean, Matrix covariance)
    : mu_(std::move(mean)), sigma_(std::move(covariance)), gamma_(Vector::Zero(mu_.size())) {}

MixtureDistribution::MixtureDistribution(const Gig& mixing, Vector mu, Matrix sigma, Vector gamma)
    : mixing_(mixing),
      mu_(std::move(mu)),
      sigma_(std::move(sigma)),
      gamma_(std::move(gamma)),
      skewed_(!gamma_.isZero(0)) {}

bool MixtureDistribution::has_order(int order) const {
  return !mixing_ || mixing_->psi > 0 || -2 * mixing_->lambda > (skewed_ ? 2 * order : order);
}

void MixtureDistribution::require_order(int order) const {
  if (!mixing_ || has_order(order)) return;
  const double freedom = -2 * mixing_->lambda;
  const int needed = skewed_ ? 2 * order : order;
  fail(Fault::kInput, "the moment of order ", order, " of a ", skewed_ ? "skewed " : "",
       "t law exists only for nu > ", needed, ", and here nu = ", freedom,
       "; use the \"nig\" family, which has every moment",
       order > 1 ? ", or a measure such as ExpectedShortfall" : "");
}

Eigen::Vector4d MixtureDistribution::mixing_moments(int order) const {
  require_order(order);
  if (!mixing_) return Eigen::Vector4d::UnitX();
  Eigen::Vector4d moments = mixing_->central_moments();
  for (int k = skewed_ ? order : order / 2; k < 4; ++k) moments[k] = 0;
  return moments;
}

Vector MixtureDistribution::mean() const {
  require_order(1);
  return skewed_ ? Vector(mu_ + mixing_moments(1)[0] * gamma_) : mu_;
}

Vector MixtureDistribution::variances() const {
  const Eigen::Vector4d g = mixing_moments(2);
  return g[0] * sigma_.diagonal() + g[1] * gamma_.cwiseAbs2();
}

Matrix MixtureDistribution::dispersion_matrix() const {
  return has_order(2) ? Distribution::dispersion_matrix() : sigma_;
}

DistributionPtr MixtureDistribution::marginal(const Indices& assets) const {
  if (!mixing_)
    return std::make_shared<MixtureDistribution>(gather(mu_, assets), sigma_(assets, assets));
  return std::make_shared<MixtureDistribution>(*mixing_, gather(mu_, assets),
                                               sigma_(assets, assets), gather(gamma_, assets));
}

DistributionPtr MixtureDistribution::with_mean(const Vector& mean) const {
  auto moved = std::make_shared<MixtureDistribution>(*this);
  moved->mu_ = mean + (mu_ - this->mean());
  return moved;
}

std::unique_ptr<MomentEvaluator> MixtureDistribution::moments(Orders orders) const {
  if (!mixing_ && orders.highest() == 2) return covariance_moments(sigma_);
  const Eigen::Vector4d g = mixing_moments(orders.highest());
  return polynomial_moments(
      sigma_, gamma_, gamma_, orders, [g](int order, const Jet& v, const Jet& a, const Jet&) {
        const Jet a2 = a * a;
        if (order == 2) return g[0] * v + g[1] * a2;
        if (order == 3) return a * (3 * g[1] * v + g[2] * a2);
        return 3 * (g[1] + g[0] * g[0]) * v * v + a2 * (6 * (g[2] + g[0] * g[1]) * v + g[3] * a2);
      });
}

Vector MixtureDistribution::log_density(const MatrixView& points) const {
  Matrix factor = sigma_;
  if (!cholesky(factor)) {
    fail(Fault::kInput, "a density needs a positive definite matrix; drop the dependent assets");
  }
  Matrix upper;
  invert_transposed(factor, upper);
  Panel deviations;
  deviations.reset(points.rows(), assets());
  for (Index j = 0; j < assets(); ++j) deviations.column(j) = points.col(j).array() - mu_[j];
  Vector distances;
  deviations.squared_distances(upper, Vector::Zero(assets()), distances);
  const double half = static_cast<double>(assets()) / 2;
  const double constant = -factor.diagonal().array().log().sum() - half * std::log(2 * kPi);
  if (!mixing_) return constant - distances.head(points.rows()).array() / 2;

  Vector direction = gamma_;
  cholesky_solve(factor, direction);
  Vector density;
  deviations.multiply(direction, density);
  const double psi = mixing_->psi + direction.dot(gamma_);
  for (Index t = 0; t < points.rows(); ++t) {
    check_interrupt();
    density[t] += Gig{mixing_->lambda - half, mixing_->chi + distances[t], psi}.log_normaliser();
  }
  return density.head(points.rows()).array() + (constant - mixing_->log_normaliser());
}

}  // namespace tailfolio
