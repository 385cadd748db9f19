#pragma once

#include <cstdint>

#include "solvers/interior/block.hpp"

namespace tailfolio::interior {

// One variable u_t >= y_t for each row, with slack s_t and dual q_t, and what it costs:
//   kNone         u = 0
//   kLinear       sum cap_t u_t, with u >= 0
//   kSquare       t (mean(v^2) + 1) / 2, with u = t v
//   kExponential  t (mean(exp(v - 1)) - log alpha), with u = t v
// Minimised over t > 0, the last two are a root mean square and an entropic value at risk. Keeping
// v as the variable lets t fall to zero. The rows are independent, so eliminating s, q and u leaves
//   dq_t = weight_t (dy_t - v_t dt) + force_t.
class Excess {
 public:
  enum class Cost : std::uint8_t { kNone, kLinear, kSquare, kExponential };

  // Starts with each inequality slack by about `margin`; with no cost or an exponential one, y must
  // be below -margin. `caps` are the rows' probabilities, unless the cost is linear.
  Excess(Space& space, Cost cost, ArrayXd caps, const ArrayXd& y, double margin, double t,
         double multiplier);

  bool curved() const { return cost_ == Cost::kSquare || cost_ == Cost::kExponential; }
  auto duals(const Iterate& at) const { return at.dual.segment(first_, rows_); }
  const ArrayXd& caps() const { return caps_; }
  const ArrayXd& directions() const { return v_; }
  const ArrayXd& weights() const { return weights_; }

  // The cost; for a curved one, per unit of t and without its constant.
  double evaluate(const Iterate& at, const ArrayXd& y, double t, double multiplier);
  double error(const Iterate& at) const;
  void eliminate(const Iterate& at);
  const ArrayXd& forces(const Push& push);
  // After forces(), and given dy - v dt: writes the steps, and returns the change of the cost at
  // fixed t.
  double respond(const Iterate& at, const Push& push, const ArrayXd& shift, Iterate& step) const;
  double fastest_fall(const Iterate& at, const Iterate& step) const;

 private:
  const double* products(const Push& push, Index first) const;

  Cost cost_;
  Index rows_, first_, second_ = 0;  // the pairs (s, q); then (u, its dual), or the inner variables
  ArrayXd caps_, v_, marginal_costs_, primal_residuals_, dual_residuals_;
  ArrayXd inverse_duals_, inverse_excesses_, weights_, shares_, compliances_;
  ArrayXd forces_, drifts_, zeros_;  // du = share (dy - v dt) + drift
  double t_ = 1, multiplier_ = 0;
};

}  // namespace tailfolio::interior
