#include "models/distance_grid.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include "common/lanes.hpp"

namespace tailfolio {
namespace {

constexpr Index kMostNodes = 400;
constexpr Index kChains = 4;  // independent recurrences, to hide their latency
constexpr Index kStride = kChains * kLanes;
using Chains = std::array<Lanes, kChains>;

// sums[k] = the sum of T_k(x) over the positions, each counted so many times.
void sum_polynomials(const Eigen::ArrayXd& positions, const Eigen::ArrayXd& counts, Vector& sums) {
  std::array<Lanes, kMostNodes> totals;
  std::fill_n(totals.begin(), sums.size(), Lanes{});
  const Index count = sums.size();
  for (Index t = 0; t < positions.size(); t += kStride) {
    Chains twice{};
    Chains older{};
    Chains newer{};
#pragma GCC unroll 4
    for (Index c = 0; c < kChains; ++c) {
      const Lanes x = load(&positions[t + c * kLanes]);
      twice[c] = 2 * x;
      newer[c] = load(&counts[t + c * kLanes]);
      older[c] = newer[c] * x;
    }
#pragma GCC unroll 4  // or most of the loop only moves registers
    for (Index k = 0; k < count; ++k) {
      totals[k] += (newer[0] + newer[1]) + (newer[2] + newer[3]);
#pragma GCC unroll 4
      for (Index c = 0; c < kChains; ++c) {
        older[c] = std::exchange(newer[c], twice[c] * newer[c] - older[c]);
      }
    }
  }
  for (Index k = 0; k < count; ++k) sums[k] = sum(totals[k]);
}

// Clenshaw's recurrence; the first coefficient counts half.
void evaluate_series(const Vector& coefficients, const Eigen::ArrayXd& positions,
                     Eigen::ArrayXd& out) {
  out.resize(positions.size());
  for (Index t = 0; t < positions.size(); t += kStride) {
    Chains twice{};
    Chains older{};
    Chains newer{};
#pragma GCC unroll 4
    for (Index c = 0; c < kChains; ++c) twice[c] = 2 * load(&positions[t + c * kLanes]);
#pragma GCC unroll 4
    for (Index k = coefficients.size() - 1; k > 0; --k) {
#pragma GCC unroll 4
      for (Index c = 0; c < kChains; ++c) {
        older[c] = std::exchange(newer[c], twice[c] * newer[c] + (coefficients[k] - older[c]));
      }
    }
#pragma GCC unroll 4
    for (Index c = 0; c < kChains; ++c) {
      store(&out[t + c * kLanes], (twice[c] * newer[c] + coefficients[0]) / 2 - older[c]);
    }
  }
}

}  // namespace

void DistanceGrid::assign(const Eigen::Ref<const Vector>& distances, double chi,
                          const Vector& probabilities) {
  constexpr double kLeastDistance = 1e-13;  // a gamma law has a pole at zero
  const double least = std::max(distances.minCoeff(), kLeastDistance);
  const double base = chi + least;
  const Index rows = distances.size();
  const Index padding = (kStride - rows % kStride) % kStride;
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
  const Index count = std::min(4 * (static_cast<Index>(23 / rate) / 4 + 1), kMostNodes);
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
  sum_polynomials(positions_, counts_, coefficients_);
  mean_log_excess_ = half_width * (coefficients_[1] / coefficients_[0] + 1);
  coefficients_[0] /= 2;
  weights_.noalias() = 2 / static_cast<double>(count) * cosines_ * coefficients_;
}

void DistanceGrid::interpolate(const Vector& values, Eigen::Ref<Vector> out) {
  const Index count = values.size();
  coefficients_.noalias() = 2 / static_cast<double>(count) * cosines_.transpose() * values;
  evaluate_series(coefficients_, positions_, series_);
  out = series_.head(out.size());
}

}  // namespace tailfolio
