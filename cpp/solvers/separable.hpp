#pragma once

#include <vector>

#include "solvers/program.hpp"

namespace tailfolio {

// Minimises a sum of functions of one weight each,
//   sum (bend_i w_i^2 / 2 - pull_i w_i - barrier_i log w_i) + the charges,
// within the limits, by a semismooth Newton method on the rows' multipliers: given those, each
// variable has a formula. Each row's value is also held lightly to where it last was. That makes
// the dual smooth, and costs nothing once a sequence of such problems has settled.
class Separable {
 public:
  // `z` need not meet the rows.
  Separable(const Program& program, const Vector& z);

  // All by asset. Bends and barriers are positive. False if the limits seem to leave no room.
  bool solve(const Vector& bends, const Vector& pulls, const Vector& barriers);

  const Vector& variables() const { return z_; }
  const Vector& activity() const { return activity_; }
  const Vector& multipliers() const { return multipliers_; }

 private:
  struct Entry {
    Index row;
    double value;
  };

  void respond();
  bool find_direction();
  void search_line();

  const Program& program_;
  // The rows by variable, without their zeros: most limits are on groups.
  std::vector<Entry> entries_;
  Indices first_entry_;
  Vector bends_, pulls_, barriers_, forces_, compliances_;  // by variable
  Vector z_, activity_, multipliers_, anchors_, scales_, misses_, direction_, former_;
  Matrix hessian_;
};

}  // namespace tailfolio
