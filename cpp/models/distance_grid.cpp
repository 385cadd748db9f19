#include "models/distance_grid.hpp"

#include <algorithm>
#include <cmath>

#include "models/chebyshev.hpp"

namespace tailfolio {

void DistanceGrid::assign(const Eigen::Ref<const Vector>& distances, double chi,
                          const Vector& probabilities) {
  constexpr double kLeastDistance = 1e-13;  // a gamma law has a pole at zero
  const double least = std::max(distances.minCoeff(), kLeastDistance);
  const double base = chi + least;
  // Near the Gaussian the range is narrow, but the likelihood is so flat that it needs more digits.
  constexpr Index kLeastNodes = 8;
  const Index rows = distances.size();
  const Index padding = padded_positions(rows) - rows;
  positions_.resize(rows + padding);
  auto positions = positions_.head(rows);
  positions = ((distances.array().max(least) + chi) * (1 / base)).log();
  const double half_width = std::max(positions.maxCoeff() / 2, 1e-8);
  positions = positions * (1 / half_width) - 1;
  positions_.tail(padding).setZero();
  counts_.resize(rows + padding);
  if (probabilities.size() > 0) {
    counts_.head(rows) = static_cast<double>(rows) * probabilities.head(rows);
  } else {
    counts_.head(rows).setOnes();
  }
  counts_.tail(padding).setZero();

  // The terms are analytic in a strip of half-width pi, which sets the rate of convergence.
  const double rate = std::asinh(0.9 * kPi / half_width);
  const Index count =
      std::clamp(4 * (static_cast<Index>(23 / rate) / 4 + 1), kLeastNodes, kMostChebyshevTerms);
  if (cosines_.rows() != count) cosines_ = chebyshev_cosines(count);
  nodes_ = least + base * (half_width * (cosines_.col(1).array() + 1)).expm1();

  coefficients_.resize(count);
  sum_polynomials(positions_, counts_, coefficients_);
  mean_log_excess_ = half_width * (coefficients_[1] / coefficients_[0] + 1);
  coefficients_[0] /= 2;
  weights_.noalias() = 2 / static_cast<double>(count) * cosines_ * coefficients_;
}

void DistanceGrid::interpolate(const Vector& values, Eigen::Ref<Vector> out) {
  fit_series(cosines_, values, coefficients_);
  evaluate_series(coefficients_, positions_, series_);
  out = series_.head(out.size());
}

}  // namespace tailfolio
