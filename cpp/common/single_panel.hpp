#pragma once

#include "common/panel.hpp"

namespace tailfolio {

// A Panel's rows x in single precision, at half the cost of a pass. It finds how much a sum or a
// distance changes, so that rounding spoils only the last digits of that change.
class SinglePanel {
 public:
  bool empty() const { return values_.size() == 0; }
  void clear() { *this = {}; }
  // `size` is that of the largest column's entries, which keeps products within range.
  void assign(const Panel& panel, double size);
  void set_row(Index t, const Vector& x, const Vector& z);

  // Adds X' d to `first`, and X' diag(d) X to the lower triangle of `second`.
  void add_moments(const Vector& d, Vector& first, Matrix& second);

  // Adds factor (a' x + offset)^2 to each row's entry in `out`.
  void add_squares(const Vector& a, double offset, double factor, Vector& out);

  // Each row has a vector z, which starts at zero. This adds upper' x - shift to it, and the change
  // in |z|^2 to the row's entry in `squares`.
  void add_whitened(const Matrix& upper, const Vector& shift, Vector& squares);
  void forget_whitened() { whitened_.resize(0, 0); }
  bool has_whitened() const { return whitened_.size() > 0; }

 private:
  Index rows_ = 0;
  double size_ = 1;
  Indices columns_;
  Eigen::MatrixXf values_, upper_;
  Eigen::MatrixXf whitened_;  // tile after tile
  Eigen::VectorXf weights_, shift_;
};

}  // namespace tailfolio
