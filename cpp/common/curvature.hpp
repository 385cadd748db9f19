#pragma once

#include <vector>

#include "common/panel.hpp"
#include "common/types.hpp"

namespace tailfolio {

// A Hessian kept in the form its model gives it, as a sum of
//   scale * dense  +  X' diag(d) X  +  diag(v)  +  basis core basis',
// so that a solver pays only for the products or the block that it asks for. The terms are
// borrowed, and must stay unchanged while this is used.
class Curvature {
 public:
  void clear(Index size);
  void add_dense(double scale, const Matrix& symmetric);
  void add_sample(const Panel& sample, const Vector& row_weights);
  void add_diagonal(const Vector& diagonal);
  void add_low_rank(const Matrix& basis, const Matrix& core);

  void multiply(const Vector& x, Vector& out) const;
  void diagonal(Vector& out) const;
  void block(const Indices& indices, Matrix& out) const;
  // The whole matrix, exactly symmetric.
  Matrix dense() const;

 private:
  struct Dense {
    double scale;
    const Matrix* matrix;
  };
  struct LowRank {
    const Matrix* basis;
    const Matrix* core;
  };

  Index size_ = 0;
  std::vector<Dense> dense_;
  const Panel* sample_ = nullptr;
  const Vector* row_weights_ = nullptr;
  std::vector<const Vector*> diagonals_;
  std::vector<LowRank> low_rank_;
  mutable Vector rows_, product_, coordinates_, gathered_;
};

}  // namespace tailfolio
