#include "distributions/factor.hpp"

#include "common/linalg.hpp"
#include "moments/factor.hpp"

namespace tailfolio {

FactorDistribution::FactorDistribution(Vector mean, Matrix loadings, DistributionPtr factors,
                                       Matrix residuals)
    : mean_(std::move(mean)),
      loadings_(std::move(loadings)),
      factors_(std::move(factors)),
      residuals_(std::move(residuals)) {
  Matrix spread;
  multiply(loadings_, factors_->moment_hessian(Vector::Zero(loadings_.cols()), 2), spread);
  variances_ = spread.cwiseProduct(loadings_).rowwise().sum() / 2 + residuals_.col(0);
}

DistributionPtr FactorDistribution::marginal(const Indices& assets) const {
  const Indices orders = all_indices(residuals_.cols());
  return std::make_shared<FactorDistribution>(gather(mean_, assets),
                                              loadings_(assets, all_indices(loadings_.cols())),
                                              factors_, residuals_(assets, orders));
}

DistributionPtr FactorDistribution::with_mean(const Vector& mean) const {
  auto moved = std::make_shared<FactorDistribution>(*this);
  moved->mean_ = mean;
  return moved;
}

bool FactorDistribution::has_law() const {
  // Pearson's inequality, kurtosis >= 1 + skewness^2, which a two-point residual meets exactly.
  constexpr double kRounding = 1e-9;
  const auto m2 = residuals_.col(0).array();
  const auto m3 = residuals_.col(1).array();
  const auto m4 = residuals_.col(2).array();
  return ((1 + kRounding) * m2 * m4 >= m2.cube() + m3.square()).all() && factors_->has_law();
}

std::unique_ptr<MomentEvaluator> FactorDistribution::moments(Orders orders) const {
  const Orders needed{orders.second || orders.fourth, orders.third, orders.fourth};
  return factor_moments(loadings_, residuals_, factors_->moments(needed), orders);
}

}  // namespace tailfolio
