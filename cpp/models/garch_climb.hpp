#pragma once

#include "models/garch_block.hpp"

namespace tailfolio {

// Newton's method for one asset under omega > 0, no negative coefficient and a persistence of at
// most one. The caller evaluates the loss, so that the climbs of several assets can share a pass
// over the rows.
class GarchClimb {
 public:
  explicit GarchClimb(bool leverage);

  // The climb ends with a Newton step that promises less than `settle`, taken without a check.
  void start(const GarchPoint& point, Index rows, double settle);
  // Takes the expansion at point(), and moves on. False once the climb has ended.
  bool advance(const GarchExpansion& here);

  GarchPoint point() const;
  // The loss expected at point(), and how much of a fall that is.
  double loss() const { return base_loss_ - gain_; }
  double gain() const { return gain_; }
  // Whether the step to point() goes to the minimum of a convex second-order model.
  bool sees_summit() const { return newton_; }
  bool converged() const { return converged_; }

 private:
  void plan_step(const GarchExpansion& here);
  GarchPoint into_box(const GarchPoint& point) const;

  // In the coordinates (mu, omega, alpha, beta / (1 - alpha - fall), fall) the constraints form a
  // box.
  GarchPoint highest_, base_, step_;
  double base_loss_ = 0, gain_ = 0, fraction_ = 0, settle_ = 0, least_decay_ = 0;
  Index passes_ = 0;
  bool newton_ = false, converged_ = false;
};

}  // namespace tailfolio
