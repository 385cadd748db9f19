#pragma once

#include <memory>

#include "common/term.hpp"
#include "solvers/interior/space.hpp"

namespace tailfolio::interior {

// What a block is asked to respond to. Its response is linear in the three together.
struct Push {
  const Vector* dx;         // the step of the shared variables; null for none
  double multiplier;        // the step of the block's own multiplier
  const ArrayXd* products;  // the wanted change of each slack * dual; null for none, and then the
                            // residuals are left out too
  double product(Index pair) const { return products != nullptr ? (*products)[pair] : 0; }
  double step(Index variable) const { return dx != nullptr ? (*dx)[variable] : 0; }
};

// gradient'w + constant.
struct Affine {
  Vector gradient;
  double constant = 0;
};

// One term of the Lagrangian: a multiplier times a convex function, with the auxiliary variables
// and inequalities that describe it. It eliminates those from the Newton system, so that only x is
// left. The calls come in the order below, each at the point last evaluated.
class Block {
 public:
  virtual ~Block() = default;

  // The function's value. Adds the block's part of the Lagrangian's gradient in x.
  virtual double evaluate(const Iterate& at, double multiplier, Vector& gradient) = 0;
  // The size of the residuals of its own equations, in units of the Lagrangian.
  virtual double error(const Iterate& /*at*/) { return 0; }
  // Adds its Schur complement to the lower triangle.
  virtual void eliminate(const Iterate& at, Matrix& normal) = 0;
  // Writes the steps of its own variables, and returns the change in the function's value. Adds
  // the change in the Lagrangian's gradient, unless `gradient` is null.
  virtual double respond(const Iterate& at, const Push& push, Iterate& step, Vector* gradient) = 0;
  // The largest relative fall, along the step, of an inner variable that must stay positive.
  virtual double fastest_fall(const Iterate& /*at*/, const Iterate& /*step*/) const { return 0; }
  // Adds a function of the weights that nowhere exceeds the multiplier times the block's own. It is
  // built from the dual variables, is valid whatever their error, and touches at the solution.
  virtual void add_minorant(const Iterate& at, Affine& sum) = 0;
};

using BlockPtr = std::unique_ptr<Block>;

class Box;

// `multiplier` is its starting value. Variables that must be positive are registered with `box`.
BlockPtr smooth_block(Space& space, Objective& function);
BlockPtr gauge_block(Space& space, Box& box, Gauge gauge, const Vector& centre,
                     const Vector& typical, double multiplier);
BlockPtr scenario_block(Space& space, Box& box, const Term& term, const Vector& typical,
                        double multiplier);
// sum rate_i |w_i - centre_i|.
BlockPtr distance_block(Space& space, const Limits& limits, const Vector& rates,
                        const Vector& centre, double multiplier);

}  // namespace tailfolio::interior
