#pragma once

#include <vector>

#include "common/types.hpp"
#include "rolling/position.hpp"

namespace tailfolio {

// The Lagrangian of the Euclidean problem: each asset alone minimises d^2 + price x spending, with
// spending as a share of the account. All zero where there is a metric, which couples the assets.
struct CashPrice {
  double price = 0;
  std::vector<double> least;  // that minimum, by asset
};

// Chooses the orders of a group of assets afresh, with the rest held fixed.
//
// With the group's curvature^-1 = L L', a change of weights is centre + L z at a loss of |z|^2, so
// fixing the assets in turn fixes z in turn. Partial answers are ranked by their loss so far, plus
// the least loss at which the remaining assets, if they were divisible, could meet the budget. The
// best `width` go on, and none that provably cannot beat the present orders.
class LotBeam {
 public:
  // `metric` is empty for the identity.
  LotBeam(const std::vector<Position>& book, const MatrixView& metric, const CashPrice& dual,
          Index width)
      : book_(book), metric_(metric), dual_(dual), width_(width) {}

  // Replaces the group's `orders` by better ones that spend at most `spare` more, if it finds any.
  // `slope` is the metric times the deviations. Returns the fall in the squared deviation.
  double improve(const Indices& group, const Vector& slope, double spare, Vector& orders);

 private:
  // In money. `parent` is its place among the answers for one asset fewer.
  struct Partial {
    double rank, loss, left, order;
    double wanted;  // the sum of the ideal orders still to be fixed
    Index parent;
  };
  // Sums over the assets from one place in the group to its end.
  struct Rest {
    double give = 0, fees = 0, least = 0;
  };

  bool factorise(const Indices& group);
  void branch(const Position& asset, Index level, double current, double to_beat);
  void carry_ideals(const Position& asset, Index level);

  const std::vector<Position>& book_;
  const MatrixView& metric_;
  const CashPrice& dual_;
  Index width_;
  Matrix curvature_, inverse_, factor_;
  std::vector<double> cash_effects_;  // the sum of each column of L
  std::vector<Rest> rest_;
  std::vector<std::vector<Partial>> levels_;
  // For each partial answer, the ideal order of every asset given those already fixed.
  std::vector<double> ideals_, next_ideals_;
};

}  // namespace tailfolio
