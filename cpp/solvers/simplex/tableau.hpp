#pragma once

#include <cstdint>
#include <vector>

#include "common/types.hpp"

namespace tailfolio::simplex {

// A variable, or a linear function of the variables, with a convex cost. The cost has `slope`
// between `lower` and `upper`. Either those are bounds, or just one is finite and is a kink, where
// the slope rises by `jump`.
struct Item {
  double value, lower, upper, slope;
  double jump = kInfinity;
};

// The primal simplex method for a sum of piecewise-linear costs (Fourer, 1985), on a dense tableau
// whose entry (i, j) is the rate at which basic item i moves with nonbasic item j. A step passes
// kinks for as long as the cost still falls, as in Barrodale and Roberts (1973). Each pivot
// rewrites every column, which makes the exact steepest edge free.
//
// Items are numbered with the variables first. All values should be of order one.
class Tableau {
 public:
  enum class End : std::uint8_t { kOptimal, kUnbounded, kOutOfSteps };

  // Makes room. Then fill each variable's column, and set every item, at a feasible point.
  void reset(Index variables, Index functions);
  double* column(Index variable) { return &entries_(0, variable); }
  void set(Index item, const Item& state);

  // Functions that start on a bound or a kink enter the basis first, so a vertex is recognised.
  End solve(Index most_steps);
  Index steps() const { return steps_; }

  double value(Index item) const { return value_[place_[item]]; }
  // The subgradient of the item's cost that proves the answer.
  double price(Index item) const;
  bool basic(Index item) const { return place_[item] < height_; }
  // Whether a nonbasic item can move at no cost, and the rate at which another then does.
  bool indifferent(Index item, double tolerance) const;
  double rate(Index item, Index nonbasic) const;

 private:
  struct Breakpoint {
    double reach;
    Index row;
  };

  // What a unit move of a nonbasic item costs, in the direction `sign`.
  double cost_of_move(Index column, double sign) const;
  void enter_tight_functions();
  bool step(Index column, double sign);
  Index list_breakpoints(Index column, double sign, double limit);
  void move(Index column, double distance);
  void cross(Index place);
  void pivot(Index row, Index column);
  void sweep();

  Index variables_ = 0, functions_ = 0, height_ = 0, steps_ = 0;
  Matrix entries_;
  // By place: the basic items, some padding, and then the nonbasic ones.
  Vector value_, lower_, upper_, slope_, jump_;
  Indices item_, place_;
  Vector reduced_, norms_;  // by column: the basic items' cost, and the squared length of the edge
  Vector pivot_column_, reaches_;
  std::vector<Breakpoint> breakpoints_;
  Indices crossed_;
};

}  // namespace tailfolio::simplex
