#pragma once

#include <vector>

#include "kurtosis/monomials.hpp"

namespace tailfolio {

// The factors L, B and C of a sum of squares in n variables, as one vector. With p a pair of
// variables and r a cut, it holds L[p][main], then B[side][p][n], then C[r][cut][n][n].
struct SquaresShape {
  Index variables = 0, cuts = 0;
  Index main = 0, side = 0, cut = 0;  // the ranks; the first is a multiple of kRankStep

  static constexpr Index kRankStep = 8;
  static Index rounded(Index rank) { return (rank + kRankStep - 1) / kRankStep * kRankStep; }

  Index pairs() const { return variables * (variables + 1) / 2; }
  Index side_start(Index column) const { return pairs() * (main + column * variables); }
  Index cut_start(Index row) const { return side_start(side) + row * cut * variables * variables; }
  // The kernel reads whole tiles, and so a little past the last factor.
  Index size() const { return cut_start(cuts) + kRankStep * (main + 1); }
};

// A Bernstein coefficient, with the derivative of some loss in it.
struct CoefficientSlope {
  Monomials::Factors factors;
  float slope;
};

// The quartic
//   3 sum_c (x' L_c x)^2  +  6 sum_ij x_i x_j |B_ij' x|^2  +  12 sum_rj (a_r' x) x_j |C_rj' x|^2,
// which is not negative wherever x and every slack a_r' x are not. The constants make each of its
// Bernstein coefficients a plain sum of products of factors. It borrows the monomials.
class Squares {
 public:
  // `slacks` has one cut a column, and no entry above one in size.
  Squares(const Monomials& monomials, const SquaresShape& shape, Matrix slacks);

  const SquaresShape& shape() const { return shape_; }

  void expand(const Vector& factors, Vector& coefficients);
  // A bound on the rounding error in any of those coefficients, here or in the NumPy check.
  double rounding(const Vector& factors) const;
  // Whether they are at most `goal`, that error allowed for. A NaN is not.
  bool lie_below(const Vector& factors, const Vector& coefficients, const Vector& goal) const;
  // The gradient in the factors, at a cost in proportion to the number of slopes.
  void pull_back(const Vector& factors, const std::vector<CoefficientSlope>& slopes,
                 Vector& gradient) const;
  // The diagonal of the Gauss-Newton matrix for these weights, roughly.
  void curvatures(const Vector& factors, const std::vector<CoefficientSlope>& weights,
                  Vector& diagonal) const;

  // A rough cost of one expansion and one gradient, the same on every machine.
  double nanoseconds(Index slopes) const;

 private:
  void expand_cubic(const double* factors, Index row);
  Matrix slab_products(const double* factors, Index first) const;
  void expand_slab(const double* factors, Index first, double* coefficients) const;
  void pull_back(const double* factors, const Matrix& slacks,
                 const std::vector<CoefficientSlope>& slopes, Vector& gradient) const;

  const Monomials& monomials_;
  SquaresShape shape_;
  Matrix slacks_;
  Matrix cubics_;  // that multiply the slacks, one a column
};

}  // namespace tailfolio
