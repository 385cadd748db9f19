#pragma once

#include <vector>

#include "solvers/problem.hpp"
#include "solvers/program.hpp"
#include "solvers/simplex/band.hpp"
#include "solvers/simplex/tableau.hpp"
#include "solvers/solution.hpp"

namespace tailfolio::simplex {

struct SimplexSettings {
  Index most_inside = 220;  // weights between their bounds; with more, interior points are faster
  Index all_columns = 64;   // up to this many variables, every round sees them all
  Index least_added = 32;
  // With k weights free and n rows in the tail, sampling error moves about sqrt(k n) rows across
  // the edge. The band reaches this many times as far.
  double band = 4.5;
  double central_band = 2;  // the same for an edge in the middle of the rows, which moves less
  Index least_band = 24;
  // After these rounds the sets only grow, which must end.
  int rounds_shedding_rows = 10, rounds_shedding_columns = 20;
  int most_rounds = 80;
  // While variables are left out, the first rounds stop after one step a column: better ones are
  // waiting outside.
  int short_rounds = 8;
  Index steps_a_column = 40;
  double negligible = 1e-12;  // a slope, an excess or a distance from a bound, in the LP's units
  double tie = 1e-11;
  Index tall = 4000;  // with more rows, a quarter of them gives the start
};
inline constexpr SimplexSettings kSimplex;

// With z the variables of a Program, y_t the rows of `measure` and c_t their costs:
//   minimise weight (level + sum c_t max(y_t - level, 0)) + costs(w)  over z and the level.
// Each round solves this for a band of rows and a set of variables, from the last round's point.
class Rounds {
 public:
  Rounds(const Problem& problem, const Program& program, const Scenarios& measure, Vector z);

  const Vector& variables() const { return z_; }
  // Whether rows tie at the edge, as they do at the answer to a nearby problem.
  bool warm() const { return band_.ties(kSimplex.tie * row_unit_) > 1; }

  // False if it gave up.
  bool run();
  // Whether other weights are as good, to first order.
  bool tied() const;
  // The objective is computed afresh, and the bound holds for any prices.
  Solution certify() const;

 private:
  bool inside(Index k) const { return z_[k] > program_.lower[k] && z_[k] < program_.upper[k]; }
  Index first_limit() const { return length(columns_) + (band_.has_level() ? 1 : 0); }
  Index first_row() const { return first_limit() + program_.rows.rows(); }

  void draw_band(bool keep);
  // Fills the Lagrangian's slopes from the weights of the band's rows and the multipliers.
  void find_slopes(const Vector& row_weights);
  // Before there are prices, each asset's slope is held against the portfolio's.
  void guess_gains();

  double gain(Index k) const { return z_[k] > program_.lower[k] ? reduced_[k] : -reduced_[k]; }

  // Those between their bounds, and those that gain most or lose least. False if too many.
  bool choose_columns(bool keep);
  // Items: the columns, the level, the limits and the band's rows.
  void pose();
  // Says whether the weights have moved.
  bool read_point();
  // Says whether a variable that was left out would gain.
  bool price();

  const Problem& problem_;
  const Program& program_;
  const Scenarios& measure_;
  double weight_;
  const Vector& centre_;
  Vector z_, w_, multipliers_, risk_gradient_, gradient_, reduced_;
  double risk_constant_ = 0, row_unit_ = 1, unit_ = 1;  // of the rows, and of the objective
  Band band_;
  Tableau tableau_;
  Indices columns_;
  std::vector<bool> chosen_;
  Index flipped_ = 0, steps_ = 0;  // variables that the last round moved to a bound
};

}  // namespace tailfolio::simplex
