#include "common/curvature.hpp"

#include "common/linalg.hpp"

namespace tailfolio {

void Curvature::clear(Index size) {
  size_ = size;
  dense_.clear();
  sample_ = nullptr;
  diagonals_.clear();
  low_rank_.clear();
  product_.resize(size);
}

void Curvature::add_dense(double scale, const Matrix& symmetric) {
  if (scale != 0) dense_.push_back({scale, &symmetric});
}

void Curvature::add_sample(const Panel& sample, const Vector& row_weights) {
  sample_ = &sample;
  row_weights_ = &row_weights;
}

void Curvature::add_diagonal(const Vector& diagonal) { diagonals_.push_back(&diagonal); }

void Curvature::add_low_rank(const Matrix& basis, const Matrix& core) {
  low_rank_.push_back({&basis, &core});
  if (coordinates_.size() < basis.cols()) coordinates_.resize(basis.cols());
}

void Curvature::multiply(const Vector& x, Vector& out) const {
  out.setZero(size_);
  if (sample_ != nullptr) {
    sample_->multiply(x, rows_);
    rows_.array() *= row_weights_->array();
    sample_->multiply_transposed(rows_, out);
  }
  for (const Dense& term : dense_) {
    multiply_symmetric(*term.matrix, x, product_);
    out += term.scale * product_;
  }
  for (const Vector* term : diagonals_) out += term->cwiseProduct(x);
  for (const LowRank& term : low_rank_) {
    const Index rank = term.basis->cols();
    for (Index k = 0; k < rank; ++k) coordinates_[k] = term.basis->col(k).dot(x);
    for (Index k = 0; k < rank; ++k) {
      out += term.core->col(k).dot(coordinates_.head(rank)) * term.basis->col(k);
    }
  }
}

void Curvature::diagonal(Vector& out) const {
  out.setZero(size_);
  if (sample_ != nullptr) {
    for (Index j = 0; j < size_; ++j) {
      out[j] = sample_->padded().col(j).cwiseAbs2().dot(*row_weights_);
    }
  }
  for (const Dense& term : dense_) out += term.scale * term.matrix->diagonal();
  for (const Vector* term : diagonals_) out += *term;
  for (const LowRank& term : low_rank_) {
    for (Index k = 0; k < term.basis->cols(); ++k) {
      product_.noalias() = *term.basis * term.core->col(k);
      out += product_.cwiseProduct(term.basis->col(k));
    }
  }
}

void Curvature::block(const Indices& indices, Matrix& out) const {
  const Index count = length(indices);
  if (sample_ != nullptr) {
    sample_->weighted_gram(*row_weights_, indices, out);
  } else {
    out.setZero(count, count);
  }
  for (const Dense& term : dense_) {
    for (Index b = 0; b < count; ++b) {
      const auto column = term.matrix->col(indices[b]);
      for (Index a = 0; a < count; ++a) out(a, b) += term.scale * column[indices[a]];
    }
  }
  // An index may repeat, so a diagonal term can land off the block's diagonal.
  for (const Vector* term : diagonals_) {
    for (Index b = 0; b < count; ++b) {
      for (Index a = 0; a < count; ++a) {
        if (indices[a] == indices[b]) out(a, b) += (*term)[indices[a]];
      }
    }
  }
  if (gathered_.size() < count) gathered_.resize(count);
  for (const LowRank& term : low_rank_) {
    for (Index k = 0; k < term.basis->cols(); ++k) {
      if (term.core->col(k).isZero(0)) continue;
      product_.noalias() = *term.basis * term.core->col(k);
      for (Index a = 0; a < count; ++a) gathered_[a] = product_[indices[a]];
      for (Index b = 0; b < count; ++b) {
        out.col(b) += (*term.basis)(indices[b], k) * gathered_.head(count);
      }
    }
  }
}

Matrix Curvature::dense() const {
  Matrix hessian;
  block(all_indices(size_), hessian);
  mirror_lower(hessian);
  return hessian;
}

}  // namespace tailfolio
