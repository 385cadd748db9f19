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

std::unique_ptr<MomentEvaluator> FactorDistribution::moments(Orders orders) const {
  const Orders needed{orders.second || orders.fourth, orders.third, orders.fourth};
  return factor_moments(loadings_, residuals_, factors_->moments(needed), orders);
}

}  // namespace tailfolio
