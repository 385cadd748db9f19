#include "models/chebyshev.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include "common/lanes.hpp"

namespace tailfolio {
namespace {

constexpr Index kChains = 4;  // independent recurrences, to hide their latency
constexpr Index kStride = kChains * kLanes;
using Chains = std::array<Lanes, kChains>;

}  // namespace

Index padded_positions(Index count) { return (count + kStride - 1) / kStride * kStride; }

Matrix chebyshev_cosines(Index count) {
  const auto n = static_cast<double>(count);
  Matrix cosines(count, count);
  cosines.col(0).setOnes();
  for (Index j = 0; j < count; ++j)
    cosines(j, 1) = std::cos(kPi / n * (static_cast<double>(j) + 0.5));
  for (Index k = 2; k < count; ++k) {
    cosines.col(k) = 2 * cosines.col(1).cwiseProduct(cosines.col(k - 1)) - cosines.col(k - 2);
  }
  return cosines;
}

void fit_series(const Matrix& cosines, const Vector& values, Vector& coefficients) {
  coefficients.noalias() = 2 / static_cast<double>(values.size()) * cosines.transpose() * values;
}

void sum_polynomials(const Eigen::ArrayXd& positions, const Eigen::ArrayXd& counts, Vector& sums) {
  std::array<Lanes, kMostChebyshevTerms> totals;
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

// Clenshaw's recurrence.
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

}  // namespace tailfolio
