#include "distributions/skew_tail.hpp"

#include <algorithm>
#include <cmath>

#include "common/linalg.hpp"
#include "distributions/moment_matrix.hpp"
#include "moments/polynomial.hpp"

namespace tailfolio {

SkewTailDistribution::SkewTailDistribution(Vector mean, Matrix covariance, Vector b, Vector t,
                                           double skewness, double excess_kurtosis)
    : mean_(std::move(mean)),
      covariance_(std::move(covariance)),
      b_(std::move(b)),
      t_(std::move(t)),
      skewness_(skewness),
      excess_kurtosis_(excess_kurtosis) {}

bool SkewTailDistribution::has_law() const {
  std::call_once(law_checked_, [this] { has_law_ = check_law(); });
  return has_law_;
}

// After whitening, the returns are independent and Gaussian outside the plane of b and t. So the
// question is one of two dimensions, where the moment matrix settles it.
bool SkewTailDistribution::check_law() const {
  // With this ridge a loading on a riskless portfolio becomes huge, and fails as it should.
  constexpr double kRidge = 1e-9;
  Matrix factor = covariance_;
  const double least = kRidge * kEpsilon * factor.diagonal().maxCoeff();
  factor.diagonal() = (factor.diagonal() * (1 + kRidge)).cwiseMax(least);
  if (!cholesky(factor)) return b_.isZero(0) && t_.isZero(0);
  Vector solved_b = b_;
  Vector solved_t = t_;
  cholesky_solve(factor, solved_b);
  cholesky_solve(factor, solved_t);

  // In that plane b is (size, 0) and t is (x, y).
  const double size = std::sqrt(std::max(b_.dot(solved_b), 0.0));
  const double x = size > 0 ? t_.dot(solved_b) / size : 0;
  const double y = std::sqrt(std::max(t_.dot(solved_t) - x * x, 0.0));
  const double k = excess_kurtosis_;
  const std::array third{skewness_ * size * size * size, 0.0, 0.0, 0.0};
  const std::array fourth{3 + k * x * x * x * x, k * x * x * x * y, 1 + k * x * x * y * y,
                          k * x * y * y * y, 3 + k * y * y * y * y};
  return moment_matrix_is_semidefinite(Matrix::Identity(2, 2), {third.data(), 2, 3},
                                       {fourth.data(), 2, 4});
}

std::unique_ptr<MomentEvaluator> SkewTailDistribution::moments(Orders orders) const {
  return polynomial_moments(covariance_, b_, t_, orders,
                            [this](int order, const Jet& v, const Jet& b, const Jet& t) {
                              if (order == 2) return v;
                              if (order == 3) return skewness_ * b * b * b;
                              const Jet t2 = t * t;
                              return 3 * v * v + excess_kurtosis_ * t2 * t2;
                            });
}

}  // namespace tailfolio
