#pragma once

#include <cstdint>
#include <vector>

#include "common/types.hpp"

namespace tailfolio {

// The step problem: minimise g'd + d'Hd / 2 with d in a box and rows d in their ranges.
// Every range holds zero, so d = 0 is feasible.
struct StepProblem {
  Vector gradient;
  Matrix hessian;  // empty for a linear programme
  Vector lower, upper;
  Matrix rows;
  Vector row_lower, row_upper;
  double scale = 1;  // a typical size of the gradient
};

// A primal active-set method in reduced-gradient form. Rows get slack variables and are eliminated
// with a simplex tableau, so dependent rows and degenerate vertices need no special care, every
// iterate is feasible, and a variable at its bound is exactly there. H may be singular. Where it is
// indefinite on the free variables the step is damped, and only promises descent.
class ActiveSet {
 public:
  void solve(const StepProblem& problem);

  auto step() const { return value_.head(structurals_); }
  // pi with g + H d - rows' pi = 0 on the free variables; positive at a row's lower end.
  auto multipliers() const { return reduced_.tail(tableau_.rows()); }

 private:
  enum class Role : std::uint8_t { kHeld, kFree, kBasic };

  void start(const StepProblem& problem);
  double room(Index k) const;
  void pivot_out(Index row);
  void price();
  bool release(double tolerance, bool cautious);
  // Whether the factor is of the reduced Hessian itself, up to rounding.
  bool factorise(const StepProblem& problem);
  // Moves towards the minimum over the free variables. True if nothing was in the way.
  bool advance(const StepProblem& problem);

  Index structurals_ = 0;
  Matrix tableau_;  // tableau * value = 0, with the identity in the basic columns
  Vector value_, lower_, upper_, gradient_, reduced_, direction_, basic_values_, pivot_column_;
  std::vector<Role> role_;
  Indices basic_, free_, violators_;
  Matrix reduced_hessian_, factor_, basic_rows_;
  Vector column_;
  bool factored_ = false, exact_ = true, moved_ = false;
};

}  // namespace tailfolio
