#include "models/components.hpp"

#include <algorithm>
#include <cmath>

#include "common/linalg.hpp"
#include "common/parallel.hpp"
#include "common/random.hpp"
#include "common/row_kernels.hpp"

namespace tailfolio {
namespace {

// X V, where `entry(j, k)` gives V. Threads take bands of X's columns, and each band has its own
// sum.
template <class Entry>
void combine_columns(const Panel& x, Index width, const Entry& entry, Matrix& out) {
  constexpr Index kMostBands = 16, kColumnsPerSum = 16;
  const Index wanted =
      std::min(x.padded().size() / kThreadedPass, x.cols() / (kColumnsPerSum * width));
  const Index bands = std::clamp(wanted, Index{1}, kMostBands);
  out.setZero(x.padded_rows(), bands * width);
  parallel_for(bands, true, [&](Index band) {
    for (Index j = x.cols() * band / bands; j < x.cols() * (band + 1) / bands; ++j) {
      for (Index k = 0; k < width; ++k)
        out.col(band * width + k) += entry(j, k) * x.padded().col(j);
    }
  });
  for (Index k = width; k < out.cols(); ++k) out.col(k % width) += out.col(k);
  out.conservativeResize(Eigen::NoChange, width);
}

// Lanczos' method on X X', with full reorthogonalisation. On that side a product takes each column
// once, in the order it is stored.
class Lanczos {
 public:
  Lanczos(const Panel& centred, Index count)
      : x_(centred), count_(count), limit_(std::min(centred.rows(), centred.cols() + count)) {}

  Matrix leading_vectors() {
    basis_.resize(x_.padded_rows(), std::min(limit_, 4 * count_ + 32));
    diagonal_.resize(limit_);
    coupling_.setZero(limit_);
    draw();
    for (Index size = 1, next_check = count_ + 2;; ++size) {
      check_interrupt();
      const bool exhausted = extend(size);
      if (size < limit_ && (size < next_check || exhausted)) continue;
      next_check = size + 1 + size / 8;
      if (converged(size) || size == limit_) {
        Matrix vectors;
        multiply(basis_.leftCols(size), ritz_vectors_.rightCols(count_), vectors);
        Matrix loadings(x_.cols(), count_);
        parallel_for(x_.cols(), x_.padded().size() > kThreadedPass, [&](Index j) {
          for (Index k = 0; k < count_; ++k)
            loadings(j, k) = x_.padded().col(j).dot(vectors.col(k));
        });
        return loadings;
      }
    }
  }

 private:
  void draw() {
    next_.setZero(x_.padded_rows());
    for (double& entry : next_.head(x_.rows())) entry = random_.uniform() - 0.5;
  }

  void orthogonalise(Index size) {
    for (int pass = 0; pass < 2; ++pass) {
      overlaps_.noalias() = basis_.leftCols(size).transpose() * next_;
      next_.noalias() -= basis_.leftCols(size) * overlaps_;
    }
  }

  // True if the basis spans an invariant subspace, so that the next vector is a fresh draw.
  bool extend(Index size) {
    if (size > basis_.cols())
      basis_.conservativeResize(Eigen::NoChange, std::min(limit_, 2 * size));
    next_.normalize();
    basis_.col(size - 1) = next_;
    const auto overlap = [&](Index j, Index) {
      return x_.padded().col(j).dot(basis_.col(size - 1));
    };
    combine_columns(x_, 1, overlap, product_);
    next_ = product_.col(0);
    diagonal_[size - 1] = next_.dot(basis_.col(size - 1));
    orthogonalise(size);
    if (next_.norm() > 1e-14 * diagonal_.head(size).maxCoeff()) {
      coupling_[size - 1] = next_.norm();
      return false;
    }
    draw();
    orthogonalise(size);
    return true;
  }

  bool converged(Index size) {
    Matrix tridiagonal = diagonal_.head(size).asDiagonal();
    tridiagonal.diagonal(-1) = coupling_.head(size - 1);
    symmetric_eigen(tridiagonal, ritz_values_, ritz_vectors_);
    const auto errors =
        coupling_[size - 1] * ritz_vectors_.row(size - 1).tail(count_).transpose().cwiseAbs();
    return (errors.array() <= 1e-13 * ritz_values_.tail(count_).array().abs()).all();
  }

  const Panel& x_;
  Index count_, limit_;
  RandomStream random_{0};
  Matrix basis_, ritz_vectors_, product_;
  Vector diagonal_, coupling_, next_, overlaps_, ritz_values_;
};

}  // namespace

Matrix principal_scores(const Panel& centred, Index count) {
  Matrix vectors;
  if (centred.cols() <= 40 + 4 * count) {
    Matrix covariance;
    Vector values;
    centred.second_moments(covariance);
    symmetric_eigen(covariance, values, vectors);
  } else if (centred.weighted()) {
    Panel scaled = centred;
    const Vector roots = centred.probabilities().head(centred.rows()).cwiseSqrt();
    for (Index j = 0; j < scaled.cols(); ++j) scaled.column(j).array() *= roots.array();
    vectors = Lanczos(scaled, count).leading_vectors();
  } else {
    vectors = Lanczos(centred, count).leading_vectors();
  }
  Matrix directions(centred.cols(), count);
  for (Index k = 0; k < count; ++k) {
    const auto vector = vectors.col(vectors.cols() - 1 - k);
    directions.col(k) = std::copysign(1.0, vector.sum()) * vector.normalized();
  }
  Matrix scores;
  combine_columns(centred, count, directions, scores);
  return scores.topRows(centred.rows());
}

}  // namespace tailfolio
