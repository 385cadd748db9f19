#include "models/whitening.hpp"

#include <algorithm>
#include <cmath>

#include "common/column_bands.hpp"
#include "common/lanes.hpp"
#include "common/linalg.hpp"

namespace tailfolio {
namespace {

constexpr Index kSmallWhitening = 40;  // up to here short loops cost more than their arithmetic

// Gaussian elimination by columns. The operations that turn A into a lower triangle turn I into U,
// but for the scale of its columns. So column k holds that of U above the diagonal and that of A
// from there down, and one loop over whole registers updates both.
bool whiten_by_elimination(const Matrix& lower, Matrix& work, Matrix& upper) {
  const Index n = lower.rows();
  const Index height = (n + kLanes - 1) / kLanes * kLanes;
  work.setZero(height, n);
  for (Index j = 0; j < n; ++j) std::copy_n(&lower(j, j), n - j, &work(j, j));
  Lanes lanes{};
  for (Index i = 0; i < kLanes; ++i) lanes[i] = static_cast<double>(i);
  const Lanes zeros{};
  const Lanes ones = zeros + 1;
  for (Index j = 0; j < n; ++j) {
    double* column = &work(0, j);
    if (!(column[j] > kLeastPivotShare * lower(j, j))) return false;
    const double inverse = 1 / column[j];
    for (Index i = 0; i < height; i += kLanes) {
      // Row j now passes from A to U, where it is one in column j and zero in those after.
      const auto is_row_j = lanes == static_cast<double>(j - i);
      const Lanes source = inverse * (is_row_j ? ones : load(column + i));
      const Lanes kept = is_row_j ? zeros : ones;
      double* target = column + i;
#pragma GCC unroll 4
      for (Index k = j + 1; k < n; ++k) {
        target += height;
        store(target, kept * load(target) - column[k] * source);
      }
    }
  }
  upper.setZero(n, n);
  for (Index j = 0; j < n; ++j) {
    const double scale = upper(j, j) = 1 / std::sqrt(work(j, j));
#pragma omp simd
    for (Index i = 0; i < j; ++i) upper(i, j) = scale * work(i, j);
  }
  return true;
}

}  // namespace

bool find_whitening(const Matrix& lower, Matrix& work, Matrix& upper) {
  const Index n = lower.rows();
  if (n <= kSmallWhitening) return whiten_by_elimination(lower, work, upper);
  work.resize(n, n);
  for_each_column(n, [&](Index j) { std::copy_n(&lower(j, j), n - j, &work(j, j)); });
  if (!cholesky(work)) return false;
  for (Index j = 0; j < n; ++j) {
    if (square(work(j, j)) <= kLeastPivotShare * lower(j, j)) return false;
  }
  invert_transposed(work, upper);
  return true;
}

}  // namespace tailfolio
