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
  // Every term of another Hessian, times `scale`.
  void add(double scale, const Curvature& other);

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
  struct Sample {
    double scale;
    const Panel* panel;
    const Vector* row_weights;
  };
  struct Diagonal {
    double scale;
    const Vector* entries;
  };
  struct LowRank {
    double scale;
    const Matrix* basis;
    const Matrix* core;
  };

  Index size_ = 0;
  std::vector<Dense> dense_;
  std::vector<Sample> samples_;
  std::vector<Diagonal> diagonals_;
  std::vector<LowRank> low_rank_;
  mutable Vector rows_, product_, coordinates_, gathered_;
  mutable Matrix gram_;
};

}  // namespace tailfolio
