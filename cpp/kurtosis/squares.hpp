#pragma once

#include <vector>

#include "common/deadline.hpp"
#include "kurtosis/monomials.hpp"

namespace tailfolio {

// The sum-of-squares certificate: a quartic is not negative for x >= 0 if it equals
//   z' Q z  +  sum over i < j of x_i x_j x' R_ij x  +  sum over i < j < k < l of c_ijkl x_i x_j x_k
//   x_l,
// with z the quadratic monomials, Q and every R_ij positive semidefinite, and every c_ijkl >= 0.
// Accelerated Douglas-Rachford iterations between that identity and that cone look for one. Threads
// may share this object, which borrows the monomials.
class Squares {
 public:
  struct Result {
    bool proved;
    Index iterations;
  };

  explicit Squares(const Monomials& monomials);

  // A rough cost of one iteration, the same on every machine.
  static double nanoseconds(Index variables);

  // Gives up once the iterations stop gaining.
  Result prove(const Vector& bernstein, const Deadline& deadline) const;

 private:
  struct Block {
    Index start, size;
  };

  void meet_identity(const Vector& target, Vector& x, Vector& residual) const;
  bool inside_cone(const Vector& x) const;
  void project_on_cone(Vector& x, double floor) const;

  const Monomials& monomials_;
  std::vector<Block> blocks_;  // the matrices, one after another; the numbers c follow them
  Index first_number_ = 0;
  Indices monomial_;            // that each unknown adds to
  std::vector<double> weight_;  // and with what factor
  Vector squared_weights_;      // by monomial
};

}  // namespace tailfolio
