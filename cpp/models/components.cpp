#include "models/components.hpp"

#include <algorithm>
#include <cmath>

#include "common/linalg.hpp"
#include "common/parallel.hpp"
#include "common/random.hpp"

namespace tailfolio {
namespace {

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
        Matrix loadings;
        multiply_transposed(x_.padded(), vectors, loadings);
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
    next_.setZero();
    for (Index j = 0; j < x_.cols(); ++j) {
      const auto column = x_.padded().col(j);
      next_ += column.dot(basis_.col(size - 1)) * column;
    }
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
  Matrix basis_, ritz_vectors_;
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
  Matrix scores(centred.rows(), count);
  Vector rows;
  for (Index k = 0; k < count; ++k) {
    const auto vector = vectors.col(vectors.cols() - 1 - k);
    centred.multiply(std::copysign(1.0, vector.sum()) * vector.normalized(), rows);
    scores.col(k) = rows.head(centred.rows());
  }
  return scores;
}

}  // namespace tailfolio
