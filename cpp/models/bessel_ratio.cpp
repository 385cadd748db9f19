#include "models/bessel_ratio.hpp"

#include <algorithm>
#include <cmath>

#include "distributions/gig_posteriors.hpp"
#include "models/chebyshev.hpp"

namespace tailfolio {

bool BesselRatio::cover(double least) {
  constexpr double kSlack = 4;  // so that the law can move for long before the next series
  constexpr double kNegligibleTerm = 5e-14;
  constexpr Index kFirstNodes = 24, kMostNodes = 192, kSpareTerms = 4;
  if (least >= floor_) return true;
  // On a narrower range, terms that look negligible would hold all that tells one tail from
  // another.
  floor_ = std::min(least / kSlack, square(order_));
  widest_ = 1 / std::sqrt(floor_ + square(order_));
  for (Index count = kFirstNodes; count <= kMostNodes; count *= 2) {
    const Matrix cosines = chebyshev_cosines(count);
    Vector values(count);
    for (Index j = 0; j < count; ++j) {
      // Under GIG(-v, s, 1), E[G] = s k(s).
      const double u = widest_ * (cosines(j, 1) + 1) / 2;
      const double s = 1 / square(u) - square(order_);
      values[j] = Gig{-order_, s, 1}.moment(1) / (s * u);
    }
    fit_series(cosines, values, coefficients_);
    Index terms = count;
    while (terms > 1 && std::abs(coefficients_[terms - 1]) < kNegligibleTerm) --terms;
    if (terms + kSpareTerms > count) continue;
    coefficients_.conservativeResize(terms);
    // Near the Gaussian all that matters is how k / u leaves one, so the series is made exact
    // there.
    coefficients_[0] = 2;
    for (Index k = 1; k < terms; ++k) coefficients_[0] += (k % 2 == 1 ? 2 : -2) * coefficients_[k];
    return true;
  }
  floor_ = kInfinity;
  return false;
}

const Eigen::ArrayXd& BesselRatio::evaluate(const Eigen::Ref<const Vector>& q, double offset,
                                            double factor) {
  const Index count = q.size();
  roots_ = (factor * q.array() + (factor * offset + square(order_))).rsqrt();
  positions_.resize(padded_positions(count));
  positions_.head(count) = 2 / widest_ * roots_ - 1;
  positions_.tail(positions_.size() - count).setZero();
  evaluate_series(coefficients_, positions_, ratios_);
  ratios_.head(count) *= roots_;
  return ratios_;
}

}  // namespace tailfolio
