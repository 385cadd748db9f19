#pragma once

#include <functional>
#include <vector>

#include "common/types.hpp"

namespace tailfolio {

struct Iterate {
  Vector point, gradient;
  double value = kInfinity;
};

// Limited-memory BFGS on a loss whose least value is about zero, for millions of variables. Reading
// the history is most of its cost, so that is kept in single precision, which only bends the steps.
class Lbfgs {
 public:
  // Sets the value and the gradient at the point.
  using Loss = std::function<void(Iterate&)>;

  // Needed before the first step, and now and then after it. `curvatures` is a rough diagonal of
  // the Hessian, and unless it is `reliable`, only its square root is used.
  void precondition(const Vector& curvatures, bool reliable);
  // Moves `at` downhill, if it can. Either way the loss was last called at its point.
  void step(Iterate& at, const Loss& loss);

 private:
  using Floats = std::vector<float>;
  struct Update {
    Floats step, change;  // in the point and in the gradient
    double curvature;     // their product
  };

  double find_direction(const Iterate& at);
  void remember(const Iterate& at, double length);

  Iterate trial_;
  Floats curvatures_, scaling_, direction_;
  std::vector<Update> history_;  // the newest first
  double scale_ = 1;             // of the first guess at the inverse Hessian
};

}  // namespace tailfolio
