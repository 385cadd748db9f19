#pragma once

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
//
// The matrix is symmetric among the held items and among the free ones, and skew between them. So
// only its lower triangle is kept up, in whole registers, and `fetch` completes a column.
class PrincipalPivots {
 public:
  explicit PrincipalPivots(const Limits& limits);
  PrincipalPivots(const PrincipalPivots&) = delete;
  PrincipalPivots& operator=(const PrincipalPivots&) = delete;

  // The model is given at `centre`. Under turnover that must be the previous weights, moved into
  // their bounds. False if the model is not clearly convex, or the limits seem to conflict.
  bool solve(const Curvature& curvature, const Vector& centre, const Vector& gradient);

  // Fills the weights, and the prices of the rows and of turnover.
  void read(Solution& solution) const;

 private:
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
  double turnover_rate() const;
  void find_arrival(const double* rates, Event& event) const;
  void find_release(const double* rates, double scale, double charge_rate, Event& event) const;

  double charge(Index item) const { return item < assets_ ? charge_ + fees_[item] : 0; }
  double segment_end(Index item, double side) const { return side > 0 ? to_[item] : from_[item]; }
  void set_free(Index item, double slope);
  void respond(const double* rates, double step);
  void extend_path(double rate);
  void set_held(Index item, double value);
  bool is_curved(Index item) const;
  bool release(Index item, double side);
  void fetch(Index item);
  void pivot(Index item);

  const Limits& limits_;
  Index assets_, items_, height_, pivots_ = 0;
  Matrix matrix_;
  double unit_ = 1, charge_ = 0;
  // By item, in further columns of the matrix: a small solve is as fast as its memory is compact.
  double *value_, *force_, *lower_, *kink_, *upper_, *fees_, *scale_, *curvature_;
  double *held_, *is_weight_;  // one or zero
  // The sign of the charge's slope to each side; zero at a bound. A free item has them equal.
  double *left_, *right_;
  double *from_, *to_;  // the segment of a free item; everything, for one that is held
  double *row_, *column_, *diagonal_;
  double* path_;  // how the items respond as the charge falls
};

}  // namespace tailfolio
