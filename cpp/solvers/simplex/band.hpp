#pragma once

#include <cstdint>
#include <utility>
#include <vector>

#include "common/term.hpp"

namespace tailfolio::simplex {

// The rows of a sample, split by where they lie from the edge of the tail. The measure is
//   level + sum cost_t max(y_t - level, 0),
// at the best level or, for a mean excess, at zero. Only the rows of a band around the edge need
// their kinks: those above it are one linear term, and those below it are nothing (Portnoy and
// Koenker, 1997). That never overstates the measure, and is exact until one of them crosses.
class Band {
 public:
  explicit Band(const Scenarios& measure);

  bool has_level() const { return measure_.kind != Scenarios::Kind::kMeanExcess; }
  double level() const { return level_; }
  double excess(Index row) const { return y_[row] - level_; }
  double cost(Index row) const { return costs_[row]; }
  // About how many rows lie above the edge.
  Index tail() const { return tail_; }
  // The root mean square of the y_t.
  double spread() const;
  const Indices& inside() const { return inside_; }
  const Indices& above() const { return above_; }

  // Follows a change in the weights, from zero at first.
  void move(const Vector& change);
  void set_level(double level) { level_ = level; }
  // Takes into the band the rows that have crossed the edge by more than `margin`, and counts them.
  Index catch_strays(double margin);
  // Puts the level at its best, and draws the band `width` rows to each side of it. With `keep`,
  // no row leaves the band.
  void draw(Index width, bool keep);
  // The rows within `margin` of the edge.
  Index ties(double margin) const;

  // The slope of the linear term in one asset's weight.
  double folded_slope(Index asset) const;
  // The measure is at least gradient'w + the value returned, for any weights of the rows inside.
  // It touches where those are the dual solution.
  double minorant(const Vector& inside_weights, Vector& gradient);

 private:
  enum class Side : std::uint8_t { kBelow, kInside, kAbove, kStray };

  Index sort_to_edge(Index width);

  const Scenarios& measure_;
  Eigen::ArrayXd costs_, y_, weights_;
  double level_ = 0;
  Index tail_ = 0;
  std::vector<Side> sides_;
  std::vector<std::pair<double, Index>> order_;
  Indices inside_, above_;
};

}  // namespace tailfolio::simplex
