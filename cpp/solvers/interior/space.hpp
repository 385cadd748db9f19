#pragma once

#include <vector>

#include "common/curvature.hpp"
#include "solvers/limits.hpp"

namespace tailfolio::interior {

using Eigen::ArrayXd;

// A point of the method, or a step from one.
struct Iterate {
  Vector x;              // the variables of the shared system
  Vector inner;          // variables that a block eliminates, and that belong to no pair
  ArrayXd slack, dual;   // complementary pairs: both positive, with slack * dual -> target
  Vector equality_dual;  // one multiplier for each equality

  void set_sum(const Iterate& from, double stride, const Iterate& step);
};

// A Hessian on the free assets, with its product with a fixed vector. While that product stays the
// same, as it does for a variance, the block is not formed again.
struct HessianBlock {
  Matrix block;
  Vector fingerprint;
};

// The variables. x begins with y = k w for the assets that are not pinned, and then k, which stays
// at one unless the problem is `scaled`. Blocks append whatever else they need, with its start.
class Space {
 public:
  Space(const Limits& limits, const Vector& guess, bool scaled);

  const Indices& free() const { return free_; }
  const Vector& guess() const { return guess_; }
  bool scaled() const { return scaled_; }
  Index k() const { return length(free_); }
  Index variables() const { return length(x_); }
  Index pairs() const { return length(slack_); }

  // Each returns the position of what it adds.
  Index add_variable(double start);
  Index add_inner(double start);
  Index add_pair(double slack, double dual, double target = 0);
  Iterate start() const;
  ArrayXd targets() const;

  // The weights that k alone carries in y - k centre. `centre` may be empty.
  Vector anchor(const Vector& centre) const;
  // y - k centre for every asset, given that anchor, and the transpose of that map.
  void expand(const Vector& x, const Vector& anchor, Vector& w) const;
  void add_gradient(double scale, const Vector& by_asset, const Vector& anchor, Vector& out) const;

  // Variable `index` of x moves the argument of a function along `direction`.
  struct Mover {
    Index index;
    const Vector* direction;
  };
  // Adds scale * J'HJ to the lower triangle, where J holds the free assets and then the movers.
  void add_hessian(double scale, const Curvature& hessian, const std::vector<Mover>& movers,
                   HessianBlock& kept, Matrix& normal) const;

 private:
  Indices free_;
  Vector pinned_, guess_, probe_;
  bool scaled_;
  std::vector<double> x_, inner_, slack_, dual_, target_;
  mutable Vector product_;
};

}  // namespace tailfolio::interior
