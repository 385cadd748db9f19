#include "distributions/empirical.hpp"

#include "moments/covariance.hpp"
#include "moments/sample.hpp"
#include "moments/tensor_build.hpp"

namespace tailfolio {

EmpiricalDistribution::EmpiricalDistribution(const MatrixView& table, const Indices& rows,
                                             const Indices& columns) {
  centred_.assign_centred(table, rows, columns, mean_);
  variances_ = centred_.padded().colwise().squaredNorm() / static_cast<double>(centred_.rows());
}

EmpiricalDistribution::EmpiricalDistribution(const MatrixView& table)
    : EmpiricalDistribution(table, all_indices(table.rows()), all_indices(table.cols())) {}

std::unique_ptr<MomentEvaluator> EmpiricalDistribution::moments(Orders orders) const {
  // Up to this size, forming the covariance costs less than a solver's passes over the sample.
  constexpr Index kCovarianceAssets = 200;
  if (orders.highest() > 2 || assets() > kCovarianceAssets) return sample_moments(centred_, orders);
  std::call_once(has_covariance_, [this] { centred_.second_moments(covariance_); });
  return covariance_moments(covariance_);
}

DistributionPtr EmpiricalDistribution::marginal(const Indices& assets) const {
  auto part = std::make_shared<EmpiricalDistribution>(centred_.padded(),
                                                      all_indices(centred_.rows()), assets);
  part->mean_ = gather(mean_, assets);
  return part;
}

Vector EmpiricalDistribution::moment_batch(const MatrixView& portfolios, int order) const {
  return sample_moment_batch(centred_, portfolios, order);
}

void EmpiricalDistribution::fill_comoments(int order, double* packed) const {
  build_sample_tensor(centred_, order, packed);
}

}  // namespace tailfolio
