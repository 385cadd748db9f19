#include "distributions/skew_tail.hpp"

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
