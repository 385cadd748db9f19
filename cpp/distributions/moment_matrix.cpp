#include "distributions/moment_matrix.hpp"

#include "common/linalg.hpp"
#include "common/parallel.hpp"

namespace tailfolio {

bool moment_matrix_is_semidefinite(const Matrix& covariance, const PackedTensor& third,
                                   const PackedTensor& fourth, double inflation) {
  // A sample with few rows has a singular moment matrix, which rounding must not fail.
  constexpr double kRidge = 1e-9;
  const Index n = covariance.rows();
  const Index size = 1 + n + packed_size(n, 2);
  const auto pair = [n](Index i, Index j) { return 1 + n + pair_position(n, i, j); };
  Matrix moments = Matrix::Zero(size, size);
  const auto set = [&](Index a, Index b, double value) { moments(a, b) = moments(b, a) = value; };

  moments(0, 0) = square(inflation);
  moments.block(1, 1, n, n) = covariance;
  const double* m3 = third.entries;
  const double* m4 = fourth.entries;
  for (Index i = 0; i < n; ++i) {
    check_interrupt();
    for (Index j = i; j < n; ++j) {
      set(0, pair(i, j), covariance(i, j));
      for (Index k = j; k < n; ++k, ++m3) {
        set(1 + i, pair(j, k), *m3);
        set(1 + j, pair(i, k), *m3);
        set(1 + k, pair(i, j), *m3);
        for (Index l = k; l < n; ++l, ++m4) {
          set(pair(i, j), pair(k, l), *m4);
          set(pair(i, k), pair(j, l), *m4);
          set(pair(i, l), pair(j, k), *m4);
        }
      }
    }
  }
  for (Index a = 0; a < size; ++a) {
    moments(a, a) = moments.col(a).isZero(0) ? 1 : moments(a, a) * (1 + kRidge);
  }
  return cholesky(moments);
}

}  // namespace tailfolio
