#pragma once

#include <vector>

#include "moments/tensor.hpp"

namespace tailfolio {

// The form M[w, ..., w] of a packed tensor and its derivatives, each in one pass over the entries.
class Contraction {
 public:
  explicit Contraction(const PackedTensor& tensor);

  // Returns the value.
  double gradient(const Vector& w, Eigen::Ref<Vector> out);
  void hessian(const Vector& w, Matrix& out) const;
  // The value for each portfolio, one a column.
  Vector values(const MatrixView& portfolios) const;

 private:
  void add_pair_slopes(Index chunk, const Vector& w);

  PackedTensor tensor_;
  std::vector<TensorRun> runs_;
  Indices chunk_starts_;  // a split of the runs that does not depend on the thread count
  Vector pairs_;          // w_k w_l, doubled off the diagonal
  Matrix pair_slopes_;    // by chunk: derivatives in the pairs, then in the leading weights
};

}  // namespace tailfolio
