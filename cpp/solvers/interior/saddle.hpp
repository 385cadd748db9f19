#pragma once

#include "common/types.hpp"

namespace tailfolio::interior {

// Solves M x + E y = r, E'x = s, for a positive semidefinite M given by its lower triangle. The
// columns of E are independent, and of order one.
class SaddleSystem {
 public:
  // Adds E E' to m, which makes it definite along directions that only the equalities fix.
  bool factorise(Matrix& m, const Matrix& e);
  // Overwrites r with x, and s with y.
  void solve(Vector& r, Vector& s) const;

 private:
  Matrix factor_, columns_, solved_, schur_, schur_factor_;
};

// m += scale v v', on the lower triangle.
void add_outer_product(double scale, const Eigen::Ref<const Vector>& v, Matrix& m);

}  // namespace tailfolio::interior
