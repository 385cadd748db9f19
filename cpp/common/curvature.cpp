#include "common/curvature.hpp"

#include <algorithm>

#include "common/linalg.hpp"

namespace tailfolio {

void Curvature::clear(Index size) {
  size_ = size;
  dense_.clear();
  samples_.clear();
  diagonals_.clear();
  low_rank_.clear();
  product_.resize(size);
}

void Curvature::add_dense(double scale, const Matrix& symmetric) {
  if (scale != 0) dense_.push_back({scale, &symmetric});
}

void Curvature::add_sample(const Panel& sample, const Vector& row_weights) {
  samples_.push_back({1, &sample, &row_weights});
}

void Curvature::add_diagonal(const Vector& diagonal) { diagonals_.push_back({1, &diagonal}); }

void Curvature::add_low_rank(const Matrix& basis, const Matrix& core) {
  low_rank_.push_back({1, &basis, &core});
  if (coordinates_.size() < basis.cols()) coordinates_.resize(basis.cols());
}

void Curvature::add(double scale, const Curvature& other) {
  const auto append = [scale](auto& terms, const auto& more) {
    for (auto term : more) {
      term.scale *= scale;
      terms.push_back(term);
    }
  };
  append(dense_, other.dense_);
  append(samples_, other.samples_);
  append(diagonals_, other.diagonals_);
  append(low_rank_, other.low_rank_);
  coordinates_.resize(std::max(coordinates_.size(), other.coordinates_.size()));
}

void Curvature::multiply(const Vector& x, Vector& out) const {
  out.setZero(size_);
  for (const Sample& term : samples_) {
    term.panel->multiply(x, rows_);
    rows_.array() *= term.row_weights->array();
    term.panel->multiply_transposed(rows_, product_);
    out += term.scale * product_;
  }
  for (const Dense& term : dense_) {
    multiply_symmetric(*term.matrix, x, product_);
    out += term.scale * product_;
  }
  for (const Diagonal& term : diagonals_) out += term.scale * term.entries->cwiseProduct(x);
  for (const LowRank& term : low_rank_) {
    const Index rank = term.basis->cols();
    for (Index k = 0; k < rank; ++k) coordinates_[k] = term.basis->col(k).dot(x);
    for (Index k = 0; k < rank; ++k) {
      out += term.scale * term.core->col(k).dot(coordinates_.head(rank)) * term.basis->col(k);
    }
  }
}

void Curvature::diagonal(Vector& out) const {
  out.setZero(size_);
  for (const Sample& term : samples_) {
    for (Index j = 0; j < size_; ++j) {
      out[j] += term.scale * term.panel->padded().col(j).cwiseAbs2().dot(*term.row_weights);
    }
  }
  for (const Dense& term : dense_) out += term.scale * term.matrix->diagonal();
  for (const Diagonal& term : diagonals_) out += term.scale * *term.entries;
  for (const LowRank& term : low_rank_) {
    for (Index k = 0; k < term.basis->cols(); ++k) {
      product_.noalias() = *term.basis * term.core->col(k);
      out += term.scale * product_.cwiseProduct(term.basis->col(k));
    }
  }
}

void Curvature::block(const Indices& indices, Matrix& out) const {
  const Index count = length(indices);
  if (samples_.empty()) out.setZero(count, count);
  for (const Sample& term : samples_) {
    const bool first = &term == samples_.data();
    rows_ = term.scale * *term.row_weights;
    term.panel->weighted_gram(rows_, indices, first ? out : gram_);
    if (!first) out += gram_;
  }
  for (const Dense& term : dense_) {
    for (Index b = 0; b < count; ++b) {
      const auto column = term.matrix->col(indices[b]);
      for (Index a = 0; a < count; ++a) out(a, b) += term.scale * column[indices[a]];
    }
  }
  // An index may repeat, so a diagonal term can land off the block's diagonal.
  for (const Diagonal& term : diagonals_) {
    for (Index b = 0; b < count; ++b) {
      for (Index a = 0; a < count; ++a) {
        if (indices[a] == indices[b]) out(a, b) += term.scale * (*term.entries)[indices[a]];
      }
    }
  }
  if (gathered_.size() < count) gathered_.resize(count);
  for (const LowRank& term : low_rank_) {
    for (Index k = 0; k < term.basis->cols(); ++k) {
      if (term.core->col(k).isZero(0)) continue;
      product_.noalias() = *term.basis * term.core->col(k);
      for (Index a = 0; a < count; ++a) gathered_[a] = term.scale * product_[indices[a]];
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
