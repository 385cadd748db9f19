#pragma once

#include <array>

#include "common/curvature.hpp"
#include "solvers/limits.hpp"
#include "solvers/solution.hpp"

namespace tailfolio {

// A small convex QP by the dual method of Goldfarb and Idnani (1983), as principal pivots.
//
// The items are the weights and then the rows, each with a value and a force. An item is held at a
// bound or at its previous weight, with its force in a range; or it is free, and its force just
// meets the charge on trading it. With the Hessian H and the rows A,
//   (weights' forces, rows' values) = [H, -A'; A, 0] (weights, rows' forces) + a constant.
// A pivot swaps one item's value and force, so the matrix always gives how the free values and the
// held forces respond to the others. The forces stay in range, and broken limits are mended one by
// one. A limit on turnover is a further charge, which falls until the trades reach the limit.
class PrincipalPivots {
 public:
  static constexpr Index kMostItems = 136;

  explicit PrincipalPivots(const Limits& limits);

  // The model is given at `centre`. Under turnover that must be the previous weights, moved into
  // their bounds. False if the model is not clearly convex, or the limits seem to conflict.
  bool solve(const Curvature& curvature, const Vector& centre, const Vector& gradient);

  // Fills the weights, and the prices of the rows and of turnover.
  void read(Solution& solution) const;

 private:
  using ByItem = std::array<double, kMostItems>;
  struct Event {
    double step;
    Index item = -1;
    double side = 0;  // the direction in which the item is leaving or arriving
  };

  bool pose(const Curvature& curvature, const Vector& centre, const Vector& gradient);
  bool free_every_weight();
  bool mend(Index item);
  bool lower_the_charge();
  Index most_broken() const;
  void find_release(const double* rates, double scale, double charge_rate, Event& event) const;

  double charge(Index item) const { return item < assets_ ? charge_ + rates_[item] : 0; }
  double segment_end(Index item, double side) const;
  void respond(const double* rates, double step);
  void set_held(Index item, double value);
  bool release(Index item, double side);
  void pivot(Index item);

  const Limits& limits_;
  Index assets_, items_, height_, pivots_ = 0;
  Matrix matrix_;
  double unit_ = 1, charge_ = 0;
  ByItem value_{}, force_{}, lower_{}, kink_{}, upper_{}, rates_{}, scale_{}, curvature_{};
  ByItem held_{};  // one or zero
  // The sign of the charge's slope to each side; zero at a bound. A free item has them equal.
  ByItem left_{}, right_{};
  ByItem row_{}, column_{};
};

}  // namespace tailfolio
