#include "distributions/distribution.hpp"

#include "common/error.hpp"
#include "common/parallel.hpp"
#include "moments/tensor_build.hpp"

namespace tailfolio {

Index Distribution::riskless_asset(const std::vector<bool>& ignored) const {
  const Vector spread = dispersions();
  const double floor = kRoundingVariance * spread.maxCoeff();
  for (Index i = 0; i < spread.size(); ++i) {
    if (spread[i] <= floor && (ignored.empty() || !ignored[i])) return i;
  }
  return -1;
}

DistributionPtr Distribution::with_mean(const Vector& /*mean*/) const {
  fail(Fault::kInput, "this kind of distribution cannot be given another mean");
}

Matrix Distribution::dispersion_matrix() const {
  Matrix covariance = moment_hessian(Vector::Zero(assets()), 2);
  covariance /= 2;
  return covariance;
}

Vector Distribution::moment_batch(const MatrixView& portfolios, int order) const {
  const auto evaluator = moments(Orders::only(order));
  Vector values(portfolios.cols());
  Vector w;
  for (Index p = 0; p < values.size(); ++p) {
    check_interrupt();
    w = portfolios.col(p);
    evaluator->evaluate(w);
    values[p] = evaluator->values()[order - 2];
  }
  return values;
}

void Distribution::fill_comoments(int order, double* packed) const {
  const auto evaluator = moments(Orders::only(order));
  build_tensor_from_hessians(*evaluator, variances().cwiseSqrt(), order, packed);
}

Matrix Distribution::moment_hessian(const Vector& w, int order) const {
  const auto evaluator = moments(Orders::only(order));
  evaluator->evaluate(w);
  Curvature curvature;
  curvature.clear(assets());
  evaluator->add_curvature(Eigen::Vector3d::Unit(order - 2), curvature);
  return curvature.dense();
}

}  // namespace tailfolio
