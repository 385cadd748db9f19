#include "distributions/empirical.hpp"

#include "moments/sample.hpp"
#include "moments/second.hpp"
#include "moments/tensor_build.hpp"

namespace tailfolio {

EmpiricalDistribution::EmpiricalDistribution(const MatrixView& table, const Indices& rows,
                                             const Indices& columns, const Vector& weights)
    : variances_(length(columns)) {
  centred_.assign_centred(table, rows, columns, mean_, weights);
  for (Index j = 0; j < variances_.size(); ++j) {
    variances_[j] = centred_.padded().col(j).cwiseAbs2().dot(centred_.probabilities());
  }
}

EmpiricalDistribution::EmpiricalDistribution(const MatrixView& table, const Vector& weights)
    : EmpiricalDistribution(table, all_indices(table.rows()), all_indices(table.cols()), weights) {}

Vector EmpiricalDistribution::weights() const {
  return centred_.probabilities().head(centred_.weighted() ? centred_.rows() : 0);
}

std::unique_ptr<MomentEvaluator> EmpiricalDistribution::moments(Orders orders) const {
  if (orders.highest() > 2) return sample_moments(centred_, orders);
  return sample_variance(centred_, [this]() -> const Matrix& { return covariance(); });
}

const Matrix& EmpiricalDistribution::covariance() const {
  std::call_once(has_covariance_, [this] { centred_.second_moments(covariance_); });
  return covariance_;
}

DistributionPtr EmpiricalDistribution::part(const Indices& assets, Vector mean) const {
  auto sample = std::make_shared<EmpiricalDistribution>(
      centred_.padded(), all_indices(centred_.rows()), assets, weights());
  sample->mean_ = std::move(mean);
  return sample;
}

DistributionPtr EmpiricalDistribution::marginal(const Indices& assets) const {
  return part(assets, gather(mean_, assets));
}

DistributionPtr EmpiricalDistribution::with_mean(const Vector& mean) const {
  return part(all_indices(assets()), mean);
}

Vector EmpiricalDistribution::moment_batch(const MatrixView& portfolios, int order) const {
  return sample_moment_batch(centred_, portfolios, order);
}

void EmpiricalDistribution::fill_comoments(int order, double* packed) const {
  build_sample_tensor(centred_, order, packed);
}

}  // namespace tailfolio
