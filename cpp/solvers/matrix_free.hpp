#pragma once

#include <cstdint>
#include <vector>

#include "common/curvature.hpp"
#include "solvers/conjugate_gradient.hpp"
#include "solvers/program.hpp"
#include "solvers/quadratic.hpp"

namespace tailfolio {

// The step problem for portfolios that hold many assets, from Hessian products alone: primal-dual
// active sets, each solved by projected conjugate gradients. It moves whole sets of variables at
// once and is fast when it works, but it may fail, and the caller then falls back on ActiveSet.
class MatrixFreeStep {
 public:
  // `problem` covers all the variables of `program`, which is not split; its Hessian is unused.
  bool solve(const StepProblem& problem, const Program& program, const Curvature& curvature);

  const Vector& step() const { return step_; }
  const Vector& multipliers() const { return multipliers_; }

 private:
  enum class Side : std::uint8_t { kInside, kLower, kUpper };

  void multiply(const Vector& x, Vector& out);
  bool solve_face(const StepProblem& problem);
  // Takes the active rows' part out of the residual, and preconditions the rest.
  void project(Vector& residual, Vector& scaled);
  bool update_sides(const StepProblem& problem);

  const Program* program_ = nullptr;
  const Curvature* curvature_ = nullptr;
  std::vector<Side> sides_, row_sides_;
  ConjugateGradient conjugate_gradient_;
  Matrix rows_, schur_;
  Vector step_, multipliers_, inverse_diagonal_, preconditioner_, residual_, scaled_, row_values_,
      spread_, spread_product_;
};

}  // namespace tailfolio
