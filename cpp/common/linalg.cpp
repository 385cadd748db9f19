#include "common/linalg.hpp"

#include <Eigen/Eigenvalues>
#include <cmath>
#include <utility>

#include "common/error.hpp"
#include "common/lanes.hpp"

namespace tailfolio {
namespace {

constexpr Index kCachedProduct = 256;
constexpr Index kSparseProduct = 3;  // with under a third of x in use, whole columns cost less
constexpr Index kMostSweeps = 30;    // of the QR iteration for each eigenvalue, as in LAPACK

// Adds columns j to j + 3 of the lower triangle, and their mirror image, to out = a x.
void add_symmetric_columns(const Matrix& a, Index j, const double* x, double* out) {
  constexpr Index kWidth = 4;
  const Index n = a.rows();
  const std::array<const double*, kWidth> column{&a(0, j), &a(0, j + 1), &a(0, j + 2),
                                                 &a(0, j + 3)};
  const std::array<double, kWidth> factor{x[j], x[j + 1], x[j + 2], x[j + 3]};
  std::array<Lanes, kWidth> dots{};
  Index i = j + kWidth;
  for (; i + kLanes <= n; i += kLanes) {
    const Lanes xi = load(x + i);
    Lanes total = load(out + i);
#pragma GCC unroll 4
    for (Index c = 0; c < kWidth; ++c) {
      const Lanes entries = load(column[c] + i);
      dots[c] += entries * xi;
      total += entries * factor[c];
    }
    store(out + i, total);
  }
  for (Index c = 0; c < kWidth; ++c) {
    double dot = sum(dots[c]);
    for (Index k = 0; k < kWidth; ++k) dot += column[c][j + k] * factor[k];
    for (Index k = i; k < n; ++k) {
      dot += column[c][k] * x[k];
      out[k] += column[c][k] * factor[c];
    }
    out[j + c] += dot;
  }
}

// q = H(0) H(1) ..., where H(j) = I - coefficients[j] v v', and v lies below the diagonal in column
// j of `packed`. Going backwards, each reflection changes only a corner.
void multiply_reflections(const Matrix& packed, const Vector& coefficients, Matrix& q) {
  const Index n = packed.rows();
  q.setIdentity(n, n);
  for (Index j = n - 2; j >= 0; --j) {
    const auto v = packed.col(j).tail(n - j - 1);
    for (Index k = j + 1; k < n; ++k) {
      auto column = q.col(k).tail(v.size());
      column -= coefficients[j] * v.dot(column) * v;
    }
  }
}

}  // namespace

void mirror_lower(Matrix& a) {
  constexpr Index kBand = 32;  // columns at a time, so that the rows read stay in the cache
  for (Index first = 0; first < a.cols(); first += kBand) {
    for (Index j = first + 1; j < a.cols(); ++j) {
      for (Index i = first; i < std::min(first + kBand, j); ++i) a(i, j) = a(j, i);
    }
  }
}

void cholesky_solve(const MatrixView& lower, Eigen::Ref<Vector> b) {
  const Index n = b.size();
  for (Index j = 0; j < n; ++j) {
    b[j] /= lower(j, j);
    b.tail(n - j - 1) -= b[j] * lower.col(j).tail(n - j - 1);
  }
  for (Index j = n - 1; j >= 0; --j) {
    b[j] = (b[j] - lower.col(j).tail(n - j - 1).dot(b.tail(n - j - 1))) / lower(j, j);
  }
}

void cholesky_remove(MatrixBlock lower, Index index) {
  const Index n = lower.rows();
  for (Index j = 0; j < n; ++j) {
    for (Index i = std::max(index + 1, j); i < n; ++i) lower(i - 1, j) = lower(i, j);
  }
  // Each later column now reaches one row above the diagonal; rotations fold that entry back.
  for (Index j = index; j + 1 < n; ++j) {
    const double radius = std::sqrt(square(lower(j, j)) + square(lower(j, j + 1)));
    const double cosine = lower(j, j) / radius;
    const double sine = lower(j, j + 1) / radius;
    for (Index i = j; i + 1 < n; ++i) {
      const double left = lower(i, j);
      const double right = lower(i, j + 1);
      lower(i, j) = cosine * left + sine * right;
      lower(i, j + 1) = cosine * right - sine * left;
    }
  }
}

// The steps of Eigen's SelfAdjointEigenSolver. That class also instantiates a blocked product of
// reflections, which it never runs and which takes most of its time to compile.
void symmetric_eigen(const Matrix& a, Vector& values, Matrix& vectors) {
  const Index n = a.rows();
  Matrix packed = a;
  mirror_lower(packed);
  const double largest = packed.cwiseAbs().maxCoeff();
  const double scale = largest > 0 ? largest : 1;  // against overflow
  packed /= scale;
  Vector coefficients(n - 1);
  Eigen::internal::tridiagonalization_inplace(packed, coefficients);
  values = packed.diagonal();
  Vector subdiagonal(n - 1);
  for (Index j = 0; j + 1 < n; ++j) subdiagonal[j] = std::exchange(packed(j + 1, j), 1);
  multiply_reflections(packed, coefficients, vectors);
  if (Eigen::internal::computeFromTridiagonal_impl(values, subdiagonal, kMostSweeps, true,
                                                   vectors) != Eigen::Success) {
    fail(Fault::kConvergence, "an eigenvalue problem did not converge; check the data's scale");
  }
  values *= scale;
}

void multiply(const MatrixView& a, const MatrixView& b, Matrix& out) { out.noalias() = a * b; }

void multiply_transposed(const MatrixView& a, const MatrixView& b, Matrix& out) {
  out.noalias() = a.transpose() * b;
}

void multiply_symmetric(const Matrix& a, const Vector& x, Eigen::Ref<Vector> out) {
  const Index n = a.rows();
  if (n <= kCachedProduct) {
    out.noalias() = a * x;
    return;
  }
  out.setZero();
  if (kSparseProduct * (x.array() != 0).count() < n) {
    for (Index j = 0; j < n; ++j) {
      if (x[j] != 0) out += x[j] * a.col(j);
    }
    return;
  }
  const Index rest = n % 4;
  for (Index j = 0; j < n - rest; j += 4) add_symmetric_columns(a, j, x.data(), out.data());
  out.tail(rest).noalias() += a.bottomRightCorner(rest, rest) * x.tail(rest);
}

}  // namespace tailfolio
