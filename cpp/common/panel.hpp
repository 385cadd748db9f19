#pragma once

#include "common/types.hpp"

namespace tailfolio {

// A sample X, one observation a row, laid out for the vector kernels: each column is aligned and
// padded with zeros to whole tiles. A "row vector" below has one entry per padded row. The rows
// are equally likely, unless they were given weights.
class Panel {
 public:
  // Copies the chosen cells with each column's mean taken out. A constant column becomes exact
  // zeros. Storage is reused when the shape is unchanged. `weights` is empty, or has one positive
  // entry for each of `rows`.
  void assign_centred(const MatrixView& table, const Indices& rows, const Indices& columns,
                      Vector& mean, const Vector& weights = {});
  // All zeros, to be filled through column().
  void reset(Index rows, Index cols);
  // The same, for a caller that fills every column: only the padding is zeroed.
  void resize(Index rows, Index cols);

  Index rows() const { return rows_; }
  Index cols() const { return values_.cols(); }
  Index padded_rows() const { return values_.rows(); }
  const Matrix& padded() const { return values_; }
  auto column(Index j) const { return values_.col(j).head(rows_); }
  auto column(Index j) { return values_.col(j).head(rows_); }

  bool weighted() const { return weighted_; }
  // A row vector that sums to one, and is zero in the padding.
  const Vector& probabilities() const { return probabilities_; }
  // Sets them in proportion to positive `weights`, or equal if there are none. The values stay.
  void weigh(const Vector& weights);

  // The row vector X w. Zero weights cost nothing.
  void multiply(const Vector& w, Vector& out) const;
  // X' v for a row vector v.
  void multiply_transposed(const Vector& v, Eigen::Ref<Vector> out) const;
  // X' diag(d) X on the chosen columns, for a row vector d.
  void weighted_gram(const Vector& d, const Indices& columns, Matrix& out) const;
  // Adds that to the lower triangle in the top-left corner of `sum`, and spoils entries above it.
  void add_weighted_gram(const Vector& d, const Indices& columns, Matrix& sum) const;
  // X' diag(probabilities) X.
  void second_moments(Matrix& out) const;
  // The row vector of |L x_t - shift|^2, for the lower-triangular L whose transpose is `upper`.
  void squared_distances(const Matrix& upper, const Vector& shift, Vector& out) const;

 private:
  Index rows_ = 0;
  Matrix values_;
  Vector probabilities_;
  bool weighted_ = false;
};

}  // namespace tailfolio
