#pragma once

#include <vector>

#include "solvers/interior/block.hpp"

namespace tailfolio::interior {

// The inequalities on single variables: k lower <= y <= k upper, and floors on the others. A term
// -b log y_i is the inequality y_i >= 0, whose slack times dual tends to b instead of zero.
class Box final : public Block {
 public:
  Box(Space& space, const Limits& limits, const Vector& barrier);

  // A new variable that stays above `floor`.
  Index add_variable(double start, double floor, double dual);

  double evaluate(const Iterate& at, double multiplier, Vector& gradient) override;
  void eliminate(const Iterate& at, Matrix& normal) override;
  double respond(const Iterate& at, const Push& push, Iterate& step, Vector* gradient) override;
  // Of the barrier, in y. The constant is not one that k scales.
  void add_minorant(const Iterate& at, Affine& sum) override;

  // Pins each weight whose slack has vanished against its dual.
  void pin_active(const Iterate& at, Limits& limits) const;

 private:
  // sign * x[variable] + per_k * k + constant >= 0.
  struct Side {
    Index variable;
    double sign, per_k, constant;
    Index asset = -1;  // whose y_i this is, if any
    double barrier = 0;
    Index pair = 0;
  };
  void add(Side side, double slack, double dual);

  Space& space_;
  std::vector<Side> sides_;
  std::vector<double> residuals_;
};

}  // namespace tailfolio::interior
