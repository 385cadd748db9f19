#include "models/distance_grid.hpp"

#include <algorithm>
#include <cmath>

namespace tailfolio {

void DistanceGrid::assign(const Eigen::Ref<const Vector>& distances, double chi) {
  constexpr double kLeastDistance = 1e-13;  // a gamma law has a pole at zero
  const double least = std::max(distances.minCoeff(), kLeastDistance);
  const double base = chi + least;
  positions_ = ((distances.array().max(least) + chi) * (1 / base)).log();
  mean_log_excess_ = positions_.mean();
  const double half_width = std::max(positions_.maxCoeff() / 2, 1e-8);
  positions_ = positions_ * (1 / half_width) - 1;

  // The terms are analytic in a strip of half-width pi, which sets the rate of convergence.
  const double rate = std::asinh(0.9 * kPi / half_width);
  const Index count = std::min(4 * (static_cast<Index>(26 / rate) / 4 + 1), Index{400});
  if (cosines_.rows() != count) {
    const auto n = static_cast<double>(count);
    cosines_.resize(count, count);
    cosines_.col(0).setOnes();
    cosines_.col(1) = (kPi / n * Eigen::ArrayXd::LinSpaced(count, 0.5, n - 0.5)).cos();
    for (Index k = 2; k < count; ++k) {
      cosines_.col(k) = 2 * cosines_.col(1).cwiseProduct(cosines_.col(k - 1)) - cosines_.col(k - 2);
    }
  }
  nodes_ = least + base * (half_width * (cosines_.col(1).array() + 1)).expm1();

  coefficients_.resize(count);
  older_.setOnes(positions_.size());
  newer_ = positions_;
  coefficients_[0] = static_cast<double>(positions_.size()) / 2;
  coefficients_[1] = newer_.sum();
  for (Index k = 2; k < count; ++k) {
    older_ = 2 * positions_ * newer_ - older_;
    older_.swap(newer_);
    coefficients_[k] = newer_.sum();
  }
  weights_.noalias() = 2 / static_cast<double>(count) * cosines_ * coefficients_;
}

void DistanceGrid::interpolate(const Vector& values, Eigen::Ref<Vector> out) {
  const Index count = values.size();
  coefficients_.noalias() = 2 / static_cast<double>(count) * cosines_.transpose() * values;
  older_.setZero();
  newer_.setZero();
  for (Index k = count - 1; k > 0; --k) {  // Clenshaw's recurrence
    older_ = 2 * positions_ * newer_ - older_ + coefficients_[k];
    older_.swap(newer_);
  }
  out = positions_ * newer_ - older_ + coefficients_[0] / 2;
}

}  // namespace tailfolio
