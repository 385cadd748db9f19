#pragma once

#include "common/curvature.hpp"
#include "common/types.hpp"

namespace tailfolio {

// A function of the weights: all that a solver knows of a model or a measure. It owns workspace,
// so each thread needs its own.
class Objective {
 public:
  virtual ~Objective() = default;

  // The value and the gradient. Outside the function's domain the value is not finite.
  virtual double evaluate(const Vector& w, Vector& gradient) = 0;

  // The value alone, which may cost less. It may spoil the Hessian of the last evaluation.
  virtual double value(const Vector& w) {
    Vector gradient;
    return evaluate(w, gradient);
  }

  // The Hessian at the point last evaluated, valid until the next evaluation.
  virtual Curvature& curvature() = 0;

  // Rounds off any kinks over this relative width; zero restores them. False if there are none.
  virtual bool round_kinks(double /*width*/) { return false; }

  // Slides each rounding until the blend of slopes that it gives at w is that of the kink itself.
  // Solving again after each slide is a method of multipliers, which ends exactly on the kink.
  // Returns the relative error that the rounding had at w, or infinity if it cannot slide.
  virtual double centre_kinks(const Vector& /*w*/) { return 0; }
};

}  // namespace tailfolio
