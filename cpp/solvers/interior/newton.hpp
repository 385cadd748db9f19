#pragma once

#include "solvers/interior/lagrangian.hpp"
#include "solvers/interior/saddle.hpp"

namespace tailfolio::interior {

// The optimality conditions, and Newton steps on them. With multipliers v for the rows and p for
// the equalities,
//   gradient of (objective + v'rows + p'equalities) in x = 0
//   rows + slacks = 0,   equalities = 0,   slack * dual = target for every pair,
// along with each block's own equations. The blocks and the rows are eliminated, which leaves one
// dense system in x.
class NewtonSystem {
 public:
  explicit NewtonSystem(Lagrangian& lagrangian);

  void evaluate(const Iterate& at);
  // The size of the residuals there, in units of the objective.
  double error(const Iterate& at);
  bool factorise(const Iterate& at);
  // The step that removes the residuals and changes each slack * dual by `products`. A refinement
  // solves once more for what the factorisation's rounding has left.
  void solve(const Iterate& at, const ArrayXd& products, int refinements, Iterate& step);
  // The largest relative fall along the step of anything that must stay positive.
  double fastest_fall(const Iterate& at, const Iterate& step) const;

 private:
  void respond(const Iterate& at, const ArrayXd& products, bool moved, Iterate& step,
               Vector* gradient);

  Lagrangian& lagrangian_;
  Index k_;
  Matrix normal_, equality_columns_;
  Vector gradient_, equality_residuals_, right_, equality_right_, row_right_;
  Iterate scratch_;
  SaddleSystem system_;
};

}  // namespace tailfolio::interior
